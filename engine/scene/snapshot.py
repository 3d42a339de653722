"""The graph flattened for drawing: one row for each place where a shape stands."""

from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import InputError
from veduta.lod.clusters import run_indices, starts
from veduta.materials.standard import Material
from veduta.model.model import Shape
from veduta.scene import placing
from veduta.scene.graph import LOD_MODES, REFLECTIONS, ROOT, TRANSPORTS, Entry, Graph

MAX_OCCURRENCES = 20_000_000  # instances of instances multiply, so a small file can ask for any number
_FEW = 10_000

PLACEMENT = np.dtype([(name, np.int32) for name in ("node", "instance", "shape", "first_material", "lod", "transport")])


class Snapshot(NamedTuple):
    """The visible placements. One's material for a slot is `materials[slot_materials[first_material + slot]]`."""

    rows: Array  # PLACEMENT; `instance` counts within the nearest instanced node at or above, and is else -1
    matrices: Array  # from the shape's own coordinates to the world
    boxes: Array  # N x 2 x 3, round each in the world; loose where it is turned
    bounds: Array | None  # round all boxes
    shapes: list[Shape]
    materials: list[Material]
    slot_materials: Array
    entries: dict[int, Entry]  # as they were, so that an old frame can still name its nodes
    version: int  # counts the times that nodes have only moved. The arrays are then mended in place,
    moved_at: Array  # and this says for each row when it last was
    has_transport: bool = False
    sections: Array = np.empty((0, 4))  # from `section_planes`
    reflections: Array | None = None  # of each node, its place in REFLECTIONS; None if all are zero
    scene_slots: Array | None = None  # where the renderer has added slots: the scene's own that each stands for


