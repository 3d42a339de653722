"""Bonn's UBO2014 `.btf` files: a truncated SVD for each channel of a decorrelated colour space."""

import math
import mmap
from collections.abc import Callable
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError, InputError
from veduta.core.text import map_data
from veduta.materials.btf.data import DEFAULT_SIZE
from veduta.materials.btf.directions import Directions, from_angles
from veduta.materials.btf.photographs import Photographs

SIGNATURE = b"!DFMF08FC"
_EPSILON = np.float32(1e-5)  # added before a logarithm was taken
_FROM_YUV = np.array([[1, 1, 1], [0, -0.39465, 2.03211], [1.13983, -0.5806, 0]], np.float32)
_FROM_YCOCG = np.array([[1, 1, 1], [1, 0, -1], [-1, 1, -1]], np.float32)


class _Cursor:
    def __init__(self, path: Path, data: bytes | mmap.mmap, at: int) -> None:
        self._path, self._data, self.at = path, data, at

    def array(self, type: str, count: int) -> Array:
        if (size := count * np.dtype(type).itemsize) > len(self._data) - self.at:
            raise self.error("is truncated")
        self.at += size
        return np.frombuffer(self._data, type, count, self.at - size)

    def count(self) -> int:
        return int(self.array("<u4", 1)[0])

    def error(self, cause: str) -> FileError:
        return FileError(self._path, cause, f"byte {self.at}")


def read_ubo2014(path: Path) -> Photographs:
    """Its values are taken as a BRDF's, in 1/sr."""
    data = map_data(path)
    if data[: len(SIGNATURE)] != SIGNATURE:
        raise FileError(path, f"does not start with {SIGNATURE.decode()}: of Bonn's .btf files, only that kind is read")
    has_rotations = data[len(SIGNATURE) : len(SIGNATURE) + 1] == b"R"
    cursor = _Cursor(path, data, len(SIGNATURE) + has_rotations)
    pixels_per_mm, has_cosine = _metadata(cursor)
    views, lights = _directions(cursor)
    width, height = cursor.count(), cursor.count()
    cursor.array("<f4", 9 * cursor.count() if has_rotations else 0)
    cursor.count()  # the most components of any channel
    to_rgb = _color_model(cursor)
    factors = [_channel(cursor, len(views) * len(lights), width * height) for _ in range(3)]

    def read(view: int, some: slice) -> Array:
        rows = np.arange(len(lights))[some] + view * len(lights)
        with np.errstate(over="ignore", invalid="ignore"):
            values = to_rgb(np.stack([pictures[rows] @ texels.T for pictures, texels in factors], axis=-1))
        if not np.isfinite(values).all():
            raise FileError(path, "decodes to values that are not numbers", f"view {view}")
        return values.clip(0)

    size = width / pixels_per_mm / 1000 if 0 < pixels_per_mm < math.inf else DEFAULT_SIZE
    return Photographs(path.name, views, lights, (height, width), read, size, has_cosine=has_cosine, gain=math.pi)


def _metadata(cursor: _Cursor) -> tuple[float, bool]:
    _, version = cursor.count(), cursor.count()
    cursor.array("u1", 3 * 80)
    pixels_per_mm = float(cursor.array("<f4", 4)[0])
    has_cosine = version >= 2 and cursor.count() != 0
    cursor.array("u1", cursor.count() if version >= 3 else 0)
    if version >= 4:
        if (channels := cursor.count()) != 3:
            raise cursor.error(f"has {channels} channels; only three can be read")
        for _ in range(channels):
            cursor.array("u1", cursor.count())
    return pixels_per_mm, has_cosine


def _directions(cursor: _Cursor) -> tuple[Directions, Directions]:
    views, lights = [], np.empty(0)
    for view in range(cursor.count()):
        views.append(cursor.array("<f4", 2))
        own = cursor.array("<f4", 2 * cursor.count())
        if view and (own.shape != lights.shape or not np.allclose(own, lights, atol=1e-3)):
            raise cursor.error(f"view {view} has other lights than the one before")
        lights = own
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            first, second = (Directions(from_angles(np.degrees(np.reshape(each, (-1, 2))))) for each in (views, lights))
    except InputError as error:
        raise cursor.error(str(error)) from error
    return first, second


def _color_model(cursor: _Cursor) -> Callable[[Array], Array]:
    model, mean, matrix = cursor.count(), cursor.array("<f4", 3), cursor.array("<f4", 9).reshape(3, 3)

    def from_log_y(stored: Array) -> Array:
        lifted, chroma = np.exp(stored[..., :1]), stored[..., 1:]
        if model > 9:
            chroma = chroma * lifted if model == 11 else np.sign(chroma) * _EPSILON * np.exp(np.abs(chroma))
        return np.concatenate([lifted - _EPSILON, chroma], axis=-1) @ _FROM_YUV

    models: dict[int, Callable[[Array], Array]] = {
        0: lambda stored: stored,
        1: lambda stored: stored @ _FROM_YUV,
        3: lambda stored: stored @ matrix + mean,
        4: lambda stored: stored @ _FROM_YCOCG,
        **dict.fromkeys((9, 10, 11), from_log_y),
        12: lambda stored: np.exp(stored) - _EPSILON,
    }
    if model not in models:
        raise cursor.error(f"has colour model {model}; those that can be read are {', '.join(map(str, models))}")
    return models[model]


def _channel(cursor: _Cursor, images: int, texels: int) -> tuple[Array, Array]:
    """The factor of the pictures, and that of the texels. The singular values are in one of them already."""
    size, components, rows, columns = int(cursor.array("u1", 1)[0]), cursor.count(), cursor.count(), cursor.count()
    if size not in (2, 4, 8) or not components * texels or {rows, columns} != {images, texels}:
        raise cursor.error(f"a channel is {rows} x {columns} x {components}, for {images} pictures of {texels} texels")
    cursor.array(f"<f{size}", components)
    first, second = (cursor.array(f"<f{size}", n * components).reshape(n, -1).astype("f4") for n in (rows, columns))
    return (first, second) if rows == images else (second, first)
