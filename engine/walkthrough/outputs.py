"""The files of a flight: their names checked beforehand, and the report as JSON and CSV."""

import csv
import io
import json
from os import PathLike
from pathlib import Path
from typing import Any

from veduta.core.checked import checked
from veduta.core.errors import FileError, InputError
from veduta.core.files import check_writable, os_errors, replacing
from veduta.walkthrough import video

_SUFFIXES = {"json": (".json",), "html": (".html", ".htm"), "csv": (".csv",), "video": video.SUFFIXES}


def as_path(value: Any) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"expected the path of a file, not {value!r}")
    return Path(value)


def checked_outputs(**names: Any) -> dict[str, Path]:
    """The files that were asked for, by kind. What would stop one being written is raised before the flight."""
    paths = {kind: checked(kind, as_path, name) for kind, name in names.items() if name is not None}
    for kind, path in paths.items():
        if path.suffix.lower() not in _SUFFIXES[kind]:
            raise FileError(path, f"the name of the {kind} file must end in {' or '.join(_SUFFIXES[kind])}")
        with os_errors(path, "write"):
            if path.is_dir():
                raise FileError(path, "cannot write: it is a folder")
            check_writable(next(each for each in path.absolute().parents if each.exists()))
    if "video" in paths:
        video.check_encoder(paths["video"])
    return paths


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(errors="backslashreplace"))  # a file's name need not be valid Unicode


def json_text(report: dict[str, Any]) -> str:
    return json.dumps(report, indent=2, allow_nan=False) + "\n"


def csv_text(report: dict[str, Any]) -> str:
    """Each row names its flight, so that the tables of several can be joined."""
    names = {key: _inert(report[key]) for key in ("title", "path", "adapter")}
    stream = io.StringIO()
    writer = csv.DictWriter(stream, [*report["rows"][0], *names], quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows(row | names for row in report["rows"])
    return stream.getvalue()


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe keeps it text."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
