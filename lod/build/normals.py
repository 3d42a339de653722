"""Normals for a mesh that has none: smooth across gentle edges, split along creases."""

import math

import numpy as np

from veduta.core.arrays import Array, Indices, Labels, Triangles, Vec3
from veduta.core.kernel import inline, kernel
from veduta.core.vec import add, add_to_row, area_normal, dot, length, normalize, row, scale, set_row, sub
from veduta.lod.arrays import VertexRows
from veduta.lod.build.weld import following, preceding, triangle_of, twin_corners
from veduta.lod.integers import int64
from veduta.lod.layout import NORMAL, NORMAL_ONE

# Sharper than the facets of a coarse cylinder (12 sides, 30°), gentler than a chamfer (45°).
_COS_CREASE = math.cos(math.radians(38))
_COS_CALM = math.cos(math.radians(38 / 2))  # no crease lies between facets that are all this near their mean


@kernel
def give_calm_normals(rows: VertexRows, triangles: Triangles, point_of: Labels, point_count: int) -> Indices:
    """Give a normal to each vertex that has none and no crease near it, as most of a scan's have not.

    Returns the triangles that are left to `complete_normals`: whole fans round the other vertices, and any that may
    oppose their normals.
    """
    facets, sums, is_calm = np.empty((len(triangles), 3)), np.zeros((point_count, 3)), np.ones(point_count, np.bool_)
    for t in range(len(triangles)):
        a, b, c = row(rows, triangles[t, 0]), row(rows, triangles[t, 1]), row(rows, triangles[t, 2])
        normal, edges = area_normal(a, b, c), (sub(b, a), sub(c, b), sub(a, c))
        lengths = length(edges[0]), length(edges[1]), length(edges[2])
        set_row(facets, t, normalize(normal))
        for k in range(3):
            weight = _corner_weight(-dot(edges[k], edges[(k + 2) % 3]), lengths[k], lengths[(k + 2) % 3])
            add_to_row(sums, point_of[triangles[t, k]], scale(normal, weight))
    for p in range(point_count):
        set_row(sums, p, normalize(row(sums, p)))
    for t in range(len(triangles)):
        for k in range(3):
            p = point_of[triangles[t, k]]
            is_calm[p] &= dot(row(sums, p), row(facets, t)) >= _COS_CALM
    for i in range(len(rows)):
        if _is_missing(rows, i):
            x, y, z = scale(row(sums, point_of[i]), NORMAL_ONE * is_calm[point_of[i]])
            _set_normal(rows, i, (np.rint(x), np.rint(y), np.rint(z)))
    lacks = np.zeros(point_count, np.bool_)
    for i in range(len(rows)):
        lacks[point_of[i]] |= _is_missing(rows, i)
    rough, count = np.empty(len(triangles) + 1, np.int32), 0
    for t in range(len(triangles)):
        i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        is_rough = lacks[point_of[i]] | lacks[point_of[j]] | lacks[point_of[k]] | _opposes(rows, i, row(facets, t))
        rough[count], count = t, count + is_rough
    return rough[:count]


@inline
def _corner_weight(agreement: float, first: float, second: float) -> float:
    """The weight of a facet's area normal at a corner, from the dot product and the lengths of the corner's edges.

    It goes by angle, so that the triangulation does not matter, and by width, so that a fillet does not bend a wide
    flat face. 1 - cos stands in for the angle.
    """
    return math.sqrt(max(1.0 - agreement / (first * second), 0.0)) / max(first, second)


@inline
def _opposes(rows: Array, i: int, facet: Vec3) -> bool:
    return dot(_normal(rows, i), facet) < -0.5 * NORMAL_ONE


@kernel
def complete_normals(corner_rows: VertexRows, corners: Labels) -> None:
    """Give a normal to each corner whose own is zero, and turn round those that oppose their triangle's winding.

    `corners` says which point each corner is at. A vertex is split only where creases cut its fan in two, so a lone
    sharp edge in a noisy scan leaves no mark.
    """
    facets = np.empty((len(corners) // 3, 4))
    missing = False
    for t in range(len(facets)):
        normal = area_normal(row(corner_rows, 3 * t), row(corner_rows, 3 * t + 1), row(corner_rows, 3 * t + 2))
        set_row(facets, t, normalize(normal))
        facets[t, 3] = length(normal)
        opposed = 0
        for c in range(3 * t, 3 * t + 3):
            missing |= _is_missing(corner_rows, c)
            opposed += _opposes(corner_rows, c, row(facets, t))
        if opposed == 3:
            for c in range(3 * t, 3 * t + 3):
                _set_normal(corner_rows, c, scale(_normal(corner_rows, c), -1.0))
    if missing:
        twin = twin_corners(corners)
        fan, signs = np.empty(len(corners), np.int32), np.empty(len(corners), np.int8)
        for c in range(len(corners)):
            if _is_missing(corner_rows, c):
                size = _gather_fan(c, corners, twin, facets, fan, signs)
                _smooth_fan(corner_rows, facets, fan, signs, size)


@inline
def _normal(corner_rows: Array, c: int) -> Vec3:
    return corner_rows[c, NORMAL] * 1.0, corner_rows[c, NORMAL + 1] * 1.0, corner_rows[c, NORMAL + 2] * 1.0


@inline
def _set_normal(corner_rows: Array, c: int, normal: Vec3) -> None:
    corner_rows[c, NORMAL], corner_rows[c, NORMAL + 1], corner_rows[c, NORMAL + 2] = normal


@inline
def _is_missing(corner_rows: Array, c: int) -> bool:
    return corner_rows[c, NORMAL] == 0 and corner_rows[c, NORMAL + 1] == 0 and corner_rows[c, NORMAL + 2] == 0


@inline
def _gather_fan(first: int, corners: Array, twin: Array, facets: Array, fan: Array, signs: Array) -> int:
    """List the corners reached from `first` round its point without crossing a crease. -1 marks opposite winding."""
    fan[0], signs[0] = first, 1
    size = 1
    for side in range(2):
        edge, sign = first if side == 0 else preceding(first), 1
        while twin[edge] >= 0:
            other = int64(twin[edge])
            turn = -1 if corners[other] == corners[edge] else 1
            flat = facets[triangle_of(edge), 3] == 0 or facets[triangle_of(other), 3] == 0
            if not flat and turn * dot(row(facets, triangle_of(edge)), row(facets, triangle_of(other))) < _COS_CREASE:
                break
            at_start = corners[other] == corners[first]
            corner = other if at_start else following(other)
            if corner == first:
                return size
            sign *= turn
            fan[size], signs[size] = corner, sign
            size += 1
            edge = preceding(corner) if at_start else corner
    return size


@inline
def _smooth_fan(corner_rows: Array, facets: Array, fan: Array, signs: Array, size: int) -> None:
    total = (0.0, 0.0, 0.0)
    for i in range(size):
        c = int64(fan[i])
        u = sub(row(corner_rows, following(c)), row(corner_rows, c))
        v = sub(row(corner_rows, preceding(c)), row(corner_rows, c))
        weight = _corner_weight(dot(u, v), length(u), length(v)) * facets[triangle_of(c), 3]
        total = add(total, scale(row(facets, triangle_of(c)), weight * signs[i]))
    x, y, z = scale(normalize(total), NORMAL_ONE) if length(total) > 0 else (0.0, 1.0 * NORMAL_ONE, 0.0)
    for i in range(size):
        if _is_missing(corner_rows, int64(fan[i])):
            _set_normal(corner_rows, int64(fan[i]), scale((np.rint(x), np.rint(y), np.rint(z)), 1.0 * signs[i]))
