"""Where builds are kept between runs: how to tell that one is out of date, to share them, and to bound their size.

An *entry* is a file or a folder, one folder below the cache's, with a name from `entry_name`. Nothing else is ever
removed, whatever folder the cache is pointed at.
"""

import atexit
import hashlib
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import platformdirs

from veduta.core.errors import InputError
from veduta.core.files import check_writable, os_errors, remove_file, temporary_folder
from veduta.core.locks import try_lock, unlock
from veduta.core.progress import Task
from veduta.core.units import byte_count

DEFAULT_LIMIT = "20GiB"
_LOCKS = "locks"
_NAME = re.compile(r"\.?(?P<key>[0-9a-f]{20}-[0-9a-f]{20})-?(?P<source>[^.]*)")  # also of a partial file


class Entry(NamedTuple):
    path: Path
    source: str  # a plain form of the name of the file that it was made from
    size: int  # in bytes
    used: float  # when it was last, in seconds since the epoch


def cache_folder() -> Path:
    """`VEDUTA_CACHE`, or else the user's cache folder. It may not exist yet."""
    return Path(os.environ.get("VEDUTA_CACHE") or platformdirs.user_cache_dir("veduta", appauthor=False)).expanduser()


def cache_limit() -> int:
    """`VEDUTA_CACHE_LIMIT`, in bytes."""
    try:
        return byte_count(os.environ.get("VEDUTA_CACHE_LIMIT") or DEFAULT_LIMIT)
    except InputError as error:
        raise InputError(f"VEDUTA_CACHE_LIMIT: {error}") from None


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder)
    except OSError:
        return False
    return True


@cache
def scratch_folder() -> Path:
    """A stand-in for a cache that cannot be written. It goes when the process ends."""
    atexit.register((stack := ExitStack()).close)
    return stack.enter_context(temporary_folder())


def file_stamp(path: Path) -> str:
    """Changes whenever the file does, or appears, or goes."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return "absent"
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def entry_name(source: Path, options: str, suffix: str) -> str:
    """The cache's name for what is made from `source`, as it is now, with these options."""
    identity = _digest(
        os.fsencode(source.absolute()) + b"\0" + os.fsencode(source.resolve()) + b"\0" + options.encode()
    )
    return _name(identity, file_stamp(source), source.name) + suffix


def download_name(url: str, state: str, label: str) -> str:
    """The cache's name for the parts of a remote file in this state."""
    return _name(_digest(os.fsencode(url)), state, label)


def _name(identity: str, state: str, label: str) -> str:
    return f"{identity}-{_digest(os.fsencode(state))}-{re.sub(r'[^A-Za-z0-9]+', '_', label)[-36:]}"


def mark_used(entry: Path) -> None:
    with suppress(OSError):
        os.utime(entry)


@contextmanager
def locked(entry: Path) -> Iterator[None]:
    """Wait until no other process or thread makes this entry, and keep it from being removed. A crash lets go."""
    with os_errors(entry.parent.parent / _LOCKS, "write"):
        lock = _try_lock(entry)
        if lock is None:
            with Task("Waiting for another build of the same file") as task:
                while (lock := _try_lock(entry)) is None:
                    time.sleep(0.1)
                    task.advance(0)
    try:
        yield
    finally:
        unlock(lock)


def entries() -> list[Entry]:
    """What the cache holds, the least recently used first. Unfinished builds count too."""
    found = []
    for path in cache_folder().glob("*/*"):
        if path.parent.name != _LOCKS and (name := _NAME.match(path.name)):
            with suppress(OSError):  # another process has just removed it
                files = [each for each in path.rglob("*") if each.is_file()] if path.is_dir() else [path]
                size = sum(each.stat().st_size for each in files)
                found.append(Entry(path, name["source"], size, path.stat().st_mtime))
    return sorted(found, key=lambda entry: entry.used)


def trim(limit: int | None = None) -> list[Entry]:
    """Remove the least recently used entries until the rest fit `limit`, by default `cache_limit`. Returns them."""
    found, removed = entries(), []
    excess = sum(entry.size for entry in found) - (cache_limit() if limit is None else limit)
    for entry in found:
        if excess > 0 and _remove(entry.path):
            removed.append(entry)
            excess -= entry.size
    return removed


def clear() -> list[Entry]:
    """Remove every entry that is not being made just now. Returns them."""
    return [entry for entry in entries() if _remove(entry.path)]


def remove_outdated(entry: Path) -> None:
    """Remove what was made from earlier states of the same source."""
    identity, stamp = entry.name.split("-")[:2]
    for other in entry.parent.glob(f"*{identity}-*"):
        if stamp not in other.name and _NAME.match(other.name):
            _remove(other)


def _remove(entry: Path) -> bool:
    """Returns whether the entry is gone. One that is being made stays; whoever is reading it goes on reading it."""
    with suppress(OSError):
        if (lock := _try_lock(entry)) is not None:
            try:
                shutil.rmtree(entry) if entry.is_dir() else remove_file(entry)
            finally:
                unlock(lock)
            return True
    return False


def _try_lock(entry: Path) -> BinaryIO | None:
    name = _NAME.match(entry.name)
    assert name is not None
    return try_lock(entry.parent.parent / _LOCKS / f"{entry.parent.name}-{name['key']}")


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=10).hexdigest()
