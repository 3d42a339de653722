"""A view as the kernels see it: how large things look, and whether they are hidden."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, inner
from veduta.core.vec import length

TILE = 8  # pixels to a side of a depth pyramid's finest cell
_MARGIN = 2.0  # pixels round a box, for jitter and for proxies

SEEN, HIDDEN, UNKNOWN = range(3)


class Lens(NamedTuple):
    """A view from the origin down -Z. At depth d it spans `half + slope * d` to each side."""

    slope_x: float
    slope_y: float
    half_x: float
    half_y: float
    near: float
    width: float  # in pixels
    height: float
    pixel_error: float


class Occluder(NamedTuple):
    """The depth pyramid of some view: for each cell of its picture, the farthest depth there."""

    depths: Array  # all levels, row by row; empty if nothing is known
    levels: Array  # x 2: where each starts, and its width
    matrix: Array  # 3 x 4, from the space of whoever asks to the view space of the pyramid
    lens: Lens


def no_occluder() -> Occluder:
    return Occluder(np.empty(0, np.float32), np.zeros((1, 2), np.int64), np.eye(3, 4), Lens(*[1.0] * 8))


def depth_pyramid(finest: Array) -> tuple[Array, Array]:
    """The `depths` and `levels` of an `Occluder`."""
    levels = [finest]
    while max(levels[-1].shape) > 2:
        rows = np.maximum.reduceat(levels[-1], np.arange(0, levels[-1].shape[0], 2), axis=0)
        levels.append(np.maximum.reduceat(rows, np.arange(0, rows.shape[1], 2), axis=1))
    firsts = np.cumsum([0, *(each.size for each in levels[:-1])])
    return np.concatenate([each.ravel() for each in levels]), np.c_[firsts, [each.shape[1] for each in levels]]


@inline
def transformed(m: Array, point: Vec3) -> Vec3:
    x, y, z = point
    return (
        m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3],
        m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3],
        m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3],
    )


@inline
def pixels_per_metre(center: Vec3, radius: float, lens: Lens) -> float:
    """The most anywhere in the part of a sphere that is in view, or -1 if no part is."""
    depth = -center[2]
    if (
        depth + radius < lens.near
        or abs(center[0]) - lens.half_x - lens.slope_x * depth > radius * math.sqrt(1 + lens.slope_x**2)
        or abs(center[1]) - lens.half_y - lens.slope_y * depth > radius * math.sqrt(1 + lens.slope_y**2)
    ):
        return -1.0
    # A sphere beside the eye reaches depth zero, but not within the view, whose corners lean by a known angle.
    by_distance = (length(center) - radius) / math.sqrt(1 + lens.slope_x**2 + lens.slope_y**2)
    return lens.height / (2 * (lens.half_y + lens.slope_y * max(depth - radius, by_distance, lens.near)))


@inline
def _span(middle: float, half: float, near_span: float, far_span: float, pixels: float) -> tuple[float, float]:
    """The pixels, along one axis, that a box covers between two depths at which the view spans so much."""
    low, high = middle - half, middle + half
    low, high = min(low / near_span, low / far_span), max(high / near_span, high / far_span)
    return (low + 1) * pixels / 2 - _MARGIN, (high + 1) * pixels / 2 + _MARGIN


@inline
def pixel_bounds(center: Vec3, half: Vec3, lens: Lens) -> tuple[float, float, float, float]:
    """Left, right, top and bottom of the part of a box, along the view's axes, that lies beyond the near plane."""
    near, far = max(-center[2] - half[2], lens.near), max(-center[2] + half[2], lens.near)
    across = _span(center[0], half[0], lens.half_x + lens.slope_x * near, lens.half_x + lens.slope_x * far, lens.width)
    down = _span(-center[1], half[1], lens.half_y + lens.slope_y * near, lens.half_y + lens.slope_y * far, lens.height)
    return across[0], across[1], down[0], down[1]


@inner
def visibility(center: Vec3, half: Vec3, occluder: Occluder) -> int:
    """Of a box along the axes of the occluder's view, in that view's space. UNKNOWN if it lies outside the view."""
    lens, near, far = occluder.lens, -center[2] - half[2], -center[2] + half[2]
    if len(occluder.depths) == 0 or far < lens.near:
        return UNKNOWN
    if near < lens.near:
        return SEEN
    left, right, top, bottom = pixel_bounds(center, half, lens)
    if not (right >= 0 and bottom >= 0 and left < lens.width and top < lens.height):
        return UNKNOWN
    x0, x1 = int(max(left, 0)) // TILE, int(min(right, lens.width - 1)) // TILE
    y0, y1 = int(max(top, 0)) // TILE, int(min(bottom, lens.height - 1)) // TILE
    level = 0
    while max(x1 - x0, y1 - y0) > 3:
        x0, x1, y0, y1, level = x0 >> 1, x1 >> 1, y0 >> 1, y1 >> 1, level + 1
    for y in range(y0, y1 + 1):
        for x in range(x0, x1 + 1):
            if occluder.depths[occluder.levels[level, 0] + y * occluder.levels[level, 1] + x] * 1.0001 >= near:
                return SEEN
    return HIDDEN
