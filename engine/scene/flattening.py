"""From the scene graph to its snapshot, and from each snapshot to the next in time proportional to the edit.

Rows and material slots follow the nodes in depth-first order, so those below any node are one range. Python does no
work for each node. A node's *place* is its index in that order.
"""

from collections.abc import Collection, Hashable
from functools import reduce
from itertools import chain, count, filterfalse
from typing import Generic, TypeVar

import numpy as np

from veduta.core.arrays import Box, Indices, Mask, Matrices, Vector
from veduta.core.errors import InputError
from veduta.lod.clusters import run_indices, starts
from veduta.materials.standard import TEXTURE_SLOTS, Material
from veduta.model.model import Shape
from veduta.scene import placing
from veduta.scene.graph import MODES, ROOT, Graph
from veduta.scene.snapshot import PLACEMENT, ChangeLog, Changes, Placements, Snapshot

MAX_OCCURRENCES = 20_000_000  # instances of instances multiply, so a small file can ask for any number
# Unused materials may pile up to so many, and one more for so many rows, which keeps renumbering cheap for each edit.
_SPARE_MATERIALS, _ROWS_A_SPARE = 64, 64

T = TypeVar("T", bound=Hashable)


class Flattening:
    """A graph's `snapshot`, with what is needed to mend it. Once `follow` refuses or raises, make a new one.

    `explode` moves each placement so many times as far again from the middle of all, hidden ones included. That middle
    stays where it is while nodes only move. `known_shapes` is used again if it lists the same shapes.
    """

    def __init__(self, graph: Graph, explode: float, known_shapes: list[Shape] | None = None) -> None:
        self._graph, self._edits, self._explode = graph, graph.edits, explode
        self._middle: Vector | None = None
        self._order_nodes()
        everywhere, shapes = np.arange(len(self._tree.nodes)), _Numbering[Shape]()
        rows, reflections = self._list_rows(everywhere, shapes)
        self._hider, self._styler = np.zeros_like(self._ends), np.zeros_like(self._ends)  # see `_inherit`
        self._materials = _Numbering[Material]()
        slot_materials, size = self._slot_materials(everywhere), len(rows)
        self._most_materials = len(self._materials.things) + _SPARE_MATERIALS + size // _ROWS_A_SPARE
        self.snapshot = Snapshot(
            rows=rows,
            matrices=np.empty((size, 4, 4)),
            boxes=np.empty((size, 2, 3)),
            bounds=None,
            shapes=known_shapes if known_shapes is not None and known_shapes == shapes.things else shapes.things,
            materials=self._materials.things,
            slot_materials=slot_materials,
            entries=graph.entries.copy(),
            version=0,
            moved_at=np.zeros(size, np.int32),
            visible=self._shown(everywhere),
            log=ChangeLog(size),
            has_transport=bool(rows["transport"].any()),
            reflections=reflections,
        )
        self._heap = np.empty((2 << (size // placing.BLOCK).bit_length(), 2, 3))
        self._heap[:, 0], self._heap[:, 1] = np.inf, -np.inf
        self._place(everywhere, slice(None))
        self.snapshot = self.snapshot._replace(bounds=self._refitted_bounds(np.arange(size)))
        self._forget_edits()

    def follow(self, explode: float) -> bool:
        """Bring `snapshot` up to the graph. Returns False if that takes new rows."""
        graph = self._graph
        if graph.edits != self._edits:
            return False
        if explode != self._explode:
            self._explode, self._middle = explode, None
            graph.moved.add(ROOT)
        if not (graph.moved or graph.toggled or graph.restyled):
            return True
        step, snapshot = Changes(), self.snapshot
        if graph.restyled:
            if (restyled := self._restyle(self._below(graph.restyled))) is None:
                return False
            step = step._replace(restyled=restyled)
        if graph.toggled:
            step = step._replace(toggled=self._toggle(self._below(graph.toggled)))
        if graph.moved:
            moved, previous = self._move(self._below(graph.moved))
            step = step._replace(moved=moved, previous=previous)
        self._forget_edits()
        if changed := [each for each in (step.moved, step.toggled, step.restyled) if len(each)]:
            rows = reduce(np.union1d, changed)
            snapshot.log.record(step._replace(rows=rows))
            self.snapshot = snapshot._replace(version=snapshot.log.version, bounds=self._refitted_bounds(rows))
        return True

    def rows_below(self, nodes: Collection[int]) -> Indices:
        """The rows at or below these nodes, hidden or not, ascending."""
        return _runs(self._tree.first_row, self._below(nodes))

    def _order_nodes(self) -> None:
        graph = self._graph
        nodes, self._parents, self._ends, copies = placing.depth_first(
            graph.links, graph.instance_counts, len(graph.entries)
        )
        if (total := int(copies.sum()) - 1) > MAX_OCCURRENCES:
            raise InputError(f"the scene's instances multiply to {total:,} nodes; the limit is {MAX_OCCURRENCES:,}")
        self._place_of = np.zeros(len(graph.visible), np.int32)
        self._place_of[nodes] = everywhere = np.arange(len(nodes))
        slot_counts, instance_counts = graph.slot_counts[nodes], graph.instance_counts[nodes]
        self._first_slot = starts(slot_counts)
        tables = graph.instances[nodes[instance_counts > 0]].tolist()
        self._tree = placing.Tree(
            nodes=nodes,
            parents=self._parents,
            instanced=self._inherit(np.zeros_like(nodes), everywhere, instance_counts >= 0),
            first_instance=starts(np.maximum(instance_counts, 0)),
            first_row=starts(copies.astype(np.int32) * (slot_counts > 0)),
            instances=np.concatenate([np.empty((0, 4, 4)), *tables]),
            chains=np.empty((len(nodes), 4, 4)),
        )

    def _list_rows(self, everywhere: Indices, shapes: "_Numbering[Shape]") -> tuple[Placements, Indices | None]:
        """The snapshot's `rows` and `reflections`."""
        graph, tree = self._graph, self._tree
        modes = {}
        for key, own in zip(MODES, graph.modes[tree.nodes].T, strict=True):
            modes[key] = np.maximum(own[self._inherit(np.zeros_like(tree.nodes), everywhere, own >= 0)], 0)
        draws, shape_of = np.diff(self._first_slot) > 0, np.zeros_like(tree.nodes)
        shape_of[draws] = shapes.numbers(graph.shapes[tree.nodes[draws]].tolist())
        owners = np.repeat(everywhere, np.diff(tree.first_row))
        rows = np.empty(len(owners), PLACEMENT)
        rows["node"], rows["shape"] = tree.nodes[owners], shape_of[owners]
        rows["first_material"] = self._first_slot[owners]
        rows["lod"], rows["transport"] = modes["lod"][owners], modes["transport"][owners]
        counts = graph.instance_counts[tree.nodes[tree.instanced]][owners]
        rows["instance"] = np.where(counts > 0, (np.arange(len(rows)) - tree.first_row[owners]) % counts, -1)
        reflections = np.zeros(len(graph.visible), np.int8)
        reflections[tree.nodes] = modes["reflection"]
        return rows, reflections if reflections.any() else None

    def _below(self, nodes: Collection[int]) -> Indices:
        """The places at or below these nodes, ascending."""
        tops = np.sort(self._place_of[np.fromiter(nodes, np.int64, len(nodes))])
        ends = self._ends[tops]
        if len(tops) == 1:
            return np.arange(tops[0], ends[0], dtype=np.int64)
        is_outermost = np.ones(len(tops), bool)
        is_outermost[1:] = tops[1:] >= np.maximum.accumulate(ends)[:-1]
        return run_indices(tops[is_outermost], (ends - tops)[is_outermost])

    def _inherit(self, sources: Indices, places: Indices, is_set: Mask) -> Indices:
        """For whole subtrees: the place of the nearest node at or above each of `places` that has a setting, or 0.

        `sources` holds that for all places, and is mended. Each round of pointer jumping halves the way that is left.
        """
        sources[places] = found = np.where(is_set, places, self._parents[places])
        while ((higher := sources[found]) != found).any():
            sources[places] = found = higher
        return found.astype(np.int32)

    def _shown(self, places: Indices) -> Mask:
        """Of each row of these subtrees, whether no node at or above it is hidden."""
        hiders = self._inherit(self._hider, places, ~self._graph.visible[self._tree.nodes[places]])
        return np.repeat(hiders == 0, _lengths(self._tree.first_row, places))

    def _slot_materials(self, places: Indices) -> Indices:
        """The number of the material in each slot of these subtrees."""
        graph, nodes, counts = self._graph, self._tree.nodes, _lengths(self._first_slot, places)
        stylers = np.repeat(self._inherit(self._styler, places, graph.has_override[nodes[places]]), counts)
        own = graph.own_materials[nodes[places[counts > 0]]].tolist()
        materials = np.fromiter(chain.from_iterable(own), object, len(stylers))
        return self._materials.numbers(np.where(stylers > 0, graph.overrides[nodes[stylers]], materials).tolist())

    def _toggle(self, places: Indices) -> Indices:
        rows, visible = _runs(self._tree.first_row, places), self.snapshot.visible
        toggled = rows[visible[rows] != self._shown(places)]
        visible[toggled] ^= True
        return toggled

    def _restyle(self, places: Indices) -> Indices | None:
        """The rows that got other materials, or None if it is time to drop unused materials."""
        materials, slot_materials = self._materials.things, self.snapshot.slot_materials
        slots = _runs(self._first_slot, places)
        before, after = slot_materials[slots], self._slot_materials(places)
        slot_materials[slots], is_other = after, before != after
        heavy = [each for each in set(before[is_other].tolist()) if _reads_files(materials[each])]
        if heavy and not np.isin(heavy, slot_materials, kind="table").all():
            return None
        if len(materials) > self._most_materials:
            used, spare = len(np.unique(slot_materials)), len(self.snapshot.rows) // _ROWS_A_SPARE
            self._most_materials = 2 * used + _SPARE_MATERIALS + spare
            if len(materials) > 2 * used:
                return None
        owners = np.repeat(places, _lengths(self._first_slot, places))[is_other]
        return _runs(self._tree.first_row, np.unique(owners))

    def _move(self, places: Indices) -> tuple[Indices, Matrices]:
        """The rows that moved, and their matrices before."""
        rows = _runs(self._tree.first_row, places)
        previous = self.snapshot.matrices[rows]
        self._place(places, rows)
        self.snapshot.moved_at[rows] = self.snapshot.version + 1
        return rows, previous

    def _place(self, places: Indices, rows: Indices | slice) -> None:
        graph, matrices, boxes = self._graph, self.snapshot.matrices, self.snapshot.boxes
        if not placing.place(self._tree, places, graph.local, graph.frames, graph.shape_boxes, matrices, boxes):
            raise InputError("the nodes' transforms multiply to more than a number can hold")
        if self._explode and len(boxes):
            if self._middle is None:  # then all rows have just been placed
                self._middle = (boxes[:, 0].min(axis=0) + boxes[:, 1].max(axis=0)) / 2
            shifts = self._explode * (boxes[rows].mean(axis=1) - self._middle)
            matrices[rows, :3, 3] += shifts
            boxes[rows] += shifts[:, None]

    def _refitted_bounds(self, rows: Indices) -> Box | None:
        placing.refit_bounds(self._heap, rows, self.snapshot.boxes, self.snapshot.visible)
        return self._heap[1].copy() if self._heap[1, 0, 0] < np.inf else None

    def _forget_edits(self) -> None:
        for nodes in (self._graph.moved, self._graph.toggled, self._graph.restyled):
            nodes.clear()


class _Numbering(Generic[T]):
    """Numbers objects in the order in which it first meets them. `things` lists them."""

    def __init__(self) -> None:
        self.things: list[T] = []
        self._numbers: dict[T, int] = {}

    def numbers(self, things: list[T]) -> Indices:
        new = list(filterfalse(self._numbers.__contains__, dict.fromkeys(things)))
        self._numbers.update(zip(new, count(len(self.things))))
        self.things += new
        return np.fromiter(map(self._numbers.__getitem__, things), np.int32, len(things))


def _lengths(firsts: Indices, places: Indices) -> Indices:
    return firsts[places + 1] - firsts[places]


def _runs(firsts: Indices, places: Indices) -> Indices:
    """The rows or the slots of these places. `firsts` tells where those of each place start."""
    return run_indices(firsts[places], _lengths(firsts, places))


def _reads_files(material: Material) -> bool:
    """Whether the material would hold memory for textures or a measurement, even though nothing is drawn with it."""
    return bool(material.file) or any(getattr(material, slot) for slot in TEXTURE_SLOTS)
