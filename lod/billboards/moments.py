"""A set of faces in a few sums, which add up when sets merge, and the plane that those sums suggest."""

import math

import numpy as np

from veduta.core.arrays import Array, FloatTable, Indices, Labels, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import cross, dot, normalize, scale
from veduta.lod.billboards.cloud import Soup

# The columns, all weighted by area: one, position, normal, position times position, normal times normal.
AREA, POSITION, NORMAL, _SQUARES, _SCATTER, _COLUMNS = 0, 1, 4, 7, 16, 25
_FLATNESS = 2.0  # the weight of a plane's squared distance, in errors, against the squared sines of its normals

_Matrix = tuple[Vec3, Vec3, Vec3]


def moments(soup: Soup, owners: Labels, error: float) -> FloatTable:
    """The sums of each set of faces, a row for each. Lengths are in multiples of `error`."""
    sums = np.zeros((owners.max() + 1, _COLUMNS))
    _add_faces(sums, soup.corners, soup.normals, soup.areas, owners, 1 / error)
    return sums


@kernel
def _add_faces(sums: Array, corners: Array, normals: Array, areas: Array, owners: Array, unit: float) -> None:
    for face in range(len(corners)):
        own, area, c = sums[owners[face]], areas[face] * unit * unit, corners[face]
        own[AREA] += area
        for i in range(3):
            total = c[0, i] + c[1, i] + c[2, i]
            own[POSITION + i] += area * total * unit / 3
            own[NORMAL + i] += area * normals[face, i]
            for j in range(3):
                square = (
                    total * (c[0, j] + c[1, j] + c[2, j]) + c[0, i] * c[0, j] + c[1, i] * c[1, j] + c[2, i] * c[2, j]
                )
                own[_SQUARES + 3 * i + j] += area * square * unit * unit / 12
                own[_SCATTER + 3 * i + j] += area * normals[face, i] * normals[face, j]


def fit_planes(sums: FloatTable, first: Indices, second: Indices) -> FloatTable:
    """For each pair of rows taken together: a normal, and three figures of that plane.

    They are the faces' mean squared distance, the mean squared sine of their normals, and the area of a rectangle that
    spreads as they do, with a border.
    """
    fits = np.empty((len(first), 6))
    _fit_planes(sums, first, second, fits)
    return fits


@inline
def _mean(sums: Array, a: int, b: int, column: int) -> Vec3:
    x, y, z = sums[a, column:], sums[b, column:], 1 / (sums[a, AREA] + sums[b, AREA])
    return (x[0] + y[0]) * z, (x[1] + y[1]) * z, (x[2] + y[2]) * z


@inline
def _less(a: Vec3, b: Vec3, times: float) -> Vec3:
    return a[0] - b[0] * times, a[1] - b[1] * times, a[2] - b[2] * times


@inline
def _form(m: _Matrix, v: Vec3) -> float:
    return dot(v, (dot(m[0], v), dot(m[1], v), dot(m[2], v)))


@inline
def _adjugate(m: _Matrix) -> _Matrix:
    return cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])


@inline
def _shifted(m: _Matrix, by: float) -> _Matrix:
    return (m[0][0] - by, m[0][1], m[0][2]), (m[1][0], m[1][1] - by, m[1][2]), (m[2][0], m[2][1], m[2][2] - by)


@inner
def strongest_axis(m: _Matrix) -> Vec3:
    """The eigenvector of a symmetric matrix's largest eigenvalue (Smith 1961)."""
    b = _shifted(m, (m[0][0] + m[1][1] + m[2][2]) / 3)
    size = math.sqrt((dot(b[0], b[0]) + dot(b[1], b[1]) + dot(b[2], b[2])) / 6) + 1e-30
    cosine = min(max(dot(b[0], cross(b[1], b[2])) / (2 * size**3), -1.0), 1.0)
    x, y, z = _adjugate(_shifted(b, 2.0000001 * size * math.cos(math.acos(cosine) / 3)))
    x = x if dot(x, x) > dot(y, y) else y
    x = x if dot(x, x) > dot(z, z) else z
    return normalize(x) if dot(x, x) > 0 else (0.0, 0.0, 1.0)


@kernel
def _fit_planes(sums: Array, first: Array, second: Array, fits: Array) -> None:
    for i in range(len(first)):
        a, b = first[i], second[i]
        center = _mean(sums, a, b, POSITION)
        spread = (
            _less(_mean(sums, a, b, _SQUARES), center, center[0]),
            _less(_mean(sums, a, b, _SQUARES + 3), center, center[1]),
            _less(_mean(sums, a, b, _SQUARES + 6), center, center[2]),
        )
        scatter = _mean(sums, a, b, _SCATTER), _mean(sums, a, b, _SCATTER + 3), _mean(sums, a, b, _SCATTER + 6)
        normal = strongest_axis(
            (
                _less(scatter[0], spread[0], _FLATNESS),
                _less(scatter[1], spread[1], _FLATNESS),
                _less(scatter[2], spread[2], _FLATNESS),
            )
        )
        normal = scale(normal, math.copysign(1.0, dot(normal, _mean(sums, a, b, NORMAL))))
        across, product = _form(spread, normal), math.sqrt(max(_form(_adjugate(spread), normal), 0.0))
        sides = math.sqrt(12 * max(spread[0][0] + spread[1][1] + spread[2][2] - across + 2 * product, 0.0))
        fits[i, 0], fits[i, 1], fits[i, 2] = normal
        fits[i, 3], fits[i, 4], fits[i, 5] = across, 1 - _form(scatter, normal), 12 * product + sides + 1
