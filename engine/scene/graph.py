"""The scene graph's storage: an `Entry` for each node, and arrays by node number from which snapshots are made."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Indices, Matrices, Matrix, Rotation, Vector
from veduta.core.transform import to_world
from veduta.materials.standard import Material
from veduta.model.model import Model, Shape

ROOT = 0  # the nameless node above all others
LOD_MODES = ("auto", "mesh", "nurbs", "none", "billboards", "btf-billboards")
# Each method is the module of its name in `baking` and in `render.transport`.
TRANSPORTS = ("none", "sh", "wavelet", "light-field", "gaussian", "tensor")
REFLECTIONS = ("environment", "planar", "bezier", "triangle", "raycast", "auto")
# The settings that hold for all below a node. The first choice of each is its default.
MODES = {"lod": LOD_MODES, "transport": TRANSPORTS, "reflection": REFLECTIONS}

PARENT, FIRST_CHILD, LAST_CHILD, PREVIOUS, NEXT = range(5)  # the columns of `Graph.links`
_IDENTITY = np.eye(4)
_FIRST_CAPACITY = 16

Rules = dict[str, Material]  # by a pattern of part names; of those that fit, the last wins


@dataclass
class Content:
    """What a node shows. `frame` takes the shape's own coordinates to the node's."""

    shape: Shape
    frame: Matrix
    materials: tuple[Material, ...]  # one a slot
    part_name: str = ""


class Reading(NamedTuple):
    """How a model's file is read. None trusts the file."""

    unit: float | None = None
    up: str | None = None
    sew_tolerance: float | None = None


@dataclass
class Attachment:
    """The model under a node, and the node that each of its parts became, or -1 if that has been removed."""

    path: Path | str  # a string is a URL
    model: Model
    reading: Reading
    nodes: list[int]

    @property
    def frame(self) -> Matrix:
        """From the file's coordinates to the node's."""
        return to_world(self.reading.unit or self.model.unit, self.reading.up or self.model.up)


@dataclass(eq=False, slots=True)
class Entry:
    """A node's own settings. Change them through `Graph.edit`, which keeps the arrays in step."""

    name: str
    rules_in_force: Rules  # its own `rules` after those of all nodes above it
    content: Content | None = None
    attachment: Attachment | None = None
    part_of: tuple[Attachment, int] | None = None  # the model of which it is a part, and that part's number
    instances: Matrices | None = None
    material: Material | None = None
    rules: Rules = field(default_factory=dict)
    lod: str | None = None  # None takes the parent's
    transport: str | None = None  # likewise
    reflection: str | None = None  # likewise
    turn: tuple[Rotation, Vector] | None = None  # rotation and scale as they were given: a zero scale would lose both

    def is_named(self, pattern: str) -> bool:
        """Whether the node, or the one part that it stands for, has this name or fits this pattern of `*` and `?`."""
        names = (self.name, self.content.part_name) if self.content and self.content.part_name else (self.name,)
        return any(name == pattern or fnmatchcase(name, pattern) for name in names)


