"""Where the bytes of a container come from: a file here, or a URL."""

import os
import re
import sys
import threading
import weakref
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote

from veduta.core.files import open_plain, os_errors, unzipped_name

_SPARE_FILES = 128  # descriptors that must stay free beside those of the open models


class Source(Protocol):
    """Any thread may read."""

    size: int

    def read(self, ranges: list[tuple[int, int]]) -> list[bytes]:
        """The bytes of each (start, stop)."""

    def forget(self, start: int, stop: int) -> None:
        """These bytes were damaged: keep no copy."""


class LocalSource:
    """It holds its file open, and so goes on reading the same bytes after the file is replaced or removed."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._stream = open_plain(path)
        weakref.finalize(self, self._stream.close)
        _allow_more_files(self._stream.fileno())
        self.size = os.fstat(self._stream.fileno()).st_size

    def read(self, ranges: list[tuple[int, int]]) -> list[bytes]:
        parts = []
        with os_errors(self._path), self._lock:
            for start, stop in ranges:
                self._stream.seek(start)
                parts.append(self._stream.read(stop - start))
        return parts

    def forget(self, start: int, stop: int) -> None:
        pass


def _allow_more_files(descriptor: int) -> None:
    """Raise the soft limit on open files if this descriptor is near it. On macOS it is 256; each model holds one."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 < soft < (wanted := descriptor + _SPARE_FILES):
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, hard) if hard > 0 else wanted, hard))


def is_url(name: str | PathLike[str]) -> bool:
    return isinstance(name, str) and re.match(r"[a-zA-Z][a-zA-Z0-9+]+://", name) is not None


def source_stem(name: str | PathLike[str]) -> str:
    """A file's name without its folder and its suffixes of format and compression."""
    path = Path(unquote(re.split("[?#]", str(name))[0])) if is_url(name) else Path(name).absolute()
    return unzipped_name(path).stem


def public_name(url: str) -> str:
    """The URL without its password and its query, which may be a signature: fit for messages."""
    return re.sub(r"(?<=://)[^/]*@|[?#].*", "", url, flags=re.DOTALL)
