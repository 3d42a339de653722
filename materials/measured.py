"""Measured isotropic BRDFs, from RGL `.bsdf` and MERL `.binary` files: their values, and directions drawn by them.

Both are sampled the same way. For each band of view angles, a grid over half vectors is weighted by what the material
reflects there. Its rows are even in the root of the polar angle, so that they resolve a polished highlight.
"""

import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.checked import loadable
from veduta.core.errors import FileError
from veduta.core.kernel import inline, inner, kernel
from veduta.core.text import read_data
from veduta.core.vec import add, dot, normalize, row, set_row
from veduta.materials.merl import MERL_MAGIC, merl_reflected, read_merl
from veduta.materials.rgl import RGL_MAGIC, read_rgl, rgl_reflected
from veduta.materials.sampling import cosine_direction, grid_chance, grid_point, grid_table, luminance, reflect

_RGL, _MERL = 0, 1
_BANDS, _ROWS, _COLUMNS = 16, 64, 32
_GRID_SIZE = _ROWS + 1 + _ROWS * (_COLUMNS + 1)
_VALUES = 1 + _BANDS * _GRID_SIZE
_COSINE_SHARE = 0.1  # of the samples, which reach whatever the grid has missed


@dataclass(frozen=True, eq=False)
class MeasuredBrdf:
    """`table` is all that the kernels need: the format, the sampling grids, then the format's own values."""

    table: Array = field(repr=False)
    name: str = ""

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "MeasuredBrdf":
        """The content tells the format."""
        data = read_data(path := Path(path))
        if data.startswith(RGL_MAGIC):
            kind, values = _RGL, read_rgl(path, data)
        elif data.startswith(MERL_MAGIC):
            kind, values = _MERL, read_merl(path, data)
        else:
            raise FileError(path, "is neither an RGL .bsdf file nor a MERL .binary file")
        table = np.concatenate([np.full(_VALUES, kind, np.float32), values])
        table[1:_VALUES] = np.concatenate([grid_table(weights) for weights in _cell_weights(table)])
        return cls(table, path.name)

    def reflected(self, views: Array, lights: Array) -> Array:
        """RGB: the BRDF times the light's cosine, for unit directions ... x 3 about a normal along z."""
        views, lights = np.broadcast_arrays(views, lights)
        flat = (np.array(each, np.float64, order="C").reshape(-1, 3) for each in (views, lights))
        return _reflected_all(self.table, *flat).reshape(views.shape)


as_measured = loadable(MeasuredBrdf, "a .bsdf or .binary file")


@inner
def measured_reflected(table: Array, view: Vec3, light: Vec3) -> Vec3:
    if not (view[2] > 0 and light[2] > 0):
        return 0.0, 0.0, 0.0
    if table[0] == _RGL:
        return rgl_reflected(table[_VALUES:], view, light)
    return merl_reflected(table[_VALUES:], view, light)


@inner
def measured_direction(table: Array, view: Vec3, u: float, v: float) -> Vec3:
    """A direction towards the light. It may be below the surface."""
    if u < _COSINE_SHARE:
        return cosine_direction(u / _COSINE_SHARE, v)
    grid = table[_grid_start(view) :]
    i, down, j, across = grid_point(grid, _ROWS, _COLUMNS, (u - _COSINE_SHARE) / (1 - _COSINE_SHARE), v)
    turn = 2 * math.pi * (j + across) / _COLUMNS + math.atan2(view[1], view[0])
    return reflect(view, _half((i + down) / _ROWS, turn))


@inner
def measured_density(table: Array, view: Vec3, light: Vec3) -> float:
    """Of `measured_direction`, per steradian."""
    half = normalize(add(view, light))
    root = math.sqrt(math.acos(min(half[2], 1.0)) * 2 / math.pi)
    turn = (math.atan2(half[1], half[0]) - math.atan2(view[1], view[0])) / (2 * math.pi) % 1
    i, j = min(int(root * _ROWS), _ROWS - 1), min(int(turn * _COLUMNS), _COLUMNS - 1)
    by_grid = grid_chance(table[_grid_start(view) :], _ROWS, _COLUMNS, i, j) / max(_cell_area(root, view, half), 1e-30)
    return _COSINE_SHARE * light[2] / math.pi + (1 - _COSINE_SHARE) * by_grid


@inline
def _grid_start(view: Vec3) -> int:
    return 1 + min(int(math.acos(min(view[2], 1.0)) * 2 / math.pi * _BANDS), _BANDS - 1) * _GRID_SIZE


@inline
def _half(root: float, turn: float) -> Vec3:
    polar = root * root * math.pi / 2
    return math.sin(polar) * math.cos(turn), math.sin(polar) * math.sin(turn), math.cos(polar)


@inline
def _cell_area(root: float, view: Vec3, half: Vec3) -> float:
    """The solid angle of light directions that a cell would cover, if it were all as at this half vector."""
    return 4 * dot(view, half) * math.hypot(half[0], half[1]) * root * 2 * math.pi**2 / (_ROWS * _COLUMNS)


@kernel
def _cell_weights(table: Array) -> Array:
    weights = np.zeros((_BANDS, _ROWS, _COLUMNS))
    for band, i, j in np.ndindex(2 * _BANDS, 2 * _ROWS, 2 * _COLUMNS):
        angle, root = (band + 0.5) * math.pi / (4 * _BANDS), (i + 0.5) / (2 * _ROWS)
        view, half = (math.sin(angle), 0.0, math.cos(angle)), _half(root, (j + 0.5) * math.pi / _COLUMNS)
        value = luminance(measured_reflected(table, view, reflect(view, half)))
        weights[band // 2, i // 2, j // 2] += value * _cell_area(root, view, half)
    return weights


@kernel
def _reflected_all(table: Array, views: Array, lights: Array) -> Array:
    values = np.empty((len(views), 3))
    for i in range(len(views)):
        set_row(values, i, measured_reflected(table, row(views, i), row(lights, i)))
    return values
