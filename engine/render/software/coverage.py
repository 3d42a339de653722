"""A depth buffer for the CPU that is filled from front to back, in which the work follows the pixels that are left.

A pixel that holds something nearer than all that is still to come is *closed* for good. One bit a pixel says so, and
one word holds those of 8 x 8 (after the dynamic screen of Reynolds et al. 1987). Depth is reversed, y runs down, and
the pixels' centres lie at whole numbers.

A pixel may have an *owner*: a triangle that shows there for now, and need not be drawn if it later loses all it owns.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline
from veduta.core.vec import dot
from veduta.lod.integers import int64, uint64

SIDE = 8
_EACH_ROW = 0x0101010101010101

Box = tuple[int, int, int, int]  # the first and last column, and the first and last row


class Coverage(NamedTuple):
    depths: Array  # H x W
    owners: Array  # H x W, 0 for none
    open: Array  # a word for each tile, with a spare row and column

    @classmethod
    def over(cls, depths: Array) -> "Coverage":
        return cls(
            depths, np.zeros(depths.shape, np.int32), np.full([each // SIDE + 2 for each in depths.shape], -1, np.int64)
        )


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
def may_be_open(coverage: Coverage, box: Box) -> bool:
    """A quick look, without a branch, which takes any large box for open. The box lies `within`, or is empty."""
    wide, high = box[1] - box[0], box[3] - box[2]
    x, y = max(min(box[0], box[1]), 0), max(min(box[2], box[3]), 0)
    bits = open_pixels(coverage, x, y, (x, x + max(wide, 0), y, y + max(high, 0)))
    return (min(wide, high) >= 0) & ((bits != 0) | (max(wide, high) >= SIDE))


@inline
def _across(words: Array, x: int, row: int) -> int:
    own = _EACH_ROW * (255 >> (x & 7))
    left, right = words[uint64(row), uint64(x >> 3)], words[uint64(row), uint64((x >> 3) + 1)]
    return left >> (x & 7) & own | right << SIDE - (x & 7) & ~own


@inline
def not_below(plane: Vec3, least: float, x: int, y: int) -> int:
    """A bit for each of the 8 x 8 pixels from (x, y) on at which `plane` times (x, y, 1) reaches `least`."""
    at_first = dot(plane, (x * 1.0, y * 1.0, 1.0))
    return _reaches(np.float32(plane[0]), np.float32(plane[1]), np.float32(least - at_first))


@intrinsic
def _reaches(_: Any, across: Any, down: Any, least: Any) -> Any:
    """In vectors, which numba would not find by itself."""

    def generate(_context: Any, builder: Any, _signature: Any, numbers: Any) -> Any:
        lanes = range(SIDE * SIDE)
        floats, first = ir.VectorType(ir.FloatType(), len(lanes)), ir.VectorType(ir.IntType(32), len(lanes))(None)
        singles = (builder.insert_element(floats(None), each, ir.IntType(32)(0)) for each in numbers)
        a, b, c = (builder.shuffle_vector(each, each, first) for each in singles)
        columns, rows = floats([i % SIDE for i in lanes]), floats([i // SIDE for i in lanes])
        values = builder.fadd(builder.fmul(a, columns), builder.fmul(b, rows))
        return builder.bitcast(builder.fcmp_ordered(">=", values, c), ir.IntType(64))

    return numba.int64(across, down, least), generate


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
