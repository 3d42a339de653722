"""Background jobs, such as opening a file, and the progress that the window shows for them."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from veduta.core.progress import Compiling, Task, listening

_PATIENCE = 3.0  # seconds that closing waits for cancelled work to tidy up


@dataclass(eq=False)
class Job:
    """Work that runs on a thread of its own.

    The window's thread then calls `finish` with the result, `fail` with the error, or `discard` with the result of a
    job that was cancelled.
    """

    title: str
    work: Callable[[], Any]
    finish: Callable[[Any], object]
    fail: Callable[[Exception], object]
    discard: Callable[[Any], object] = lambda result: None
    holds_scene: bool = False  # it reads the scene, which must meanwhile be neither drawn nor edited
    is_cancelled: bool = False
    tasks: list[Task] = field(default_factory=list)
    outcome: tuple[Any, Exception | None] | None = None


class Jobs:
    """A viewer's running jobs. `others` are the progress tasks that belong to no job, such as bakes."""

    def __init__(self) -> None:
        self.others: list[Task] = []
        self._jobs: dict[threading.Thread, Job] = {}
        self._listening = ExitStack()
        self._listening.enter_context(listening(self._hear))

    @property
    def running(self) -> list[Job]:
        return [each for each in self._jobs.values() if not each.is_cancelled]

    @property
    def has_outcomes(self) -> bool:
        return any(each.outcome for each in list(self._jobs.values()))

    def start(self, job: Job) -> Job:
        def run() -> None:
            try:
                job.outcome = job.work(), None
            except Exception as error:
                job.outcome = None, error

        self._jobs[thread := threading.Thread(target=run, name="veduta-job", daemon=True)] = job
        thread.start()
        return job

    def collect(self) -> None:
        """Call `finish`, `fail` or `discard` of each job that has ended. For the window's thread."""
        for thread, job in list(self._jobs.items()):
            if job.outcome is not None:
                del self._jobs[thread]
                result, error = job.outcome
                if error is None:
                    (job.discard if job.is_cancelled else job.finish)(result)
                elif not job.is_cancelled:
                    job.fail(error)

    def close(self) -> None:
        """Cancel all jobs, and wait a few seconds at most for their threads to end."""
        deadline = time.monotonic() + _PATIENCE
        for job in self._jobs.values():
            job.is_cancelled = True
        for thread in self._jobs:
            if thread is not threading.current_thread():
                thread.join(max(deadline - time.monotonic(), 0))
        self._listening.close()
        self.collect()

    def _hear(self, task: Task) -> None:
        """Give a progress task to the job on whose thread it began. In a cancelled job, its next step raises."""
        if isinstance(task, Compiling):
            self._show_compiling(task)
            return
        owner = next((each for each in list(self._jobs.values()) if task in each.tasks), None)
        if owner is None and task not in self.others:
            job = self._jobs.get(threading.current_thread())
            (job.tasks if job else self.others).extend([task] * (not task.finished))
        elif task.finished:
            (owner.tasks if owner else self.others).remove(task)
        elif owner and owner.is_cancelled:
            raise CancelledError

    def _show_compiling(self, task: Compiling) -> None:
        """Any job may be waiting for a kernel, so compiling is the innermost task of each."""
        for tasks in [self.others, *(job.tasks for job in list(self._jobs.values()))]:
            if task in tasks:
                tasks.remove(task)
            if not task.finished:
                tasks.append(task)
