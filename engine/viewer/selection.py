"""The selected nodes, and what follows from them. That is worked out once, not in every frame."""

from functools import cached_property

import numpy as np

from veduta.core.arrays import Box, Indices, Mask
from veduta.materials.standard import Material
from veduta.scene.node import Node, handle_of
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of
from veduta.scene.state import state_of


class Selection:
    """Some nodes, and the `rows` of the visible placements at or below them. `face` is the one that was clicked.

    It holds while nodes only move. After any other edit, `current` gives a new one.
    """

    def __init__(self, scene: Scene, nodes: list[Node], face: int | None = None) -> None:
        self.nodes, self.face = [each for each in nodes if handle_of(each).exists], face
        self._scene, self._snapshot = scene, snapshot_of(scene)
        self.rows = state_of(scene).visible_rows([handle_of(each).number for each in self.nodes])

    def current(self) -> "Selection":
        changes = (snapshot := snapshot_of(self._scene)).changes_since(self._snapshot)
        if changes is None or len(changes.toggled) or len(changes.restyled):
            return Selection(self._scene, self.nodes, self.face)
        self._snapshot = snapshot
        return self

    @cached_property
    def flags(self) -> Mask:
        """For each placement, whether it is one of `rows`."""
        flags = np.zeros(len(self._snapshot.rows), bool)
        flags[self.rows] = True
        return flags

    @property
    def box(self) -> Box | None:
        """[min, max] round all that is selected and visible."""
        boxes = self._snapshot.boxes[self.rows]
        return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]) if len(boxes) else None

    @cached_property
    def triangles(self) -> int:
        return self._snapshot.triangles_of(self.rows)

    @cached_property
    def materials(self) -> list[Material]:
        """The materials that the selection is drawn with."""
        return self._materials_of(self.rows)

    def wearing(self, material: Material) -> list[Node]:
        """The selected nodes, or if they hold other materials too, their parts that are drawn with this one."""
        if len(self.materials) == 1:
            return self.nodes
        numbers, where = np.unique(self._snapshot.rows["node"][self.rows], return_index=True)
        has_it = [material in self._materials_of(row) for row in self.rows[where, None]]
        return [Node(self._scene, number) for number in numbers[has_it].tolist()]

    @cached_property
    def materials_elsewhere(self) -> set[Material]:
        """The materials that anything visible outside the selection is drawn with."""
        return set(self._materials_of(np.flatnonzero(self._snapshot.visible & ~self.flags)))

    def _materials_of(self, rows: Indices) -> list[Material]:
        snapshot = self._snapshot
        return [snapshot.materials[i] for i in np.unique(snapshot.slot_materials[snapshot.slots_of(rows)])]
