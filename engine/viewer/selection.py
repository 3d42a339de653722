"""The selected nodes, and what follows from them. That is worked out once, not in every frame."""

from functools import cached_property

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.clusters import run_indices
from veduta.materials.standard import Material
from veduta.scene.node import Node
from veduta.scene.scene import Scene
from veduta.scene.snapshot import Snapshot, snapshot_of


class Selection:
    """Holds until the scene's `snapshot.rows` are others. `face` is the one that was clicked."""

    def __init__(self, scene: Scene, nodes: list[Node], face: int | None = None) -> None:
        self.nodes, self.face = [each for each in nodes if each._exists], face
        self._scene, self._snapshot = scene, snapshot_of(scene)

    def current(self) -> "Selection":
        is_current = snapshot_of(self._scene).rows is self._snapshot.rows
        return self if is_current else Selection(self._scene, self.nodes, self.face)

    @cached_property
    def flags(self) -> Array:
        """For each placement, whether it is at or below a selected node."""
        graph = self._scene._graph
        below = np.zeros(len(graph.visible), bool)
        for node in self.nodes:
            below[list(graph.subtree(node._number))] = True
        return below[self._snapshot.rows["node"]]

    @cached_property
    def rows(self) -> Array:
        return np.flatnonzero(self.flags)

    @property
    def box(self) -> Array | None:
        """[min, max] round all that is selected and visible."""
        boxes = self._snapshot.boxes[self.rows]
        return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]) if len(boxes) else None

    @cached_property
    def triangles(self) -> int:
        counts = np.array([each.triangles for each in self._snapshot.shapes], np.int64)
        return int(counts[self._snapshot.rows["shape"][self.rows]].sum())

    @cached_property
    def materials(self) -> list[Material]:
        """Those that the selection is drawn with."""
        return [self._snapshot.materials[i] for i in np.unique(_slots(self._snapshot, self.rows))]

    def wearing(self, material: Material) -> list[Node]:
        """The selected nodes, or if they hold other materials too, their parts that are drawn with this one."""
        if len(self.materials) == 1:
            return self.nodes
        snapshot = self._snapshot
        is_it = np.array([each is material for each in snapshot.materials])
        numbers, where = np.unique(snapshot.rows["node"][self.rows], return_index=True)
        has_it = [is_it[_slots(snapshot, row)].any() for row in self.rows[where, None]]
        return [Node(self._scene, number) for number in numbers[has_it].tolist()]

    @cached_property
    def materials_elsewhere(self) -> set[Material]:
        others = _slots(self._snapshot, np.flatnonzero(~self.flags))
        return {self._snapshot.materials[i] for i in np.unique(others)}


def _slots(snapshot: Snapshot, rows: Array) -> Array:
    """The number of the material in each slot of these placements."""
    firsts, where = np.unique(snapshot.rows["first_material"][rows], return_index=True)
    counts = np.array([each.slots for each in snapshot.shapes], int)[snapshot.rows["shape"][rows[where]]]
    return snapshot.slot_materials[run_indices(firsts, counts)]
