"""The materials' pictures in one array, and reading them at full resolution. A pixel's samples do the filtering."""

import math
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.color import srgb_to_linear
from veduta.core.kernel import inline, inner
from veduta.core.vec import add, scale
from veduta.materials.synthesis.layout import tiled
from veduta.materials.texture import Texture

LINEAR_LEVELS = srgb_to_linear(np.arange(256) / 255)
_WRAPS = ("repeat", "clamp", "mirror")
_REPEAT, _CLAMP = 0, 1

_TEXTURE = np.dtype(
    [
        ("start", "i8"),
        ("size", "i8", 2),
        ("wrap", "i8", 2),
        ("grid", "i8", 2),
        ("uv_set", "i8"),
        ("matrix", "f8", 6),
        ("is_nearest", "?"),
        ("is_srgb", "?"),
    ],
    align=True,
)


class Textures(NamedTuple):
    records: Array
    texels: Array  # N x 4 bytes: one picture's rows after another's


def pack_textures(used: list[tuple[Texture, bool]]) -> Textures:
    """The textures in one array of texels, for the kernels. Each is given with whether its colours are sRGB."""
    images = list(dict.fromkeys(texture.image for texture, _ in used))
    offsets = np.cumsum([0, *(math.prod(image.size) for image in images)])
    texels, starts = np.empty((offsets[-1], 4), np.uint8), dict(zip(images, offsets, strict=False))
    for image, start in starts.items():
        texels[start : start + math.prod(image.size)] = image.pixels().reshape(-1, 4)
    return Textures(np.array([_record(each, starts[each.image], is_srgb) for each, is_srgb in used], _TEXTURE), texels)


def _record(texture: Texture, start: int, is_srgb: bool) -> tuple[Any, ...]:
    wrap, matrix = [_WRAPS.index(each) for each in texture.wrap], texture.uv_matrix().ravel()
    return start, texture.image.size, wrap, texture.grid, texture.uv_set, matrix, texture.filter != "linear", is_srgb


@inline
def picture_place(texture: Any, uvs: Array, vertex: int) -> tuple[float, float]:
    """Where a vertex lies in the picture, from 0 to 1."""
    m, uv_set = texture.matrix, texture.uv_set if texture.uv_set < uvs.shape[1] else 0
    u, v = (uvs[vertex, uv_set, 0] * 1.0, uvs[vertex, uv_set, 1] * 1.0) if uvs.shape[1] else (0.0, 0.0)
    return m[0] * u + m[1] * v + m[2], m[3] * u + m[4] * v + m[5]


@inner
def look_up(texture: Any, texels: Array, u: float, v: float) -> tuple[Vec3, float]:
    """A texture's linear RGB and alpha at a place of its picture."""
    width, height = texture.size[0], texture.size[1]
    if texture.grid[0] > 1:
        u, v = tiled(u, v, texture.grid[0], texture.grid[1])
    x, y = u * width - 0.5, v * height - 0.5
    if texture.is_nearest:
        x, y = np.floor(x + 0.5), np.floor(y + 0.5)
    left, top = math.floor(x), math.floor(y)
    color, alpha = (0.0, 0.0, 0.0), 0.0
    for corner in range(4):
        column, row = left + (corner & 1), top + (corner >> 1)
        weight = (1 - abs(x - column)) * (1 - abs(y - row))
        at = texture.start + _wrapped(row, height, texture.wrap[1]) * width + _wrapped(column, width, texture.wrap[0])
        color = add(color, scale(decoded(texels, at, texture.is_srgb), weight))
        alpha += texels[at, 3] / 255 * weight
    return color, alpha


@inline
def decoded(texels: Array, at: int, is_srgb: bool) -> Vec3:
    """The linear RGB of one row of bytes."""
    if is_srgb:
        return LINEAR_LEVELS[texels[at, 0]], LINEAR_LEVELS[texels[at, 1]], LINEAR_LEVELS[texels[at, 2]]
    return texels[at, 0] / 255, texels[at, 1] / 255, texels[at, 2] / 255


@inline
def _wrapped(index: int, count: int, mode: int) -> int:
    if mode == _REPEAT:
        return index % count
    if mode == _CLAMP:
        return min(max(index, 0), count - 1)
    index %= 2 * count
    return min(index, 2 * count - 1 - index)
