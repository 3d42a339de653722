"""A scene file's text, edited in place so that its comments and its order stay."""

import os
import shutil
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from veduta.core.files import read_bytes, replacing
from veduta.core.sources import is_url
from veduta.core.text import read_text
from veduta.scene.document import Document
from veduta.scene.loading import FORMAT
from veduta.scene.schema import PATH_KEYS


class Tables:
    """The text of `source`, or of an empty scene, with its paths made relative to `folder`."""

    def __init__(self, source: Path | None, folder: Path) -> None:
        self._root, self._line_end = tomlkit.parse(f"format = {FORMAT}\n"), "\n"
        if source is not None and source.exists():
            Document(source)  # which names the line of a mistake
            self._root = tomlkit.parse(read_text(source).replace("\r\n", "\n"))
            self._line_end = "\r\n" if b"\r\n" in read_bytes(source) else "\n"
            move_paths(self._root, source.parent, folder)

    def get(self, *keys: str) -> Any:
        """The table at these keys, or an empty one."""
        table: Any = self._root
        for key in keys:
            table = table.get(key, {})
        return table

    def plain(self) -> dict[str, Any]:
        return self._root.unwrap()

    def declare(self, *keys: str) -> Any:
        """The table at these keys, which is added if need be."""
        table: Any = self._root
        for depth, key in enumerate(keys, 1):
            if key not in table:
                is_inline = isinstance(table, tomlkit.items.InlineTable)
                table[key] = tomlkit.inline_table() if is_inline else tomlkit.table(is_super_table=depth < len(keys))
            table = table[key]
        return table

    def put(self, keys: tuple[str, ...], value: Any) -> None:
        """None removes the key."""
        if value is None:
            self.get(*keys[:-1]).pop(keys[-1], None)
        else:
            self.declare(*keys[:-1])[keys[-1]] = _item(value)

    def write(self, path: Path) -> None:
        with replacing(path.resolve()) as temporary:
            temporary.write_text(self._root.as_string(), "utf-8", newline=self._line_end)
            with suppress(OSError):
                shutil.copymode(path, temporary)


def move_paths(table: MutableMapping[str, Any], old: Path, new: Path, above: str = "") -> None:
    """Make the paths that are relative to one folder relative to another."""
    if old.resolve() == new.resolve():
        return
    for key, value in list(table.items()):
        *_, parent, last = f"{above}.{key}".split(".")
        if isinstance(value, MutableMapping):
            move_paths(value, old, new, f"{above}.{key}")
        elif last in PATH_KEYS and parent != "materials" and isinstance(value, str):  # else it names a part
            table[key] = value if is_url(value) or Path(value).is_absolute() else path_from(new, old / value)


def path_from(folder: Path, path: Path) -> str:
    """Relative, unless the two have no folder in common."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    is_near = path.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(path, folder) if is_near else path).as_posix()


def _item(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    table = tomlkit.inline_table()
    table.update({key: _item(each) for key, each in value.items()})
    return table
