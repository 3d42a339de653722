"""Normals for a mesh that has none: smooth across gentle edges, split along creases."""

import math

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, kernel
from veduta.core.vec import add, area_normal, dot, length, normalize, row, scale, set_row, sub
from veduta.lod.integers import int64
from veduta.lod.layout import NORMAL, NORMAL_ONE
from veduta.lod.weld import following, preceding, triangle_of, twin_corners

# Sharper than the facets of a coarse cylinder (12 sides, 30°), gentler than a chamfer (45°).
_COS_CREASE = math.cos(math.radians(38))


@kernel
def complete_normals(corner_rows: Array, corners: Array) -> None:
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
            opposed += dot(_normal(corner_rows, c), row(facets, t)) < -0.5 * NORMAL_ONE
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
        # By angle, so that the triangulation does not matter, and by width, so that a fillet does not bend a wide
        # flat face. 1 - cos stands in for the angle.
        lu, lv = length(u), length(v)
        weight = math.sqrt(max(1.0 - dot(u, v) / (lu * lv), 0.0)) * facets[triangle_of(c), 3] / max(lu, lv)
        total = add(total, scale(row(facets, triangle_of(c)), weight * signs[i]))
    x, y, z = scale(normalize(total), NORMAL_ONE) if length(total) > 0 else (0.0, 1.0 * NORMAL_ONE, 0.0)
    for i in range(size):
        if _is_missing(corner_rows, int64(fan[i])):
            _set_normal(corner_rows, int64(fan[i]), scale((np.rint(x), np.rint(y), np.rint(z)), 1.0 * signs[i]))
