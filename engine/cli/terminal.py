"""What the commands say on standard error: progress, warnings and errors."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from veduta.core.progress import Task, listening

_PATIENCE = 1.0  # seconds before a task is worth a line in a log


def plain(text: str) -> str:
    """The text with control characters escaped, so that a name from a file cannot steer the terminal."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def complain(message: str) -> None:
    print(f"veduta: {plain(' '.join(message.splitlines()))}", file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        complain(f"warning: {message}")


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the block's progress on standard error: as bars on a terminal, and as a few plain lines elsewhere."""
    with closing(_Bars()) as bars, listening(bars if sys.stderr.isatty() else _Lines()):
        yield


class _Bars:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bars: dict[Task, Any] = {}
        self._display: Any = None
        self._is_closed = False

    def __call__(self, task: Task) -> None:
        with self._lock:
            if self._is_closed:
                return
            if not self._bars:
                self._display = _display()
                self._display.start()
            if task not in self._bars:
                self._bars[task] = self._display.add_task(plain(task.title), total=task.total)
            self._display.update(self._bars[task], completed=task.done)
            if task.finished:
                self._display.remove_task(self._bars.pop(task))
                if not self._bars:
                    self._display.stop()

    def close(self) -> None:
        """Give the cursor back, though work in the background has not ended."""
        with self._lock:
            self._is_closed = True
            if self._bars:
                self._display.stop()


def _display() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4)


class _Lines:
    """Prints a task's progress once it has run for a second, and then every ten seconds."""

    def __init__(self) -> None:
        self._due: dict[str, float] = {}

    def __call__(self, task: Task) -> None:
        now = time.monotonic()
        if now >= self._due.setdefault(task.title, now + _PATIENCE) and not task.finished and task.done != task.total:
            self._due[task.title] = now + 10
            share = f" {task.done / task.total:.0%}" if task.total else ""
            print(f"{plain(task.title)}...{share}", file=sys.stderr)
