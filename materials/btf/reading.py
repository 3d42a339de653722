"""Opening a BTF's measurement of any kind. The content tells the format, and failing that, the suffix."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from veduta.core.checked import checked, flag, number, optional, positive_length
from veduta.core.container import MAGIC
from veduta.core.errors import FileError
from veduta.core.files import open_plain, os_errors
from veduta.materials.btf.photographs import Photographs
from veduta.materials.btf.stacks import read_bonn
from veduta.materials.btf.tables import read_lp, read_table
from veduta.materials.btf.ubo2014 import read_ubo2014

_TABLES = {".lp": read_lp, ".csv": read_table, ".tsv": read_table, ".txt": read_table}


def is_vbtf(path: Path) -> bool:
    return _start(path).startswith(MAGIC) or _suffix(path) == ".vbtf"


def photographs_at(path: Path) -> Photographs | None:
    """A measurement, read by its format's custom. None for a path that does not look like one."""
    if _start(path).startswith((b"PK", b"!")) or _suffix(path) in (".zip", ".btf"):
        return replace(_read(path), file=path)
    return _read(path) if path.is_dir() or _suffix(path) in _TABLES else None


def read_photographs(
    path: str | PathLike[str], gamma: float | None = None, cosine: bool | None = None, size: float | str | None = None
) -> Photographs:
    """`gamma`, whether the pictures hold the light's `cosine`, and `size` override the format's custom."""
    gamma, cosine = checked("gamma", optional(number(0.1, 10)), gamma), checked("cosine", optional(flag), cosine)
    width, found = checked("size", optional(positive_length), size), _read(Path(path))
    has_cosine = found.has_cosine if cosine is None else cosine
    return replace(found, gamma=gamma or found.gamma, has_cosine=has_cosine, size=width or found.size)


def _read(path: Path) -> Photographs:
    start, suffix = _start(path), _suffix(path)
    if path.is_dir():
        with os_errors(path):
            tables = sorted(each for each in path.iterdir() if each.suffix.lower() in (".lp", ".csv"))
        tables = [each for each in tables if each.suffix.lower() == ".lp"] or tables
        if len(tables) > 1:
            raise FileError(path, f"has several tables; name one of them, such as {tables[0]}")
        return _read(tables[0]) if tables else read_bonn(path)
    if start.startswith(b"PK") or suffix == ".zip":
        return read_bonn(path)
    if start.startswith(b"!") or suffix == ".btf":
        return read_ubo2014(path)
    if start.startswith(MAGIC):
        raise FileError(path, "is compressed already; give the measurement that it came from")
    if suffix not in _TABLES:
        raise FileError(path, "is no BTF: expected a Bonn .zip or folder, a UBO2014 .btf, an .lp or a .csv table")
    return _TABLES[suffix](path)


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _start(path: Path) -> bytes:
    with os_errors(path):
        if path.is_dir():
            return b""
        with open_plain(path) as stream:
            return stream.read(len(MAGIC))
