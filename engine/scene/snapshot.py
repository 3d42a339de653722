"""The scene as arrays, which is all that rendering, tracing, baking and export read, and what changed between two.

A *placement* is one place where a shape stands, and is one row of the arrays. Hiding, moving and assigning materials
keep the rows: the next snapshot shares its arrays with the last, and they are mended in place. Any other edit
renumbers the rows, in new arrays. So an old snapshot always names its own rows rightly, by `rows`, `shapes` and
`entries`, but whoever needs its other arrays as they were must copy them.
"""

import operator
from collections import deque
from itertools import islice
from typing import Annotated, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Box, Boxes, Indices, Integers, Mask, Matrices, Planes
from veduta.lod.clusters import run_indices
from veduta.materials.standard import Material
from veduta.model.model import Shape
from veduta.scene.graph import Entry

# `instance` counts within the nearest instanced node at or above, and is else -1. `lod` and `transport` are places in
# `LOD_MODES` and `TRANSPORTS`. All placements of a node are adjacent and share their material slots.
PLACEMENT = np.dtype([(name, np.int32) for name in ("node", "instance", "shape", "first_material", "lod", "transport")])
Placements: TypeAlias = Annotated[NDArray[np.void], "N, of PLACEMENT"]

_MOST_VERSIONS = 1024  # in a log
_SPARE_ROWS = 4096  # a log holds so many changed rows more than its snapshot has rows
_NO_ROWS = np.empty(0, np.int64)


class Changes(NamedTuple):
    """The rows that changed between two snapshots, each list ascending. One that was changed back may be listed."""

    rows: Indices = _NO_ROWS  # all that are in any of the other lists
    moved: Indices = _NO_ROWS
    previous: Matrices = np.empty((0, 4, 4))  # of the `moved`, in the earlier snapshot
    toggled: Indices = _NO_ROWS  # hidden or shown
    restyled: Indices = _NO_ROWS  # with another material in a slot


class ChangeLog:
    """The latest changes of the snapshots that share their rows, and the last result of `Snapshot.visible_only`."""

    def __init__(self, row_count: int) -> None:
        self.version = 0
        self.compacted: tuple[tuple[object, ...], Snapshot] | None = None  # with what it was made from
        self._steps: deque[Changes] = deque()
        self._room = row_count + _SPARE_ROWS

    def record(self, step: Changes) -> None:
        """Start the next version."""
        self.version, self.compacted = self.version + 1, None
        self._steps.append(step)
        self._room -= len(step.rows)
        while self._room < 0 or len(self._steps) > _MOST_VERSIONS:
            self._room += len(self._steps.popleft().rows)

    def between(self, earlier: int, later: int) -> Changes | None:
        """All that leads from one version to another, or None if some of it is forgotten."""
        if earlier == later:
            return Changes()
        if not self.version - len(self._steps) <= earlier < later:
            return None
        steps = list(islice(reversed(self._steps), self.version - later, self.version - earlier))[::-1]
        if len(steps) == 1:
            return steps[0]
        rows, moved, previous, toggled, restyled = map(np.concatenate, zip(*steps, strict=True))
        moved, firsts = np.unique(moved, return_index=True)
        return Changes(np.unique(rows), moved, previous[firsts], np.unique(toggled), np.unique(restyled))


class Snapshot(NamedTuple):
    """All placements, hidden ones too. One's material for a slot is `materials[slot_materials[first_material + slot]]`.

    While the rows stay, `materials` is one list that only grows, so it may hold some that no slot uses.
    """

    rows: Placements
    matrices: Matrices  # from the shape's own coordinates to the world
    boxes: Boxes  # round each in the world; loose where it is turned
    bounds: Box | None  # round the boxes of the visible rows; None if there are none
    shapes: list[Shape]
    materials: list[Material]
    slot_materials: Indices
    entries: dict[int, Entry]  # by node, as they were, so that an old frame can still name its nodes
    version: int  # counts the changes since the rows were numbered
    moved_at: Integers  # of each row, the version in which it last moved
    visible: Mask  # of each row
    log: ChangeLog
    has_transport: bool = False  # whether any row, hidden or not, takes baked light
    sections: Planes = np.empty((0, 4))  # from `section_planes`
    reflections: Integers | None = None  # of each node, its place in REFLECTIONS; None if all are zero
    scene_slots: Indices | None = None  # where the renderer has added slots: the scene's own that each stands for

    def changes_since(self, earlier: "Snapshot") -> Changes | None:
        """What changed after an earlier snapshot, in time proportional to that. Sections are not listed.

        None means that anything may have: the rows were renumbered, or the log no longer reaches back so far.
        """
        if earlier.rows is not self.rows or earlier.log is not self.log:
            return None
        return self.log.between(earlier.version, self.version)

    def visible_only(self) -> "Snapshot":
        """A snapshot of the visible rows alone, and of only the materials that they use. Ask the latest for it.

        Its row k is row `np.flatnonzero(visible)[k]` here. Shapes and slots keep their numbers, and the slots of hidden
        nodes hold material 0. It may share arrays with this one. It is made once, in time proportional to the scene.
        """
        sources, known = (
            (self.rows, self.bounds, self.materials, self.slot_materials, self.sections),
            self.log.compacted,
        )
        if known is None or not all(map(operator.is_, sources, known[0])):
            known = self.log.compacted = sources, self._compacted()
        return known[1]

    def slots_of(self, rows: Indices) -> Indices:
        """The material slots of these rows, ascending and each once."""
        firsts, where = np.unique(self.rows["first_material"][rows], return_index=True)
        shapes, which = np.unique(self.rows["shape"][rows[where]], return_inverse=True)
        return run_indices(firsts, np.array([self.shapes[each].slots for each in shapes.tolist()], np.int32)[which])

    def triangles_of(self, rows: Indices | Mask) -> int:
        """How many triangles these rows have at full detail."""
        return int(np.array([shape.triangles for shape in self.shapes], np.int64)[self.rows["shape"][rows]].sum())

    def _compacted(self) -> "Snapshot":
        shown = np.flatnonzero(self.visible)
        slots, slot_materials = self.slots_of(shown), np.zeros_like(self.slot_materials)
        used, firsts, which = np.unique(self.slot_materials[slots], return_index=True, return_inverse=True)
        by_first_use = np.argsort(firsts)  # so that the result does not depend on the edits that led to it
        slot_materials[slots] = np.argsort(by_first_use)[which]
        kept = slice(None) if len(shown) == len(self.rows) else shown
        return self._replace(
            **{name: getattr(self, name)[kept] for name in ("rows", "matrices", "boxes", "moved_at", "visible")},
            materials=[self.materials[each] for each in used[by_first_use].tolist()],
            slot_materials=slot_materials,
            log=ChangeLog(0),
            has_transport=bool(self.rows["transport"][kept].any()),
        )


class _Source(Protocol):
    def snapshot(self) -> Snapshot: ...


class _Scene(Protocol):
    """A `Scene`, which lies above this module."""

    @property
    def __scene_state__(self) -> _Source: ...


def snapshot_of(scene: _Scene) -> Snapshot:
    """The scene as arrays. It is the same object until a node, a section or `render.explode` changes."""
    return scene.__scene_state__.snapshot()
