"""Reading a scene file into a scene."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from veduta.scene.document import Document
from veduta.scene.editing import KeyedError, Tables, apply_keys, apply_tables, table_at
from veduta.scene.state import SceneState

FORMAT = 1


def read_document(scene: SceneState, document: Document, reading: Mapping[str, Any]) -> None:
    """Add a scene file to a scene. `reading` holds the unit, up axis and sewing tolerance where a node states none."""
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
    scene.file = scene.file or document.path.absolute()


def read_tables(scene: SceneState, tables: Tables, folder: Path, reading: Mapping[str, Any] | None = None) -> None:
    """Apply a scene file's tables, whose paths are relative to `folder`."""
    variants, keys, nodes = (table_at(tables, section) for section in ("variants", "set", "nodes"))
    tables = {section: table for section, table in tables.items() if section not in ("format", "variants", "set")}
    tables["nodes"] = {
        name: {**(reading or {}), **table} if "model" in table_at(nodes, "nodes", name) else table
        for name, table in nodes.items()
    }
    scene.folder = folder.absolute()
    apply_tables(scene, tables, folder)
    try:
        apply_keys(scene, keys, folder)
    except KeyedError as error:
        raise KeyedError(("set", *error.keys), error.cause) from None
    for name in variants:
        scene.variants[name] = dict(table_at(variants, "variants", name))
