"""A bake on a thread of its own, so that frames go on meanwhile."""

import atexit
import threading
from concurrent.futures import CancelledError
from weakref import WeakSet

from veduta.baking.bakery import BakeRequest
from veduta.baking.store import Bake
from veduta.core.jobs import core_count, thread_pool
from veduta.core.progress import Compiling, Task, listening

_started: "WeakSet[Background]" = WeakSet()


class Background:
    """When it `is_done`, it has a `result` or an `error`, unless it was stopped. What it had traced by then is kept."""

    def __init__(self, request: BakeRequest) -> None:
        self.request = request
        self.result: Bake | None = None
        self.error: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work, name="veduta-bake", daemon=True)
        self._thread.start()
        _started.add(self)

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def stop(self) -> None:
        """Does not wait: a step may be long, and compiling cannot be cut short."""
        self._stop.set()

    def close(self) -> None:
        self.stop()
        self._thread.join()

    def _end_if_stopped(self, task: Task) -> None:
        """So that the steps before the tracing can be stopped too."""
        is_own = threading.current_thread() is self._thread and not isinstance(task, Compiling)
        if self._stop.is_set() and is_own and not task.finished:
            raise CancelledError

    def _work(self) -> None:
        try:
            # The shared threads are left to stream the frames' pages.
            with listening(self._end_if_stopped), thread_pool(max(core_count() - 1, 1)) as workers:
                self.result = self.request.find() or self.request.make(workers, self._stop)
        except CancelledError:
            pass
        except Exception as error:
            self.error = error


@atexit.register
def _close_all() -> None:
    """The interpreter must not end while a thread is in native code."""
    for each in list(_started):
        each.close()
