"""What a `.veduta` file says about itself. This is a stored format: add fields with defaults, and change none."""

from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import msgspec
import numpy as np

from veduta.core.assembly import Part
from veduta.core.container import pack_array, unpack_array
from veduta.lighting.lights import Light
from veduta.lod.layout import Layout
from veduta.materials.image import Image
from veduta.materials.standard import TEXTURE_SLOTS, Material
from veduta.materials.texture import Texture

KIND = b"MODL"
SUFFIX = ".veduta"

Count = Annotated[int, msgspec.Meta(ge=0)]


class ArrayRecord(msgspec.Struct):
    dtype: str
    shape: list[Count]
    planes: bytes


class ShellRecord(msgspec.Struct):
    block: Count  # holds a map from names to `ArrayRecord`s
    faces: Annotated[int, msgspec.Meta(ge=1, le=2**24)]
    error: float
    uv_scale: float


Positive = Annotated[float, msgspec.Meta(gt=0, le=1e40)]
Few = Annotated[int, msgspec.Meta(ge=1, le=2**26)]


class CloudRecord(msgspec.Struct):
    origin: tuple[float, float, float]
    step: Positive
    error: Positive  # of the finest level
    cover: Annotated[float, msgspec.Meta(ge=0, le=1e80)]  # the area that it covers, on average over all sides
    sided: list[bool]  # for each slot, whether its quads are unseen from behind
    first_block: Count
    pages: Annotated[list[tuple[Few, Few, Few]], msgspec.Meta(min_length=1, max_length=32)]  # as in `PAGE`
    materials: tuple[Count, ...] = ()  # that it was baked with
    btf_clusters: tuple[Annotated[int, msgspec.Meta(ge=1, le=256)], ...] = ()  # of each page, if it has BTF textures


class ShapeRecord(msgspec.Struct, omit_defaults=True):
    layout: Layout
    first_block: Count
    page_count: Count
    solid: bool
    triangles: Count
    slots: Count
    shell: ShellRecord | None = None
    area: Annotated[float, msgspec.Meta(ge=0, le=1e80)] = 0.0  # given only where billboards may be needed
    billboards: CloudRecord | None = None
    points: Count = 0


class PartRecord(msgspec.Struct, omit_defaults=True):
    name: str
    parent: int = -1
    matrices: bytes = b""  # its own, then those of its instances; none at all for the identity
    instanced: bool = False
    shape: int = -1
    materials: tuple[Count, ...] = ()


class ImageRecord(msgspec.Struct):
    name: str
    size: tuple[Count, Count]
    block: Count


class Manifest(msgspec.Struct, omit_defaults=True):
    parts: list[PartRecord]
    shapes: list[ShapeRecord]
    pages: bytes  # the `PAGE` records of all shapes
    children: bytes  # for each child of each page, how many pages before its parent it is
    materials: list[dict[str, Any]]
    images: list[ImageRecord]
    unit: Annotated[float, msgspec.Meta(gt=0, le=1e100)]
    up: str
    variants: dict[str, dict[int, tuple[Count, ...]]] = {}
    cameras: dict[str, dict[str, Any]] = {}
    lights: dict[str, dict[str, Any]] = {}
    warnings: list[str] = []
    cad: dict[str, Annotated[float, msgspec.Meta(ge=0, le=1e200)]] = {}
    stamps: dict[bytes, str] = {}  # in the cache only: the other files that the build read, with their `file_stamp`


def part_record(part: Part) -> PartRecord:
    stack = np.concatenate([part.matrix[None], *([] if part.instances is None else [part.instances])], dtype=float)
    plain = part.instances is None and (part.matrix == np.eye(4)).all()
    materials = tuple(map(int, part.materials))
    matrices = b"" if plain else pack_array(stack)
    return PartRecord(
        storable(part.name), int(part.parent), matrices, part.instances is not None, int(part.shape), materials
    )


def record_part(record: PartRecord) -> Part:
    stack = unpack_array(record.matrices, float).reshape(-1, 4, 4) if record.matrices else np.eye(4)[None]
    if not np.isfinite(stack).all():
        raise ValueError("a transform is not finite")
    instances = stack[1:] if record.instanced else None
    return Part(record.name, record.parent, stack[0], record.shape, record.materials, instances)


def material_record(material: Material, image_number: Callable[[Image], int]) -> dict[str, Any]:
    record = {key: value for key, value in material.settings().items() if value is not None}
    for slot in record.keys() & TEXTURE_SLOTS:
        record[slot] = {each.name: getattr(record[slot], each.name) for each in fields(Texture)}
    for slot in filter(record.__contains__, TEXTURE_SLOTS):
        record[slot]["image"] = image_number(record[slot]["image"])
    return record | {"name": storable(material.name)}


def record_material(record: dict[str, Any], images: list[Image]) -> Material:
    textures: dict[str, Any] = {
        slot: Texture(**record[slot] | {"image": images[record[slot]["image"]]})
        for slot in TEXTURE_SLOTS
        if slot in record
    }
    record = {**record, "file": None}  # a model never names a file to open
    return Material(**record | textures)


def light_record(light: Light) -> dict[str, Any]:
    return {key: value for key, value in light.settings().items() if key != "profile"}


def storable(text: str) -> str:
    """A name taken from the file system can hold bytes that are not Unicode."""
    return text.encode(errors="replace").decode()
