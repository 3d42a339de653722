"""Witnesses: samples of the source surface that travel up the hierarchy.

Every level is measured against them, and so against the source itself. Adding up the distances from level to level
would overstate the error two to three times, and a quadric's value can understate it.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import row
from veduta.lod.clusters import SOURCE, Clusters, starts
from veduta.lod.layout import NORMAL, Columns
from veduta.lod.nearest import Foot, Surface, foot_on, search, triangle_size, walk
from veduta.lod.patch import Patch, attribute_scales
from veduta.lod.simplify import VANISHED
from veduta.lod.weld import buckets, following

PER_TRIANGLE = 8  # kept for the next level
_SLIVER = 4.0  # a triangle this many times longer than wide can be lost between its corners


class Witnesses(NamedTuple):
    values: Array  # X x (3 + K) float64: position and attributes, as in a `Patch`
    areas: Array  # X float32: of the source that each speaks for
    triangles: Array  # X: the nearest
    feet: Array  # X x 3: `u`, `v` and the distance, once located


def gather_witnesses(clusters: Clusters, patch: Patch, surface: Surface, columns: Columns, dense: bool) -> Witnesses:
    """The clusters' witnesses, and new ones for clusters of the source: at vertices and, if `dense`, between them."""
    info, stored = clusters.info, clusters.witnesses
    values = stored[:, : columns.face] * np.concatenate([np.ones(3), attribute_scales(columns)])
    values[:, :3] -= patch.base
    areas = stored[:, -1].copy().view(np.float32)
    triangles = stored[:, -2] + np.repeat(starts(info["triangles"])[:-1], info["witnesses"])
    is_source = info["origin"] == SOURCE
    if is_source.any():
        seeds = _seed(patch, surface, np.repeat(is_source, info["triangles"]), dense)
        values, areas, triangles = map(np.concatenate, zip((values, areas, triangles), seeds, strict=True))
    return Witnesses(values, areas, triangles, np.empty((len(values), 3)))


def store_witnesses(witnesses: Witnesses, patch: Patch, columns: Columns) -> Array:
    """The most telling witnesses, as rows for `Clusters`."""
    kept, areas = _thin(witnesses, len(patch.slots))
    values = witnesses.values.take(kept, axis=0)
    rows = np.zeros((len(kept), columns.width + 2), np.int32)
    rows[:, :3] = np.rint(values[:, :3] + patch.base)
    rows[:, NORMAL : columns.face] = np.rint(values[:, 3:] / attribute_scales(columns))
    rows[:, -2], rows[:, -1] = witnesses.triangles[kept], areas.view(np.int32)
    return rows


@kernel
def _seed(patch: Patch, surface: Surface, is_source: Array, dense: bool) -> tuple[Array, Array, Array]:
    room = len(patch.attributes) + 4 * len(is_source)
    values = np.empty((room, 3 + patch.attributes.shape[1]))
    seeds = Witnesses(values, np.zeros(room, np.float32), np.empty(room, np.int32), values)
    of_wedge = np.full(len(patch.attributes), -1, np.int32)
    count = 0
    for t in range(len(is_source)):
        if not is_source[t]:
            continue
        longest, width = triangle_size(surface.frames, t)
        between = dense or longest > _SLIVER * width
        for corner in range(3 * t, 3 * t + 3):
            wedge = patch.corner_wedges[corner]
            if of_wedge[wedge] < 0:
                of_wedge[wedge] = count
                count = _add_sample(patch, seeds, count, (corner, corner, corner))
            if not between:
                seeds.areas[of_wedge[wedge]] += longest * width / 6
            elif patch.twins[corner] < corner:
                count = _add_sample(patch, seeds, count, (corner, following(corner), -1))
        if between:  # only the middle speaks for the attributes: a sample on a seam may land on its other side
            seeds.areas[count] = longest * width / 2
            count = _add_sample(patch, seeds, count, (3 * t, 3 * t + 1, 3 * t + 2))
    return values[:count], seeds.areas[:count], seeds.triangles[:count]


@inner
def _add_sample(patch: Patch, seeds: Witnesses, i: int, corners: tuple[int, int, int]) -> int:
    """Make witness i the mean of two or three corners."""
    count = 2 if corners[2] < 0 else 3
    for k in range(seeds.values.shape[1]):
        total = 0.0
        for j in range(count):
            c = corners[j]
            total += (
                patch.points[patch.corner_points[c], k] if k < 3 else patch.attributes[patch.corner_wedges[c], k - 3]
            )
        seeds.values[i, k] = total / count
    seeds.triangles[i] = corners[0] // 3
    return i + 1


@inline
def record_foot(witnesses: Witnesses, i: int, foot: Foot) -> None:
    witnesses.triangles[i] = foot.triangle
    witnesses.feet[i, 0], witnesses.feet[i, 1], witnesses.feet[i, 2] = foot.u, foot.v, np.sqrt(foot.squared)


@kernel
def locate_witnesses(witnesses: Witnesses, surface: Surface, successors: Array) -> Array:
    """Move the witnesses to a simplified surface. Returns which of them sat on an island that has vanished."""
    orphaned = np.empty(len(witnesses.areas), np.bool_)
    last = 0
    for i in range(len(orphaned)):
        point, start = row(witnesses.values, i), np.int64(successors[witnesses.triangles[i]])
        orphaned[i] = start == VANISHED
        foot = (
            search(surface, foot_on(surface.frames, last, point), point) if orphaned[i] else walk(surface, start, point)
        )
        record_foot(witnesses, i, foot)
        last = foot.triangle
    return orphaned


@kernel
def _thin(witnesses: Witnesses, triangle_count: int) -> tuple[Array, Array]:
    """Of each triangle's witnesses, the farthest from each of a few runs. It inherits the area of its run."""
    start, items = buckets(witnesses.triangles, triangle_count)
    kept, areas = np.empty(len(items), np.int32), np.zeros(len(items), np.float32)
    count = 0
    for t in range(triangle_count):
        size = start[t + 1] - start[t]
        runs = min(size, PER_TRIANGLE)
        for run in range(runs):
            first = start[t] + run * size // runs
            kept[count] = items[first]
            for i in items[first : start[t] + (run + 1) * size // runs]:
                areas[count] += witnesses.areas[i]
                if witnesses.feet[i, 2] > witnesses.feet[kept[count], 2]:
                    kept[count] = i
            count += 1
    return kept[:count], areas[:count]
