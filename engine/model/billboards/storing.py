"""Billboard clouds in a model's file, and in the cache when they are first asked for later."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from zlib import crc32

import msgspec

from veduta.core import cache
from veduta.core.container import Container, ContainerWriter, writing_container
from veduta.core.errors import FileError
from veduta.materials.standard import TEXTURE_SLOTS, Material, coverage_mode, model_of, transmission_of
from veduta.materials.texture import Texture
from veduta.model.billboards.pages import GRID, CloudShape
from veduta.model.manifest import CloudRecord
from veduta.model.model import Shape

_KIND = b"BBCL"
_BAKER = 2  # raise it when a bake's output changes


def can_bake(materials: Sequence[Material]) -> bool:
    """Whether billboards can show these materials. Glass needs its layers, and a BTF its own passes."""
    return not any(model_of(each).has_btf or transmission_of(each) for each in materials)


def baked_look(materials: Sequence[Material], with_btf: bool) -> tuple[object, ...]:
    """All of the materials that a bake depends on. Their other settings apply as the cloud is drawn."""
    return with_btf, *(
        setting
        for each in materials
        for setting in (
            *(getattr(each, slot) for slot in TEXTURE_SLOTS),
            *(each.normal_scale, each.occlusion_strength, each.double_sided),
            coverage_mode(each) != "opaque" and (coverage_mode(each), each.opacity, each.alpha_cutoff),
        )
    )


def write_cloud(cloud: CloudShape, writer: ContainerWriter, materials: tuple[int, ...] = ()) -> CloudRecord:
    blocks = [writer.add(cloud.read_page(page)) for page in range(len(cloud.record.pages))]
    return msgspec.structs.replace(cloud.record, first_block=blocks[0], materials=materials)


def attach_stored(shape: Shape, record: CloudRecord, materials: list[Material]) -> None:
    _check(record, shape)
    if len(record.materials) != shape.slots:
        raise ValueError("a shape's billboards are impossible")
    look = baked_look([materials[i] for i in record.materials], bool(record.btf_clusters))
    shape.billboards[look] = CloudShape(shape.source, record, shape.blocks)


def _check(record: CloudRecord, shape: Shape) -> None:
    fits_grid = record.cover < (1000 * GRID * record.step) ** 2 and record.step**2 > 0
    if not (fits_grid and len(record.sided) == shape.slots and all(map(math.isfinite, record.origin))):
        raise ValueError("a shape's billboards are impossible")
    if len(record.btf_clusters) not in (0, len(record.pages)):
        raise ValueError("a shape's billboards lack a BTF")


def cached_cloud(shape: Shape, materials: Sequence[Material], error: float, with_btf: bool) -> CloudShape | None:
    """The cloud that `bake_cloud` has left in the cache, unless it is missing or damaged."""
    entry = _cache_entry(shape, baked_look(materials, with_btf), error)
    with suppress(FileError, msgspec.DecodeError, ValueError):
        container = Container(entry, _KIND)
        record = msgspec.msgpack.decode(container.manifest(), type=CloudRecord)
        _check(record, shape)
        cloud = CloudShape(str(entry), record, container)
        for page in range(len(cloud.record.pages)):
            cloud.page(page)
        cache.mark_used(entry)
        return cloud
    return None


def bake_cloud(shape: Shape, materials: Sequence[Material], error: float, with_btf: bool) -> CloudShape:
    """Bake a cloud whose finest level has this `error`, in the shape's unit, and keep it in the cache."""
    from veduta.model.billboards.twins import build_twin

    entry = _cache_entry(shape, baked_look(materials, with_btf), error)
    cloud = build_twin(shape, materials, error, with_btf)
    if cache.is_writable(entry.parent):
        with suppress(FileError), writing_container(entry, _KIND) as writer:
            writer.add(msgspec.msgpack.encode(write_cloud(cloud, writer)))
        cache.trim()
    return cloud


def _cache_entry(shape: Shape, baked: tuple[object, ...], error: float) -> Path:
    """A shape is known by its index and its last pages, which follow from all the others."""
    layout, pages, _, _ = shape.hierarchy
    sums = [crc32(pages.tobytes()), *(crc32(shape.read_page(page)) for page in range(len(pages))[-64:])]
    look = [{**vars(each), "image": crc32(each.image.read())} if isinstance(each, Texture) else each for each in baked]
    identity = repr((_BAKER, error, layout, sums, look))
    return cache.cache_folder() / "billboards" / cache.download_name(identity, "", "cloud")
