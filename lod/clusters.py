"""Clusters: runs of up to 128 triangles of one material, each with its own copy of its vertices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Integers, IntegerTable, Labels, Mask, Offsets, Records, Triangles
from veduta.core.kernel import kernel
from veduta.lod.arrays import GridPositions, Slots, VertexRows
from veduta.lod.build.weld import take_rows
from veduta.lod.integers import uint64
from veduta.lod.kdtree import split_cells

CLUSTER_TRIANGLES = 128
SOURCE = -1  # the `origin` of a cluster of the source's own triangles

# `origin` is the page whose simplification gave the cluster. `error` bounds its distance from the source, in grid
# steps; `drift` is the part of that which only a look from the cluster towards the source can see.
CLUSTER = np.dtype(
    [(name, np.int32) for name in ("vertices", "triangles", "error_samples", "slot", "origin")]
    + [("error", np.float32), ("drift", np.float32)]
)


class Clusters(NamedTuple):
    """A list of clusters. The last three arrays hold one cluster's rows after another's, as many as `info` says."""

    info: Records  # CLUSTER
    vertices: VertexRows  # one cluster's after another's
    triangles: Triangles  # int16, counted from the cluster's first vertex
    error_samples: IntegerTable  # samples of the source, as `store_error_samples` makes them

    def take(self, chosen: Indices) -> "Clusters":
        """A copy of the chosen clusters, in that order."""
        info, chosen = self.info.take(chosen), np.arange(len(self.info)).take(chosen)  # which checks them
        return Clusters(info, *(_take_runs(self[k], self.info[self._fields[k]].copy(), chosen) for k in (1, 2, 3)))

    def owners(self, name: str) -> Labels:
        """The cluster of each row of the array `name`: "vertices", "triangles" or "error_samples"."""
        return np.arange(len(self.info), dtype=np.int32).repeat(self.info[name])

    def indexed(self) -> Triangles:
        """The triangles, as indices into all of `vertices`."""
        return _indexed(self.triangles, self.info["triangles"].copy(), self.info["vertices"].copy())

    def centers(self) -> GridPositions:
        """The mean of each cluster's vertices."""
        counts = self.info["vertices"]
        return np.add.reduceat(self.vertices[:, :3], starts(counts)[:-1], dtype=np.int64) / counts[:, None]


def no_clusters(width: int) -> Clusters:
    """An empty list, for vertex rows of this width."""
    rows = np.empty((0, width), np.int32), np.empty((0, 3), np.int16), np.empty((0, width + 2), np.int32)
    return Clusters(np.empty(0, CLUSTER), *rows)


def concatenate(lists: Sequence[Clusters]) -> Clusters:
    return lists[0] if len(lists) == 1 else Clusters(*(np.concatenate(arrays) for arrays in zip(*lists, strict=True)))


def starts(counts: Integers | Mask) -> Offsets:
    """The offsets of consecutive runs of these lengths."""
    result = np.zeros(len(counts) + 1, np.int32)
    np.add.accumulate(counts, out=result[1:])
    return result


def run_indices(first: Integers, counts: Integers) -> Indices:
    """The ranges that start at `first` and are `counts` long, one after another."""
    offsets = starts(counts)
    return np.repeat(first - offsets[:-1], counts) + np.arange(offsets[-1])


@kernel
def _take_runs(rows: Array, counts: Array, chosen: Array) -> Array:
    first, total, width = np.zeros(len(counts) + 1, np.int64), 0, rows.shape[1]
    for i in range(len(counts)):
        first[i + 1] = first[i] + counts[i] * width
    for i in chosen:
        total += counts[i]
    taken = np.empty((total, width), rows.dtype)
    source, target, at = rows.reshape(-1), taken.reshape(-1), 0
    for i in chosen:
        for k in range(first[i + 1] - first[i]):
            target[uint64(at + k)] = source[uint64(first[i] + k)]
        at += first[i + 1] - first[i]
    return taken


@kernel
def _indexed(triangles: Array, sizes: Array, vertex_counts: Array) -> Array:
    indexed, first, first_vertex = np.empty(triangles.shape, np.int32), 0, 0
    for cluster in range(len(sizes)):
        for t in range(first, first + sizes[cluster]):
            for k in range(3):
                indexed[uint64(t), k] = first_vertex + triangles[uint64(t), k]
        first, first_vertex = first + sizes[cluster], first_vertex + vertex_counts[cluster]
    return indexed


def plan_clusters(rows: VertexRows, triangles: Triangles, slots: Slots) -> tuple[Indices, Integers]:
    """Cut triangles into compact clusters of one slot each. Returns their new order, and the clusters' sizes."""
    centers = _centers(rows, triangles)
    if (slots == slots[0]).all():
        return _plan_run(centers)
    orders, sizes = [], []
    by_slot = np.argsort(slots, kind="stable").astype(np.int32)
    for run in np.split(by_slot, np.flatnonzero(np.diff(slots[by_slot])) + 1):
        order, run_sizes = _plan_run(centers.take(run, axis=0))
        orders.append(run[order])
        sizes.append(run_sizes)
    return np.concatenate(orders), np.concatenate(sizes)


def _plan_run(centers: Array) -> tuple[Array, Array]:
    count = -(-len(centers) // CLUSTER_TRIANGLES)
    bounds = np.arange(count + 1) * len(centers) // count
    return split_cells(centers, count)[0], (bounds[1:] - bounds[:-1]).astype(np.int32)


def make_clusters(rows: VertexRows, triangles: Triangles, slots: Slots, sizes: Integers) -> Clusters:
    """Clusters of the source, without error samples, from triangles already in the order of `plan_clusters`."""
    info = np.zeros(len(sizes), CLUSTER)
    used, local, info["vertices"] = _localize(triangles, sizes, len(rows))
    info["triangles"], info["slot"], info["origin"] = sizes, slots[starts(sizes)[:-1]], SOURCE
    return Clusters(info, take_rows(rows, used), local, np.empty((0, rows.shape[1] + 2), np.int32))


@kernel
def _centers(rows: Array, triangles: Array) -> Array:
    centers = np.empty((len(triangles), 3), np.float32)
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        for k in range(3):
            centers[t, k] = (rows[a, k] + rows[b, k] + rows[c, k]) * (1 / 3) - rows[0, k]
    return centers


@kernel
def _localize(triangles: Array, sizes: Array, vertex_count: int) -> tuple[Array, Array, Array]:
    used, local = np.empty(triangles.size, np.int32), np.empty(triangles.shape, np.int16)
    place = np.zeros(vertex_count, np.int32)  # in `used`, from 1
    counts = np.empty(len(sizes), np.int32)
    t = count = 0
    for cluster in range(len(sizes)):
        first = count
        for _ in range(sizes[cluster]):
            for k in range(3):
                vertex = triangles[t, k]
                is_new = place[vertex] <= first
                used[count] = vertex
                count += is_new
                place[vertex] = count if is_new else place[vertex]
                local[t, k] = place[vertex] - 1 - first
            t += 1
        counts[cluster] = count - first
    return used[:count], local, counts
