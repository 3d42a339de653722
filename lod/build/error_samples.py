"""Witnesses: samples of the source surface that travel up the hierarchy.

Every level is measured against them, and so against the source itself. Adding up the distances from level to level
would overstate the error two to three times, and a quadric's value can understate it.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inline, kernel
from veduta.core.vec import row
from veduta.lod.build.nearest import Foot, Surface, foot_on, search, triangle_size, walk
from veduta.lod.build.patch import Patch, attribute_scales
from veduta.lod.build.simplify import VANISHED
from veduta.lod.build.weld import buckets, following, triangle_of
from veduta.lod.clusters import SOURCE, Clusters, starts
from veduta.lod.integers import int64
from veduta.lod.layout import NORMAL, Columns

PER_TRIANGLE = 8  # kept for the next level
_PER_GROUP = 8192  # but a small group, near the root, may keep this many in all
_SLIVER = 4.0  # a triangle this many times longer than wide can be lost between its corners


class Witnesses(NamedTuple):
    values: Array  # X x (3 + K) float64: position and attributes, as in a `Patch`
    areas: Array  # X float32: of the source that each speaks for
    slots: Array  # X
    triangles: Array  # X: the nearest
    feet: Array  # X x 3: `u`, `v` and the distance, once located


def gather_witnesses(clusters: Clusters, patch: Patch, surface: Surface, columns: Columns, dense: bool) -> Witnesses:
    """The clusters' witnesses, and new ones for clusters of the source: at vertices and, if `dense`, between them."""
    info, stored = clusters.info, clusters.witnesses
    is_source = (info["origin"] == SOURCE).repeat(info["triangles"])
    room = len(stored) + 7 * np.count_nonzero(is_source)
    numbers = np.zeros(room, np.float32), np.empty(room, np.int32), np.empty(room, np.int32)
    witnesses = Witnesses(np.empty((room, columns.face)), *numbers, np.empty((room, 3)))
    witnesses.areas[: len(stored)] = stored[:, -1].view(np.float32)
    first_triangles = starts(info["triangles"])[:-1].repeat(info["witnesses"])
    _load(stored, first_triangles, patch.base, attribute_scales(columns), witnesses)
    count = _seed(patch, surface, is_source, dense, witnesses, len(stored)) if room > len(stored) else room
    return Witnesses(*(each[:count] for each in witnesses))


