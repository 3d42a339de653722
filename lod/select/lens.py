"""A view as the kernels see it: how large things look, and whether they are hidden."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, DepthImage, Floats, Indices, Rotation, Vec3
from veduta.core.kernel import inline, inner
from veduta.core.vec import length

TILE = 8  # pixels to a side of a depth pyramid's finest cell
DROPPED_PIXELS = 8.0  # only objects and clusters of a smaller radius are left out for an earlier frame's pyramid
_MARGIN = 2.0  # pixels round a box, for jitter and for proxies
_DEPTH_EPSILON = 1.0001  # so that rounding cannot make a surface hide itself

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
    slack: float = 0.0  # metres: what is selected must hold for any eye this close to the origin

    @property
    def spread(self) -> float:
        """Half the view's height: at a depth of one metre, or at any depth if it is orthographic."""
        return self.slope_y + self.half_y

    def zoomed(self, factor: float) -> "Lens":
        """With a view that is so many times as wide, in as many pixels."""
        return Lens._make([*(each * factor for each in self[:4]), *self[4:]])


class Occluder(NamedTuple):
    """The depth pyramid (hierarchical Z) of some view, in metres along its axis."""

    farthest: Floats  # in each cell; all levels, row by row. Empty if nothing is known
    nearest: Floats  # likewise: the least of the finest level's values in each cell
    levels: Indices  # N x 2: where each starts, and its width
    matrix: Floats  # 3 x 4, from the space of whoever asks to the view space of the pyramid
    lens: Lens
    is_exact: bool = True  # it is of the very sample that is selected for, and not of an earlier frame
    drift: float = 0.0  # metres that the eye may be from the pyramid's; 0 only if the view has not changed at all
    most_parallax: float = 0.0  # pixels: an occluder that may have moved more than this hides nothing

    def in_view_space(self, axes: Rotation) -> "Occluder":
        """For whoever asks along these axes, from one that takes points along the world's."""
        if not len(self.farthest):
            return self
        return self._replace(matrix=np.ascontiguousarray(np.c_[self.matrix[:, :3] @ axes.T, self.matrix[:, 3]]))


NO_OCCLUDER = Occluder(
    np.empty(0, np.float32), np.empty(0, np.float32), np.zeros((1, 2), np.int64), np.eye(3, 4), Lens(*[1.0] * 8)
)


def depth_pyramid(finest: DepthImage) -> tuple[Floats, Floats, Indices]:
    """The `farthest`, `nearest` and `levels` of an `Occluder`, from the farthest depth in each tile."""
    farthest, nearest = _reduced(finest, np.maximum), _reduced(finest, np.minimum)
    firsts = np.cumsum([0, *(each.size for each in farthest[:-1])])
    flat = [np.concatenate([each.ravel() for each in levels]) for levels in (farthest, nearest)]
    return flat[0], flat[1], np.c_[firsts, [each.shape[1] for each in farthest]]


def _reduced(finest: DepthImage, extreme: np.ufunc) -> list[DepthImage]:
    levels = [finest]
    while max((level := levels[-1]).shape) > 2:
        level = (
            np.pad(level, [(0, each % 2) for each in level.shape], "edge") if np.any(np.mod(level.shape, 2)) else level
        )
        rows = extreme(level[::2], level[1::2])
        levels.append(extreme(rows[:, ::2], rows[:, 1::2]))
    return levels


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
    """The most pixels that a metre covers anywhere in the part of a sphere that is in view, or -1 if no part is."""
    depth, radius = -center[2], radius + lens.slack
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
    """Of a box along the axes of the occluder's view, in that view's space. UNKNOWN if it lies outside the view.

    If the eye has drifted, the box is widened by the parallax of what hides it (after Wonka et al. 2000).
    """
    lens, near, far = occluder.lens, -center[2] - half[2], -center[2] + half[2]
    if len(occluder.farthest) == 0 or far < lens.near:
        return UNKNOWN
    if near < lens.near:
        return SEEN
    left, right, top, bottom = pixel_bounds(center, half, lens)
    if not (right >= 0 and bottom >= 0 and left < lens.width and top < lens.height):
        return UNKNOWN
    nearest, farthest = _depth_range(occluder, left, right, top, bottom)
    if farthest * _DEPTH_EPSILON < near and occluder.drift > 0:
        lean = math.sqrt(1 + lens.slope_x**2 + lens.slope_y**2)
        scale = lens.height / (2 * (lens.half_y + lens.slope_y * max(nearest - occluder.drift, 1e-30)))
        parallax = occluder.drift * lean * scale
        left, right, top, bottom = left - parallax, right + parallax, top - parallax, bottom + parallax
        if parallax > occluder.most_parallax or min(left, top, lens.width - right, lens.height - bottom) < 0:
            return SEEN
        farthest = _depth_range(occluder, left, right, top, bottom)[1]
    return HIDDEN if farthest * _DEPTH_EPSILON < near else SEEN


@inner
def _depth_range(occluder: Occluder, left: float, right: float, top: float, bottom: float) -> tuple[float, float]:
    """The nearest and the farthest occluder in a rectangle of pixels, from at most 4 x 4 cells."""
    x0, x1 = int(max(left, 0)) // TILE, int(min(right, occluder.lens.width - 1)) // TILE
    y0, y1 = int(max(top, 0)) // TILE, int(min(bottom, occluder.lens.height - 1)) // TILE
    level, nearest, farthest = 0, math.inf, 0.0
    while max(x1 - x0, y1 - y0) > 3:
        x0, x1, y0, y1, level = x0 >> 1, x1 >> 1, y0 >> 1, y1 >> 1, level + 1
    for y in range(y0, y1 + 1):
        start = occluder.levels[level, 0] + y * occluder.levels[level, 1]
        for cell in range(start + x0, start + x1 + 1):
            nearest, farthest = min(nearest, occluder.nearest[cell]), max(farthest, occluder.farthest[cell])
    return nearest, farthest
