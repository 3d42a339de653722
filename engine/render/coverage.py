"""A depth buffer for the CPU that is filled from front to back, in which the work follows the pixels that are left.

A pixel that holds something nearer than all that is still to come is *closed* for good. One bit a pixel says so, and
one word holds those of 8 x 8 (after the dynamic screen of Reynolds et al. 1987). Depth is reversed, y runs down, and
the pixels' centres lie at whole numbers.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from veduta.core.arrays import Array
from veduta.core.kernel import inline
from veduta.lod.integers import int64, uint64

SIDE = 8
_EACH_ROW = 0x0101010101010101

Box = tuple[int, int, int, int]  # the first and last column, and the first and last row


class Coverage(NamedTuple):
    depths: Array  # H x W
    open: Array  # a word for each tile, with a spare row and column

    @classmethod
    def over(cls, depths: Array) -> "Coverage":
        return cls(depths, np.full([each // SIDE + 2 for each in depths.shape], -1, np.int64))


@inline
def within(coverage: Coverage, box: Box) -> Box:
    height, width = coverage.depths.shape
    return max(box[0], 0), min(box[1], width - 1), max(box[2], 0), min(box[3], height - 1)


@inline
def open_pixels(coverage: Coverage, x: int, y: int, box: Box) -> int:
    """A bit for each of the 8 x 8 pixels from (x, y) on that is open and lies in the box. It needs no branch."""
    upper, lower = _across(coverage.open, x, y >> 3), _across(coverage.open, x, (y >> 3) + 1)
    shift = SIDE * (y & 7)
    bits = int64(uint64(upper) >> uint64(shift)) | lower << 1 << 63 - shift
    return bits & _EACH_ROW * ((2 << min(box[1] - x, 7)) - 1) & ~(-256 << SIDE * min(box[3] - y, 7))


@inline
def _across(words: Array, x: int, row: int) -> int:
    own = _EACH_ROW * (255 >> (x & 7))
    left, right = words[uint64(row), uint64(x >> 3)], words[uint64(row), uint64((x >> 3) + 1)]
    return left >> (x & 7) & own | right << SIDE - (x & 7) & ~own


@inline
def first_pixel(bits: int, x: int, y: int) -> tuple[int, int]:
    place = int64(trailing_zeros(bits))
    return x + (place & 7), y + (place >> 3)


@inline
def depth_at(coverage: Coverage, x: int, y: int, front: float) -> float:
    """Also closes the pixel if it is nearer than `front`."""
    depth = coverage.depths[uint64(y), uint64(x)]
    coverage.open[uint64(y >> 3), uint64(x >> 3)] &= ~(int64(depth > front) << SIDE * (y & 7) + (x & 7))
    return depth * 1.0


@inline
def has_open(coverage: Coverage, box: Box, front: float) -> bool:
    for y in range(box[2], box[3] + 1, SIDE):
        for x in range(box[0], box[1] + 1, SIDE):
            bits = open_pixels(coverage, x, y, box)
            while bits:
                column, row = first_pixel(bits, x, y)
                if depth_at(coverage, column, row, front) <= front:
                    return True
                bits &= bits - 1
    return False
