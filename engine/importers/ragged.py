"""Tables whose rows differ in length, because each list in them starts with its size."""

import numpy as np

from veduta.core.arrays import Array, Indices, Integers
from veduta.core.kernel import kernel
from veduta.importers.arrays import IntegerRows, Numbers


@kernel
def walk_rows(cells: Numbers, at: int, widths: IntegerRows, big_endian: bool, starts: Indices) -> tuple[int, int]:
    """Fill `starts` with the first cell of each column of each row, and last with the end of the table.

    For each column, `widths` has the cells of its size, 0 unless it is a list, and those of one item.
    Returns how many rows are whole, and where they end.
    """
    columns = len(widths)
    rows = (len(starts) - 1) // columns
    for row in range(rows):
        for column in range(columns):
            starts[row * columns + column] = at
            size_width, item_width = widths[column, 0], widths[column, 1]
            if at + size_width > len(cells):
                return row, starts[row * columns]
            size = 0.0 if size_width else 1.0
            for k in range(size_width):
                size = size * 256 + cells[at + (k if big_endian else size_width - 1 - k)]
            at += size_width
            if not 0 <= size * item_width <= len(cells) - at or size != int(size):
                return row, starts[row * columns]
            at += int(size) * item_width
    starts[-1] = at
    return rows, at


def gather_runs(cells: Numbers, starts: Indices, lengths: Integers) -> Numbers:
    """The runs `cells[start : start + length]`, one after another. All must lie within `cells`."""
    gathered = np.empty(int(lengths.sum()), cells.dtype)
    _copy_runs(cells, starts, lengths, gathered)
    return gathered


@kernel
def _copy_runs(cells: Array, starts: Array, lengths: Array, gathered: Array) -> None:
    done = 0
    for run in range(len(starts)):
        for k in range(lengths[run]):
            gathered[done + k] = cells[starts[run] + k]
        done += lengths[run]
