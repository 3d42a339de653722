"""Applying the scene file's tables to a scene. A file, `--set` and a variant all come this way."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from veduta.core.camera import Camera, axes
from veduta.core.checked import Checked, SettingError, checked
from veduta.core.errors import InputError, NotFoundError, VedutaError, suggestion
from veduta.core.finding import located
from veduta.core.sources import is_url
from veduta.lighting.lights import Light
from veduta.materials.standard import Material, check_material
from veduta.model.opening import READING_CHECKS
from veduta.scene import attaching
from veduta.scene.adding import add_node
from veduta.scene.graph import ROOT, Reading
from veduta.scene.node import MODEL_SETTINGS, SETTINGS, Node, Nodes, handle_of
from veduta.scene.path import CameraPath
from veduta.scene.section import Section
from veduta.scene.slips import doubts, no_such_setting
from veduta.scene.state import SceneState, Undo

Tables = Mapping[str, Any]

SINGLE = ("render", "environment")
# The kind of thing in each section, and the key without which a dotted key must name one that exists.
NAMED: dict[str, tuple[type[Checked], str]] = {
    "materials": (Material, "type"),
    "lights": (Light, "type"),
    "cameras": (Camera, "eye"),
    "paths": (CameraPath, "cameras"),
    "sections": (Section, "normal"),
}
SECTIONS = (*SINGLE, *NAMED, "nodes")
_LOOKS = {"visible", "instances", "material", "materials", "lod", "transport", "reflection"}


class KeyedError(InputError):
    """What is wrong with the value at these keys."""

    def __init__(self, keys: tuple[str, ...], cause: str) -> None:
        super().__init__(f"{'.'.join(keys)}: {cause}")
        self.keys, self.cause = keys, cause


@contextmanager
def at_keys(*keys: str) -> Iterator[None]:
    """Say where an error of the block belongs."""
    try:
        yield
    except KeyedError:
        raise
    except SettingError as error:
        raise KeyedError((*keys, *error.key.split(".", 1)), error.cause) from None
    except VedutaError as error:
        raise KeyedError(keys, str(error)) from error


def apply_keys(scene: SceneState, keys: Mapping[str, Any], folder: Path) -> Undo:
    """Apply dotted keys. A mistyped name is an error, where in a file it would declare something new."""
    return _apply(scene, nest_keys(keys), folder, declares=False)


def apply_tables(scene: SceneState, tables: Tables, folder: Path) -> None:
    _apply(scene, tables, folder, declares=True)


def choose_variant(scene: SceneState, name: str | None) -> None:
    """Undo the variant in force, and apply this one. If that fails, the former is in force again."""
    keys = {} if name is None else scene.variants[name]
    scene.undo_variant.run()
    before, scene.variant = scene.variant, None
    try:
        scene.undo_variant = apply_keys(scene, keys, scene.folder)
        scene.variant = name
    except VedutaError:
        if before != name:
            choose_variant(scene, before)
        raise
    finally:
        for attachment in scene.graph.attachments():
            attaching.choose_variant(scene.graph, attachment, scene.variant)


def nest_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables."""
    tables: dict[str, Any] = {}
    for key, value in keys.items():
        for step in reversed(split_key(str(key), value)):
            value = {step: value}
        _merge(tables, value)
    return tables


def split_key(key: str, value: Any) -> tuple[str, ...]:
    """The steps of a dotted key. A name may hold dots itself: it ends where a setting starts."""
    section, *rest = key.split(".")
    if section in (*NAMED, "nodes"):
        known = SETTINGS if section == "nodes" else NAMED[section][0].__dataclass_fields__
        end = next((i for i in range(1, len(rest)) if rest[i] in known), len(rest) - 1)
        if isinstance(value, Mapping) and not any(each in known for each in rest[1:]):
            end = len(rest)
        if end > 0:
            name, tail = ".".join(rest[:end]).strip("\"'"), ".".join(rest[end + 1 :]).strip("\"'")
            rest = [name, *rest[end : end + 1], *filter(None, [tail])]
    return section, *rest


def _merge(tables: dict[str, Any], more: Tables) -> None:
    for key, value in more.items():
        if isinstance(value, Mapping):
            if not isinstance(tables.get(key), dict):
                tables[key] = {}
            _merge(tables[key], value)
        else:
            tables[key] = value


def table_at(tables: Tables, *keys: str) -> Tables:
    """The table at the last of these keys, in the table that the others lead to."""
    table = tables.get(keys[-1], {})
    if not isinstance(table, Mapping):
        raise KeyedError(keys, f"expected a table of keys, not {table!r}")
    return table


def _apply(scene: SceneState, tables: Tables, folder: Path, declares: bool) -> Undo:
    edit = _Edit(scene, folder, declares)
    try:
        edit.apply(tables)
    except BaseException:
        edit.undo.run()
        raise
    return edit.undo


