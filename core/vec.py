"""Three-vectors as tuples of floats, for kernels: they live in registers and allocate nothing."""

import math
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline


@inline
def row(rows: Array, i: int) -> Vec3:
    """The first three numbers of a row, as doubles."""
    return rows[i, 0] * 1.0, rows[i, 1] * 1.0, rows[i, 2] * 1.0


@inline
def set_row(rows: Array, i: int, a: Vec3) -> None:
    rows[i, 0], rows[i, 1], rows[i, 2] = a


@intrinsic
def add_to_row(_: Any, rows: Any, i: Any, values: Any) -> Any:
    """`rows[i] += values`, for a tuple as long as a row of doubles, in vectors: numba would add one by one."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        array, kind = context.make_array(rows)(context, builder, given[0]), ir.VectorType(ir.DoubleType(), len(values))
        vector, number = kind(None), context.cast(builder, given[1], i, numba.intp)
        for k, value in enumerate(cgutils.unpack_tuple(builder, given[2])):
            vector = builder.insert_element(vector, value, ir.IntType(32)(k))
        first = builder.gep(array.data, [builder.mul(number, number.type(len(values)))])
        place = builder.bitcast(first, kind.as_pointer())
        builder.store(builder.fadd(builder.load(place, align=8, typ=kind), vector), place, align=8)

    is_fit = rows.layout == "C" and rows.dtype == values.dtype == numba.float64
    return (numba.void(rows, i, values), generate) if is_fit else None


@inline
def add(a: Vec3, b: Vec3) -> Vec3:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def sub(a: Vec3, b: Vec3) -> Vec3:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scale(a: Vec3, s: float) -> Vec3:
    return a[0] * s, a[1] * s, a[2] * s


@inline
def lerp(a: Vec3, b: Vec3, t: float) -> Vec3:
    return a[0] + (b[0] - a[0]) * t, a[1] + (b[1] - a[1]) * t, a[2] + (b[2] - a[2]) * t


@inline
def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vec3, b: Vec3) -> Vec3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def length(a: Vec3) -> float:
    return math.sqrt(dot(a, a))


@inline
def normalize(a: Vec3) -> Vec3:
    """`a` at length one. The zero vector stays zero."""
    size = length(a)
    return scale(a, 1.0 / size if size > 0.0 else 0.0)


@inline
def area_normal(a: Vec3, b: Vec3, c: Vec3) -> Vec3:
    """A triangle's normal, as long as twice its area."""
    return cross(sub(b, a), sub(c, a))
