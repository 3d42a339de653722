"""From a region's triangles, however dirty, to the clusters of the finest level."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Integers, Triangles
from veduta.core.kernel import kernel
from veduta.lod.arrays import PointKeys, Slots, VertexRows
from veduta.lod.build.normals import complete_normals, give_calm_normals
from veduta.lod.build.weld import following, mix, position_keys, take_rows, unique_rows, unique_wedges
from veduta.lod.clusters import Clusters, make_clusters, no_clusters, plan_clusters
from veduta.lod.integers import int64, uint64


class Soup(NamedTuple):
    """A region's triangles, taken out of the mesh, and after them its *ghosts*.

    Those are the triangles of other regions that touch it: they complete the normals, and say what to lock.
    """

    rows: VertexRows
    triangles: Triangles
    slots: Slots
    face_ids: Integers | None  # of each triangle
    own: int  # how many are not ghosts


def soup_clusters(soup: Soup) -> tuple[Clusters, PointKeys, int]:
    """Weld, drop triangles that have no extent or repeat another, make missing normals, and cut into clusters.

    Also returns the keys of the ghosts' points, and the region's `boundary_checksum`.
    """
    point_of, first = unique_rows(soup.rows, 3)
    point_count = len(first)
    proper = _proper_triangles(soup, point_of, point_count)
    own, triangles = proper[: np.searchsorted(proper, soup.own)], take_rows(soup.triangles, proper)
    ghost_keys = position_keys(soup.rows.take(triangles[len(own) :].ravel(), axis=0))
    if not len(own):
        return no_clusters(soup.rows.shape[1]), ghost_keys, 0
    rows = soup.rows.copy()
    apart = give_calm_normals(rows, triangles, point_of, point_count)  # those whose corners need rows of their own
    apart = apart if soup.face_ids is None else np.arange(len(triangles), dtype=np.int32)
    corner_rows, points = _split_corners(rows, triangles, apart, point_of)
    complete_normals(corner_rows, points)
    if soup.face_ids is not None:
        corner_rows[: 3 * len(own), -1] = np.repeat(soup.face_ids[own], 3)
    rows = np.concatenate([rows, corner_rows])
    wedges, first = unique_wedges(rows, np.concatenate([point_of, points]), point_count)
    rows, triangles, slots = take_rows(rows, first), wedges.take(triangles[: len(own)]), soup.slots.take(own)
    order, sizes = plan_clusters(rows, triangles, slots)
    clusters = make_clusters(rows, take_rows(triangles, order), slots.take(order), sizes)
    return clusters, ghost_keys, boundary_checksum(position_keys(rows), triangles.ravel())


def _proper_triangles(soup: Soup, point_of: Array, point_count: int) -> Array:
    """The triangles with three different points that repeat no earlier one in winding, attributes and material."""
    wedge_of, _ = unique_wedges(soup.rows, point_of, point_count)
    signatures = _signatures(soup.triangles, point_of, wedge_of, soup.slots)
    _, first = unique_rows(signatures, 4)
    return first[signatures[:, 3].take(first) >= 0]


@kernel
def _split_corners(rows: Array, triangles: Array, chosen: Array, point_of: Array) -> tuple[Array, Array]:
    """The row and the point of each corner of these triangles, which then point at those rows, as if after `rows`."""
    corner_rows, points = np.empty((3 * len(chosen), rows.shape[1]), np.int32), np.empty(3 * len(chosen), np.int32)
    for t in range(len(chosen)):
        for k in range(3):
            vertex = uint64(triangles[chosen[t], k])
            points[3 * t + k], triangles[chosen[t], k] = point_of[vertex], len(rows) + 3 * t + k
            for column in range(rows.shape[1]):
                corner_rows[3 * t + k, column] = rows[vertex, column]
    return corner_rows, points


@kernel
def _signatures(triangles: Array, point_of: Array, wedge_of: Array, slots: Array) -> Array:
    """Each triangle's wedges, from the least on, and its slot, or -1 if two of its corners are at one point."""
    signatures = np.empty((len(triangles), 4), np.int32)
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        flat = point_of[a] == point_of[b] or point_of[b] == point_of[c] or point_of[c] == point_of[a]
        a, b, c = wedge_of[a], wedge_of[b], wedge_of[c]
        a, b, c = (a, b, c) if a < min(b, c) else (b, c, a) if b < c else (c, a, b)
        signatures[t, 0], signatures[t, 1], signatures[t, 2], signatures[t, 3] = a, b, c, -1 if flat else slots[t]
    return signatures


@kernel
def boundary_checksum(keys: PointKeys, corners: Indices) -> int:
    """A sum over edges in which each cancels its reverse. Over a closed, consistently wound mesh it is 0 modulo 2⁶⁴."""
    total = 0
    for c in range(len(corners)):
        a, b = keys[corners[c]], keys[corners[following(c)]]
        total += mix(mix(int64(0), a), b) - mix(mix(int64(0), b), a)
    return total
