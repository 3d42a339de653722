"""The thread that keeps live shells tessellated for the latest views."""

import math
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

from veduta.model.model import Shape
from veduta.streaming.patches import LiveShape, Patches

if TYPE_CHECKING:
    from veduta.nurbs.live import LiveShell, View

_MOST_WAITING = 64  # updates that no frame has taken; then the thread rests


@dataclass(eq=False)
class Job:
    """One shell. The frame's thread replaces `request`, and owns `shown`."""

    base: Shape
    live_shape: LiveShape
    request: "tuple[list[View], int]"  # the views, and the budget of triangles
    served: object = None  # the last request that needs no more work
    live: "LiveShell | None" = None
    shown: "LiveShell | None" = None  # measures the error of what is in the pool
    urgency: float = math.inf


class Tessellator:
    def __init__(self) -> None:
        self.jobs: dict[Shape, Job] = {}
        self.updates: deque[tuple[Job, Patches, LiveShell]] = deque()
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="veduta-nurbs")
        self._running: Future[None] | None = None
        self._is_closed = False

    @property
    def is_busy(self) -> bool:
        return bool(self._unserved() or self.updates)

    def start(self, wait: bool) -> None:
        """Let the thread work, if it is not. Raises what it has failed with."""
        if self._running is not None and self._running.done():
            finished, self._running = self._running, None
            finished.result()
        if self._running is None and self._unserved():
            self._running = self._executor.submit(self._work)
        if wait and self._running is not None:
            finished, self._running = self._running, None
            finished.result()

    def close(self) -> None:
        self._is_closed = True
        self._executor.shutdown(wait=False)

    def _unserved(self) -> list[Job]:
        return [job for job in list(self.jobs.values()) if job.served is not job.request]

    def _work(self) -> None:
        while not self._is_closed and threading.main_thread().is_alive() and len(self.updates) < _MOST_WAITING:
            if not (jobs := self._unserved()):
                return
            self._step(max(jobs, key=lambda job: job.urgency))

    def _step(self, job: Job) -> None:
        from veduta.nurbs.live import LiveShell

        request = job.request
        assert job.base.exact is not None
        try:
            live = job.live = job.live or LiveShell(job.base.exact.shell())
            update = live.step(*request)
        except BaseException:
            job.served = request  # or it would be tried again and again
            raise
        if update is None:
            job.served = request
        else:
            self.updates.append((job, job.live_shape.pack(update.patches, update.mesh), live.snapshot()))
            job.urgency /= 2  # until a frame measures it again, so that the others get their turn