class Flattening:
    """The work that holds until the graph is edited. Hiding nodes redoes `place`, and moving them `mend`."""

    def __init__(self, graph: Graph) -> None:
        self.edits = graph.edits
        self._graph, self._entries = graph, dict(graph.entries)
        size = len(graph.visible)
        self._rows, self._frames, self._boxes = (
            np.full(size, -1, PLACEMENT),
            np.empty((size, 4, 4)),
            np.empty((size, 2, 3)),
        )
        self._resolve_contents()
        self._reflections = _reflections(graph)
        self._expand()

    def place(self, explode: float = 0.0) -> Snapshot:
        """Each placement is moved `explode` times as far again from the middle of all, hidden ones included."""
        self._explode, self._middle = explode, self._middle_of_all() if explode else np.zeros(3)
        kept = placing.visible_occurrences(self._tree.occurrences, self._graph.visible)[self._shown]
        rows, self._kept = self._rows[kept], self._shown[kept]
        self._first_row = starts(np.bincount(rows["node"], minlength=len(self._frames)))
        self._by_node: Array | None = None
        contents, count = (self._shapes, self._materials, self._slot_materials, self._entries), len(rows)
        empty = Snapshot(
            rows, np.empty((count, 4, 4)), np.empty((count, 2, 3)), None, *contents, 0, np.zeros(count, np.int32)
        )
        empty = empty._replace(reflections=self._reflections, has_transport=bool(rows["transport"].any()))
        return self._filled(empty, np.arange(count))

    def mend(self, snapshot: Snapshot, moved: set[int]) -> Snapshot:
        """`snapshot` is the last result."""
        below, children = set(moved), [each for node in moved for each in self._entries[node].children]
        while children := [each for each in children if each not in below]:
            below.update(children)
            children = [each for node in children for each in self._entries[node].children]
        nodes = np.fromiter(below, int)
        if self._by_node is None:
            self._by_node = np.argsort(snapshot.rows["node"], kind="stable")
        rows = self._by_node[run_indices(self._first_row[nodes], self._first_row[nodes + 1] - self._first_row[nodes])]
        snapshot.moved_at[rows] = snapshot.version + 1
        return self._filled(snapshot._replace(version=snapshot.version + 1), rows)

    def _filled(self, snapshot: Snapshot, rows: Array) -> Snapshot:
        if not placing.place(self._tree, self._graph.local, self._kept, rows, snapshot.matrices, snapshot.boxes):
            raise InputError("the nodes' transforms multiply to more than a number can hold")
        boxes = snapshot.boxes
        if self._explode:
            shifts = self._explode * (boxes[rows].mean(axis=1) - self._middle)
            snapshot.matrices[rows, :3, 3] += shifts
            boxes[rows] += shifts[:, None]
        if snapshot.bounds is not None and len(boxes) > max(_FEW, 2 * len(rows)):  # it may stay larger than need be
            boxes = np.concatenate([boxes[rows], snapshot.bounds[None]])
        lows, highs = boxes.transpose(1, 2, 0)
        bounds = np.array([[each.min() for each in lows], [each.max() for each in highs]]) if len(boxes) else None
        return snapshot._replace(bounds=bounds)

    def _middle_of_all(self) -> Array:
        count = len(self._shown)
        boxes = np.zeros((max(count, 1), 2, 3))
        placing.place(self._tree, self._graph.local, self._shown, np.arange(count), np.empty((count, 4, 4)), boxes)
        return (boxes[:, 0].min(axis=0) + boxes[:, 1].max(axis=0)) / 2

    def _resolve_contents(self) -> None:
        """Hand materials, the LOD mode and the transport down the tree. The setting nearest a part wins."""
        shapes: dict[Shape, int] = {}
        materials: dict[Material, int] = {}
        slot_materials: list[int] = []
        handed: dict[int, tuple[Material | None, dict[str, Material], str, str]] = {-1: (None, {}, "auto", "none")}
        for node in self._graph.subtree(ROOT):
            entry = self._entries[node]
            material, rules, lod, transport = handed[entry.parent]
            material = _matching(entry, entry.rules) or entry.material or _matching(entry, rules) or material
            lod, transport = entry.lod or lod, entry.transport or transport
            handed[node] = material, {**rules, **entry.rules} if entry.rules else rules, lod, transport
            if (content := entry.content) is not None and len(content.shape.hierarchy.pages):
                shape = shapes.setdefault(content.shape, len(shapes))
                self._rows[node] = (
                    node,
                    -1,
                    shape,
                    len(slot_materials),
                    LOD_MODES.index(lod),
                    TRANSPORTS.index(transport),
                )
                self._frames[node], self._boxes[node] = content.frame, content.shape.bounds
                slot_materials += [materials.setdefault(material or own, len(materials)) for own in content.materials]
        self._shapes, self._materials = list(shapes), list(materials)
        self._slot_materials = np.array(slot_materials, np.int32)

    def _expand(self) -> None:
        size = len(self._rows)
        child_counts, copies, first_instance = np.zeros(size, np.int32), np.ones(size, np.int32), np.full(size, -1)
        children: list[int] = []
        tables, table_size = [np.empty((0, 4, 4))], 0
        for node, entry in sorted(self._entries.items()):
            child_counts[node] = len(entry.children)
            children += entry.children
            if entry.instances is not None:
                copies[node], first_instance[node] = len(entry.instances), table_size
                tables.append(entry.instances)
                table_size += len(entry.instances)
        table, child_list, first_child = np.concatenate(tables), np.array(children, np.int32), starts(child_counts)

        nodes, numbers, rows, total = np.array([ROOT]), np.array([-1]), [self._rows[:0]], 0
        levels, above = [np.empty((0, 3), np.int32)], -1  # where the occurrences of the level above start
        while count := int(child_counts[nodes].sum()):
            _check_count(total + count)
            parents = np.repeat(np.arange(len(nodes)), child_counts[nodes])
            nodes = child_list[run_indices(first_child[nodes], child_counts[nodes])]
            counts = copies[nodes]
            _check_count(total + int(counts.sum()))
            copy = run_indices(np.zeros(len(nodes), np.int32), counts)
            nodes, parents = np.repeat(nodes, counts), np.repeat(parents, counts)
            numbers = np.where(first_instance[nodes] >= 0, copy, numbers[parents])
            levels.append(np.stack([nodes, above + parents, first_instance[nodes] + copy], axis=1, dtype=np.int32))
            rows.append(self._rows[nodes])
            rows[-1]["instance"] = numbers
            above, total = total, total + len(nodes)
        self._tree = placing.Tree(np.concatenate(levels), table, self._frames, self._boxes)
        self._rows = np.concatenate(rows)
        self._shown = np.flatnonzero(self._rows["shape"] >= 0)
        self._rows = self._rows[self._shown]


def is_named(entry: Entry, pattern: str) -> bool:
    """Whether a node, or the one part that it stands for, has this name or fits it as a pattern of `*` and `?`."""
    names = (entry.name, entry.content.part_name) if entry.content and entry.content.part_name else (entry.name,)
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def _reflections(graph: Graph) -> Array | None:
    if not any(entry.reflection for entry in graph.entries.values()):
        return None
    methods = np.zeros(len(graph.visible), np.int8)
    for node in graph.subtree(ROOT):
        entry = graph.entries[node]
        methods[node] = REFLECTIONS.index(entry.reflection) if entry.reflection else methods[max(entry.parent, ROOT)]
    return methods if methods.any() else None


def _matching(entry: Entry, rules: dict[str, Material]) -> Material | None:
    return next((rules[pattern] for pattern in reversed(rules) if is_named(entry, pattern)), None) if rules else None


def _check_count(occurrences: int) -> None:
    if occurrences > MAX_OCCURRENCES:
        raise InputError(f"the scene's instances multiply to {occurrences:,} nodes; the limit is {MAX_OCCURRENCES:,}")


def snapshot_of(scene: Any) -> Snapshot:
    """The scene as arrays. It is the same object until a node or a section changes."""
    return scene._snapshot()
