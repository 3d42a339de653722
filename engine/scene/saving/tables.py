"""The tables of a scene file that is being saved, as plain dictionaries."""

import copy
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from veduta.core.sources import is_url
from veduta.scene.document import Document
from veduta.scene.editing import split_key
from veduta.scene.reading import FORMAT
from veduta.scene.saving.text import rewrite
from veduta.scene.schema import PATH_KEYS

Keys = tuple[str, ...]


class Tables:
    """The tables of the scene file `source`, or of an empty scene, with their paths made relative to `folder`."""

    def __init__(self, source: Path | None, folder: Path) -> None:
        self._source = source if source is not None and source.exists() else None
        self._root: dict[str, Any] = {"format": FORMAT}
        if self._source is not None:
            self._root = Document(self._source).tables
            move_paths(self._root, self._source.parent, folder)

    def get(self, *keys: str) -> Any:
        """The table at these keys, or an empty one."""
        table = self._root
        for key in keys:
            table = table.get(key, {})
        return table

    def plain(self) -> dict[str, Any]:
        return copy.deepcopy(self._root)

    def declare(self, *keys: str) -> dict[str, Any]:
        """The table at these keys, which is added if need be."""
        table = self._root
        for key in keys:
            table = table.setdefault(key, {})
        return table

    def put(self, keys: Keys, value: Any) -> None:
        """None removes the key. `[set]` has the last word, so a key that is there changes there."""
        if change_dotted(self.get("set"), keys, value):
            return
        if value is None:
            self.get(*keys[:-1]).pop(keys[-1], None)
        else:
            self.declare(*keys[:-1])[keys[-1]] = value

    def override(self, keys: Keys, value: Any) -> None:
        """Put a key in `[set]`."""
        if not change_dotted(self.get("set"), keys, value) and value is not None:
            self.declare("set")[".".join(keys)] = value

    def write(self, path: Path) -> None:
        rewrite(self._source, self._root, path)


def change_dotted(table: dict[str, Any], keys: Keys, value: Any) -> bool:
    """Change a key of a table of dotted keys, however it is spelled. Failing that, remove all at and below it."""
    places = [(holder, key) for holder, key, own in _leaves(table) if own == keys]
    if not places or value is None or isinstance(value, Mapping):
        remove_dotted(table, lambda own: own[: len(keys)] == keys)
        return False
    for holder, key in places:
        holder[key] = value
    return True


def remove_dotted(table: dict[str, Any], is_gone: Callable[[Keys], bool], above: str = "") -> None:
    for key, value in list(table.items()):
        if is_nested := isinstance(value, dict) and bool(value):
            remove_dotted(value, is_gone, f"{above}{key}.")
        if not value if is_nested else is_gone(split_key(above + key, value)):
            del table[key]


def _leaves(table: dict[str, Any], above: str = "") -> Iterator[tuple[dict[str, Any], str, Keys]]:
    """For each value: the table that holds it, its key there, and all the keys that it stands for."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{above}{key}.")
        else:
            yield table, key, split_key(above + key, value)


def move_paths(table: dict[str, Any], old: Path, new: Path) -> None:
    """Make the paths that are relative to one folder relative to another."""
    if old.resolve() == new.resolve():
        return
    for holder, key, keys in _leaves(table):
        *above, last = ".".join(keys).split(".")
        names_a_part = above[-1:] == ["materials"] and above[-2:-1] != ["nodes"]
        if last in PATH_KEYS and not names_a_part and isinstance(value := holder[key], str):
            holder[key] = value if is_url(value) or Path(value).is_absolute() else path_from(new, old / value)


def path_from(folder: Path, path: Path) -> str:
    """Relative, unless the two have no folder in common."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    is_near = path.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(path, folder) if is_near else path).as_posix()
