"""Recovery files: the unsaved edits of a viewer, kept on disk in case the process dies, as it may with a lost GPU.

Each viewer writes in a folder of its own, and holds a lock on it. A folder whose lock is free was left by a viewer that
has ended, and is offered to the next one that opens the same files.
"""

import hashlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from veduta.core.cache import cache_folder
from veduta.core.files import modified_at, os_errors, replace_file
from veduta.core.locks import try_lock, unlock
from veduta.core.sources import is_url, public_name

Write = Callable[[Path], object]  # saves the scene as a scene file of this name

_DELAY = 0.25  # seconds between an edit and its write, so that the edit's own frame is drawn first
_REST = 3  # a write is followed by a pause so many times as long, so that a long drag does not keep a core busy
_PATIENCE = 20.0  # seconds that closing waits for the last write
_SWITCH_INTERVAL = 1e-4  # seconds

_writing = threading.Lock()


class RecoveryFile:
    """A folder with the scene file `path`, locked by this process until `release`."""

    def __init__(self, folder: Path, lock: BinaryIO) -> None:
        self.path, self._lock = folder / "scene.toml", lock

    @classmethod
    def create(cls, files: tuple[str, ...]) -> Self:
        folder = _parent() / f"{_key(files)}_{os.urandom(8).hex()}"
        with os_errors(folder.parent, "write"):
            lock = try_lock(folder.with_suffix(".lock"))
            folder.mkdir()
        assert lock is not None  # nobody else knows the name
        return cls(folder, lock)

    @classmethod
    def find(cls, files: tuple[str, ...]) -> Self | None:
        """The latest recovery file that a viewer which has ended left for these files."""
        found: list[Self] = []
        with suppress(OSError):
            for folder in filter(Path.is_dir, list(_parent().glob(f"{_key(files)}_*"))):
                if (lock := try_lock(folder.with_suffix(".lock"))) is not None:
                    found.append(cls(folder, lock))
        latest = max((each for each in found if each.written), key=lambda each: each.written, default=None)
        for each in found:
            if each is not latest:
                each.release()
        return latest

    @property
    def written(self) -> float:
        """When the edits were written, in seconds since the epoch; 0 if there are none."""
        return modified_at(self.path)

    def clear(self) -> None:
        with suppress(OSError):
            self.path.unlink()

    def release(self) -> None:
        """Unlock the folder. If it holds edits, it stays for the next viewer."""
        if not self._lock.closed:
            if not self.written:
                shutil.rmtree(self.path.parent, ignore_errors=True)
            unlock(self._lock)


class Autosave:
    """Keeps one scene's recovery file up to date, on a thread. `failure` says why the last write failed, if it did."""

    def __init__(self, file: RecoveryFile | None = None) -> None:
        self.failure: str | None = None
        self._file, self._lock, self._is_closed = file, threading.Lock(), threading.Event()
        self._wanted: tuple[tuple[str, ...], Write] | None = None
        self._thread: threading.Thread | None = None
        self._discards = 0

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    def keep(self, files: tuple[str, ...], write: Write) -> None:
        """Have the scene of these files written soon. It returns at once, and a later call supersedes this one."""
        with self._lock:
            self._wanted = files, write
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="veduta-autosave", daemon=True)
                self._thread.start()

    def discard(self) -> None:
        """Remove what was kept. A write that is under way will not bring it back."""
        with self._lock:
            self._wanted, self._discards = None, self._discards + 1
            if self._file is not None:
                self._file.clear()
            self._release_if_idle()

    def close(self, *, wait: bool) -> None:
        """Write what is still wanted, and leave the file to the next viewer."""
        with self._lock:
            self._is_closed.set()
            self._release_if_idle()
            thread = self._thread
        if wait and thread is not None:
            thread.join(_PATIENCE)

    def _run(self) -> None:
        pause = _DELAY
        while True:
            self._is_closed.wait(pause)
            with self._lock:
                wanted, self._wanted, discards = self._wanted, None, self._discards
            started = time.perf_counter()
            failure = None if wanted is None else self._write(*wanted, discards)
            pause = max(_DELAY, _REST * (time.perf_counter() - started))
            with self._lock:
                if self._wanted is None:
                    self.failure, self._thread = failure, None
                    self._release_if_idle()
                    return

    def _write(self, files: tuple[str, ...], write: Write, discards: int) -> str | None:
        """Returns what went wrong. An edit made meanwhile may cause any error, so there is a second try."""
        for _ in range(2):
            try:
                self._file = file = self._file or RecoveryFile.create(files)
                with _sharing_the_gil():
                    write(fresh := file.path.with_name("next.toml"))
                with self._lock, os_errors(file.path, "write"):
                    if discards == self._discards:
                        replace_file(fresh, file.path)
                return None
            except Exception as error:
                failure = str(error) or type(error).__name__
        return failure

    def _release_if_idle(self) -> None:
        if self._thread is None and self._file is not None and self._is_closed.is_set():
            self._file.release()
            self._file = None


@contextmanager
def _sharing_the_gil() -> Iterator[None]:
    """Hand the GIL over quickly, one write at a time.

    Writing a large scene is seconds of Python. A frame lets go of the GIL at each of its calls to wgpu, and by default
    would wait 5 ms each time to get it back.
    """
    with _writing:
        before = sys.getswitchinterval()
        sys.setswitchinterval(min(before, _SWITCH_INTERVAL))
        try:
            yield
        finally:
            sys.setswitchinterval(before)


def _parent() -> Path:
    return cache_folder() / "recovery"


def _key(files: tuple[str, ...]) -> str:
    """A name for these files that depends neither on the working folder nor on a URL's signature."""
    names = (public_name(each) if is_url(each) else os.path.normcase(os.path.realpath(each)) for each in files)
    return hashlib.blake2b(b"\0".join(map(os.fsencode, names)), digest_size=10).hexdigest()
