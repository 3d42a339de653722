"""Long work reports how far it is. The library prints nothing: a host that wants to show progress listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

_listeners: list[Callable[["Task"], None]] = []


class Task:
    """One piece of long work, as a context manager. `total` is None where its size is not known."""

    def __init__(self, title: str, total: float | None = None) -> None:
        self.title, self.total = title, total
        self.done = 0.0
        self.finished = False

    def __enter__(self) -> Self:
        self._notify()
        return self

    def __exit__(self, *_: object) -> None:
        self.finished = True
        self._notify()

    def advance(self, amount: float = 1) -> None:
        self.done += amount
        self._notify()

    def _notify(self) -> None:
        for listener in _listeners.copy():  # another thread may be adding one
            listener(self)


class Compiling(Task):
    """All the compiling of kernels that is under way, from 0 to 1. It belongs to no thread, and cannot be cancelled."""

    def __init__(self) -> None:
        super().__init__("Compiling (first run only)", 1.0)


@contextmanager
def listening(listener: Callable[[Task], None]) -> Iterator[None]:
    """Call `listener`, on the working thread, whenever a task starts, advances or ends. It cancels by raising."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
