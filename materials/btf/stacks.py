"""Readers of BTFs that are stacks of pictures: Bonn's archives and folders, RTI sets, and any with a table."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError, InputError
from veduta.core.exr import EXR_MAGIC
from veduta.core.files import os_errors, read_bytes
from veduta.core.text import printable
from veduta.materials.btf.directions import LEAST_RISE, Directions, from_angles, to_angles
from veduta.materials.btf.local_pca import LARGEST_HALF
from veduta.materials.btf.photographs import Photographs
from veduta.materials.hdr import read_radiance, read_rgbe
from veduta.materials.image import Image

_BONN_NAME = re.compile(
    r"tl(\d{3})[ _]pl(\d{3})[ _]tv(\d{3})[ _]pv(\d{3})\.(?:jpe?g|png|hdr|tiff?|bmp)$", re.IGNORECASE
)
_LARGEST_MEMBER = 2**29


class Shot(NamedTuple):
    """One picture. `name` is for messages."""

    name: str
    view: tuple[float, ...]
    light: tuple[float, ...]
    read: Callable[[], bytes]


def read_bonn(path: Path) -> Photographs:
    """UBO2003 and ATRIUM: a zip or a folder of pictures whose names end in their angles."""
    members = _folder(path) if path.is_dir() else _archive(path)
    shots = []
    for name, read in members:
        if (match := _BONN_NAME.search(name)) and not Path(name).name.startswith("._"):  # which macOS adds
            light, view = from_angles(np.reshape([int(each) for each in match.groups()], (2, 2)))
            shots.append(Shot(name, tuple(view), tuple(light), read))
    if not shots:
        raise FileError(path, 'has no picture with a name such as "00000 tl000 pl000 tv000 pv000.jpg"')
    return stacked(path, shots)


def _folder(path: Path) -> Iterable[tuple[str, Callable[[], bytes]]]:
    with os_errors(path):
        return [(str(each), partial(read_bytes, each)) for each in sorted(path.rglob("*"))]


def _archive(path: Path) -> Iterable[tuple[str, Callable[[], bytes]]]:
    def read(member: zipfile.ZipInfo) -> bytes:
        try:
            if member.file_size > _LARGEST_MEMBER:
                raise FileError(path, f"claims {member.file_size:,} bytes", printable(member.filename))
            return archive.read(member)
        except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
            raise FileError(path, f"cannot be unpacked ({error})", printable(member.filename)) from error

    try:
        with os_errors(path):
            archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise FileError(path, f"is not a whole zip archive ({error})") from error
    return [(f"{path}: {each.filename}", partial(read, each)) for each in archive.infolist()]


def stacked(path: Path, shots: list[Shot]) -> Photographs:
    """From one picture for every pair of the views and the lights that occur."""
    for shot in shots:
        if not min(shot.view[2], shot.light[2]) >= LEAST_RISE:
            raise FileError(shot.name, "its view or its light is not above the surface")
    views, view_of = _distinct(path, [shot.view for shot in shots])
    lights, light_of = _distinct(path, [shot.light for shot in shots])
    table: dict[tuple[int, int], Shot] = {}
    for shot, *pair in zip(shots, view_of, light_of, strict=True):
        if (first := table.setdefault((pair[0], pair[1]), shot)) is not shot:
            raise FileError(shot.name, f"has the same view and light as {first.name}")
    if missing := [pair for pair in np.ndindex(len(views), len(lights)) if pair not in table]:
        named = "; ".join(_pair_name(views.vectors[view], lights.vectors[light]) for view, light in missing[:5])
        raise FileError(path, f"lacks {len(missing):,} of its {len(views)} x {len(lights)} pictures: {named}")
    forms = [_decoded(shot) for shot in list(table.values())[:: max(len(table) // 3, 1)][:3]]
    shapes = [each.shape for each in forms]
    model = forms[shapes.index(max(shapes, key=shapes.count))]  # the first may be the odd one

    def read(view: int, some: slice) -> Array:
        return np.stack([_like(model, table[view, light]) for light in range(len(lights))[some]])

    return Photographs(path.name, views, lights, (model.shape[0], model.shape[1]), read)


def _distinct(path: Path, vectors: list[tuple[float, ...]]) -> tuple[Directions, list[int]]:
    """From the pole outwards, and ring by ring."""
    angles = to_angles(np.array(vectors)).round(3) % 360
    angles[angles[:, 0] == 0] = 0
    _, first, numbers = np.unique(angles, axis=0, return_index=True, return_inverse=True)
    try:
        return Directions(np.array(vectors)[first]), numbers.ravel().tolist()
    except InputError as error:
        raise FileError(path, str(error)) from error


def _pair_name(view: Array, light: Array) -> str:
    return "tl{:03.0f} pl{:03.0f} tv{:03.0f} pv{:03.0f}".format(*to_angles(np.array([light, view])).ravel())


def _decoded(shot: Shot) -> Array:
    """H x W x 3: bytes, or linear floats."""
    data = shot.read()
    if data.startswith(b"#?"):
        pixels = read_rgbe(shot.name, data)
    elif data.startswith((EXR_MAGIC, b"PF", b"Pf")):
        pixels = read_radiance(Path(shot.name))
    else:
        return Image(shot.name, (0, 0), lambda: data).pixels()[..., :3]
    if not (np.abs(pixels) <= LARGEST_HALF).all():
        raise FileError(shot.name, f"has values above {LARGEST_HALF:g}, or that are not numbers; white paper is 1")
    return pixels.clip(0)


def _like(model: Array, shot: Shot) -> Array:
    pixels = _decoded(shot)
    if pixels.shape != model.shape:
        sizes = (f"{each.shape[1]} x {each.shape[0]}" for each in (pixels, model))
        raise FileError(shot.name, "has {} pixels, and the others {}".format(*sizes))
    if pixels.dtype != model.dtype:
        raise FileError(shot.name, "8-bit and floating-point pictures are mixed")
    return pixels.reshape(-1, 3)
