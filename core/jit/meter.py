"""One progress bar for all compiling, by this process and by its warm-up workers."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress

from veduta.core.progress import Compiling


class Meter:
    """Sums the work of several sources into one `Compiling` task, which lasts while any of them has work left.

    Work is counted as `dispatch.compile_cost` counts it. A step fills its share of what is left of the bar, so the bar
    never goes back when a source joins, and is full just when the last one ends.
    """

    def __init__(self) -> None:
        self.on_work: Callable[[int], object] = lambda amount: None  # is told of each amount that is done
        self._lock = threading.RLock()
        self._left: dict[object, int] = {}
        self._task = Compiling()

    def expect(self, source: object, amount: int) -> None:
        """Note that `source` has about this much to do, unless it is at work already."""
        with self._reporting():
            if source not in self._left:
                self._left[source] = amount
                if len(self._left) == 1:
                    self._task = Compiling()
                    self._task.__enter__()

    def advance(self, source: object, amount: int) -> None:
        """A source that does more than was expected stays one step from its end."""
        with self._reporting():
            self._spend(source, min(amount, self._left[source] - 1))

    def finish(self, source: object) -> None:
        with self._lock:
            if source in self._left:
                with self._reporting():
                    self._spend(source, self._left[source])
                del self._left[source]
                if not self._left:
                    with self._reporting():
                        self._task.__exit__()

    def _spend(self, source: object, amount: int) -> None:
        share = amount / sum(self._left.values())
        self._left[source] -= amount
        self.on_work(amount)
        self._task.advance(share * (1 - self._task.done))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """A listener cannot cancel compiling. It cancels the work that asked for it, when that next advances."""
        with self._lock, suppress(CancelledError):
            yield


meter = Meter()
