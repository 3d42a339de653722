"""Emissive triangles as a source of light: points on them, drawn by their power."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Positions, Triangles, Vec3
from veduta.core.color import LUMINANCE
from veduta.core.kernel import inline
from veduta.core.vec import add, row, scale
from veduta.materials.sampling import cumulative, pick
from veduta.tracing.surfaces import Surfaces


class Emitters(NamedTuple):
    triangles: Array
    table: Array  # the `cumulative` of their power, with textures left out
    densities: Array  # for each material, the chance of a square metre of it


def make_emitters(surfaces: Surfaces) -> Emitters:
    geometry, levels = surfaces.geometry, surfaces.looks["emissive"] @ LUMINANCE
    triangles = np.flatnonzero((levels > 0)[geometry.materials])
    a, b, c = (geometry.positions[corner].astype(np.float64) for corner in geometry.triangles[triangles].T)
    power = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2 * levels[geometry.materials[triangles]]
    if not power.any():
        return Emitters(triangles[:0], np.zeros(1), levels * 0)
    return Emitters(triangles, cumulative(power), levels / power.sum())


@inline
def emitter_sample(
    emitters: Emitters, positions: Positions, triangles: Triangles, u: float, v: float
) -> tuple[int, float, float, Vec3]:
    """A triangle, the weights of its second and third corners, and that place."""
    number, u = pick(emitters.table, 0, len(emitters.triangles), u)
    triangle, root = emitters.triangles[number], math.sqrt(u)
    a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
    place = add(scale(row(positions, b), root * (1 - v)), scale(row(positions, c), root * v))
    return triangle, root * (1 - v), root * v, add(scale(row(positions, a), 1 - root), place)
