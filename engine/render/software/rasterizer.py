"""Which triangles of a list of draws can show in a strip of the picture: a rasteriser of depth alone.

The GPU rounds otherwise. So a triangle is kept if it may reach a pixel's centre, and hides it only if it surely does.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, dot, row, scale, sub
from veduta.lod.clusters import CLUSTER_TRIANGLES
from veduta.lod.integers import int64, uint64
from veduta.render.software.coverage import (
    SIDE,
    Box,
    Coverage,
    depth_at,
    first_pixel,
    has_open,
    may_be_open,
    not_below,
    open_pixels,
    within,
)
from veduta.streaming.packing import CORNER_BITS, HEADER_TEXELS

SOLID, HOLED, BILLBOARD = range(3)  # what a draw hides: all that it covers, nothing for sure, or what its texels say
CORNER_MASK = (1 << CORNER_BITS) - 1
EPSILON = 0.003  # pixels: llvmpipe rounds corners to the nearest 256th
_FAR = 2.0**30
_APART = 1e-3  # of their depth: two surfaces so far apart do not fight, unless one is seen nearly on edge

# A draw in the view. `to_clip` takes its grid, less `anchor`, to x, y, depth and 1, all times w.
# `rounding` over w is how far single precision may move a corner. `front` is the nearest depth,
# and `sharpest` the largest 1 / w, or 0 if it reaches behind the eye.
PROJECTED_DRAW = np.dtype(
    [
        ("to_clip", np.float64, (4, 4)),
        ("rounding", np.float64),
        ("front", np.float64),
        ("sharpest", np.float64),
        ("anchor", np.int32, 3),
    ]
    + [(name, np.int32) for name in ("left", "right", "top", "bottom", "cluster", "vertices", "stride", "triangles")]
    + [("kind", np.int32), ("facing", np.int32)],  # the sign of the area that shows, or 0 for both
    align=True,
)

Planes = tuple[Vec3, Vec3, Vec3]  # each gives a value when it is multiplied by a pixel's (x, y, 1)


class Strip(NamedTuple):
    """Some columns of the picture. x counts from the first of them."""

    start: int
    coverage: Coverage  # what is drawn is surely no farther than its depths
    pool: Array  # int32
    phase: int  # what `billboard.wgsl` adds to the dither thresholds
    depth_step: float  # the depth buffer is no finer than this


class _Scratch(NamedTuple):
    """For the draw at hand, in rows that loops fill in vectors."""

    points: Array  # x, y, depth and 1 / w, which is 0 before the near plane
    cells: Array  # the first and last column, and the first and last row, that a point may leave between others
    faces: Array  # those that lie over open pixels


class _Cluster(NamedTuple):
    """A draw at hand."""

    scratch: _Scratch
    epsilon: float  # the pixels that its points may be off
    front: float
    facing: int
    first: int  # the number that its first triangle has as an owner


@kernel
def cull_strip(strip: Strip, projected: Array, order: Array) -> Array:
    """For each draw, a bit for each of its triangles that may show. `order` runs from front to back."""
    kept, shape = np.zeros((len(projected), CLUSTER_TRIANGLES // 64), np.int64), (4, CORNER_MASK + 1)
    scratch = _Scratch(np.empty(shape), np.empty(shape, np.int32), np.empty(CLUSTER_TRIANGLES + 1, np.int64))
    _cull_draws(strip, projected, order, scratch, kept)
    _keep_owners(strip.coverage.owners.ravel(), kept.ravel())
    return kept


@inner
def _cull_draws(strip: Strip, projected: Array, order: Array, scratch: _Scratch, kept: Array) -> None:
    for i in order:
        seen = projected[i]
        box = int64(seen.left) - strip.start, int64(seen.right) - strip.start, int64(seen.top), int64(seen.bottom)
        if not has_open(strip.coverage, within(strip.coverage, box), seen.front):
            continue
        epsilon, header = _project(strip, seen, scratch), int64(seen.cluster)
        cluster, count = _Cluster(scratch, epsilon, seen.front, int64(seen.facing), 1 + i * CLUSTER_TRIANGLES), 0
        if seen.kind == BILLBOARD:
            for quad in range(seen.triangles // 2):
                scratch.faces[count] = quad
                count += may_be_open(
                    strip.coverage, _box(strip, scratch, (4 * quad, 4 * quad + 1, 4 * quad + 2, 4 * quad + 3))
                )
            for quad in scratch.faces[:count]:
                kept[i, quad >> 5] |= _sift_quad(strip, cluster, int64(seen.vertices), quad) << 2 * (quad & 31)
        else:
            for t in range(seen.triangles):
                (a, b, c), scratch.faces[count] = corners_of(strip.pool, header, t), t
                count += may_be_open(strip.coverage, _box(strip, scratch, (a, b, c, c)))
            for t in scratch.faces[:count]:
                shows = _sift_triangle(strip, cluster, t, corners_of(strip.pool, header, t), seen.kind == SOLID)
                kept[i, t >> 6] |= int64(shows) << (t & 63)


@inner
def _keep_owners(owners: Array, bits: Array) -> None:
    last = 0
    for owner in owners:
        if owner > 0 and owner != last:
            bits[owner - 1 >> 6] |= 1 << (owner - 1 & 63)
            last = owner


@inline
def corners_of(pool: Array, cluster: int, t: int) -> tuple[int, int, int]:
    word = int64(pool[uint64(cluster + HEADER_TEXELS + (t >> 2)), t & 3])
    return word & CORNER_MASK, word >> CORNER_BITS & CORNER_MASK, word >> 2 * CORNER_BITS & CORNER_MASK


@inline
def _project(strip: Strip, seen: Any, scratch: _Scratch) -> float:
    """Fill in the points and their cells, and return their doubt."""
    m, pool, (points, cells, _), count = seen.to_clip, strip.pool, scratch, 2 * int64(seen.triangles)
    if seen.kind != BILLBOARD:
        count = 0
        for t in range(seen.triangles):
            count = max(count, max(corners_of(pool, int64(seen.cluster), t)) + 1)
    first, stride, (x, y, z) = int64(seen.vertices), int64(seen.stride), seen.anchor
    for i in range(count):
        at = uint64(first + i * stride)
        points[0, i], points[1, i], points[2, i] = pool[at, 0] - x, pool[at, 1] - y, pool[at, 2] - z
    rows, shift = (row(m, 0), row(m, 1), row(m, 2), row(m, 3)), (m[0, 3], m[1, 3], m[2, 3], m[3, 3])
    for i in range(count):
        point = _point(points, i)
        depth, w = dot(rows[2], point) + shift[2], dot(rows[3], point) + shift[3]
        inverse = 1 / w if w > max(depth, 0.0) else 0.0
        points[0, i] = (dot(rows[0], point) + shift[0]) * inverse - strip.start
        points[1, i], points[2, i], points[3, i] = (dot(rows[1], point) + shift[1]) * inverse, depth * inverse, inverse
    sharpest = seen.sharpest
    for i in range(count if sharpest == 0 else 0):
        sharpest = max(sharpest, points[3, i])
    epsilon = EPSILON + seen.rounding * sharpest
    for axis in range(2):
        for i in range(count):
            spread = epsilon if points[3, i] > 0 else math.inf
            cells[2 * axis, i] = np.ceil(min(max(points[axis, i] - spread, -1.0), _FAR))
            cells[2 * axis + 1, i] = np.floor(min(max(points[axis, i] + spread, -1.0), _FAR))
    return epsilon


@inline
def _point(points: Array, i: int) -> Vec3:
    return points[0, i], points[1, i], points[2, i]


@inline
def _box(strip: Strip, scratch: _Scratch, corners: tuple[int, int, int, int]) -> Box:
    """Of the centres that four points may enclose."""
    cells, a, b, c, d = scratch.cells, uint64(corners[0]), uint64(corners[1]), uint64(corners[2]), uint64(corners[3])
    left = min(cells[0, a], cells[0, b], cells[0, c], cells[0, d])
    right = max(cells[1, a], cells[1, b], cells[1, c], cells[1, d])
    top = min(cells[2, a], cells[2, b], cells[2, c], cells[2, d])
    bottom = max(cells[3, a], cells[3, b], cells[3, c], cells[3, d])
    return within(strip.coverage, (int64(left), int64(right), int64(top), int64(bottom)))


@inline
def _weights(a: Vec3, b: Vec3, c: Vec3) -> tuple[Planes, float]:
    """Those of three corners, and twice their area."""
    area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    return (_edge(b, c, 1 / area), _edge(c, a, 1 / area), _edge(a, b, 1 / area)), area


@inline
def _edge(a: Vec3, b: Vec3, inverse: float) -> Vec3:
    return scale((a[1] - b[1], b[0] - a[0], a[0] * b[1] - a[1] * b[0]), inverse)


@inline
def _mixed(weights: Planes, a: float, b: float, c: float) -> Vec3:
    return add(add(scale(weights[0], a), scale(weights[1], b)), scale(weights[2], c))


@inline
def _slope(plane: Vec3) -> float:
    return abs(plane[0]) + abs(plane[1])


@inline
def _depth_slack(strip: Strip, plane: Vec3, depth: float, epsilon: float) -> float:
    return epsilon * (_slope(plane) + 1e-3 * abs(depth)) + strip.depth_step


@inline
def _cover(strip: Strip, pixel: tuple[int, int], depths: Vec3, is_sure: bool, owner: int) -> bool:
    """Put a triangle on a pixel. Returns whether it may show there without owning it.

    `depths` are the pixel's, the triangle's, and how far that may be off. An `owner` of 0 cannot own.
    """
    (stored, depth, slack), place = depths, (uint64(pixel[1]), uint64(pixel[0]))
    gap = _APART * depth + 2 * strip.depth_step
    owns = is_sure & (owner > 0) & (2 * slack <= gap) & (depth - slack > stored + gap)
    strip.coverage.depths[place] = max(stored, (depth - slack) * is_sure)
    strip.coverage.owners[place] += (owner - strip.coverage.owners[place]) * owns
    return (depth + slack >= stored) & (not owns)


@inline
def _sift_triangle(strip: Strip, cluster: _Cluster, t: int, corners: tuple[int, int, int], hides: bool) -> bool:
    """Whether it must be drawn even if it owns nothing."""
    (i, j, k), coverage, points, epsilon = corners, strip.coverage, cluster.scratch.points, cluster.epsilon
    if min(points[3, i], points[3, j], points[3, k]) == 0:  # the near plane cuts it
        return max(points[3, i], points[3, j], points[3, k]) > 0
    a, b, c = _point(points, i), _point(points, j), _point(points, k)
    box = _box(strip, cluster.scratch, (i, j, k, k))
    weights, area = _weights(a, b, c)
    slacks = epsilon * _slope(weights[0]), epsilon * _slope(weights[1]), epsilon * _slope(weights[2])
    if not max(slacks) < 1e6:
        return True
    if area * cluster.facing < 0 and max(slacks) < 0.3:  # else rounding may turn it over
        return False
    plane, shows = _mixed(weights, a[2], b[2], c[2]), False
    slack = _depth_slack(strip, plane, a[2], epsilon)
    for y in range(box[2], box[3] + 1, SIDE):
        for x in range(box[0], box[1] + 1, SIDE):
            bits = open_pixels(coverage, x, y, box) & not_below(weights[0], -slacks[0], x, y)
            bits &= not_below(weights[1], -slacks[1], x, y) & not_below(weights[2], -slacks[2], x, y)
            while bits:
                column, line = first_pixel(bits, x, y)
                pixel, stored = (column * 1.0, line * 1.0, 1.0), depth_at(coverage, column, line, cluster.front)
                shares = dot(weights[0], pixel), dot(weights[1], pixel), dot(weights[2], pixel)
                is_sure, bits = hides & (min(sub(shares, slacks)) > 0), bits & (bits - 1)
                shows |= _cover(strip, (column, line), (stored, dot(plane, pixel), slack), is_sure, cluster.first + t)
    return shows


@inline
def _sift_quad(strip: Strip, cluster: _Cluster, vertices: int, quad: int) -> int:
    """Two bits, for its triangles. Its corners run round its chart from the first texel on, along the first row."""
    coverage, points, epsilon, i = strip.coverage, cluster.scratch.points, cluster.epsilon, 4 * quad
    if min(points[3, i], points[3, i + 1], points[3, i + 2], points[3, i + 3]) == 0:
        return 3
    a, b, c = _point(points, i), _point(points, i + 1), _point(points, i + 2)
    box = _box(strip, cluster.scratch, (i, i + 1, i + 2, i + 3))
    weights, area = _weights(a, b, c)
    thinness = epsilon * max(_slope(weights[0]), _slope(weights[1]), _slope(weights[2]))
    if not thinness < 1e6:
        return 3
    if area * cluster.facing < 0 and thinness < 0.3:
        return 0
    plane, halves = _mixed(weights, a[2], b[2], c[2]), 0
    slack, inverse = (
        _depth_slack(strip, plane, a[2], epsilon),
        _mixed(weights, points[3, i], points[3, i + 1], points[3, i + 2]),
    )
    across, down = _mixed(weights, 0.0, points[3, i + 1], points[3, i + 2]), scale(weights[2], points[3, i + 2])
    sharpness = 1.5 * epsilon / min(points[3, i], points[3, i + 1], points[3, i + 2], points[3, i + 3])
    reach = sharpness * (_slope(across) + _slope(inverse)), sharpness * (_slope(down) + _slope(inverse))
    for y in range(box[2], box[3] + 1, SIDE):
        for x in range(box[0], box[1] + 1, SIDE):
            bits = open_pixels(coverage, x, y, box) & _between(across, inverse, epsilon, x, y)
            bits &= _between(down, inverse, epsilon, x, y)
            while bits:
                column, line = first_pixel(bits, x, y)
                pixel, stored = (column * 1.0, line * 1.0, 1.0), depth_at(coverage, column, line, cluster.front)
                depth, w, bits = dot(plane, pixel), 1 / dot(inverse, pixel), bits & (bits - 1)
                u, v = dot(across, pixel) * w, dot(down, pixel) * w
                inside = min(u, 1 - u), min(v, 1 - v)
                if min(inside[0] + reach[0], inside[1] + reach[1], depth + slack - stored) >= 0:
                    may, does = _texels_show(strip, vertices, quad, (u, v), reach)
                    half = (u - v + reach[0] + reach[1] >= 0) + 2 * (v - u + reach[0] + reach[1] >= 0)
                    is_sure = does & (inside[0] > reach[0]) & (inside[1] > reach[1])
                    owner = (cluster.first + 2 * quad + half - 1) * (half < 3)
                    halves |= half * (may & _cover(strip, (column, line), (stored, depth, slack), is_sure, owner))
    return halves


@inline
def _between(plane: Vec3, most: Vec3, epsilon: float, x: int, y: int) -> int:
    """A bit for each of the 8 x 8 pixels from (x, y) on at which a plane may lie between 0 and another."""
    rest = sub(most, plane)
    return not_below(plane, -2 * epsilon * _slope(plane), x, y) & not_below(rest, -2 * epsilon * _slope(rest), x, y)


@inline
def _texels_show(
    strip: Strip, vertices: int, quad: int, place: tuple[float, float], reach: tuple[float, float]
) -> tuple[bool, bool]:
    """Whether any, and whether all, of the texels that a pixel may read pass the test of `billboard.wgsl`."""
    size, start = strip.pool[uint64(vertices + 8 * quad + 1), 0], strip.pool[uint64(vertices + 8 * quad + 1), 1]
    columns, rows = size & 0xFFFF, size >> 16 & 0xFFFF
    left, right = _cell(place[0] - reach[0], columns), _cell(place[0] + reach[0], columns)
    top, bottom = _cell(place[1] - reach[1], rows), _cell(place[1] + reach[1], rows)
    if max(right - left, bottom - top) > 1:
        return True, False
    upper, lower = vertices + start + top * columns, vertices + start + bottom * columns
    count = _shows(strip, upper + left) + _shows(strip, upper + right)
    count += _shows(strip, lower + left) + _shows(strip, lower + right)
    return count > 0, count == 4


@inline
def _shows(strip: Strip, texel: int) -> int:
    coverage, threshold = (
        strip.pool[uint64(texel), 0] >> 24 & 255,
        (strip.pool[uint64(texel), 1] >> 24) + strip.phase & 255,
    )
    return int64(coverage > min(threshold, 254))


@inline
def _cell(share: float, count: int) -> int:
    return int(min(max(share * count, 0.0), count - 1.0))