class Graph:
    """A tree of nodes. A node is a number, which is used again after the node has been removed.

    The graph notes what was edited, for the next snapshot: `moved`, `toggled` and `restyled` hold the nodes whose
    transform, visibility or materials changed. `edits` counts all other changes, which renumber a snapshot's rows.
    """

    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        self.added: dict[str, int] = {}  # by name, the nodes that are no parts of a model
        self.moved: set[int] = set()
        self.toggled: set[int] = set()
        self.restyled: set[int] = set()
        self.edits = 0
        self._row_edits = 0  # counts those that keep the rows
        self.detachments = 0  # counts the times that a model has left a node
        self._attachments: dict[int, Attachment] = {}

        size = _FIRST_CAPACITY
        self.links = np.empty((size, 5), np.int32)  # each a node, or -1
        self.local = np.empty((size, 4, 4))  # from the node's space to its parent's
        self.visible = np.empty(size, bool)
        self.modes = np.empty((size, len(MODES)), np.int8)  # places in the `MODES`; -1 takes the parent's
        self.instances = np.empty(size, object)
        self.instance_counts = np.empty(size, np.int32)  # -1 if the node is not instanced
        self.overrides = np.empty(size, object)  # the material that the node's own setting or a rule gives it
        self.has_override = np.empty(size, bool)
        self.slot_counts = np.empty(size, np.int32)  # 0 if it draws nothing; the next four then mean nothing
        self.shapes = np.empty(size, object)
        self.own_materials = np.empty(size, object)  # tuples
        self.frames = np.empty((size, 4, 4))
        self.shape_boxes = np.empty((size, 2, 3))
        self._free = list(range(size - 1, -1, -1))
        self._new_node(Entry("", {}))

    @property
    def version(self) -> int:
        """Grows with every edit of any kind."""
        return self.edits + self._row_edits

    def parent(self, node: int) -> int:
        """-1 for the root."""
        return self.links.item(node, PARENT)

    def has_children(self, node: int) -> bool:
        return self.links.item(node, FIRST_CHILD) >= 0

    def children(self, node: int) -> list[int]:
        found, child = [], self.links.item(node, FIRST_CHILD)
        while child >= 0:
            found.append(child)
            child = self.links.item(child, NEXT)
        return found

    def subtree(self, node: int) -> Iterator[int]:
        """The node and all below it, each parent before its children."""
        waiting = [node]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(self.children(node))

    def lineage(self, node: int) -> Iterator[int]:
        """The node and all above it but the root."""
        while node != ROOT:
            yield node
            node = self.parent(node)

    def world_matrix(self, node: int) -> Matrix:
        """From the node's space to the world, without any instances."""
        matrix = np.eye(4)
        for each in self.lineage(node):
            matrix = self.local[each] @ matrix
        return matrix

    def attachments(self) -> list[Attachment]:
        return list(self._attachments.values())

    def add(self, name: str, parent: int) -> int:
        """Make an empty node, the last of its parent's children."""
        rules = self.entries[parent].rules_in_force
        node = self._new_node(Entry(name, rules))
        self._link(node, parent)
        if rules:
            self._choose_override(node)
        return node

    def remove(self, node: int) -> None:
        """Remove the node and all below it."""
        self._unlink(node)
        for each in list(self.subtree(node)):
            if self._attachments.pop(each, None):
                self.detachments += 1
            entry = self.entries.pop(each)
            if entry.part_of is not None:  # its number will be used again, and must not be taken for that part
                entry.part_of[0].nodes[entry.part_of[1]] = -1
            if self.added.get(entry.name) == each:
                del self.added[entry.name]
            self.instances[each] = self.overrides[each] = self.shapes[each] = self.own_materials[each] = None
            self._free.append(each)
        self.edits += 1

    def reparent(self, node: int, parent: int) -> None:
        rules_before = self.entries[self.parent(node)].rules_in_force
        self._unlink(node)
        self._link(node, parent)
        if rules_before or self.entries[parent].rules_in_force:
            self._hand_rules_down(node)

    def move(self, node: int, matrix: Matrix, turn: tuple[Rotation, Vector] | None = None) -> None:
        self.local[node], self.entries[node].turn = matrix, turn
        self._note(self.moved, (node,))

    def translate(self, node: int, translation: tuple[float, ...]) -> None:
        self.local[node, :3, 3] = translation
        self._note(self.moved, (node,))

    def show(self, nodes: int | Indices, is_visible: bool) -> None:
        self.visible[nodes] = is_visible
        self._note(self.toggled, nodes.tolist() if isinstance(nodes, np.ndarray) else (nodes,))

    def edit(self, node: int, key: str, value: Any) -> None:
        """Set "material", "rules", "content", "attachment", "instances" or one of the `MODES` in a node's entry."""
        setattr(self.entries[node], key, value)
        if key == "material":
            self._choose_override(node)
            return
        if key == "rules":
            self._hand_rules_down(node)
            return
        if key == "content":
            self._store_content(node, value)
        elif key == "attachment":
            self.detachments += self._attachments.pop(node, None) is not None
            self._attachments |= {} if value is None else {node: value}
        elif key == "instances":
            self.instances[node], self.instance_counts[node] = value, -1 if value is None else len(value)
        else:
            self.modes[node, list(MODES).index(key)] = -1 if value is None else MODES[key].index(value)
        self.edits += 1

    def set_own_materials(self, node: int, materials: tuple[Material, ...]) -> None:
        """Give the node's content other materials, if it has content with as many slots."""
        if (content := self.entries[node].content) is not None and len(content.materials) == len(materials):
            content.materials = self.own_materials[node] = materials
            self._note(self.restyled, (node,))

    def replace_material(self, old: Material, new: Material) -> None:
        for node, entry in self.entries.items():
            entry.material = new if entry.material is old else entry.material
            entry.rules = {pattern: new if each is old else each for pattern, each in entry.rules.items()}
            if entry.content is not None and old in entry.content.materials:
                self.set_own_materials(node, tuple(new if each is old else each for each in entry.content.materials))
        for node in self.children(ROOT):
            self._hand_rules_down(node)

    def _note(self, edited: set[int], nodes: Iterable[int]) -> None:
        edited.update(nodes)
        self._row_edits += 1

    def _new_node(self, entry: Entry) -> int:
        if not self._free:
            size = len(self.visible)
            for name, column in list(vars(self).items()):
                if isinstance(column, np.ndarray):
                    setattr(self, name, np.concatenate([column, np.empty_like(column)]))
            self._free = list(range(2 * size - 1, size - 1, -1))
        self.entries[node := self._free.pop()] = entry
        self.links[node] = self.modes[node] = self.instance_counts[node] = -1
        self.local[node], self.visible[node] = _IDENTITY, True
        self.has_override[node], self.slot_counts[node] = False, 0
        return node

    def _link(self, node: int, parent: int) -> None:
        links, last = self.links, self.links.item(parent, LAST_CHILD)
        links[node, PARENT], links[node, PREVIOUS], links[node, NEXT] = parent, last, -1
        links[(last, NEXT) if last >= 0 else (parent, FIRST_CHILD)] = links[parent, LAST_CHILD] = node
        self.edits += 1

    def _unlink(self, node: int) -> None:
        parent, _, _, before, after = self.links[node].tolist()
        self.links[(before, NEXT) if before >= 0 else (parent, FIRST_CHILD)] = after
        self.links[(after, PREVIOUS) if after >= 0 else (parent, LAST_CHILD)] = before

    def _store_content(self, node: int, content: Content | None) -> None:
        if content is not None and len(content.shape.hierarchy.pages):
            self.shapes[node], self.own_materials[node] = content.shape, content.materials
            self.frames[node], self.shape_boxes[node] = content.frame, content.shape.bounds
            self.slot_counts[node] = len(content.materials)
        else:
            self.shapes[node], self.own_materials[node], self.slot_counts[node] = None, None, 0
        if self.entries[node].rules_in_force:  # one may fit the part's name
            self._choose_override(node)

    def _hand_rules_down(self, top: int) -> None:
        for node in self.subtree(top):
            entry, above = self.entries[node], self.entries[self.parent(node)].rules_in_force
            entry.rules_in_force = {**above, **entry.rules} if entry.rules else above
            self._choose_override(node)

    def _choose_override(self, node: int) -> None:
        """The setting nearest a part wins: a rule of its own, then its own material, then a rule from above."""
        entry, above = self.entries[node], self.entries[self.parent(node)].rules_in_force
        material = _matching(entry, entry.rules) or entry.material or _matching(entry, above)
        if material is not self.overrides[node]:
            self.overrides[node], self.has_override[node] = material, material is not None
            self._note(self.restyled, (node,))


def _matching(entry: Entry, rules: Rules) -> Material | None:
    return next((rules[pattern] for pattern in reversed(rules) if entry.is_named(pattern)), None) if rules else None
