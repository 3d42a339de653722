"""The environment as the path tracer reads and samples it."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, RadianceImage, Vec3
from veduta.core.color import LUMINANCE
from veduta.core.kernel import inline, inner
from veduta.core.vec import lerp, row
from veduta.lighting.latlong import solid_angles
from veduta.materials.sampling import grid_chance, grid_point, grid_table


class Sky(NamedTuple):
    """The environment. Each texel is uniform over its cell, so directions are drawn exactly in proportion to light."""

    texels: Array  # the rows of a lat-long picture, one after another
    table: Array  # its `grid_table`
    heights: Array  # y at the edges of the rows
    width: int
    turn: float  # the rotation, as a share of a full turn


def make_sky(radiance: RadianceImage, rotation: float) -> Sky:
    height, width, _ = radiance.shape
    table = grid_table(radiance @ LUMINANCE * solid_angles(height, width)[:, None])
    texels = np.ascontiguousarray(radiance, np.float32).reshape(-1, 3)
    return Sky(texels, table, np.cos(np.linspace(0, np.pi, height + 1)), width, rotation / 360 % 1)


@inner
def sky_sample(sky: Sky, u: float, v: float) -> tuple[Vec3, Vec3, float]:
    """A direction, the radiance from there, and the density per steradian."""
    i, down, j, across = grid_point(sky.table, len(sky.heights) - 1, sky.width, u, v)
    y = sky.heights[i] + (sky.heights[i + 1] - sky.heights[i]) * down
    ring, azimuth = math.sqrt(max(1 - y * y, 0.0)), 2 * math.pi * ((j + across) / sky.width - 0.5 - sky.turn)
    way = ring * math.sin(azimuth), y, -ring * math.cos(azimuth)
    return way, row(sky.texels, i * sky.width + j), _density(sky, i, j)


@inner
def sky_along(sky: Sky, way: Vec3, is_smooth: bool) -> tuple[Vec3, float]:
    """The radiance from a direction, and the density of `sky_sample` there. `is_smooth` hides the texels' edges."""
    height, width = len(sky.heights) - 1, sky.width
    y = math.acos(min(max(way[1], -1.0), 1.0)) / math.pi * height
    x = (math.atan2(way[0], -way[2]) / (2 * math.pi) + 0.5 + sky.turn) * width
    i, j = min(int(y), height - 1), int(x) % width
    if not is_smooth:
        return row(sky.texels, i * width + j), _density(sky, i, j)
    top, left = math.floor(y - 0.5), math.floor(x - 0.5)
    upper = _between(sky, max(top, 0), left, x - 0.5 - left)
    lower = _between(sky, min(top + 1, height - 1), left, x - 0.5 - left)
    return lerp(upper, lower, y - 0.5 - top), _density(sky, i, j)


@inline
def _between(sky: Sky, i: int, left: int, share: float) -> Vec3:
    start = i * sky.width
    return lerp(row(sky.texels, start + left % sky.width), row(sky.texels, start + (left + 1) % sky.width), share)


@inline
def _density(sky: Sky, i: int, j: int) -> float:
    area = (sky.heights[i] - sky.heights[i + 1]) * 2 * math.pi / sky.width
    return grid_chance(sky.table, len(sky.heights) - 1, sky.width, i, j) / area
