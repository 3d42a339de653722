"""Run native code in a process of its own, where its crash, hang or hunger for memory is an error and no more."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from veduta.core.errors import VedutaError
from veduta.core.jobs import core_count
from veduta.core.progress import Task


class ChildError(VedutaError):
    """A child process gave no result. The message completes "the reader ..."."""


def run_python(arguments: list[str], folder: Path, seconds: float, memory: int, task: Task | None = None) -> None:
    """Run Python in `folder`, with this much time and, on Linux, these many bytes. The `task` can be cancelled."""
    # The child finds the packages that we do, but none in the folder that we were started from.
    packages = os.pathsep.join(each for each in sys.path if Path(each).is_absolute() and Path(each) != Path.cwd())
    environment = {**os.environ, "PYTHONPATH": packages, "OPENBLAS_NUM_THREADS": "1"}
    command, quiet, deadline = [sys.executable, "-P", *arguments], subprocess.DEVNULL, time.monotonic() + seconds
    try:
        child = subprocess.Popen(command, cwd=folder, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError as error:
        raise ChildError(f"could not be started: {error}") from error
    with child:
        try:
            _limit(child.pid, seconds, memory)
            while child.returncode is None:
                if time.monotonic() > deadline:
                    raise ChildError(f"did not finish in {seconds:.0f} s")
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.05)
                if task:
                    task.advance(0)
        finally:
            child.kill()
    if child.returncode:
        raise ChildError(f"crashed (status {child.returncode})")


def _limit(process: int, seconds: float, memory: int) -> None:
    """The limit on CPU time ends a child that hangs after we were killed."""
    if sys.platform == "linux":
        import resource

        limits = {
            resource.RLIMIT_CORE: 0,
            resource.RLIMIT_DATA: memory,
            resource.RLIMIT_CPU: seconds * core_count() + 1,
        }
        for kind, limit in limits.items():
            with suppress(ValueError, OSError):  # the limit is lower already, or the child has ended
                resource.prlimit(process, kind, (int(limit), int(limit)))
