"""The nearest point of a patch to a point in space: by a short walk from a good guess, or else by search."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatArray, Indices, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, cross, dot, length, lerp, row, scale, sub
from veduta.lod.build.patch import Patch
from veduta.lod.build.weld import triangle_of
from veduta.lod.integers import int64

_BLOCK = 16  # triangles under one box; neighbours in the list are neighbours in space
_LONGEST_WALK = 12
_HARDLY = 1.25
_CLOSE = 0.25  # of a triangle's height


class Surface(NamedTuple):
    """A patch's T triangles, prepared for finding nearest points. Lengths are in grid steps."""

    frames: FloatArray  # T x 6 x 3: the three corners, the gradients of the second and third barycentrics, the normal
    twins: Indices  # 3T: see `twin_corners`
    boxes: FloatArray  # blocks x 2 x 3: the bounds of each block of consecutive triangles


class Foot(NamedTuple):
    """The nearest point: its squared distance, its triangle, and the weights of that one's second and third corner."""

    squared: float
    triangle: int
    u: float
    v: float


@kernel
def make_surface(patch: Patch) -> Surface:
    count = len(patch.slots)
    surface = Surface(np.empty((count, 6, 3)), patch.twins, np.empty(((count + _BLOCK - 1) // _BLOCK, 2, 3)))
    for block in range(len(surface.boxes)):
        _fill_block(patch, surface, block)
    return surface


@inline
def _fill_block(patch: Patch, surface: Surface, block: int) -> None:
    frames, points, corners = surface.frames, patch.points, patch.corner_points
    low, high = (np.inf, np.inf, np.inf), (-np.inf, -np.inf, -np.inf)
    for t in range(block * _BLOCK, min(block * _BLOCK + _BLOCK, len(frames))):
        a, b, c = row(points, corners[3 * t]), row(points, corners[3 * t + 1]), row(points, corners[3 * t + 2])
        low = min(low[0], a[0], b[0], c[0]), min(low[1], a[1], b[1], c[1]), min(low[2], a[2], b[2], c[2])
        high = max(high[0], a[0], b[0], c[0]), max(high[1], a[1], b[1], c[1]), max(high[2], a[2], b[2], c[2])
        u, v = sub(b, a), sub(c, a)
        normal = cross(u, v)
        inverse = 1 / length(normal)  # not finite without area, so that no point is found inside
        normal = scale(normal, inverse)
        _set_vector(frames, t, 0, a)
        _set_vector(frames, t, 1, b)
        _set_vector(frames, t, 2, c)
        _set_vector(frames, t, 3, scale(cross(v, normal), inverse))
        _set_vector(frames, t, 4, scale(cross(normal, u), inverse))
        _set_vector(frames, t, 5, normal)
    _set_vector(surface.boxes, block, 0, low)
    _set_vector(surface.boxes, block, 1, high)


@inline
def _set_vector(frames: Array, t: int, i: int, vector: Vec3) -> None:
    frames[t, i, 0], frames[t, i, 1], frames[t, i, 2] = vector


@inline
def _vector(frames: Array, t: int, i: int) -> Vec3:
    return frames[t, i, 0], frames[t, i, 1], frames[t, i, 2]


@inline
def point_at(frames: FloatArray, t: int, u: float, v: float) -> Vec3:
    """The point of triangle t whose second and third corners have the weights u and v."""
    return add(
        scale(_vector(frames, t, 0), 1 - u - v), add(scale(_vector(frames, t, 1), u), scale(_vector(frames, t, 2), v))
    )


@inline
def _project(frames: Array, t: int, point: Vec3) -> Foot:
    """The foot on the triangle's plane."""
    offset = sub(point, _vector(frames, t, 0))
    return Foot(
        dot(offset, _vector(frames, t, 5)) ** 2,
        t,
        dot(offset, _vector(frames, t, 3)),
        dot(offset, _vector(frames, t, 4)),
    )


@inline
def _is_inside(foot: Foot) -> bool:
    return (foot.u >= -1e-9) & (foot.v >= -1e-9) & (foot.u + foot.v <= 1 + 1e-9)


@inline
def along_segment(a: Vec3, b: Vec3, point: Vec3) -> float:
    """Where the segment from a to b is nearest to the point, from 0 to 1."""
    edge = sub(b, a)
    return min(max(dot(sub(point, a), edge) / max(dot(edge, edge), 1e-30), 0.0), 1.0)


@inner
def _foot_on_rim(frames: Array, t: int, point: Vec3) -> Foot:
    best = Foot(np.inf, t, 0.0, 0.0)
    for i in range(3):
        a, b = _vector(frames, t, i), _vector(frames, t, (i + 1) % 3)
        s = along_segment(a, b, point)
        gap = sub(point, lerp(a, b, s))
        if dot(gap, gap) < best.squared:
            u, v = (s, 0.0) if i == 0 else (1 - s, s) if i == 1 else (0.0, 1 - s)
            best = Foot(dot(gap, gap), t, u, v)
    return best


@inline
def foot_on(frames: FloatArray, t: int, point: Vec3) -> Foot:
    """The point of triangle t that is nearest to `point`."""
    foot = _project(frames, t, point)
    return foot if _is_inside(foot) else _foot_on_rim(frames, t, point)


@inline
def walk(surface: Surface, t: int, point: Vec3) -> Foot:
    """Step from triangle t towards the point until it lies over one. The foot may be a local minimum only."""
    came_from = -1
    for _ in range(_LONGEST_WALK):
        foot = _project(surface.frames, t, point)
        if _is_inside(foot):
            return foot
        w = 1 - foot.u - foot.v
        edge = (1 - (foot.v <= min(foot.u, w))) * (1 + (foot.u <= w))
        twin = int64(surface.twins[3 * t + edge])
        beyond = triangle_of(twin)
        if twin < 0 or beyond == came_from:  # beyond a border, or above a ridge
            break
        came_from, t = t, beyond
    else:
        return search(surface, _foot_on_rim(surface.frames, t, point), point)
    return _foot_on_rim(surface.frames, t, point)


@inline
def confirm(surface: Surface, foot: Foot, point: Vec3, expected: float) -> Foot:
    """`search`, unless the point lies close above the inside of its triangle, and hardly farther than `expected`."""
    if foot.squared > (_HARDLY * expected) ** 2:
        return search(surface, foot, point)
    du, dv = _vector(surface.frames, foot.triangle, 3), _vector(surface.frames, foot.triangle, 4)
    if min(foot.u, foot.v, 1 - foot.u - foot.v) > 1e-9 and foot.squared * max(dot(du, du), dot(dv, dv)) < _CLOSE**2:
        return foot
    return search(surface, foot, point)


@inner
def search(surface: Surface, best: Foot, point: Vec3) -> Foot:
    """The true nearest point, or `best` if none is nearer."""
    for block in range(len(surface.boxes)):
        squared = 0.0
        for k in range(3):
            squared += max(surface.boxes[block, 0, k] - point[k], point[k] - surface.boxes[block, 1, k], 0.0) ** 2
        if squared < best.squared:
            for t in range(block * _BLOCK, min(block * _BLOCK + _BLOCK, len(surface.frames))):
                foot = _project(surface.frames, t, point)
                if not foot.squared >= best.squared:
                    foot = foot if _is_inside(foot) else _foot_on_rim(surface.frames, t, point)
                    if foot.squared < best.squared:
                        best = foot
    return best


@inline
def triangle_size(frames: FloatArray, t: int) -> tuple[float, float]:
    """The length of triangle t's longest edge, and its height above that edge."""
    a, b, c = _vector(frames, t, 0), _vector(frames, t, 1), _vector(frames, t, 2)
    u, v, w = sub(b, a), sub(c, a), sub(c, b)
    longest = math.sqrt(max(dot(u, u), dot(v, v), dot(w, w), 1e-30))
    return longest, length(cross(u, v)) / longest
