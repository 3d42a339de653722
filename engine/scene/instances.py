"""Where the copies of a node stand: an array, or a `.npy` or CSV file of one."""

import csv
import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError, InputError
from veduta.core.files import os_errors
from veduta.core.text import printable, read_text

_IGNORED = re.compile(r"[\s,;]*|\s*#(?![A-Z/0]+[!?]?[,;\t]).*")  # a comment, but not a spreadsheet's #N/A
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def instance_matrices(value: Any) -> Array | None:
    """N x 4 x 4 matrices, from such, from N x 3 positions, or from the path of either."""
    if value is None:
        return None
    if not isinstance(value, str | PathLike):
        return _matrices(value)
    path = Path(value)
    table = _read_npy(path) if path.suffix.lower() == ".npy" else _read_csv(path)
    try:
        return _matrices(table)
    except InputError as error:
        raise FileError(path, str(error)) from None


def _matrices(value: Any) -> Array:
    expected = "expected N x 3 positions or N x 4 x 4 matrices"
    try:
        table = np.array(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{expected} of numbers") from None
    if table.shape[1:] == (3,):
        matrices = np.tile(np.eye(4), (len(table), 1, 1))
        matrices[:, :3, 3] = table
    elif table.shape[1:] in ((4, 4), (16,)) or table.shape == (0,):
        matrices = table.reshape(-1, 4, 4)
    else:
        raise InputError(f"{expected}, not shape {table.shape}")
    if len(bad := np.flatnonzero(~np.isfinite(matrices).all(axis=(1, 2)))):
        raise InputError(f"instance {bad[0]} is not finite")
    if len(bad := np.flatnonzero(np.abs(matrices[:, 3] - (0, 0, 0, 1)).max(axis=1) > 1e-6)):
        raise InputError(f"instance {bad[0]}: the last row must be 0, 0, 0, 1, with the translation in the last column")
    matrices.flags.writeable = False
    return matrices


def _read_npy(path: Path) -> Array:
    with os_errors(path):
        try:
            table = np.lib.format.open_memmap(path, "r")  # which checks the size that the header claims
        except OSError:
            raise
        except Exception as error:  # the header is parsed as Python, and fails in many ways
            raise FileError(path, f"not a whole .npy file of numbers ({error})") from None
    if table.dtype.kind not in "fiu":
        raise FileError(path, f"holds {table.dtype}, not real numbers")
    return table


def _read_csv(path: Path) -> Array:
    """A row holds 3 or 16 numbers, or a heading says which columns are x, y and z. A comma in a cell is decimal."""
    lines = [(i, line) for i, line in enumerate(read_text(path).split("\n"), 1) if not _IGNORED.fullmatch(line)]
    delimiter = next((each for each in ";\t," if lines and each in lines[-1][1].strip()), " ")
    rows: list[list[float]] = []
    columns: list[int] | None = None
    for number, line in lines:
        cells = _cells(path, number, line, delimiter)
        names = [cell.lower() for cell in cells]
        if not rows and columns is None:
            if set("xyz") <= set(names):
                columns = [names.index(axis) for axis in "xyz"]
                continue
            if len(cells) == 1 or names == list(map(str, range(16))):  # a title, or the numbers of the columns
                continue
            if not any(map(_NUMBER.fullmatch, cells)) and len(set(names)) == len(names):
                if len(cells) not in (3, 16) or set("xyz") & set(names):
                    raise FileError(path, 'the heading must name the columns "x", "y" and "z"', number)
                continue
        rows.append(_numbers(path, number, cells, columns, len(rows[0]) if rows else None))
    if not rows:
        raise FileError(path, "holds no rows of numbers")
    return np.array(rows)


def _cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise FileError(path, str(error), number) from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip(" \t,") for cell in cells]


def _numbers(path: Path, number: int, cells: list[str], columns: list[int] | None, width: int | None) -> list[float]:
    if columns is not None:
        cells = [cells[i] if i < len(cells) else "" for i in columns]
    if len(cells) not in ((width,) if width else (3, 16)):
        expected = f"{width} numbers like the rows above" if width else "3 numbers, or the 16 of a matrix"
        raise FileError(path, f"expected {expected}, not {len(cells)}", number)
    for cell in cells:
        if not _NUMBER.fullmatch(cell):
            raise FileError(path, f'expected a number, not "{printable(cell, 40)}"', number)
    return [float(cell.replace(",", ".")) for cell in cells]
