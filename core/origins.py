"""Which file an object was read from, so that a scene can be saved with the file's name."""

import weakref
from os import PathLike
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_paths: dict[int, Path] = {}  # by identity: arrays cannot be keys


def remember(loaded: T, source: object) -> T:
    """`source` is the path that `loaded` was read from, or an object that it was copied from. Returns `loaded`."""
    path = Path(source).absolute() if isinstance(source, str | PathLike) else origin(source)
    if path is not None and loaded is not None:
        if id(loaded) not in _paths:
            weakref.finalize(loaded, _paths.pop, id(loaded))
        _paths[id(loaded)] = path
    return loaded


def origin(loaded: object) -> Path | None:
    return _paths.get(id(loaded))
