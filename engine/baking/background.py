"""A bake on a thread of its own, so that frames go on meanwhile."""

import atexit
import threading
from concurrent.futures import CancelledError

from veduta.baking.bakery import Order
from veduta.baking.store import Bake
from veduta.core.jobs import core_count, thread_pool


class Background:
    """When it `is_done`, it has a `result` or an `error`, unless it was stopped. What it had traced by then is kept."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.result: Bake | None = None
        self.error: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work, name="veduta-bake", daemon=True)
        atexit.register(self.close)  # the interpreter must not end while a thread is in native code
        self._thread.start()

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def stop(self) -> None:
        self._stop.set()

    def close(self) -> None:
        self.stop()
        self._thread.join()
        atexit.unregister(self.close)

    def _work(self) -> None:
        try:
            with thread_pool(max(core_count() - 1, 1)) as workers:  # the shared threads stream the frames' pages
                self.result = self.order.find() or self.order.make(workers, self._stop)
        except CancelledError:
            pass
        except Exception as error:
            self.error = error
