"""Error samples: points of the source surface that travel up the hierarchy.

Every level is measured against them, and so against the source itself. Adding up the distances from level to level
would overstate the error two to three times, and a quadric's value can understate it.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Floats, FloatTable, Indices, Integers, Mask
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


class ErrorSamples(NamedTuple):
    """The X error samples of a group, each tied to the nearest triangle of the group's current surface."""

    values: FloatTable  # X x (3 + K) float64: position and attributes, as in a `Patch`
    areas: Floats  # float32: the area of the source that each stands for, in squared grid steps
    slots: Integers  # the material slot of each
    triangles: Indices  # the nearest triangle to each
    feet: FloatTable  # X x 3: the nearest point's `u` and `v`, and its distance, once located


def gather_error_samples(
    clusters: Clusters, patch: Patch, surface: Surface, columns: Columns, dense: bool
) -> ErrorSamples:
    """The clusters' error samples. Clusters of the source get new ones: at vertices and, if `dense`, between them."""
    info, stored = clusters.info, clusters.error_samples
    is_source = (info["origin"] == SOURCE).repeat(info["triangles"])
    room = len(stored) + 7 * np.count_nonzero(is_source)
    numbers = np.zeros(room, np.float32), np.empty(room, np.int32), np.empty(room, np.int32)
    samples = ErrorSamples(np.empty((room, columns.face)), *numbers, np.empty((room, 3)))
    samples.areas[: len(stored)] = stored[:, -1].view(np.float32)
    first_triangles = starts(info["triangles"])[:-1].repeat(info["error_samples"])
    _load(stored, first_triangles, patch.base, attribute_scales(columns), samples)
    count = _seed(patch, surface, is_source, dense, samples, len(stored)) if room > len(stored) else room
    return ErrorSamples._make(each[:count] for each in samples)


def store_error_samples(samples: ErrorSamples, patch: Patch, clusters: Clusters, columns: Columns) -> Clusters:
    """The clusters of `patch`, with the samples that `_thin` keeps for the next level.

    Each is stored as a vertex row, then 256 times the slot plus the triangle in its cluster, then the float32 area.
    """
    first, items = buckets(samples.triangles, len(patch.slots))
    kept, areas = _thin(samples, first, items, max(PER_TRIANGLE, _PER_GROUP // len(patch.slots)))
    rows = np.zeros((len(kept), columns.width + 2), np.int32)
    rows[:, -1] = areas.view(np.int32)
    sizes = clusters.info["triangles"]
    clusters.info["error_samples"] = _store(samples, kept, starts(sizes), patch.base, attribute_scales(columns), rows)
    return clusters._replace(error_samples=rows)


@kernel
def _load(rows: Array, first_triangles: Array, base: Array, scales: Array, samples: ErrorSamples) -> None:
    for i in range(len(rows)):
        for k in range(3):
            samples.values[i, k] = rows[i, k] - base[k]
        for k in range(len(scales)):
            samples.values[i, 3 + k] = rows[i, NORMAL + k] * scales[k]
        samples.slots[i], samples.triangles[i] = rows[i, -2] >> 8, first_triangles[i] + (rows[i, -2] & 255)


@kernel
def _store(
    samples: ErrorSamples, kept: Array, first_triangles: Array, base: Array, scales: Array, rows: Array
) -> Array:
    """Fill the rows, which come in the order of their triangles. Returns how many each cluster has."""
    counts = np.zeros(len(first_triangles) - 1, np.int32)
    cluster = 0
    for j in range(len(kept)):
        i = kept[j]
        for k in range(3):
            rows[j, k] = np.rint(samples.values[i, k] + base[k])
        for k in range(len(scales)):
            rows[j, NORMAL + k] = np.rint(samples.values[i, 3 + k] / scales[k])
        while samples.triangles[i] >= first_triangles[cluster + 1]:
            cluster += 1
        rows[j, -2] = samples.slots[i] << 8 | samples.triangles[i] - first_triangles[cluster]
        counts[cluster] += 1
    return counts


@kernel
def _seed(patch: Patch, surface: Surface, is_source: Array, dense: bool, seeds: ErrorSamples, count: int) -> int:
    """Add error samples after the first `count`, at most seven a triangle. Returns how many there are then."""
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
def _add_sample(patch: Patch, seeds: ErrorSamples, i: int, corner: int, count: int) -> int:
    """Make error sample i the mean of `count` corners of a triangle, from this one on."""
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
def record_foot(samples: ErrorSamples, i: int, foot: Foot) -> None:
    samples.triangles[i] = foot.triangle
    samples.feet[i, 0], samples.feet[i, 1], samples.feet[i, 2] = foot.u, foot.v, np.sqrt(foot.squared)


@kernel
def locate_error_samples(samples: ErrorSamples, surface: Surface, successors: Indices) -> Mask:
    """Move the samples to a simplified surface. Returns which of them sat on an island that has vanished.

    `successors` gives, for each former triangle, the one that has taken its place.
    """
    orphaned = np.empty(len(samples.areas), np.bool_)
    last = int64(0)
    for i in range(len(orphaned)):
        point, start = row(samples.values, i), int64(successors[samples.triangles[i]])
        orphaned[i] = start == VANISHED
        foot = (
            search(surface, foot_on(surface.frames, last, point), point) if orphaned[i] else walk(surface, start, point)
        )
        record_foot(samples, i, foot)
        last = foot.triangle
    return orphaned


@kernel
def _thin(samples: ErrorSamples, first: Array, items: Array, most: int) -> tuple[Array, Array]:
    """Split each triangle's samples into `most` runs, and keep the farthest of each, with the area of its run."""
    kept, areas = np.empty(len(items), np.int32), np.zeros(len(items), np.float32)
    count = 0
    for t in range(len(first) - 1):
        size = first[t + 1] - first[t]
        credit, farthest = 0, -1.0
        for j in range(first[t], first[t + 1]):
            i = items[j]
            areas[count] += samples.areas[i]
            if samples.feet[i, 2] > farthest:
                kept[count], farthest = i, samples.feet[i, 2]
            credit += min(most, size)
            if credit >= size:
                count, credit, farthest = count + 1, credit - size, -1.0
    return kept[:count], areas[:count]
