"""Gathering clusters into groups that are simplified together.

Clusters that share the most vertices are joined first. A border that was locked in the last round is denser than its
surroundings, so it ends up inside a group and is simplified in this one.
"""

import numpy as np

from veduta.core.arrays import Array, Indices, Labels
from veduta.core.kernel import kernel
from veduta.lod.build.weld import buckets
from veduta.lod.clusters import Clusters
from veduta.lod.integers import int64
from veduta.lod.kdtree import split_cells

GROUP_TRIANGLES = 4096
GROUP_CLUSTERS = 255  # a page counts them in a byte
_MOST_SHARERS = 8  # of one point: more than this are a hub, which says nothing about who is whose neighbour


def group_clusters(clusters: Clusters, points: Labels, most: int = GROUP_TRIANGLES) -> list[Indices]:
    """The clusters of each group, which has at `most` so many triangles. `points` numbers each vertex's position."""
    weights = np.maximum(clusters.info["triangles"], most // GROUP_CLUSTERS + 1)
    if weights.sum() <= most:
        return [np.arange(len(weights))]
    pairs, shared = np.unique(_touching(points, clusters.owners("vertices"), points.max() + 1), return_counts=True)
    group = np.arange(len(weights))
    while len(pairs):
        a, b = (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32)
        # Shared border over the size of the smaller: small pieces find a home, and groups stay round.
        affinity = shared * (1 / np.sqrt(weights[a]) + 1 / np.sqrt(weights[b]))
        order = np.argsort(-affinity, kind="stable")
        joined = _join_pairs(a[order], b[order], weights, most)
        group, a, b = joined[group], joined[a], joined[b]
        possible = (a != b) & (weights[a] + weights[b] <= most)
        pairs, merged = np.unique(_pair_keys(a[possible], b[possible]), return_inverse=True)
        shared = np.bincount(merged, shared[possible])
    group = _gather_strays(group, weights, clusters.centers(), most)
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def _pair_keys(a: Array, b: Array) -> Array:
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


@kernel
def _touching(points: Array, owners: Array, point_count: int) -> Array:
    """A key for each two clusters, once for each point that they share."""
    start, items = buckets(points, point_count)
    keys = np.empty(len(points) * _MOST_SHARERS, np.int64)
    count = 0
    for point in range(point_count):
        for i in range(start[point] + 1, start[point + 1]):
            for j in range(max(start[point], i - _MOST_SHARERS), i):
                if owners[items[j]] != owners[items[i]]:
                    keys[count] = int64(owners[items[j]]) << 32 | owners[items[i]]
                    count += 1
    return keys[:count]


@kernel
def _join_pairs(a: Array, b: Array, weights: Array, most: int) -> Array:
    """Join each group to at most one other, best pairs first. Returns what each has become; updates `weights`."""
    joined = np.empty(len(weights), np.int32)
    for i in range(len(joined)):
        joined[i] = i
    busy = np.zeros(len(weights), np.bool_)
    for i in range(len(a)):
        if not busy[a[i]] and not busy[b[i]] and weights[a[i]] + weights[b[i]] <= most:
            busy[a[i]] = busy[b[i]] = True
            joined[b[i]] = a[i]
            weights[a[i]] += weights[b[i]]
    return joined


def _gather_strays(group: Array, weights: Array, centers: Array, most: int) -> Array:
    """Join the small groups that are left, such as islands, to those near them in space."""
    strays = np.unique(group)
    strays = strays[weights[strays] < most // 4]
    joined = np.arange(len(weights))
    pending = [strays] if len(strays) else []
    while pending:
        run = pending.pop()
        if weights[run].sum() <= most:
            joined[run] = run[0]
        else:
            order, _ = split_cells((centers[run] - centers[run[0]]).astype(np.float32), 2)
            pending += np.split(run[order], [len(run) // 2])
    return joined[group]
