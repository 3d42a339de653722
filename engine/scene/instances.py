"""Where the copies of a node stand: an array, or a `.npy` or CSV file of one."""

import csv
import io
import re
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, Matrices
from veduta.core.errors import FileError, InputError
from veduta.core.files import unzipped_name
from veduta.core.text import printable, read_data, read_text

_IGNORED = re.compile(r"[\s,;]*|\s*#(?![A-Z/0]+[!?]?[,;\t]).*")  # a comment, but not a spreadsheet's #N/A
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TOTAL = re.compile(r"(grand )?total:?|sum:?|summe:?|gesamt:?|合计", re.IGNORECASE)
_MOST_HEADINGS = 30  # rows above the numbers
_LARGEST = 1e30


class _Row(NamedTuple):
    line: int
    cells: list[str]


def instance_matrices(value: Any) -> Matrices | None:
    """N x 4 x 4 matrices, from such, from N x 3 positions, or from the path of either."""
    if value is None:
        return None
    if not isinstance(value, str | PathLike):
        return _matrices(value)
    path = Path(value)
    table = _read_npy(path) if unzipped_name(path).suffix.lower() == ".npy" else _read_csv(path)
    try:
        return _matrices(table)
    except InputError as error:
        raise FileError(path, str(error)) from None


def _matrices(value: Any) -> Array:
    expected = "expected N x 3 positions or N x 4 x 4 matrices"
    try:
        with np.errstate(all="ignore"):
            table = np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{expected} of numbers") from None
    if table.shape[1:] == (3,):
        matrices = np.tile(np.eye(4), (len(table), 1, 1))
        matrices[:, :3, 3] = table
    elif table.shape[1:] in ((4, 4), (16,)) or table.shape == (0,):
        matrices = table.reshape(-1, 4, 4)
    else:
        raise InputError(f"{expected}, not shape {table.shape}")
    if len(bad := np.flatnonzero(~(np.abs(matrices) <= _LARGEST).all(axis=(1, 2)))):
        raise InputError(f"instance {bad[0]} is not finite, or beyond {_LARGEST:g}")
    if len(bad := np.flatnonzero(np.abs(matrices[:, 3] - (0, 0, 0, 1)).max(axis=1) > 1e-6)):
        raise InputError(f"instance {bad[0]}: the last row must be 0, 0, 0, 1, with the translation in the last column")
    matrices.flags.writeable = False
    return matrices


def _read_npy(path: Path) -> Array:
    data = read_data(path)
    try:
        table = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # the header is parsed as Python, and fails in many ways
        raise FileError(path, f"not a whole .npy file of numbers ({printable(str(error))})") from None
    if table.dtype.kind not in "fiu":
        raise FileError(path, f"holds {table.dtype}, not real numbers")
    return table


def _read_csv(path: Path) -> Array:
    """A row holds 3 or 16 numbers, or a heading says which columns are x, y and z. A comma in a cell is decimal."""
    rows = _rows(path)
    start, columns = _heading(path, rows)
    if not (rows := rows[start:]):
        raise FileError(path, "holds no rows of numbers")
    if any(_TOTAL.fullmatch(cell) for cell in rows[-1].cells):
        raise FileError(path, "a row of totals is no place; remove it", rows[-1].line)
    if columns:
        for _, cells in rows:  # in place: the garbage collector's work grows faster than the count of new lists
            cells[:] = [cells[i] if i < len(cells) else "" for i in columns]
    _check_numbers(path, rows)
    numbers = (float(cell.replace(",", ".")) for row in rows for cell in row.cells)
    return np.fromiter(numbers, float).reshape(len(rows), -1)


def _rows(path: Path) -> list[_Row]:
    """The rows of a CSV file, without comments and empty ones. The last line tells the delimiter."""
    lines = ["" if _IGNORED.fullmatch(line) else line.strip(" ") for line in read_text(path).split("\n")]
    last = next(filter(None, reversed(lines)), "").strip()
    delimiter = next((each for least in (2, 1) for each in ";\t," if last.count(each) >= least), " ")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    try:
        for cells in reader:
            while cells and not cells[-1].strip():
                cells.pop()
            rows += [_Row(reader.line_num, [cell.strip(" \t,") for cell in cells])] if cells else []
    except csv.Error as error:
        raise FileError(path, str(error), reader.line_num) from None
    return rows


def _heading(path: Path, rows: list[_Row]) -> tuple[int, list[int] | None]:
    """Where the numbers start, and the columns of x, y and z if a heading names them."""
    for number, row in enumerate(rows[:_MOST_HEADINGS]):
        names = [cell.lower() for cell in row.cells]
        if set("xyz") <= set(names):
            return number + 1, [names.index(axis) for axis in "xyz"]
        if all(map(_NUMBER.fullmatch, names)) and len(names) > 1:
            break
    for number, (line, cells) in enumerate(rows):
        names = [cell.lower() for cell in cells]
        if len(cells) == 1 or names == list(map(str, range(16))):  # a title, or the numbers of the columns
            continue
        if any(map(_NUMBER.fullmatch, cells)) or len(set(names)) < len(names):
            return number, None
        if len(cells) not in (3, 16) or set("xyz") & set(names):
            raise FileError(path, 'the heading must name the columns "x", "y" and "z"', line)
    return len(rows), None


def _check_numbers(path: Path, rows: list[_Row]) -> None:
    width, has_points = len(rows[0].cells), any("." in cell for row in rows for cell in row.cells)
    if width not in (3, 16):
        raise FileError(path, f"expected 3 numbers, or the 16 of a matrix, not {width}", rows[0].line)
    for line, cells in rows:
        if len(cells) != width:
            raise FileError(path, f"expected {width} numbers like the rows above, not {len(cells)}", line)
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                raise FileError(path, f'expected a number, not "{printable(cell, 40)}"', line)
            if has_points and _THOUSANDS.fullmatch(cell):
                raise FileError(path, f'the mark in "{cell}" may part thousands, as other cells have points', line)
