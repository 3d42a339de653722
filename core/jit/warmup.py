"""The JIT warm-up: on a first run, worker processes compile the kernels that this one will need next.

numba compiles one kernel at a time in a process, and only when it is called. So each worker runs a small workload of
`engine/warmup.py`, which leaves in the kernel cache whatever it calls. No list of kernels or signatures is kept. A
worker that fails costs only time: this process compiles what it does not find.
"""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

import numba

from veduta.core.isolation import ending_with_us
from veduta.core.jit.cache import kernel_folder
from veduta.core.jit.meter import meter
from veduta.core.jobs import core_count
from veduta.core.locks import try_lock, unlock
from veduta.core.progress import Compiling, Task, listening

# The workloads, and about how much each compiles, in the units of `meter`. These figures only scale the progress bar.
WORKLOADS = {"draw": 215, "simplify": 210}
_PACKAGES = ("veduta", "veduta.core", "veduta.lod")  # apart, in a checkout

_once = threading.Lock()  # taken by the call that starts the workers, and never released


@cache
def warm_up() -> None:
    """Start the workers now if none has ever run here, or else when this process first has to compile.

    It returns at once. The workers end with this process at the latest. `VEDUTA_WARM_UP=0` turns them off.
    """
    if not _can_start_workers() or (folder := kernel_folder()) is None:
        return

    def start_on_miss(task: Task) -> None:
        if isinstance(task, Compiling):
            _start_workers(folder)

    if any(_marker(folder, name).exists() for name in WORKLOADS):
        atexit.register((stack := ExitStack()).close)
        stack.enter_context(listening(start_on_miss))
    else:
        _start_workers(folder)


def _can_start_workers() -> bool:
    """In a frozen or embedded Python, `sys.executable` is the host program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)
    return is_python and core_count() > 1 and os.environ.get("VEDUTA_WARM_UP") != "0" and not numba.config.DISABLE_JIT


def _marker(folder: Path, workload: str) -> Path:
    """The file that is made when a workload starts, and holds `_fingerprint` once it has run to its end."""
    return folder / f"warm-up-{workload}.{sys.implementation.cache_tag}"


def _fingerprint() -> str:
    """Changes with numba's version, and with any source file that a workload may compile."""
    folders = [Path(each) for name in _PACKAGES for each in import_module(name).__path__]
    files = sorted((str(each), each.stat().st_mtime_ns) for folder in folders for each in folder.rglob("*.py"))
    return f"{numba.__version__} {crc32(repr(files).encode())}"


def _start_workers(folder: Path) -> None:
    """One for each workload that has not run on this source, and that no other process is running."""
    if not _once.acquire(blocking=False):
        return
    with suppress(OSError):
        fingerprint = _fingerprint()
        for name in WORKLOADS:
            marker = _marker(folder, name)
            marker.touch()
            if marker.read_bytes() != fingerprint.encode() and (lock := try_lock(Path(f"{marker}.lock"))):
                _start_worker(name, lock, marker, fingerprint)


def _start_worker(name: str, lock: BinaryIO, marker: Path, fingerprint: str) -> None:
    """The worker prints each amount of work that it has done. It is killed if we are."""
    packages = os.pathsep.join(each for each in sys.path if Path(each).is_absolute() and Path(each) != Path.cwd())
    environment = os.environ | {"PYTHONPATH": packages, "OPENBLAS_NUM_THREADS": "1", "VEDUTA_WARM_UP": "0"}
    if numba.config.CACHE_DIR:  # a host may have set it in Python
        environment["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR
    command, quiet = [sys.executable, "-P", "-m", "veduta.warmup", name], subprocess.DEVNULL
    no_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    try:
        worker = subprocess.Popen(
            command, env=environment, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet, creationflags=no_console
        )
    except OSError:
        unlock(lock)
        raise

    def follow() -> None:
        try:
            with worker, ending_with_us(worker), suppress(OSError):
                for line in worker.stdout or ():
                    if line.strip().isdigit():  # a driver may print too
                        meter.advance(worker, int(line))
                if worker.wait() == 0:
                    marker.write_text(fingerprint)
        finally:
            unlock(lock)
            meter.finish(worker)

    def stop(owner: int = os.getpid()) -> None:
        if os.getpid() == owner:  # and not a fork of it
            worker.kill()
            follower.join(1.0)

    follower = threading.Thread(target=follow, name="veduta-warm-up", daemon=True)
    atexit.register(stop)
    meter.expect(worker, WORKLOADS[name])
    follower.start()
