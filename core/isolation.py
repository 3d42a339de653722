"""Run native code in a process of its own, where its crash, hang or hunger for memory is an error and no more."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from veduta.core.errors import VedutaError
from veduta.core.jobs import core_count
from veduta.core.progress import Task

# A shell that waits for the end of its input, which only we hold open, and then kills the process that it is given.
_WATCHDOG = ("/bin/sh", "-c", 'read line; kill -9 "$0"')
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # or on Windows, a host without a console would flash one


class ChildError(VedutaError):
    """A child process gave no result. The message completes "the reader ..."."""


def run_python(arguments: list[str], folder: Path, seconds: float, memory: int, task: Task | None = None) -> None:
    """Run Python in `folder`, with this much time and, on Linux, these many bytes. The `task` can be cancelled."""
    # The child finds the packages that we do, but none in the folder that we were started from.
    packages = os.pathsep.join(each for each in sys.path if Path(each).is_absolute() and Path(each) != Path.cwd())
    environment = {**os.environ, "PYTHONPATH": packages, "OPENBLAS_NUM_THREADS": "1"}
    command, quiet, deadline = [sys.executable, "-P", *arguments], subprocess.DEVNULL, time.monotonic() + seconds
    try:
        child = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=quiet, stdout=quiet, stderr=quiet, creationflags=_NO_CONSOLE
        )
    except OSError as error:
        raise ChildError(f"could not be started: {error}") from error
    with child, ending_with_us(child):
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


@contextmanager
def ending_with_us(child: subprocess.Popen[Any]) -> Iterator[None]:
    """If this process dies during the block, even by SIGKILL, the child is killed too. The block must end the child.

    The child cannot see to that itself, since a native library may hold its interpreter for minutes. Windows has job
    objects for it. macOS has nothing of the kind, so there and on Linux a small process keeps watch.
    """
    with ExitStack() as stack:
        with suppress(OSError):  # the child has ended already, or there is no shell
            if sys.platform == "win32":
                from veduta.core import windows

                stack.callback(windows.close_handle, windows.job_for(child.pid))
            else:
                command, quiet = [*_WATCHDOG, str(child.pid)], subprocess.DEVNULL
                watchdog = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
                )
                stack.enter_context(watchdog)
                stack.callback(watchdog.kill)  # before its input closes: the child's number may be another's by then
        yield


def _limit(process: int, seconds: float, memory: int) -> None:
    """Bound a child's memory and CPU time, and let it dump no core. Only Linux can do that to another process."""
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
