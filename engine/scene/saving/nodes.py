"""The `[nodes]` tables of a scene that is being saved."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from veduta.core.transform import compose, euler_rotation
from veduta.materials.standard import Material
from veduta.model.opening import READING_CHECKS
from veduta.scene.editing import nest_keys
from veduta.scene.graph import MODES, ROOT
from veduta.scene.names import address, look_up
from veduta.scene.node import Node, Nodes, handle_of
from veduta.scene.saving.tables import Tables
from veduta.scene.saving.values import Values, is_same
from veduta.scene.state import SceneState

_TRANSFORM = ("translation", "rotation", "scale")


def declare_nodes(scene: SceneState, tables: Tables, values: Values) -> None:
    """Give every node a table that names its model, and take away those of nodes that are gone."""
    declared = tables.plain().get("nodes", {})
    gone = [name for name, table in declared.items() if name not in scene.graph.added and _adds_a_node(name, table)]
    for name in declared:
        if name in gone or (name.startswith(tuple(f"{each}/" for each in gone)) and name not in scene.graph.added):
            tables.put(("nodes", name), None)
    for name, node in (nodes := Nodes(scene)).items():
        table, label = tables.declare("nodes", name), f"nodes.{name}.model"
        if table.get("parent") is not None and table["parent"] not in nodes:
            del table["parent"]
        model = values.plain(label, node.model or handle_of(node).entry.content)
        if not values.names_the_same(table.get("model"), model):
            tables.put(("nodes", name, "model"), model)
        for key, value in handle_of(node).reading._asdict().items():
            if not is_same(READING_CHECKS[key](declared.get(name, {}).get(key)), value):
                tables.put(("nodes", name, key), values.plain(key, value))


def _adds_a_node(name: str, table: dict[str, Any]) -> bool:
    return "model" in table or "/" not in name


class NodeWriter:
    """Writes how the nodes of `scene` differ from those of `stored`, which is what the tables make so far."""

    def __init__(
        self, scene: SceneState, stored: SceneState, tables: Tables, values: Values, name_of: Callable[[Material], str]
    ) -> None:
        self._scene, self._stored, self._tables, self._values, self._name_of = scene, stored, tables, values, name_of
        names = [*tables.get("nodes"), *(each for each in nest_keys(tables.get("set")).get("nodes", ()) if "/" in each)]
        self._names = {twin: name for name in names if (twin := look_up(stored.graph, name)) is not None}
        self._twins = {ROOT: ROOT}  # the stored node for each of the scene's
        self._removed: list[int] = []
        for name, number in scene.graph.added.items():
            twin = stored.graph.added[name]
            attachment, before = scene.graph.entries[number].attachment, stored.graph.entries[twin].attachment
            if attachment and before:
                parts = list(zip(attachment.nodes, before.nodes, strict=False))
                self._twins |= {own: other for own, other in parts if own >= 0}
                self._removed += [other for own, other in parts if own < 0]
            self._twins[number] = twin

    def write(self) -> None:
        graph, stored = self._scene.graph, self._stored.graph
        own, twins = np.array(list(self._twins.items())).T
        is_moved = np.any(~np.isclose(graph.local[own], stored.local[twins], rtol=1e-11, atol=1e-13), axis=(1, 2))
        for number, twin, moved in zip(own[1:].tolist(), twins[1:].tolist(), np.ravel(is_moved)[1:], strict=True):
            if moved:
                self._write_transform(Node(self._scene, number), Node(self._stored, twin))
            for key, value in self._changes(number, twin):
                self._put(twin, key, value)
        for twin in self._removed:
            self._put(twin, "visible", False)

    def _changes(self, number: int, twin: int) -> Iterator[tuple[str, Any]]:
        graph, stored = self._scene.graph, self._stored.graph
        entry, before = graph.entries[number], stored.entries[twin]
        if graph.visible[number] != stored.visible[twin]:
            yield "visible", bool(graph.visible[number])
        if (parent := self._twins[graph.parent(number)]) != stored.parent(twin):
            yield "parent", None if parent == ROOT else self._name(parent)
        if not is_same(entry.instances, before.instances):
            yield "instances", self._values.plain(f"nodes.{entry.name}.instances", entry.instances)
        yield from ((key, getattr(entry, key)) for key in MODES if getattr(entry, key) != getattr(before, key))
        if entry.material or before.material:
            yield "material", entry.material and self._name_of(entry.material)
        if entry.rules or before.rules:
            yield "materials", {pattern: self._name_of(each) for pattern, each in entry.rules.items()} or None

    def _write_transform(self, node: Node, twin: Node) -> None:
        recomposed = compose(node.translation, euler_rotation(node.rotation), node.scale)
        if "matrix" in self._table(handle_of(twin).number) or not np.allclose(
            recomposed, node.matrix, rtol=0, atol=1e-10
        ):
            changes = {"matrix": node.matrix.tolist(), **dict.fromkeys(_TRANSFORM)}
        else:
            changes = {key: getattr(node, key) for key in _TRANSFORM}
            changes = {key: value for key, value in changes.items() if not is_same(value, getattr(twin, key))}
        for key, value in changes.items():
            self._put(handle_of(twin).number, key, self._values.plain(key, value))

    def _name(self, twin: int) -> str:
        if twin not in self._names:
            self._names[twin] = address(self._stored.graph, twin)
        return self._names[twin]

    def _table(self, twin: int) -> Any:
        return self._tables.get("nodes", self._name(twin))

    def _put(self, twin: int, key: str, value: Any) -> None:
        self._tables.put(("nodes", self._name(twin), key), value)
        if not self._table(twin) and self._name(twin) not in self._stored.graph.added:
            self._tables.put(("nodes", self._name(twin)), None)
