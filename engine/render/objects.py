"""The scene's placements in a hierarchy of cells, kept current as nodes move, and the proxies of its far cells."""

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.cells import Cells, Visit
from veduta.lod.clusters import run_indices, starts
from veduta.lod.cut import Forest
from veduta.render.instances import Grids
from veduta.render.records import PROXY
from veduta.scene.graph import LOD_MODES
from veduta.scene.placements import Placements


class Objects:
    """The roots of all shapes must be resident: they tell how much a shape covers, and in which colour."""

    def __init__(self, placements: Placements, forest: Forest, grids: Grids) -> None:
        roots = forest.roots[: forest.first_root[len(placements.shapes)]]
        clusters = forest.bounds[run_indices(forest.first_cluster[roots], forest.cluster_count[roots])]
        first = starts(forest.cluster_count[roots])[forest.first_root[: len(placements.shapes) + 1]]
        shapes = np.repeat(np.arange(len(placements.shapes)), np.diff(first))
        areas = np.bincount(shapes, clusters["area"], len(grids.steps)) * grids.steps**2
        # A convex solid covers a quarter of its area on average (Cauchy), and a sheet half.
        self._covers = areas / np.where(grids.is_solid, 4, 2)
        self.largest = clusters[np.lexsort((clusters["area"], shapes))[first[1:] - 1]]
        self._placements, self._moved = placements, 0
        self._build()

    def follow(self, placements: Placements) -> None:
        """To a later state of the same shapes."""
        before, self._placements = self._placements, placements
        if placements.rows is before.rows:
            moved = np.flatnonzero(placements.moved_at > before.version)
            self._moved += len(moved)
            if self._moved < 8 * len(placements.rows) + 10_000:  # else the cells may no longer be compact
                self.cells.refit(moved, placements.boxes, self._placed_covers(moved))
                return
        self._build()

    def proxies(self, visit: Visit) -> Array:
        if not len(visit.delegates):
            return np.empty(0, PROXY)
        rows = self._placements.rows
        shapes, records = rows["shape"][visit.delegates], np.empty(len(visit.delegates), PROXY)
        slots = rows["first_material"][visit.delegates] + self.largest["slot"][shapes]
        records["disc"], records["placement"] = visit.proxies, visit.delegates
        records["material"], records["color"] = self._placements.slot_materials[slots], self.largest["color"][shapes]
        return records

    def _build(self) -> None:
        self.cells, self._moved = Cells(self._placements.boxes, self._placed_covers(slice(None))), 0

    def _placed_covers(self, chosen: Array | slice) -> Array:
        rows, linear = self._placements.rows[chosen], self._placements.matrices[chosen, :3, :3]
        x, y, z = np.sqrt(np.einsum("nij,nij->jn", linear, linear))
        covers = self._covers[rows["shape"]] * (x * y + y * z + z * x) / 3
        return np.where(rows["lod"] == LOD_MODES.index("none"), np.inf, covers)
