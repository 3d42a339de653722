"""Compiled kernels on disk: when they are out of date, and which process compiles each."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zlib import crc32

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from veduta.core.locks import try_lock, unlock

_PATIENCE = 60.0  # seconds to wait for another process to compile a kernel; it may have been suspended

_stamps: dict[str, int] = {}


def _checksum(*files: Path) -> int:
    return crc32(b"".join(each.read_bytes() for each in files if each.is_file()))


_COMPILER = _checksum(
    *(Path(__file__).with_name(f"{name}.py") for name in ("compiler", "linking", "lowering", "shortcuts"))
)


def source_stamp(name: str) -> int:
    """A checksum of the module `name`, of the modules whose kernels it imports, and of our part of the compiler.

    numba checks a cached kernel against its own file alone, and would keep running an old copy of a callee.
    """
    if name not in _stamps:
        module = sys.modules[name]
        origins = {
            getattr(value, "__module__", None) or getattr(value, "__name__", "") for value in vars(module).values()
        }
        imported = sorted(_stamps[origin] for origin in origins if origin in _stamps)
        _stamps[name] = crc32(repr([_COMPILER, *imported]).encode(), _checksum(Path(module.__file__ or "")))
    return _stamps[name]


def kernel_folder() -> Path | None:
    """The folder in which numba would keep this module's kernels, or None if it can write in none."""
    try:
        return Path(FunctionCache(kernel_folder).cache_path)
    except RuntimeError:
        return None


class KernelCache(FunctionCache):
    """numba's cache, for which a damaged file or a full disk means only that the kernel is compiled again.

    Raises RuntimeError if no folder is writable.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = source_stamp(function.__module__)
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)
        self._lock_file = Path(self.cache_path) / f"{function.__module__}.{function.__name__}.lock"

    @contextmanager
    def exclusive(self, while_waiting: Callable[[], object]) -> Iterator[None]:
        """Keep other processes from this kernel's files, so that one compiles it and the rest load it.

        Where files cannot be locked, or the holder takes too long, each process compiles for itself.
        """
        lock, deadline = None, time.monotonic() + _PATIENCE
        with suppress(OSError):
            while (lock := try_lock(self._lock_file)) is None and time.monotonic() < deadline:
                while_waiting()
                time.sleep(0.03)
        try:
            yield
        finally:
            if lock is not None:
                unlock(lock)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import all that it can compile, and SciPy, in half a second.

        A kernel that hashes no strings needs only the runtime.
        """
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged pickle fails in many ways
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
