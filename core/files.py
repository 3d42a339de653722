"""Files written whole or not at all, and the operating system's errors as ours.

On every system, a file that was opened here can be replaced or removed meanwhile, and its reader goes on reading it.
"""

import os
import platform
import re
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO, TypeVar
from zlib import crc32

from veduta.core.errors import FileError

if sys.platform == "win32":
    from veduta.core import windows

_HOST = f"{crc32(os.fsencode(platform.node())):08x}"
_OWNED = re.compile(rf"(?:\..*\.|veduta-){_HOST}-(?P<process>\d{{1,9}})-\w{{8}}(?:\.partial.*)?", re.DOTALL)
_BUSY_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)  # seconds between tries of a file that another program has open

T = TypeVar("T")

_unfinished: set[Path] = set()


@contextmanager
def os_errors(path: Path | str, action: str = "read") -> Iterator[None]:
    """Turn an `OSError` into a `FileError` about `path`."""
    if "\0" in str(path):
        raise FileError(str(path).replace("\0", r"\0"), "a file's name cannot hold a zero byte")
    try:
        yield
    except FileNotFoundError as error:
        raise FileError(path, "no such file" if action == "read" else f"cannot {action}: no such folder") from error
    except OSError as error:
        raise FileError(path, f"cannot {action}: {(error.strerror or str(error)).lower().rstrip('.')}") from error


def open_plain(path: Path) -> BinaryIO:
    """Open a file to read. A pipe or a device is refused, since reading it might never end."""
    with os_errors(path):
        if stat.S_ISDIR(mode := path.stat().st_mode):
            raise FileError(path, "cannot read: is a directory")
        if not stat.S_ISREG(mode):
            raise FileError(path, "is a pipe or a device, not a file")
        if sys.platform == "win32":
            return open(path, "rb", opener=lambda *_: windows.open_shared(path))
        return path.open("rb")


def read_bytes(path: Path) -> bytes:
    with open_plain(path) as stream, os_errors(path):
        return stream.read()


def modified_at(path: Path) -> float:
    """When a file was last written, in seconds since the epoch; 0 if there is none."""
    with suppress(OSError, ValueError):
        return path.stat().st_mtime
    return 0.0


def unzipped_name(path: Path) -> Path:
    """The path without a last ".gz", so that its suffix tells the format."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, with the same suffix. It becomes `path` only if the block succeeds."""
    stem = os.fsencode(path.stem)[:80].decode(errors="ignore")  # the limit on a name counts bytes
    with _until_done(path.parent / f".{stem}.{_token()}.partial{path.suffix}") as temporary, os_errors(path, "write"):
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_orphans(path.parent)
        temporary.touch()
        yield temporary
        replace_file(temporary, path)


def replace_file(source: Path, target: Path) -> None:
    """Rename `source` to `target` in one step. Whoever is reading the old `target` goes on reading it."""
    if sys.platform == "win32":
        patiently(lambda: _replace_on_windows(source, target))
    else:
        source.replace(target)


def remove_file(path: Path) -> None:
    """Free the name at once. Whoever is reading the file goes on reading it."""
    if (
        sys.platform == "win32"
    ):  # which on some file systems keeps the name of a removed file until the last reader closes
        path = _move_aside(path)
    path.unlink()


def new_file(folder: Path) -> Path:
    """Make an empty file with a name of its own. If this process is killed, `replacing` there removes it later.

    On Windows, `tempfile` takes a refusal for a name that is taken, and in a folder that denies writing tries for ever.
    """
    (path := _temporary_name(folder)).touch(exist_ok=False)
    return path


def check_writable(folder: Path) -> None:
    """Raises `OSError` unless a file can be made in this folder."""
    _remove(new_file(folder))


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A private folder among the system's temporary files. An `OSError` in the block is a failure to write there."""
    with os_errors("the folder for temporary files (TMPDIR)", "write"):
        parent = Path(tempfile.gettempdir())
    with _until_done(parent / f"veduta-{_token()}") as folder, os_errors(parent, "write"):
        _remove_orphans(parent)
        folder.mkdir(0o700)
        yield folder


def discard_partial_files() -> None:
    """Remove the temporary files and folders that are in use, for a process about to exit without unwinding."""
    for path in list(_unfinished):
        _remove(path)


def refuse_overwriting(output: Path, *files: Path | str) -> None:
    for file in files:
        with suppress(OSError, ValueError):
            if output.samefile(file):
                raise FileError(output, "is the input too; choose another name for the output")


if sys.platform == "win32":

    def _replace_on_windows(source: Path, target: Path) -> None:
        """`os.replace` refuses a target that is open, and only some file systems can replace it in one step."""
        try:
            source.replace(target)
            return
        except PermissionError:
            if not (target.is_file() and os.access(target, os.W_OK)):
                raise
        with suppress(OSError):
            windows.replace_open_file(source, target)
            return
        old = _move_aside(target)
        try:
            source.replace(target)
        except OSError:
            old.rename(target)
            raise
        _remove(old)


def patiently(action: Callable[[], T]) -> T:
    """Try again for a second while permission is denied.

    On Windows, a virus scanner or an indexer opens each new file for a moment, and it cannot be renamed then. Nor can a
    file be opened while it is being removed.
    """
    for pause in _BUSY_PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def _move_aside(path: Path) -> Path:
    return path.rename(_temporary_name(path.parent))


def _temporary_name(folder: Path) -> Path:
    return folder / f".veduta.{_token()}.partial"


def _token() -> str:
    """Unique, and tells which process of which computer made it."""
    return f"{_HOST}-{os.getpid()}-{os.urandom(4).hex()}"


@contextmanager
def _until_done(path: Path) -> Iterator[Path]:
    _unfinished.add(path)
    try:
        yield path
    finally:
        _remove(path)
        _unfinished.discard(path)


@cache
def _remove_orphans(folder: Path) -> None:
    """Remove the temporary files that killed processes have left in a folder. Once is enough."""
    with suppress(OSError):
        for match in filter(None, map(_OWNED.fullmatch, os.listdir(folder))):  # noqa: PTH208
            import psutil

            if not psutil.pid_exists(int(match["process"])):
                _remove(folder / match[0])


def _remove(path: Path) -> None:
    with suppress(OSError, ValueError):
        shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()
