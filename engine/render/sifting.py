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
from veduta.render.coverage import SIDE, Box, Coverage, depth_at, first_pixel, has_open, open_pixels, within
from veduta.streaming.packing import CORNER_BITS, HEADER_TEXELS

SOLID, HOLED, BILLBOARD = range(3)  # what a draw hides: all that it covers, nothing for sure, or what its texels say
CORNER_MASK = (1 << CORNER_BITS) - 1
DOUBT = 0.01  # pixels: a rasteriser snaps corners to a 256th
DEPTH_DOUBT = 2e-7  # OpenGL's depth runs from -1, and is no finer than this

# A draw in the view. `to_clip` takes its grid, less `anchor`, to x, y, depth and 1, all times w.
# `rounding` over w is how far single precision may move a corner. `front` is the nearest depth.
SIGHT = np.dtype(
    [("to_clip", np.float64, (4, 4)), ("rounding", np.float64), ("front", np.float64), ("anchor", np.int32, 3)]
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
    phase: int  # what `billboard.wgsl` adds to the lots


class _Cluster(NamedTuple):
    """A draw at hand."""

    points: Array  # x, y, depth and 1 / w, which is 0 before the near plane
    doubt: float  # the pixels that they may be off
    front: float
    facing: int


@kernel
def sift(strip: Strip, sights: Array, order: Array) -> Array:
    """For each draw, a bit for each of its triangles that may show. `order` runs from front to back."""
    kept, points = np.zeros((len(sights), CLUSTER_TRIANGLES // 64), np.int64), np.empty((CORNER_MASK + 1, 4))
    _sift(strip, sights, order, points, kept)
    return kept


@inner
def _sift(strip: Strip, sights: Array, order: Array, points: Array, kept: Array) -> None:
    for i in order:
        sight = sights[i]
        box = int64(sight.left) - strip.start, int64(sight.right) - strip.start, int64(sight.top), int64(sight.bottom)
        if has_open(strip.coverage, within(strip.coverage, box), sight.front):
            cluster = _Cluster(points, _project(strip, sight, points), sight.front, int64(sight.facing))
            if sight.kind == BILLBOARD:
                for quad in range(sight.triangles // 2):
                    kept[i, quad >> 5] |= _sift_quad(strip, cluster, int64(sight.vertices), quad) << 2 * (quad & 31)
            else:
                for t in range(sight.triangles):
                    corners = corners_of(strip.pool, int64(sight.cluster), t)
                    shows = _sift_triangle(strip.coverage, cluster, corners, sight.kind == SOLID)
                    kept[i, t >> 6] |= int64(shows) << (t & 63)


@inline
def corners_of(pool: Array, cluster: int, t: int) -> tuple[int, int, int]:
    word = int64(pool[uint64(cluster + HEADER_TEXELS + (t >> 2)), t & 3])
    return word & CORNER_MASK, word >> CORNER_BITS & CORNER_MASK, word >> 2 * CORNER_BITS & CORNER_MASK


@inline
def _project(strip: Strip, sight: Any, points: Array) -> float:
    """Fill in the points, and return their doubt."""
    last, sharpest, m, pool = 0, 0.0, sight.to_clip, strip.pool
    for t in range(sight.triangles):
        last = max(last, max(corners_of(pool, int64(sight.cluster), t)))
    anchor = sight.anchor[0] * 1.0, sight.anchor[1] * 1.0, sight.anchor[2] * 1.0
    rows, shift = (row(m, 0), row(m, 1), row(m, 2), row(m, 3)), (m[0, 3], m[1, 3], m[2, 3], m[3, 3])
    first, stride = int64(sight.vertices), int64(sight.stride)
    for i in range(last + 1):
        point = sub(row(pool, uint64(first + i * stride)), anchor)
        z, w = dot(rows[2], point) + shift[2], dot(rows[3], point) + shift[3]
        inverse = 1 / w if w > max(z, 0.0) else 0.0
        points[i, 0] = (dot(rows[0], point) + shift[0]) * inverse - strip.start
        points[i, 1], points[i, 2], points[i, 3] = (dot(rows[1], point) + shift[1]) * inverse, z * inverse, inverse
        sharpest = max(sharpest, inverse)
    return DOUBT + sight.rounding * sharpest


@inline
def _box(coverage: Coverage, a: Vec3, b: Vec3, c: Vec3, d: Vec3, doubt: float) -> Box:
    """Of the centres that four points may enclose."""
    left, right = math.ceil(min(a[0], b[0], c[0], d[0]) - doubt), math.floor(max(a[0], b[0], c[0], d[0]) + doubt)
    top, bottom = math.ceil(min(a[1], b[1], c[1], d[1]) - doubt), math.floor(max(a[1], b[1], c[1], d[1]) + doubt)
    return within(coverage, (left, right, top, bottom))


@inline
def _is_closed(coverage: Coverage, box: Box) -> bool:
    """A quick look, which finds only small boxes so."""
    for y in range(box[2], box[3] + 1, SIDE):
        for x in range(box[0], box[1] + 1, SIDE):
            if open_pixels(coverage, x, y, box):
                return False
    return True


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
def _depth_slack(plane: Vec3, depth: float, doubt: float) -> float:
    return doubt * (_slope(plane) + 1e-3 * abs(depth)) + DEPTH_DOUBT


@inline
def _most(plane: Vec3, x: int, y: int) -> float:
    """In the 8 x 8 pixels from (x, y) on."""
    return dot(plane, (x * 1.0, y * 1.0, 1.0)) + (SIDE - 1) * (max(plane[0], 0.0) + max(plane[1], 0.0))


@inline
def _sift_triangle(coverage: Coverage, cluster: _Cluster, corners: tuple[int, int, int], hides: bool) -> bool:
    (i, j, k), points, doubt = corners, cluster.points, cluster.doubt
    if min(points[i, 3], points[j, 3], points[k, 3]) == 0:  # the near plane cuts it
        return max(points[i, 3], points[j, 3], points[k, 3]) > 0
    a, b, c = row(points, i), row(points, j), row(points, k)
    box = _box(coverage, a, b, c, c, doubt)
    if _is_closed(coverage, box):
        return False
    weights, area = _weights(a, b, c)
    slacks = doubt * _slope(weights[0]), doubt * _slope(weights[1]), doubt * _slope(weights[2])
    if not max(slacks) < 1e6:
        return True
    if area * cluster.facing < 0 and max(slacks) < 0.3:  # else rounding may turn it over
        return False
    plane, shows = _mixed(weights, a[2], b[2], c[2]), False
    slack = _depth_slack(plane, a[2], doubt)
    for y in range(box[2], box[3] + 1, SIDE):
        for x in range(box[0], box[1] + 1, SIDE):
            reach = add((_most(weights[0], x, y), _most(weights[1], x, y), _most(weights[2], x, y)), slacks)
            bits = open_pixels(coverage, x, y, box) if min(reach) >= 0 else 0
            while bits:
                column, line = first_pixel(bits, x, y)
                pixel, stored = (column * 1.0, line * 1.0, 1.0), depth_at(coverage, column, line, cluster.front)
                shares = dot(weights[0], pixel), dot(weights[1], pixel), dot(weights[2], pixel)
                depth, bits = dot(plane, pixel), bits & (bits - 1)
                shows |= min(min(add(shares, slacks)), depth + slack - stored) >= 0
                is_sure = hides & (min(sub(shares, slacks)) > 0)
                coverage.depths[uint64(line), uint64(column)] = max(stored, (depth - slack) * is_sure)
    return shows


@inline
def _sift_quad(strip: Strip, cluster: _Cluster, vertices: int, quad: int) -> int:
    """Two bits, for its triangles. Its corners run round its chart from the first texel on, along the first row."""
    coverage, points, doubt, i = strip.coverage, cluster.points, cluster.doubt, 4 * quad
    if min(points[i, 3], points[i + 1, 3], points[i + 2, 3], points[i + 3, 3]) == 0:
        return 3
    a, b, c = row(points, i), row(points, i + 1), row(points, i + 2)
    box = _box(coverage, a, b, c, row(points, i + 3), doubt)
    if _is_closed(coverage, box):
        return 0
    weights, area = _weights(a, b, c)
    thinness = doubt * max(_slope(weights[0]), _slope(weights[1]), _slope(weights[2]))
    if not thinness < 1e6:
        return 3
    if area * cluster.facing < 0 and thinness < 0.3:
        return 0
    plane, halves = _mixed(weights, a[2], b[2], c[2]), 0
    slack, inverse = _depth_slack(plane, a[2], doubt), _mixed(weights, points[i, 3], points[i + 1, 3], points[i + 2, 3])
    across, down = _mixed(weights, 0.0, points[i + 1, 3], points[i + 2, 3]), scale(weights[2], points[i + 2, 3])
    sharpness = 1.5 * doubt / min(points[i, 3], points[i + 1, 3], points[i + 2, 3], points[i + 3, 3])
    reach = sharpness * (_slope(across) + _slope(inverse)), sharpness * (_slope(down) + _slope(inverse))
    for y in range(box[2], box[3] + 1, SIDE):
        for x in range(box[0], box[1] + 1, SIDE):
            bits = open_pixels(coverage, x, y, box)
            while bits:
                column, line = first_pixel(bits, x, y)
                pixel, stored = (column * 1.0, line * 1.0, 1.0), depth_at(coverage, column, line, cluster.front)
                depth, w, bits = dot(plane, pixel), 1 / dot(inverse, pixel), bits & (bits - 1)
                u, v = dot(across, pixel) * w, dot(down, pixel) * w
                inside = min(u, 1 - u), min(v, 1 - v)
                if min(inside[0] + reach[0], inside[1] + reach[1], depth + slack - stored) >= 0:
                    may, does = _texels_show(strip, vertices, quad, (u, v), reach)
                    halves |= may * ((u - v + reach[0] + reach[1] >= 0) + 2 * (v - u + reach[0] + reach[1] >= 0))
                    is_sure = does & (inside[0] > reach[0]) & (inside[1] > reach[1])
                    coverage.depths[uint64(line), uint64(column)] = max(stored, (depth - slack) * is_sure)
    return halves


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
    coverage, lot = strip.pool[uint64(texel), 0] >> 24 & 255, (strip.pool[uint64(texel), 1] >> 24) + strip.phase & 255
    return int64(coverage > min(lot, 254))


@inline
def _cell(share: float, count: int) -> int:
    return int(min(max(share * count, 0.0), count - 1.0))
