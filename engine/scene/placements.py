"""The graph flattened for drawing: one row for each place where a shape stands."""

from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import InputError
from veduta.lod.clusters import run_indices, starts
from veduta.materials.standard import Material
from veduta.model.model import Shape
from veduta.scene.graph import LOD_MODES, ROOT, Entry, Graph

MAX_OCCURRENCES = 20_000_000  # instances of instances multiply, so a small file can ask for any number

PLACEMENT = np.dtype([(name, np.int32) for name in ("node", "instance", "shape", "first_material", "lod")])


class Placements(NamedTuple):
    """The visible placements. One's material for a slot is `materials[slot_materials[first_material + slot]]`."""

    rows: Array  # PLACEMENT; `instance` counts within the nearest instanced node at or above, and is else -1
    matrices: Array  # from the shape's own coordinates to the world
    boxes: Array  # N x 2 x 3, round each in the world; loose where it is turned
    bounds: Array | None  # round all boxes
    shapes: list[Shape]
    materials: list[Material]
    slot_materials: Array
    entries: dict[int, Entry]  # as they were, so that an old frame can still name its nodes


class _Level(NamedTuple):
    """The occurrences of the nodes at one depth. A node under an instanced one occurs once for each instance."""

    nodes: Array
    parents: Array  # occurrences of the level above
    instanced: Array  # which of these are instances,
    instances: Array  # and their matrices
    shown: Array  # which of these have content


class Flattening:
    """The part of the work that holds until the graph is edited. Moving and hiding nodes only redo `place`."""

    def __init__(self, graph: Graph) -> None:
        self.edits = graph.edits
        self._graph, self._entries = graph, dict(graph.entries)
        self._rows = np.full(len(graph.visible), -1, PLACEMENT)
        self._frames = np.empty((len(graph.visible), 4, 4))
        self._resolve_contents()
        self._shape_bounds = np.array([shape.bounds for shape in self._shapes]).reshape(-1, 2, 3)
        self._expand()

    def place(self) -> Placements:
        world, visible = np.eye(4)[None], np.ones(1, bool)
        worlds, visibles = [world[:0]], [visible[:0]]
        for level in self._levels:
            world = world[level.parents] @ self._graph.local[level.nodes]
            world[level.instanced] = world[level.instanced] @ level.instances
            visible = visible[level.parents] & self._graph.visible[level.nodes]
            worlds.append(world[level.shown])
            visibles.append(visible[level.shown])
        matrices = np.concatenate(worlds) @ self._frames[self._rows["node"]]
        kept = np.concatenate(visibles) & matrices[:, :3, :3].any(axis=(1, 2))
        rows, matrices = self._rows[kept], matrices[kept]
        boxes = _moved_boxes(self._shape_bounds[rows["shape"]], matrices)
        if not np.isfinite(boxes).all():
            raise InputError("the nodes' transforms multiply to more than a number can hold")
        bounds = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]) if len(rows) else None
        contents = self._shapes, self._materials, self._slot_materials, self._entries
        return Placements(rows, matrices, boxes, bounds, *contents)

    def _resolve_contents(self) -> None:
        """Hand materials and the LOD mode down the tree. The setting nearest a part wins."""
        shapes: dict[Shape, int] = {}
        materials: dict[Material, int] = {}
        slot_materials: list[int] = []
        handed: dict[int, tuple[Material | None, dict[str, Material], str]] = {-1: (None, {}, "auto")}
        for node in self._graph.subtree(ROOT):
            entry = self._entries[node]
            material, rules, lod = handed[entry.parent]
            material = _matching(entry, entry.rules) or entry.material or _matching(entry, rules) or material
            lod = entry.lod or lod
            handed[node] = material, {**rules, **entry.rules} if entry.rules else rules, lod
            if (content := entry.content) is not None and len(content.shape.hierarchy.pages):
                shape = shapes.setdefault(content.shape, len(shapes))
                self._rows[node] = node, -1, shape, len(slot_materials), LOD_MODES.index(lod)
                self._frames[node] = content.frame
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

        self._levels: list[_Level] = []
        nodes, numbers, rows, total = np.array([ROOT]), np.array([-1]), [self._rows[:0]], 0
        while count := int(child_counts[nodes].sum()):
            _check_count(total + count)
            parents = np.repeat(np.arange(len(nodes)), child_counts[nodes])
            nodes = child_list[run_indices(first_child[nodes], child_counts[nodes])]
            counts = copies[nodes]
            _check_count(total := total + int(counts.sum()))
            copy = run_indices(np.zeros(len(nodes), np.int32), counts)
            nodes, parents = np.repeat(nodes, counts), np.repeat(parents, counts)
            instanced = np.flatnonzero(first_instance[nodes] >= 0)
            numbers = np.where(first_instance[nodes] >= 0, copy, numbers[parents])
            shown = np.flatnonzero(self._rows["shape"][nodes] >= 0)
            matrices = table[(first_instance[nodes] + copy)[instanced]]
            self._levels.append(_Level(nodes, parents, instanced, matrices, shown))
            rows.append(self._rows[nodes[shown]])
            rows[-1]["instance"] = numbers[shown]
        self._rows = np.concatenate(rows)


def is_named(entry: Entry, pattern: str) -> bool:
    """Whether a node, or the one part that it stands for, has this name or fits it as a pattern of `*` and `?`."""
    names = (entry.name, entry.content.part_name) if entry.content and entry.content.part_name else (entry.name,)
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def _matching(entry: Entry, rules: dict[str, Material]) -> Material | None:
    return next((rules[pattern] for pattern in reversed(rules) if is_named(entry, pattern)), None) if rules else None


def _check_count(occurrences: int) -> None:
    if occurrences > MAX_OCCURRENCES:
        raise InputError(f"the scene's instances multiply to {occurrences:,} nodes; the limit is {MAX_OCCURRENCES:,}")


def _moved_boxes(boxes: Array, matrices: Array) -> Array:
    linear = matrices[:, :3, :3]
    centers = np.einsum("nij,nj->ni", linear, boxes.mean(axis=1)) + matrices[:, :3, 3]
    halves = np.einsum("nij,nj->ni", np.abs(linear), (boxes[:, 1] - boxes[:, 0]) / 2)
    return np.stack([centers - halves, centers + halves], axis=1)
