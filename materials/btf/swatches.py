"""Generated maps of leather, knit and wood. Each repeats without a seam, and is the same at any resolution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array


class Swatch(NamedTuple):
    """`maps(x, y)`, for places from 0 to 1, gives heights from 0 to 1, factors of the colour, and roughness."""

    maps: Callable[[Array, Array], tuple[Array, Array, Array]]
    color: str
    size: float  # in metres, like the next
    depth: float


def _noise(x: Array, y: Array, across: int, down: int, seed: int) -> Array:
    """Smooth, of about unit deviation, with so many bumps each way."""
    from scipy.ndimage import map_coordinates

    lattice = np.random.default_rng(seed).standard_normal((down, across))
    return map_coordinates(lattice - lattice.mean(), [y * down, x * across], order=3, mode="grid-wrap")


def _creases(x: Array, y: Array, count: int, seed: int) -> Array:
    """The distance to the border between `count` x `count` uneven cells, in their widths."""
    from scipy.spatial import KDTree

    sites = np.indices((count, count)).reshape(2, -1).T + np.random.default_rng(seed).random((count * count, 2))
    distances, _ = KDTree(sites, boxsize=count).query(np.stack([x, y], axis=-1) % 1 * count, 2)
    return (distances[..., 1] - distances[..., 0]) / 2


def _leather(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Pebbles between creases, with a finer grain on them. Their tops are polished by wear."""
    u, v = x + 0.007 * _noise(x, y, 14, 14, 1), y + 0.007 * _noise(x, y, 14, 14, 2)
    pebbles, grain = 1 - np.exp(-_creases(u, v, 15, 3) / 0.13), 1 - np.exp(-_creases(u, v, 34, 4) / 0.2)
    shade = 0.72 + 0.34 * pebbles + 0.025 * _noise(x, y, 20, 20, 5)
    return 0.78 * pebbles + 0.22 * grain, shade[..., None], 0.68 - 0.2 * pebbles


def _knit(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Stocking stitch: columns of Vs, whose legs are twisted yarn that dives under the next row."""
    wales, courses = 8, 11
    u, v = (x + 0.002 * _noise(x, y, 8, 8, 1)) * wales, (y + 0.003 * _noise(x, y, 16, 8, 2)) * courses
    aside, heights, plies = np.abs(u % 1 - 0.5) - 0.25, np.zeros_like(x), np.zeros_like(x)
    for course in (-1, 0, 1):
        down = (v % 1 - 0.5 + course) * wales / courses
        along, across = 0.92 * down - 0.39 * aside, 0.39 * down + 0.92 * aside
        twist = np.sin(2 * np.pi * (2.2 * along + 4.5 * across * np.sign(u % 1 - 0.5)))
        leg = np.sqrt((1 - (along / 0.66) ** 2 - (across / 0.19) ** 2).clip(0)) * (0.93 + 0.07 * twist)
        heights, plies = np.maximum(heights, leg), np.where(leg > heights, twist, plies)
    fuzz = _noise(x, y, 90, 60, 3)
    shade = 0.7 + 0.35 * heights + 0.05 * plies + 0.05 * fuzz
    return 0.94 * heights + 0.02 * fuzz + 0.03, shade[..., None], np.ones_like(x)


def _wood(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Oiled, with the grain along x: growth rings that darken towards their ends, and open pores."""
    v = y + 0.018 * _noise(x, y, 3, 5, 1) + 0.002 * _noise(x, y, 9, 18, 2)
    ring = (13 * v + 0.3 * _noise(x, v, 1, 9, 3)) % 1
    late = ring**2 * np.minimum((1 - ring) / 0.2, 1) / 0.64
    pores = (_noise(x, v, 10, 110, 4) - 0.9).clip(0, 1)
    dark = 0.5 * late + 0.4 * pores + 0.07 * _noise(x, v, 4, 60, 5) + 0.08 * _noise(x, v, 2, 7, 6)
    return 0.8 - 0.8 * pores + 0.2 * late, np.exp((0.25 - dark[..., None]) * (1.1, 1.35, 1.5)), 0.48 + 0.1 * pores


SWATCHES = {
    "leather": Swatch(_leather, "#b07c4c", 0.04, 0.0004),
    "knit": Swatch(_knit, "#9a8a78", 0.04, 0.0016),
    "wood": Swatch(_wood, "#7a4522", 0.16, 0.0003),
}
