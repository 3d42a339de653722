"""The lat-long picture: its top row is +Y, its middle column faces -Z, and +X lies to the right of that."""

import numpy as np

from veduta.core.arrays import Array, FloatArray, Floats, IntegerArray
from veduta.lighting.arrays import LatLong


def directions(width: int) -> FloatArray:
    """H x W x 3: the direction of each texel of a lat-long picture."""
    polar = (np.arange(width // 2)[:, None] + 0.5) * (2 * np.pi / width)
    azimuth = (np.arange(width) + 0.5) * (2 * np.pi / width) - np.pi
    parts = np.sin(polar) * np.sin(azimuth), np.cos(polar), -np.sin(polar) * np.cos(azimuth)
    return np.stack(np.broadcast_arrays(*parts), axis=-1, dtype=np.float32)


def row_weights(height: int) -> Floats:
    """The share of the sphere that each row of a lat-long picture covers."""
    return -np.diff(np.cos(np.linspace(0, np.pi, height + 1))) / 2


def solid_angles(height: int, width: int) -> Floats:
    """The solid angle of one texel in each row of a lat-long picture, in steradians."""
    return row_weights(height) * (4 * np.pi / width)


def texels(ways: FloatArray, height: int, width: int) -> tuple[IntegerArray, IntegerArray]:
    """The row and the column of a lat-long picture that each unit direction, ... x 3, falls in."""
    rows = (np.arccos(np.clip(ways[..., 1], -1, 1)) * (height / np.pi)).astype(np.int64)
    columns = ((np.arctan2(ways[..., 0], -ways[..., 2]) / (2 * np.pi) + 0.5) * width).astype(np.int64)
    return np.minimum(rows, height - 1), columns % width


def resampled(radiance: LatLong, width: int) -> LatLong:
    """The picture at another width, with the same energy."""
    if radiance.shape[:2] == (width // 2, width):
        return radiance
    if len(radiance) % width == 0 == width % 2 and radiance.shape[1] == 2 * len(radiance):  # common, and far quicker
        weights = row_weights(len(radiance)).reshape(-1, 2)
        upper, lower = (weights / (2 * weights.sum(axis=1, keepdims=True))).T[..., None, None].astype(np.float32)
        rows = upper * radiance[::2] + lower * radiance[1::2]
        return resampled((rows[:, ::2] + rows[:, 1::2]).astype(np.float32, copy=False), width)
    return regridded(radiance, np.linspace(0, 1, len(radiance) + 1), np.linspace(0, 1, radiance.shape[1] + 1), width)


def regridded(radiance: LatLong, row_edges: Floats, column_edges: Floats, width: int) -> LatLong:
    """A picture with even texels and the same energy, from one whose texels lie between these edges, from 0 to 1."""
    rows = _box_filter(radiance, -np.cos(np.pi * row_edges), -np.cos(np.linspace(0, np.pi, width // 2 + 1)))
    columns = _box_filter(rows.swapaxes(0, 1), column_edges, np.linspace(0, 1, width + 1))
    return np.maximum(columns.swapaxes(0, 1), 0).astype(np.float32, order="C")


def _box_filter(values: Array, edges: Array, new_edges: Array) -> Array:
    """The means, between `new_edges`, of steps that lie between `edges` along the first axis."""
    cell = np.clip(np.searchsorted(edges, new_edges, "right") - 1, 0, len(values) - 1)
    areas = values * np.diff(edges)[:, None, None]
    integral = (np.cumsum(areas, axis=0) - areas)[cell] + values[cell] * (new_edges - edges[cell])[:, None, None]
    return np.diff(integral, axis=0) / np.diff(new_edges)[:, None, None]
