"""Saving a scene: read its file once more, and write only the keys in which the scene differs from that."""

import copy
import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, fields
from os import PathLike
from pathlib import Path
from typing import Any

from veduta.core.checked import Checked
from veduta.core.errors import FileError, InputError
from veduta.core.files import os_errors
from veduta.materials.standard import Material
from veduta.scene.editing import NAMED, SINGLE, KeyedError, choose_variant, nest_keys
from veduta.scene.node import Nodes
from veduta.scene.reading import read_tables
from veduta.scene.saving.nodes import NodeWriter, declare_nodes
from veduta.scene.saving.tables import Keys, Tables, change_dotted, move_paths, remove_dotted
from veduta.scene.saving.values import Values, is_same
from veduta.scene.state import SceneState


def save_scene(scene: SceneState, output: str | PathLike[str] | None) -> Path:
    if not isinstance(target := scene.file if output is None else output, str | PathLike):
        raise InputError("expected the path of a scene file to write, since this scene came from none")
    if (path := Path(target).absolute()).suffix.lower() != ".toml":
        raise FileError(target, 'the name of a scene file must end in ".toml"; veduta.export writes models')
    with os_errors(path, "write"):
        path.parent.mkdir(parents=True, exist_ok=True)  # paths in the file are relative to it, and may lead up from it
    tables = Tables(scene.file, path.parent)
    scene.close_unused_models()
    with _without_variant(scene):
        _Writer(scene, tables, path).write()
    _write_variants(scene, tables, path)
    tables.write(path)
    scene.file = path
    return path


class _Writer:
    def __init__(self, scene: SceneState, tables: Tables, path: Path) -> None:
        self._scene, self._tables, self._values = scene, tables, Values(path)
        self._things: dict[str, dict[str, Any]] = {section: dict(getattr(scene, section)) for section in NAMED}
        remove_dotted(tables.get("set"), self._is_gone)
        declare_nodes(scene, tables, self._values)
        self._stored = SceneState()
        try:
            read_tables(self._stored, tables.plain(), path.parent)
        except KeyedError as error:
            raise FileError(scene.file or path, f"{error}; mend that, and save again") from None

    def write(self) -> None:
        scene, stored = self._scene, self._stored
        for section in SINGLE:
            self._update((section,), getattr(scene, section), getattr(stored, section), is_declared=True)
        NodeWriter(scene, stored, self._tables, self._values, lambda each: self._name_of("materials", each)).write()
        for section in reversed(NAMED):  # a path may add cameras
            things, declared = self._things[section], list(self._tables.get(section))
            for name in filter(lambda each: each not in things, declared):
                self._tables.put((section, name), None)
            for name, thing in things.items():
                if not self._is_as_in_its_model(name, thing):
                    before = getattr(stored, section).get(name)
                    self._update((section, name), thing, before, is_declared=before is None or name in declared)
        for name in stored.model_lights.keys() - scene.lights.keys():
            self._tables.override(("lights", name, "intensity"), 0)

    def _is_gone(self, keys: Keys) -> bool:
        """Whether a dotted key is for something that the scene no longer has."""
        if len(keys) < 2 or keys[0] not in (*NAMED, "nodes"):
            return False
        is_put_out = keys[0] == "lights" and keys[1] in self._scene.model_lights
        return keys[1] not in _section(self._scene, keys[0]) and not is_put_out

    def _is_as_in_its_model(self, name: str, thing: Checked) -> bool:
        """Whether a camera or a light came with a model and needs no table, since it goes where its node does."""
        if thing is self._scene.lights.get(name) and name in self._scene.model_lights:
            return thing.settings() == self._scene.model_lights[name][1].settings()
        return thing is self._scene.cameras.get(name) and name in self._scene.model_cameras

    def _update(self, keys: Keys, thing: Checked, before: Checked | None, *, is_declared: bool) -> None:
        """A model's own material or light has no table, and is changed through `[set]`."""
        if before is None:
            self._tables.declare(*keys)
        for each in fields(thing):
            value, label = self._setting(keys, thing, each.name), ".".join((*keys, each.name))
            stored = each.default if before is None else getattr(before, each.name)
            if stored is not MISSING and is_same(value, stored):
                continue
            if not is_declared and value is None:
                self._scene.warnings.append(f"{label}: a file cannot take away what a model brings, so it is kept")
            put = self._tables.put if is_declared else self._tables.override
            put((*keys, each.name), self._values.plain(label, value))
        if before is None and keys[0] == "lights":
            self._tables.put((*keys, "type"), thing.settings()["type"])

    def _setting(self, keys: Keys, thing: Any, key: str) -> Any:
        if (keys[0], key) != ("paths", "cameras"):
            return getattr(thing, key)
        thing.at(0, self._scene.cameras)  # which raises if one is gone
        return tuple(
            each if isinstance(each, str) else self._name_of("cameras", each, keys[1]) for each in thing.cameras
        )

    def _name_of(self, section: str, thing: Any, stem: str = "material") -> str:
        """The name of a material or a camera in the file. One that the scene does not list gets a new name."""
        things = self._things[section]
        if (name := next((name for name, each in things.items() if each is thing), None)) is None:
            stem, taken = getattr(thing, "name", "") or stem, getattr(self._stored, section).keys()
            taken -= self._tables.get(section).keys()
            names = (f"{stem}-{i}" for i in itertools.count(1))
            things[name := next(each for each in names if each not in things and each not in taken)] = thing
        return name


