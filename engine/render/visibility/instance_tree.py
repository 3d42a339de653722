"""The scene's placements in a hierarchy of cells, kept current as nodes move, and the proxies of its far cells."""

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.clusters import run_indices, starts
from veduta.lod.select.cut import ClusterTables
from veduta.lod.select.instance_tree import InstanceTree, Visit
from veduta.render.records import PROXY
from veduta.render.visibility.instances import Grids
from veduta.scene.graph import LOD_MODES
from veduta.scene.snapshot import Snapshot


class Objects:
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
        """To a later state of the same shapes."""
        before, self._snapshot = self._snapshot, snapshot
        if snapshot.rows is before.rows:
            moved = np.flatnonzero(snapshot.moved_at > before.version)
            self._moved += len(moved)
            if self._moved < 8 * len(snapshot.rows) + 10_000:  # else the cells may no longer be compact
                self.cells.refit(moved, snapshot.boxes, self._placed_covers(moved))
                return
        self._build()

    def proxies(self, visit: Visit) -> Array:
        if not len(visit.delegates):
            return np.empty(0, PROXY)
        rows = self._snapshot.rows
        shapes, records = rows["shape"][visit.delegates], np.empty(len(visit.delegates), PROXY)
        slots = rows["first_material"][visit.delegates] + self.largest["slot"][shapes]
        records["disc"], records["placement"] = visit.proxies, visit.delegates
        records["material"], records["color"] = self._snapshot.slot_materials[slots], self.largest["color"][shapes]
        return records

    def _build(self) -> None:
        self.cells, self._moved = InstanceTree(self._snapshot.boxes, self._placed_covers(slice(None))), 0

    def _placed_covers(self, chosen: Array | slice) -> Array:
        rows, linear = self._snapshot.rows[chosen], self._snapshot.matrices[chosen, :3, :3]
        x, y, z = np.sqrt(np.einsum("nij,nij->jn", linear, linear))
        covers = self._covers[rows["shape"]] * (x * y + y * z + z * x) / 3
        return np.where(rows["lod"] == LOD_MODES.index("none"), np.inf, covers)
