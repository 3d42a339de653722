"""Between two stages: what the regions have left is cut into new regions, so that the old rims come to lie inside."""

from collections.abc import Iterable

import numpy as np

from veduta.core.arrays import Array, Labels, Records
from veduta.core.transform import euler_rotation
from veduta.lod.arrays import GridPositions
from veduta.lod.build.region import Region
from veduta.lod.build.sharing import is_among, set_labels, shared_points
from veduta.lod.build.weld import buckets, position_keys, unique_keys
from veduta.lod.build.workspace import Bins, Workspace
from veduta.lod.clusters import Clusters, no_clusters
from veduta.lod.kdtree import split_cells


def label_clusters(centers: GridPositions, count: int, stage_number: int) -> Labels:
    """Each cluster's new region. The planes between them are turned anew in each stage."""
    turned = (centers - centers[0]) @ euler_rotation(np.array([37.0, 53.0, 71.0]) * stage_number).T
    # Rounded, because the last bits of a matrix product differ from one processor to another.
    order, _ = split_cells(np.rint(turned).astype(np.float32), count)
    return set_labels(np.split(order, np.arange(1, count) * len(order) // count))


class Recut:
    """The new regions. Only one old or new region at a time need be in memory.

    `info` and `labels` describe the clusters of all the `remainders`, one after another.
    """

    def __init__(
        self, remainders: Iterable[Region], info: Records, labels: Labels, width: int, workspace: Workspace
    ) -> None:
        count = int(labels.max()) + 1
        weights = None, *(info[name] for name in Clusters._fields[1:])
        self._bins = [
            Bins(workspace, np.bincount(labels, each, count).astype(np.int64), like)
            for each, like in zip(weights, no_clusters(width), strict=True)
        ]
        first, candidates = 0, []
        for remainder in remainders:
            own = labels[first : first + len(remainder.clusters.info)]
            first += len(own)
            candidates.append(self._add(remainder, own))
        keys, key_labels = map(np.concatenate, zip(*candidates, strict=True))
        points, first_at_point = unique_keys(keys)
        shared = shared_points(points, first_at_point, key_labels).take(points)
        self._first_key, order = buckets(key_labels[shared], count)
        self._rims = keys[shared].take(order)

    def __getitem__(self, number: int) -> Region:
        rim = self._rims[self._first_key[number] : self._first_key[number + 1]]
        return Region(Clusters(*(bins[number] for bins in self._bins)), rim)

    def _add(self, remainder: Region, labels: Array) -> tuple[Array, Array]:
        """Share out an old region. Returns the keys of the points that may lie on a new rim, with their regions."""
        clusters = remainder.clusters
        keys, vertex_labels = position_keys(clusters.vertices), labels.repeat(clusters.info["vertices"])
        points, first = unique_keys(keys)
        for label in np.unique(labels).tolist():
            for bins, rows in zip(self._bins, clusters.take(np.flatnonzero(labels == label)), strict=True):
                bins.add(label, rows)
        doubtful = (shared_points(points, first, vertex_labels) | is_among(keys.take(first), remainder.rim)).take(
            points
        )
        return keys[doubtful], vertex_labels[doubtful]
