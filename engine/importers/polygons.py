"""Polygons, strips and fans as triangles."""

import numpy as np

from veduta.core.arrays import Indices, Integers, Triangles
from veduta.importers.arrays import Coordinates
from veduta.importers.reading import Reading
from veduta.importers.surface import counted


def triangulate(
    reading: Reading, vertices: Coordinates, sizes: Integers, indices: Indices
) -> tuple[Triangles, Indices]:
    """Cut polygons of `sizes` corners, whose vertex `indices` follow one another, into triangles.

    Returns the corners of each triangle, as positions in `indices`, and the polygon that it came from.
    """
    sizes = sizes.astype(np.int64)
    if thin := int(np.count_nonzero(sizes < 3)):
        reading.warn(f"left out {counted(thin, 'face')} with fewer than three corners")
    polygons = np.repeat(np.arange(len(sizes), dtype=np.int32), np.maximum(sizes - 2, 0))
    if not (sizes > 3).any():
        return (np.cumsum(sizes) - sizes)[polygons, None] + np.arange(3), polygons

    from veduta.importers.ear_clipping import clip_ears  # numba is slow to import, and most files do without

    corners = np.empty((len(polygons), 3), np.int64)
    largest = int(sizes.max())
    points, links = np.empty((largest, 2)), np.empty((3, largest), np.int64)
    positions, indices = np.require(vertices, np.float64, ["C", "W"]), np.require(indices, np.int32, ["C", "W"])
    if tangled := clip_ears(positions, sizes, indices, points, links, corners):
        reading.warn(f"cut {counted(tangled, 'polygon')} into a fan, as too intricate to follow the outline")
    return corners, polygons


def strip_triangles(indices: Indices) -> Triangles:
    """The triangles of a strip, which a negative index starts anew. Those that only join two runs are dropped."""
    a, b, c = indices[:-2], indices[1:-1], indices[2:]
    first = np.flatnonzero((a >= 0) & (b >= 0) & (c >= 0) & (a != b) & (b != c) & (c != a))
    run_starts = np.concatenate([[0], np.flatnonzero(indices < 0) + 1])
    odd = (first - run_starts[np.searchsorted(run_starts, first, "right") - 1]) & 1
    return np.column_stack([indices[first], indices[first + 1 + odd], indices[first + 2 - odd]])


def fan_triangles(indices: Indices) -> Triangles:
    rim = indices[1:]
    return np.column_stack([np.repeat(indices[:1], len(rim[1:])), rim[:-1], rim[1:]])
