"""Three-vectors as tuples of floats, for kernels: they live in registers and allocate nothing."""

import math

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline


@inline
def row(rows: Array, i: int) -> Vec3:
    """The first three numbers of a row, as doubles."""
    return rows[i, 0] * 1.0, rows[i, 1] * 1.0, rows[i, 2] * 1.0


@inline
def set_row(rows: Array, i: int, a: Vec3) -> None:
    rows[i, 0], rows[i, 1], rows[i, 2] = a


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
