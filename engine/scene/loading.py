"""From files to a scene."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from veduta.core.checked import checked
from veduta.core.errors import InputError
from veduta.core.files import unzipped_name
from veduta.core.sources import is_url
from veduta.model.opening import READING_CHECKS
from veduta.scene.document import Document
from veduta.scene.editing import KeyedError, Tables, apply_keys, apply_tables, table_at
from veduta.scene.scene import Scene

FORMAT = 1


def load(
    *files: str | PathLike[str],
    unit: float | str | None = None,
    up: str | None = None,
    sew_tolerance: float | str | None = None,
    variant: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> Scene:
    """Open scene files (`.toml`), models and built `.veduta` files or their URLs as one scene.

    `unit`, `up` and `sew_tolerance` hold for every model whose node states none. `set` is as for `Scene.set`.
    """
    given = {"unit": unit, "up": up, "sew_tolerance": sew_tolerance}
    reading = {key: checked(key, READING_CHECKS[key], value) for key, value in given.items() if value is not None}
    scene, documents = Scene(), []
    for file in files:
        if not isinstance(file, str | PathLike):
            raise InputError(f"expected the path of a file, not {file!r}")
        if unzipped_name(Path(file)).suffix.lower() == ".toml" and not is_url(file):
            documents.append(Document(Path(file)))
            _read_document(scene, documents[-1], reading)
        else:
            scene.add(file, **reading)
    try:
        scene.variant = variant
    except KeyedError as error:
        document = next(each for each in reversed(documents) if variant in each.tables.get("variants", ()))
        raise document.error(("variants", str(variant), *error.keys), error.cause) from None
    scene.set(set or {})
    return scene


def _read_document(scene: Scene, document: Document, reading: Mapping[str, Any]) -> None:
    tables = dict(document.tables)
    version = tables.pop("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        newer = type(version) is int and version > FORMAT
        cause = f"this Veduta reads format {FORMAT}, not {version!r}" + "; upgrade Veduta" * newer
        raise document.error(("format",), cause)
    try:
        read_tables(scene, tables, document.path.parent, reading)
    except KeyedError as error:
        raise document.error(error.keys, error.cause) from None
    scene._file = scene._file or document.path.absolute()


def read_tables(scene: Scene, tables: Tables, folder: Path, reading: Mapping[str, Any] | None = None) -> None:
    variants, keys, nodes = (table_at(tables, section) for section in ("variants", "set", "nodes"))
    tables = {section: table for section, table in tables.items() if section not in ("format", "variants", "set")}
    tables["nodes"] = {
        name: {**(reading or {}), **table} if "model" in table_at(nodes, "nodes", name) else table
        for name, table in nodes.items()
    }
    scene._folder = folder.absolute()
    apply_tables(scene, tables, folder)
    try:
        apply_keys(scene, keys, folder)
    except KeyedError as error:
        raise KeyedError(("set", *error.keys), error.cause) from None
    for name in variants:
        scene.variants[name] = dict(table_at(variants, "variants", name))


def as_scene(scene: Scene | str | PathLike[str]) -> Scene:
    return scene if isinstance(scene, Scene) else load(scene)