def store_witnesses(witnesses: Witnesses, patch: Patch, clusters: Clusters, columns: Columns) -> Clusters:
    """The clusters of `patch` with their most telling witnesses.

    A row is that of a vertex, then 256 times the slot plus the triangle within its cluster, then the float32 area.
    """
    first, items = buckets(witnesses.triangles, len(patch.slots))
    kept, areas = _thin(witnesses, first, items, max(PER_TRIANGLE, _PER_GROUP // len(patch.slots)))
    rows = np.zeros((len(kept), columns.width + 2), np.int32)
    rows[:, -1] = areas.view(np.int32)
    sizes = clusters.info["triangles"]
    clusters.info["witnesses"] = _store(witnesses, kept, starts(sizes), patch.base, attribute_scales(columns), rows)
    return clusters._replace(witnesses=rows)


@kernel
def _load(rows: Array, first_triangles: Array, base: Array, scales: Array, witnesses: Witnesses) -> None:
    for i in range(len(rows)):
        for k in range(3):
            witnesses.values[i, k] = rows[i, k] - base[k]
        for k in range(len(scales)):
            witnesses.values[i, 3 + k] = rows[i, NORMAL + k] * scales[k]
        witnesses.slots[i], witnesses.triangles[i] = rows[i, -2] >> 8, first_triangles[i] + (rows[i, -2] & 255)


@kernel
def _store(witnesses: Witnesses, kept: Array, first_triangles: Array, base: Array, scales: Array, rows: Array) -> Array:
    """Fill the rows, which come in the order of their triangles. Returns how many each cluster has."""
    counts = np.zeros(len(first_triangles) - 1, np.int32)
    cluster = 0
    for j in range(len(kept)):
        i = kept[j]
        for k in range(3):
            rows[j, k] = np.rint(witnesses.values[i, k] + base[k])
        for k in range(len(scales)):
            rows[j, NORMAL + k] = np.rint(witnesses.values[i, 3 + k] / scales[k])
        while witnesses.triangles[i] >= first_triangles[cluster + 1]:
            cluster += 1
        rows[j, -2] = witnesses.slots[i] << 8 | witnesses.triangles[i] - first_triangles[cluster]
        counts[cluster] += 1
    return counts


@kernel
def _seed(patch: Patch, surface: Surface, is_source: Array, dense: bool, seeds: Witnesses, count: int) -> int:
    """Add witnesses after the first `count`, at most seven a triangle. Returns how many there are then."""
    of_wedge = np.zeros(len(patch.attributes), np.int32)  # counted from 1
    for t in range(len(is_source)):
        if not is_source[t]:
            continue
        longest, width = triangle_size(surface.frames, t)
        between = dense or longest > _SLIVER * width
        for corner in range(3 * t, 3 * t + 3):
            wedge = patch.corner_wedges[corner]
            if not of_wedge[wedge]:
                of_wedge[wedge] = count = _add_sample(patch, seeds, count, corner, int64(1))
            if not between:
                seeds.areas[of_wedge[wedge] - 1] += longest * width / 6
            elif patch.twins[corner] < corner:
                count = _add_sample(patch, seeds, count, corner, int64(2))
        if between:  # only the middle speaks for the attributes: a sample on a seam may land on its other side
            seeds.areas[count] = longest * width / 2
            count = _add_sample(patch, seeds, count, 3 * t, int64(3))
    return count


@inline
def _add_sample(patch: Patch, seeds: Witnesses, i: int, corner: int, count: int) -> int:
    """Make witness i the mean of `count` corners of a triangle, from this one on."""
    seeds.triangles[i], seeds.slots[i] = triangle_of(corner), patch.slots[triangle_of(corner)]
    for k in range(seeds.values.shape[1]):
        seeds.values[i, k] = 0.0
    for _ in range(count):
        for k in range(3):
            seeds.values[i, k] += patch.points[patch.corner_points[corner], k] * (1 / count)
        for k in range(patch.attributes.shape[1]):
            seeds.values[i, 3 + k] += patch.attributes[patch.corner_wedges[corner], k] * (1 / count)
        corner = following(corner)
    return i + 1


@inline
def record_foot(witnesses: Witnesses, i: int, foot: Foot) -> None:
    witnesses.triangles[i] = foot.triangle
    witnesses.feet[i, 0], witnesses.feet[i, 1], witnesses.feet[i, 2] = foot.u, foot.v, np.sqrt(foot.squared)


@kernel
def locate_witnesses(witnesses: Witnesses, surface: Surface, successors: Array) -> Array:
    """Move the witnesses to a simplified surface. Returns which of them sat on an island that has vanished."""
    orphaned = np.empty(len(witnesses.areas), np.bool_)
    last = int64(0)
    for i in range(len(orphaned)):
        point, start = row(witnesses.values, i), int64(successors[witnesses.triangles[i]])
        orphaned[i] = start == VANISHED
        foot = (
            search(surface, foot_on(surface.frames, last, point), point) if orphaned[i] else walk(surface, start, point)
        )
        record_foot(witnesses, i, foot)
        last = foot.triangle
    return orphaned


@kernel
def _thin(witnesses: Witnesses, first: Array, items: Array, most: int) -> tuple[Array, Array]:
    """Of each triangle's witnesses, the farthest from each of `most` runs. It inherits the area of its run."""
    kept, areas = np.empty(len(items), np.int32), np.zeros(len(items), np.float32)
    count = 0
    for t in range(len(first) - 1):
        size = first[t + 1] - first[t]
        credit, farthest = 0, -1.0
        for j in range(first[t], first[t + 1]):
            i = items[j]
            areas[count] += witnesses.areas[i]
            if witnesses.feet[i, 2] > farthest:
                kept[count], farthest = i, witnesses.feet[i, 2]
            credit += min(most, size)
            if credit >= size:
                count, credit, farthest = count + 1, credit - size, -1.0
    return kept[:count], areas[:count]
