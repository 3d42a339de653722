"""Where builds are kept between runs, and how to tell that one is out of date."""

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """`VEDUTA_CACHE`, or else the user's cache folder. It may not exist yet."""
    return Path(os.environ.get("VEDUTA_CACHE") or platformdirs.user_cache_dir("veduta", appauthor=False)).expanduser()


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="veduta-", ignore_cleanup_errors=True)


def scratch_folder() -> Path:
    """A stand-in for a cache that cannot be written. It goes when the process ends."""
    return Path(_scratch().name)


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
    return f"{identity}-{_digest(file_stamp(source).encode())}{suffix}"


def remove_outdated(entry: Path) -> None:
    """Remove what was made from earlier states of the same source."""
    for other in entry.parent.glob(f"{entry.name.partition('-')[0]}-*{entry.suffix}"):
        if other != entry:
            with suppress(OSError):
                other.unlink()


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=10).hexdigest()
