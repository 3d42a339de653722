"""The storage behind a scene's nodes: arrays for what a frame reads, and a record each for the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import to_world
from veduta.materials.standard import Material
from veduta.model.model import Model, Shape

ROOT = 0  # the nameless node above all others
LOD_MODES = ("auto", "mesh", "nurbs", "none", "billboards", "btf-billboards")
# Each method is the module of its name in `baking` and in `render.transport`.
TRANSPORTS = ("none", "sh", "wavelet", "light-field", "gaussian", "tensor")
REFLECTIONS = ("environment", "planar", "bezier", "triangle", "raycast", "auto")


@dataclass
class Content:
    """What a node shows. `frame` takes the shape's own coordinates to the node's."""

    shape: Shape
    frame: Array
    materials: tuple[Material, ...]  # one a slot
    part_name: str = ""


class Reading(NamedTuple):
    """How a model's file is read. None trusts the file."""

    unit: float | None = None
    up: str | None = None
    sew_tolerance: float | None = None


@dataclass
class Attachment:
    """The model under a node, and the nodes that its parts became."""

    path: Path | str  # a string is a URL
    model: Model
    reading: Reading
    nodes: list[int]

    @property
    def frame(self) -> Array:
        """From the file's coordinates to the node's."""
        return to_world(self.reading.unit or self.model.unit, self.reading.up or self.model.up)


@dataclass
class Entry:
    name: str
    parent: int
    children: list[int] = field(default_factory=list)
    content: Content | None = None
    attachment: Attachment | None = None
    instances: Array | None = None
    material: Material | None = None
    rules: dict[str, Material] = field(default_factory=dict)  # by a pattern of part names
    lod: str | None = None  # None takes the parent's
    transport: str | None = None  # likewise
    reflection: str | None = None  # likewise
    turn: tuple[Array, Array] | None = None  # rotation and scale as they were given: a zero scale would lose both


class Graph:
    """`moved` holds the nodes whose `local` changed. `toggles` counts changes of `visible`, and `edits` the rest."""

    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        self.local = np.empty((16, 4, 4))
        self.visible = np.empty(16, bool)
        self.moved: set[int] = set()
        self.toggles = self.edits = 0
        self._free = list(range(15, -1, -1))
        self.add("", -1)

    def attachments(self) -> list[Attachment]:
        return [entry.attachment for entry in self.entries.values() if entry.attachment]

    def add(self, name: str, parent: int) -> int:
        if not self._free:
            size = len(self.visible)
            self.local, self.visible = np.concatenate([self.local] * 2), np.concatenate([self.visible] * 2)
            self._free = list(range(2 * size - 1, size - 1, -1))
        node = self._free.pop()
        self.entries[node] = Entry(name, parent)
        self.local[node], self.visible[node] = np.eye(4), True
        if parent >= 0:
            self.entries[parent].children.append(node)
        self.edits += 1
        return node

    def remove(self, node: int) -> None:
        self.entries[self.entries[node].parent].children.remove(node)
        for each in list(self.subtree(node)):
            del self.entries[each]
            self._free.append(each)
        self.edits += 1

    def reparent(self, node: int, parent: int) -> None:
        self.entries[self.entries[node].parent].children.remove(node)
        self.entries[parent].children.append(node)
        self.entries[node].parent = parent
        self.edits += 1

    def replace_material(self, old: Material, new: Material) -> None:
        for entry in self.entries.values():
            entry.material = new if entry.material is old else entry.material
            entry.rules = {pattern: new if each is old else each for pattern, each in entry.rules.items()}
            if entry.content is not None:
                entry.content.materials = tuple(new if each is old else each for each in entry.content.materials)
        self.edits += 1

    def subtree(self, node: int) -> Iterator[int]:
        """The node and all below it, each parent before its children."""
        waiting = [node]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(self.entries[node].children)

    def lineage(self, node: int) -> Iterator[int]:
        """The node and all above it but the root."""
        while node != ROOT:
            yield node
            node = self.entries[node].parent
