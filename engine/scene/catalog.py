"""A scene's things by name. A wrong name is an error that suggests the right one."""

from collections import UserDict
from collections.abc import Callable
from typing import Any, TypeVar

from veduta.core.errors import InputError, NotFoundError

T = TypeVar("T")


class Catalog(UserDict[str, T]):
    """A dictionary that holds only one kind of thing."""

    def __init__(self, noun: str, kind: type[T], on_replace: Callable[[T, T], object] = lambda old, new: None) -> None:
        super().__init__()
        self._noun, self._kind, self._on_replace = noun, kind, on_replace

    def __missing__(self, name: str) -> T:
        raise NotFoundError(self._noun, name, self.data)

    # The inherited two would make an error for each miss, whose suggestion compares all the names.
    def get(self, name: str, default: Any = None) -> Any:
        return self.data.get(name, default)

    def setdefault(self, name: str, default: Any = None) -> Any:
        if name not in self.data:
            self[name] = default
        return self.data[name]

    def __setitem__(self, name: str, value: T) -> None:
        if not isinstance(name, str) or not isinstance(value, self._kind):
            raise InputError(f"a {self._noun} must be a {self._kind.__name__} under a name, not {name!r}: {value!r}")
        if name in self.data:
            self._on_replace(self.data[name], value)
        self.data[name] = value
