"""Cubes and angular probes as lat-long pictures, with their energy kept.

Each new texel averages a grid of look-ups. That leaves an even sky even, but meets a small sun a few times too often or
too seldom. So what is far brighter than the mean is first weighted by its true solid angle over the one that is met.
"""

import math

import numpy as np

from veduta.core.arrays import Array, FloatArray, RadianceImage
from veduta.core.kernel import inline, kernel
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import solid_angles

_PROBE, _CUBE, _CUBE_SHARING_EDGES = range(3)
_GRID = 4
_BRIGHT = 16  # times the mean
_WIDEST = 8192


def from_cube(faces: FloatArray, shares_edges: bool = False) -> LatLong:
    """A cube map, 6 x N x N x 3, as lat-long. With `shares_edges`, its outermost texels' centres are on the edges."""
    size = faces.shape[1]
    steps = np.arange(size + 1)
    edges = np.clip((steps - 0.5) / (size - 1) if shares_edges else steps / size, 0, 1) * 2 - 1
    up_to_corner = np.arctan2(edges[:, None] * edges, np.sqrt(edges[:, None] ** 2 + edges**2 + 1))
    areas = np.tile(np.diff(np.diff(up_to_corner, axis=0), axis=1).ravel(), 6)
    return _reprojected(faces, areas, _CUBE_SHARING_EDGES if shares_edges else _CUBE, 4 * size)


def from_probe(pixels: RadianceImage) -> LatLong:
    """Debevec's angular map as lat-long.

    Its centre faces -Z, and the angle from there grows evenly to 180° at the rim.
    """
    offsets = (np.arange(len(pixels)) + 0.5) * 2 / len(pixels) - 1
    radii = np.minimum(np.hypot(offsets[:, None], offsets), 1)
    areas = np.sinc(radii).ravel() * (radii.ravel() < 1)
    return _reprojected(pixels, areas * (4 * np.pi / areas.sum()), _PROBE, 2 * len(pixels))


def _reprojected(pixels: Array, areas: Array, layout: int, width: int) -> Array:
    size, width = pixels.shape[-2], min(max(width, 16), _WIDEST)
    values, met = np.ascontiguousarray(pixels.reshape(-1, 3)), np.zeros(len(areas))
    energy, new_areas = areas @ values, solid_angles(width // 2, width)
    result = _gather(values, layout, size, new_areas, met)
    excess = np.maximum(values - (_BRIGHT * energy / (4 * np.pi)).astype(np.float32), 0)
    if excess.any():
        correction = np.divide(areas, met, out=np.ones_like(met), where=met > 0) - 1
        result = _gather(values + excess * correction[:, None].astype(np.float32), layout, size, new_areas, met)
    reached = new_areas @ result.sum(axis=1, dtype=np.float64)
    return result * np.divide(energy, reached, out=np.ones(3), where=reached > 0).astype(np.float32)


@kernel
def _gather(values: Array, layout: int, size: int, new_areas: Array, met: Array) -> Array:
    """Average look-ups of `values` into each new texel. Adds to `met` the solid angle that each source texel got."""
    height = len(new_areas)
    result = np.zeros((height, 2 * height, 3), np.float32)
    east, north = np.empty(2 * height * _GRID), np.empty(2 * height * _GRID)
    for j in range(len(east)):
        azimuth = (j + 0.5) * 2 * np.pi / len(east) - np.pi
        east[j], north[j] = math.sin(azimuth), math.cos(azimuth)
    for i in range(height * _GRID):
        row, within = i // _GRID, (i % _GRID + 0.5) / _GRID
        y = (1 - within) * math.cos(row * np.pi / height) + within * math.cos((row + 1) * np.pi / height)
        ring = math.sqrt(1 - y * y)
        for j in range(len(east)):
            x, ahead = ring * east[j], ring * north[j]
            at = _probe_texel(x, y, ahead, size) if layout == _PROBE else _cube_texel(x, y, ahead, size, layout)
            met[at] += new_areas[row] / _GRID**2
            for channel in range(3):
                result[row, j // _GRID, channel] += values[at, channel] / _GRID**2
    return result


@inline
def _probe_texel(x: float, y: float, ahead: float, size: int) -> int:
    radius = min(math.acos(ahead) / np.pi, 1 - 1.5 / size)  # texels on the rim are partly blank
    scale = radius / max(math.sqrt(x * x + y * y), 1e-12)
    return int((1 - y * scale) * size / 2) * size + int((1 + x * scale) * size / 2)


@inline
def _cube_texel(x: float, y: float, ahead: float, size: int, layout: int) -> int:
    if abs(x) >= abs(y) and abs(x) >= abs(ahead):
        face, right, down = 0 if x > 0 else 1, -ahead / x, -y / abs(x)
    elif abs(y) >= abs(ahead):
        face, right, down = 2 if y > 0 else 3, x / abs(y), ahead / y
    else:
        face, right, down = 4 if ahead > 0 else 5, x / ahead, -y / abs(ahead)
    half = (size - 1 if layout == _CUBE_SHARING_EDGES else size) / 2
    row, column = int(down * half + size / 2), int(right * half + size / 2)
    return (face * size + min(row, size - 1)) * size + min(column, size - 1)
