"""The disc of each point: it lies in the plane of the point's neighbours, and covers the point's Voronoi cell there."""

import math
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
from scipy.spatial import KDTree

from veduta.core.arrays import Array, Vec3
from veduta.core.jobs import run_all, spans
from veduta.core.kernel import inner, kernel
from veduta.core.vec import add, cross, dot, length, normalize, row, scale, set_row, sub
from veduta.lod.billboards.moments import strongest_axis

_NEIGHBOURS, _WITNESSES = 16, 5
_WAYS = 12  # in which a cell is measured
# Radii, as shares of a point's reach, which is the distance of its farthest neighbour. On a square grid, 0.32 would do.
_LEAST, _MOST, _MARGIN = 0.25, 0.6, 1.1
_LONELY = 4.0  # times the reach of nearly all points: so that a few strays together stay small too
_AT_ONCE, _HEAPS = 2**15, 4093


def fit_discs(
    points: Array, normals: Array | None, executor: Executor | None, advance: Callable[[float], object]
) -> tuple[Array, Array]:
    """Unit normals and radii. Normals that are missing or zero are estimated, and face away from the middle."""
    count, searched = len(points), _without_heaps(points)
    tree = KDTree(points[searched], balanced_tree=False)
    normals = np.zeros((count, 3), np.float32) if normals is None else normals.copy()
    radii, reaches = np.empty((2, count), np.float32)
    samples, middle = np.empty((count, _WITNESSES), np.int32), tuple(points.mean(axis=0))
    ranks = list(range(1, min(_NEIGHBOURS + 1, len(searched)) + 1))

    def fit(span: tuple[int, int]) -> int:
        own = slice(*span)
        distances, near = tree.query(points[own], ranks)
        near = searched[near]
        reaches[own], samples[own] = distances[:, -1], near[:, np.linspace(0, len(ranks) - 1, _WITNESSES).astype(int)]
        _fit(points, near, middle, reaches[own], normals[own], radii[own])
        return len(near)

    for done in run_all(fit, spans(count, _AT_ONCE), executor):
        advance(done)
    if not (is_apart := reaches > 0).any():
        return normals, radii
    reaches[~is_apart] = np.median(reaches[is_apart])
    radii[~is_apart] = _LEAST * reaches[~is_apart]
    for start, stop in spans(count, _AT_ONCE):  # a stray point is as large as those that it strayed from
        radii[start:stop] = np.minimum(radii[start:stop], _MOST * np.median(reaches[samples[start:stop]], axis=1))
    return normals, np.minimum(radii, _LONELY * np.quantile(reaches, 0.98))


@kernel
def _without_heaps(points: Array) -> Array:
    """The points to search among: of those at one place, no more than a search returns.

    Scanners write every miss as the origin, and a search through a heap of equal points looks at them all. Points come
    sorted by place, so a small table of the places seen lately finds the heaps.
    """
    lately, counts = np.full((_HEAPS, 3), np.nan), np.zeros(_HEAPS, np.int64)
    kept, total = np.empty(len(points), np.int64), 0
    for i in range(len(points)):
        x, y, z = row(points, i)
        slot = int(abs(x * 7919.1 + y * 104729.7 + z * 1299.3) % _HEAPS)
        counts[slot] = counts[slot] + 1 if row(lately, slot) == (x, y, z) else 0
        set_row(lately, slot, (x, y, z))
        if counts[slot] <= _NEIGHBOURS:
            kept[total], total = i, total + 1
    return kept[:total]


@inner
def _flattest_way(points: Array, near: Array, unit: float) -> Vec3:
    center = x = y = z = (0.0, 0.0, 0.0)
    for other in near:
        center = add(center, scale(row(points, other), 1 / len(near)))
    for other in near:
        d = scale(sub(row(points, other), center), unit)
        x, y, z = sub(x, scale(d, d[0])), sub(y, scale(d, d[1])), sub(z, scale(d, d[2]))
    return strongest_axis((x, y, z))


@inner
def _cell_radius(points: Array, near: Array, normal: Vec3, reach: float) -> float:
    """A cell that is open lies on the border of the cloud, and there the ways that lead far do not count."""
    u = normalize(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0)))
    v, radius, farthest = cross(normal, u), 0.0, 0.0
    for k in range(_WAYS):
        way = add(scale(u, math.cos(2 * math.pi * k / _WAYS)), scale(v, math.sin(2 * math.pi * k / _WAYS)))
        wall = math.inf
        for other in near:
            d = sub(row(points, other), row(points, near[0]))
            wall = min(wall, (dot(d, d) - dot(d, normal) ** 2) / (2 * dot(d, way))) if dot(d, way) > 0 else wall
        radius, farthest = max(radius, wall) if wall <= _MOST * reach else radius, max(farthest, wall)
    return farthest if farthest < reach else radius


@kernel
def _fit(points: Array, near: Array, middle: Vec3, reaches: Array, normals: Array, radii: Array) -> None:
    for i in range(len(near)):
        normal = row(normals, i)
        if not length(normal) > 0:
            normal = _flattest_way(points, near[i], 1 / reaches[i] if reaches[i] > 0 else 0.0)
            normal = scale(normal, math.copysign(1.0, dot(normal, sub(row(points, near[i, 0]), middle))))
        normal = normalize(normal)
        set_row(normals, i, normal)
        radii[i] = max(_MARGIN * _cell_radius(points, near[i], normal, reaches[i]), _LEAST * reaches[i])
