"""Locks between processes, held on small files. The operating system releases one when its holder dies."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from veduta.core.files import patiently


def try_lock(path: Path) -> BinaryIO | None:
    """The held lock, or None if another process or thread has it. The file and its folder are made if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = patiently(lambda: path.open("ab")) if sys.platform == "win32" else path.open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(lock.fileno()), path.stat()):  # else its last holder has removed it meanwhile
            return lock
    except (BlockingIOError, PermissionError, FileNotFoundError):
        pass
    except OSError:  # the file system has no locks
        lock.close()
        raise
    lock.close()
    return None


def unlock(lock: BinaryIO) -> None:
    """Release a lock from `try_lock`, and remove its file."""
    with lock, suppress(OSError):
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_UNLCK, 1)
            lock.close()  # Windows removes only a file that nobody has open, so never one that the next holder has
        Path(lock.name).unlink()
