"""Files written whole or not at all, and the operating system's errors as ours."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from veduta.core.errors import FileError

_partial: set[Path] = set()


@contextmanager
def os_errors(path: Path | str, action: str = "read") -> Iterator[None]:
    """Turn an `OSError` into a `FileError` about `path`."""
    try:
        yield
    except FileNotFoundError as error:
        raise FileError(path, "no such file" if action == "read" else f"cannot {action}: no such folder") from error
    except OSError as error:
        raise FileError(path, f"cannot {action}: {(error.strerror or str(error)).lower()}") from error


def read_bytes(path: Path) -> bytes:
    with os_errors(path):
        return path.read_bytes()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, with the same suffix. It becomes `path` only if the block succeeds."""
    temporary = path.parent / f".{path.stem[:80]}.{secrets.token_hex(4)}.partial{path.suffix}"
    _partial.add(temporary)
    try:
        with os_errors(path, "write"):
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch()
            yield temporary
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()
        _partial.discard(temporary)


def discard_partial_files() -> None:
    """Remove whatever `replacing` has under way, for a process about to exit without unwinding."""
    for temporary in list(_partial):
        with suppress(OSError):
            temporary.unlink()


def refuse_overwriting(output: Path, *files: Path | str) -> None:
    for file in files:
        with suppress(OSError, ValueError):
            if output.samefile(file):
                raise FileError(output, "is the input too; choose another name for the output")