@contextmanager
def _without_variant(scene: SceneState) -> Iterator[None]:
    """What was edited among the keys of the variant in force, or in what it makes, becomes part of that variant."""
    if (variant := scene.variant) is None:
        yield
        return
    own = scene.variants[variant]
    edited = dict(_settings_under(scene, own))
    choose_variant(scene, None)
    try:
        yield
    finally:
        choose_variant(scene, variant)
        values = Values(scene.folder / "variant.toml")
        for keys, value in dict(_settings_under(scene, own)).items():
            if edited.get(keys) is not None and not is_same(value, edited[keys]):
                label = ".".join(keys)
                if not change_dotted(own, keys, plain := values.plain(label, edited[keys])):
                    own[label] = plain
        choose_variant(scene, variant)


def _settings_under(scene: SceneState, dotted: Mapping[str, Any]) -> Iterator[tuple[Keys, Any]]:
    """The present value of each of these keys of a node, and of every setting of the other things that they name."""
    for section, table in nest_keys(dotted).items():
        holder = _section(scene, section)
        if section in SINGLE:
            yield from (((section, key), getattr(holder, key)) for key in table)
            continue
        for name in (each for each in table if each in holder):
            for key in table[name].keys() - {"parent", "materials"} if section == "nodes" else holder[name].settings():
                value = getattr(holder[name], key)
                if isinstance(value, Material):
                    value = next((own for own, each in scene.materials.items() if each is value), None)
                yield (section, name, key), value


def _section(scene: SceneState, name: str) -> Any:
    """What holds the things of one section of the scene file."""
    return Nodes(scene) if name == "nodes" else getattr(scene, name)


def _write_variants(scene: SceneState, tables: Tables, path: Path) -> None:
    stored, values = tables.plain().get("variants", {}), Values(path)
    for name in stored.keys() - scene.variants.keys():
        tables.put(("variants", name), None)
    for name, own in scene.variants.items():
        keys, before = {key: copy.deepcopy(each) for key, each in own.items()}, stored.get(name, {})
        move_paths(keys, scene.folder, path.parent)
        for key in [*keys, *(before.keys() - keys.keys())]:
            value = keys.get(key) if isinstance(keys.get(key), dict | list) else values.plain(key, keys.get(key))
            if value != before.get(key):
                tables.put(("variants", name, key), value)
