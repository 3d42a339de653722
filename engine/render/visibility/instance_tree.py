"""The scene's placements in an instance tree that follows its edits."""

import numpy as np

from veduta.core.arrays import Floats, Indices
from veduta.lod.clusters import run_indices, starts
from veduta.lod.select.cut import ClusterTables
from veduta.lod.select.instance_tree import InstanceTree
from veduta.render.visibility.instances import Grids
from veduta.scene.graph import LOD_MODES
from veduta.scene.snapshot import Snapshot


class SceneInstances:
    """The roots of all shapes must be resident: they tell how much a shape covers, and in which colour."""

    def __init__(self, snapshot: Snapshot, tables: ClusterTables, grids: Grids) -> None:
        roots = tables.roots[: tables.first_root[len(snapshot.shapes)]]
        clusters = tables.bounds[run_indices(tables.first_cluster[roots], tables.cluster_count[roots])]
        first = starts(tables.cluster_count[roots])[tables.first_root[: len(snapshot.shapes) + 1]]
        shapes = np.repeat(np.arange(len(snapshot.shapes)), np.diff(first))
        areas = np.bincount(shapes, clusters["area"], len(grids.steps)) * grids.steps**2
        # A convex solid covers a quarter of its area on average (Cauchy), and a sheet half.
        self._covers = areas / np.where(grids.is_solid, 4, 2)
        self.largest = clusters[np.lexsort((clusters["area"], shapes))[first[1:] - 1]]
        self._snapshot, self._moved = snapshot, 0
        self._build()

    def follow(self, snapshot: Snapshot) -> None:
        """Refit the tree to a later snapshot of the same shapes, or build it anew if the rows were renumbered."""
        changes, self._snapshot = snapshot.changes_since(self._snapshot), snapshot
        self._moved += 0 if changes is None else len(changes.moved)
        if changes is None or self._moved > 8 * len(snapshot.rows) + 10_000:  # the cells may no longer be compact
            self._build()
        elif len(changes.rows):  # a restyled row may have lost or gained a billboard cloud, which covers another area
            self.tree.refit(changes.rows, snapshot.boxes, self._placed_covers(changes.rows), snapshot.visible)

    def _build(self) -> None:
        snapshot, self._moved = self._snapshot, 0
        self.tree = InstanceTree(snapshot.boxes, self._placed_covers(slice(None)), snapshot.visible)

    def _placed_covers(self, chosen: Indices | slice) -> Floats:
        """The mean area in m² that these rows cover from any side; infinite for those that must not be merged."""
        rows, linear = self._snapshot.rows[chosen], self._snapshot.matrices[chosen, :3, :3]
        x, y, z = np.sqrt(np.einsum("nij,nij->jn", linear, linear))
        covers = self._covers[rows["shape"]] * (x * y + y * z + z * x) / 3
        return np.where(rows["lod"] == LOD_MODES.index("none"), np.inf, covers)
