"""Turning even random numbers into directions and table cells, for kernels."""

import math

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, inner
from veduta.core.vec import dot, scale, sub

BELOW_ONE = 1 - 2.0**-32


@inline
def triple(values: Array) -> Vec3:
    """A record's field of three numbers."""
    return np.float64(values[0]), np.float64(values[1]), np.float64(values[2])


@inline
def store(values: Array, a: Vec3) -> None:
    values[0], values[1], values[2] = a


@inline
def times(a: Vec3, b: Vec3) -> Vec3:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inline
def luminance(color: Vec3) -> float:
    return 0.2126 * color[0] + 0.7152 * color[1] + 0.0722 * color[2]


@inline
def reflect(view: Vec3, normal: Vec3) -> Vec3:
    return sub(scale(normal, 2 * dot(view, normal)), view)


@inline
def tangents(n: Vec3) -> tuple[Vec3, Vec3]:
    """Two unit vectors that make a right-handed frame with a third (Duff et al. 2017)."""
    sign = math.copysign(1.0, n[2])
    a = -1 / (sign + n[2])
    b = n[0] * n[1] * a
    return (1 + sign * n[0] * n[0] * a, sign * b, -sign * n[0]), (b, sign + n[1] * n[1] * a, -n[1])


@inline
def to_local(a: Vec3, normal: Vec3) -> Vec3:
    """In the frame whose z is the normal."""
    x, y = tangents(normal)
    return dot(a, x), dot(a, y), dot(a, normal)


@inline
def from_local(a: Vec3, normal: Vec3) -> Vec3:
    x, y = tangents(normal)
    return dot(a, (x[0], y[0], normal[0])), dot(a, (x[1], y[1], normal[1])), dot(a, (x[2], y[2], normal[2]))


@inline
def cosine_direction(u: float, v: float) -> Vec3:
    """With the density z / π."""
    radius = math.sqrt(u)
    return radius * math.cos(2 * math.pi * v), radius * math.sin(2 * math.pi * v), math.sqrt(1 - u)


def cumulative(weights: Array) -> Array:
    """Along the last axis: from 0 to 1, in one more value than there are weights. All zeros count as all equal."""
    sums = np.cumsum(np.where(weights.any(axis=-1, keepdims=True), weights, 1), axis=-1, dtype=np.float64)
    return np.concatenate([np.zeros_like(sums[..., :1]), sums / sums[..., -1:]], axis=-1)


def grid_table(weights: Array) -> Array:
    """For drawing the cells of a grid by their weights: the `cumulative` of its rows, then of each row's cells."""
    return np.concatenate([cumulative(weights.sum(axis=1)), cumulative(weights).ravel()]).astype(np.float32)


@inline
def pick(table: Array, start: int, count: int, u: float) -> tuple[int, float]:
    """Which of the `count` steps of a `cumulative` holds u, and where in that step."""
    low = start
    while count > 1:
        half = count >> 1
        low = low + half if table[low + half] <= u else low
        count -= half
    return low - start, min((u - table[low]) / (np.float64(table[low + 1]) - table[low]), BELOW_ONE)


@inner
def grid_point(table: Array, rows: int, columns: int, u: float, v: float) -> tuple[int, float, int, float]:
    """A row and a place within it, then a column and a place within that, from a `grid_table`."""
    row, down = pick(table, 0, rows, u)
    column, across = pick(table, rows + 1 + row * (columns + 1), columns, v)
    return row, down, column, across


@inline
def grid_chance(table: Array, rows: int, columns: int, row: int, column: int) -> float:
    """Of `grid_point` giving this cell. It is read from the table, so it is exact whatever was rounded there."""
    at = rows + 1 + row * (columns + 1) + column
    return (np.float64(table[row + 1]) - table[row]) * (np.float64(table[at + 1]) - table[at])
