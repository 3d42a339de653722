"""Tables of numbers as lines of text."""

import math

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inner, kernel
from veduta.importers.arrays import NumberRows

_PLACEHOLDER, _MINUS, _POINT, _ZERO = b"%-.0"
_MAX_DIGITS = 18  # fit in 64 bits, and are more than a double has
_MAX_DECIMALS = 60
_SIGNIFICANT = 7  # about what single precision has


def decimals_for(size: float) -> int:
    """How many decimals keep the shape of something of this size, however far it is from the origin."""
    return min(max(_SIGNIFICANT - math.floor(math.log10(size)), 0), _MAX_DECIMALS)


def lines(template: bytes, table: NumberRows, decimals: int | list[int] = 0) -> memoryview:
    """The text of `template` for each row of `table`, with the row's next number for each "%".

    Numbers have no exponent and no trailing zeros.
    """
    places = np.full(table.shape[1], decimals, np.int64)
    if table.dtype.kind == "f":
        whole_digits = np.log10(np.maximum(np.abs(table).max(axis=0), 1e-300)).astype(np.int64) + 1
        places = np.minimum(places, _MAX_DIGITS - whole_digits)
        table = np.rint(table * 10.0**places)
    longest = len(template) + int((np.abs(places) + _MAX_DIGITS + 3).sum())
    text = np.empty(len(table) * longest, np.uint8)
    length = _fill(np.frombuffer(template, np.uint8), np.require(table, np.int64, ["C", "W"]), places, text)
    return text[:length].data


@kernel
def _fill(template: Array, table: Array, places: Array, text: Array) -> int:
    at = np.int64(0)
    for row in range(len(table)):
        column = 0
        for letter in template:
            if letter == _PLACEHOLDER:
                at = _write_number(table[row, column], places[column], text, at)
                column += 1
            else:
                text[at] = letter
                at += 1
    return int(at)


@inner
def _write_number(value: int, places: int, text: Array, at: np.int64) -> np.int64:
    """Write value / 10^places, and return where it ends."""
    if value < 0:
        text[at], at, value = _MINUS, at + 1, -value
    while places > 0 and value % 10 == 0:
        value, places = value // 10, places - 1
    count, rest = 1, value // 10
    while rest:
        count, rest = count + 1, rest // 10
    end = at + max(count, places + 1) + (places > 0) + max(-places, 0)
    for k in range(end - at):  # from the right
        if k < -places:
            text[end - 1 - k] = _ZERO
        elif k == places and places > 0:
            text[end - 1 - k] = _POINT
        else:
            text[end - 1 - k], value = _ZERO + value % 10, value // 10
    return end
