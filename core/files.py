"""Files written whole or not at all, and the operating system's errors as ours."""

import os
import platform
import re
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from veduta.core.errors import FileError

_HOST = f"{crc32(os.fsencode(platform.node())):08x}"
_OWNED = re.compile(rf"(?:\..*\.|veduta-){_HOST}-(?P<process>\d{{1,9}})-\w{{8}}(?:\.partial.*)?", re.DOTALL)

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
        raise FileError(path, f"cannot {action}: {(error.strerror or str(error)).lower()}") from error


def open_plain(path: Path) -> BinaryIO:
    """Open a file to read. A pipe or a device is refused, since reading it might never end."""
    with os_errors(path):
        if not (stat.S_ISREG(mode := path.stat().st_mode) or stat.S_ISDIR(mode)):
            raise FileError(path, "is a pipe or a device, not a file")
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
    source.replace(target)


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