class _Edit:
    def __init__(self, scene: SceneState, folder: Path, declares: bool) -> None:
        self.scene, self.folder, self.declares = scene, folder, declares
        self.undo = Undo()

    def apply(self, tables: Tables) -> None:
        for section in tables:
            if section not in SECTIONS:
                raise KeyedError((section,), f"no such section{suggestion(section, (*SECTIONS, 'set', 'variants'))}")
        for section in SINGLE:
            with at_keys(section):
                self._update(getattr(self.scene, section), table_at(tables, section))
        nodes = table_at(tables, "nodes")
        nodes = {name: table_at(nodes, "nodes", name) for name in nodes}
        for section in NAMED:
            if section == "paths":  # which may name a model's cameras
                self._nodes(nodes)
            for name in table_at(tables, section):
                with at_keys(section, name):
                    self._named(section, name, table_at(tables[section], section, name), nodes)

    def _named(self, section: str, name: str, table: Tables, nodes: Mapping[str, Tables]) -> None:
        catalog, (kind, essential) = getattr(self.scene, section), NAMED[section]
        is_new = name not in catalog and (
            self.declares or essential in table or (kind is Material and _is_used(name, nodes))
        )
        if is_new:
            _check_keys(table, kind.__dataclass_fields__)
            if kind in (Camera, CameraPath) and essential not in table:
                raise InputError(f'needs "{essential}"')
            if kind is Light and "position" in table and "type" not in table:
                raise InputError('has a position, so it needs a "type": "point", "spot" or "area"')
            catalog[name] = kind(**{key: self._resolved(kind, key, value) for key, value in table.items()})
            self.undo.append(partial(catalog.pop, name, None))
        else:
            self._update(catalog[name], table)
        for doubt in doubts(section, table, catalog[name]):
            self.scene.warn(f"{section}.{name}.{doubt}")
        if kind is Camera:
            axes(catalog[name])
        elif kind is Material:
            check_material(catalog[name])
        elif kind is CameraPath:
            with at_keys(section, name, "cameras"):
                catalog[name].at(0, self.scene.cameras)

    def _update(self, target: Checked, table: Tables) -> None:
        _check_keys(table, target.__dataclass_fields__)
        for key, value in table.items():
            before = getattr(target, key)
            if isinstance(value, Mapping) and hasattr(before, "__dataclass_fields__"):
                value = {**vars(before), **value}
            self._assign(target, key, self._resolved(type(target), key, value))

    def _assign(self, target: Checked | Node, key: str, value: Any) -> None:
        before = getattr(target, key)
        try:
            setattr(target, key, value)
        except InputError:
            raise
        except VedutaError as error:
            raise SettingError(key, str(error)) from error
        self.undo.append(partial(_restore, target, key, before))

    def _resolved(self, kind: type[Checked], key: str, value: Any) -> Any:
        if not kind.__dataclass_fields__[key].metadata["is_path"]:
            return value
        if isinstance(value, Mapping):
            return {**value, "image": self._path(value["image"])} if "image" in value else dict(value)
        return self._path(value)

    def _path(self, value: Any) -> Any:
        if not isinstance(value, str) or is_url(value):
            return value
        return located(self.folder, value)

    def _nodes(self, tables: Mapping[str, Tables]) -> None:
        """Nodes with models come first, so that other tables can name their parts, and parents before any use."""
        nodes: dict[str, Node] = {}
        for name, table in sorted(tables.items(), key=lambda each: "model" not in each[1]):
            with at_keys("nodes", name):
                _check_keys(table, SETTINGS)
                nodes[name] = self._node(name, table)
        for key in SETTINGS[len(MODEL_SETTINGS) :]:
            for name in (name for name, table in tables.items() if key in table):
                value = self._path(tables[name][key]) if key == "instances" else tables[name][key]
                if key == "materials" and isinstance(value, Mapping):
                    value = {**nodes[name].materials, **value}
                with at_keys("nodes", name):
                    self._assign(nodes[name], key, value)
        for node in nodes.values():
            self.scene.adopt_cameras_and_lights(handle_of(node).number)
        for name in nodes if self.declares else ():
            self._check_shows(nodes[name], tables[name])

    def _check_shows(self, node: Node, table: Tables) -> None:
        """A table that was meant for a part, or whose name is mistyped, makes an empty group."""
        graph, (_, number, entry) = self.scene.graph, handle_of(node)
        is_empty = not (entry.attachment or entry.content or graph.has_children(number))
        if is_empty and table.keys() & _LOOKS and graph.added.get(node.name) == number:
            parts = (handle_of(each).address for each in Node(self.scene, ROOT).find(node.name) if each != node)
            advice = f'; for the part, write [nodes."{part}"]' if (part := next(parts, None)) else ""
            self.scene.warn(f"nodes.{node.name}: has no model and nothing below it, so it shows nothing{advice}")

    def _node(self, name: str, table: Tables) -> Node:
        if name not in self.scene.graph.added and ("model" in table or (self.declares and "/" not in name)):
            node = add_node(self.scene, None, name, {})
            self.undo.append(lambda: node.remove() if handle_of(node).exists else None)
        else:
            try:
                node = Nodes(self.scene)[name]
            except NotFoundError as error:
                raise InputError(str(error)) from None
        if table.keys() & MODEL_SETTINGS:
            before, given = (node.model, handle_of(node).reading), table.keys() & READING_CHECKS
            reading = handle_of(node).reading._replace(
                **{key: checked(key, READING_CHECKS[key], table[key]) for key in given}
            )
            with at_keys("nodes", name, "model" if "model" in table else min(given)):
                _show_model(node, self._path(table.get("model", node.model)), reading)
            self.undo.append(partial(_show_model, node, *before))
        return node


def _check_keys(table: Tables, known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise no_such_setting(key, known)


def _restore(target: Checked | Node, key: str, value: Any) -> None:
    if not isinstance(target, Node) or handle_of(target).exists:
        setattr(target, key, value)


def _show_model(node: Node, model: Any, reading: Reading) -> None:
    if not handle_of(node).exists:
        return
    if model is not None:
        handle_of(node).state.attach(handle_of(node).number, model, reading)
    elif node.model is not None:
        node.model = None
    else:
        handle_of(node).reread(reading)


def _is_used(material: str, nodes: Mapping[str, Tables]) -> bool:
    rules = (table["materials"].values() for table in nodes.values() if isinstance(table.get("materials"), Mapping))
    return any(table.get("material") == material for table in nodes.values()) or any(material in r for r in rules)
