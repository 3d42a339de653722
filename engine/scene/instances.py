"""Where the copies of a node stand: an array, or a `.npy` or CSV file of one."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError, InputError
from veduta.core.files import os_errors
from veduta.core.text import printable, read_text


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
    """A row holds 3 or 16 numbers. Beside semicolons or tabs, a comma is a decimal comma."""
    rows: list[list[float]] = []
    may_be_heading = True
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line = line.partition("#")[0].replace('"', "").strip()
        if ";" in line or ("\t" in line and not re.search(r",\s", line)):
            line = line.replace(",", ".").replace(";", ",")
        if not (line := line.rstrip(", \t")):
            continue
        cells = re.split(r"\s*,\s*|\s+", line)
        try:
            row = [float(cell) for cell in cells]
        except ValueError:
            if may_be_heading and not re.search(r"(^|[\s,])[-+.]?\d", line):
                continue
            raise FileError(path, f'expected numbers, not "{printable(line, 60)}"', number) from None
        if len(row) not in ((len(rows[0]),) if rows else (3, 16)):
            expected = f"{len(rows[0])} numbers like the rows above" if rows else "3 numbers, or the 16 of a matrix"
            raise FileError(path, f"expected {expected}, not {len(row)}", number)
        rows.append(row)
        may_be_heading = False
    if not rows:
        raise FileError(path, "holds no rows of numbers")
    return np.array(rows)
