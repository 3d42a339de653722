"""From a mesh, however dirty, to the clusters of the finest level, one region of space at a time."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.jobs import run_all, spans
from veduta.core.kernel import kernel
from veduta.core.mesh import Mesh
from veduta.core.vec import add, row, scale
from veduta.lod.clusters import Clusters, make_clusters, plan_clusters, run_indices
from veduta.lod.integers import int64
from veduta.lod.kdtree import cell_of, split_cells
from veduta.lod.layout import Layout, sample_indices, vertex_rows
from veduta.lod.normals import complete_normals
from veduta.lod.weld import (
    buckets,
    following,
    mix,
    position_key,
    position_keys,
    table_size,
    unique_keys,
    unique_rows,
    unique_wedges,
)

_CHUNK = 2**17


class Region(NamedTuple):
    triangles: Array  # indices into the mesh
    ghosts: Array  # triangles of other regions that touch these: they complete the normals, and say what to lock


class Soup(NamedTuple):
    """A region's triangles, taken out of the mesh. The ghosts come last."""

    rows: Array
    triangles: Array
    slots: Array
    face_ids: Array | None
    own: int  # how many are not ghosts


def split_regions(mesh: Mesh, layout: Layout, size: int, executor: Executor | None) -> list[Region]:
    """Cut the mesh into compact regions of about `size` triangles, by their centres."""
    count = len(mesh.triangles)
    region_count = -(-count // size)
    if region_count == 1:
        return [Region(np.arange(count), np.empty(0, np.int64))]
    sample = layout.snap(mesh.vertices[mesh.triangles[sample_indices(count, 512 * region_count)]])
    _, planes = split_cells(sample.mean(axis=1).astype(np.float32), region_count)

    def corners(span: tuple[int, int]) -> Array:
        return layout.snap(mesh.vertices.take(mesh.triangles[span[0] : span[1]].ravel(), axis=0))

    # A point of two regions lies outside one of them, so the few corners that leave their region name all such points.
    chunks = spans(count, _CHUNK)
    owners, strays = map(
        np.concatenate, zip(*run_all(lambda s: _assign(corners(s), planes), chunks, executor), strict=True)
    )
    table = _key_table(strays)
    found = list(run_all(lambda span: _corners_in(corners(span), table), chunks, executor))
    rim = np.concatenate([start + hits // 3 for (start, _), (hits, _) in zip(chunks, found, strict=True)])
    rim_points, first = unique_keys(np.concatenate([keys for _, keys in found]))
    at_point, by_point = buckets(rim_points, len(first))
    of_region, by_region = buckets(owners[rim], region_count)
    start, members = buckets(owners, region_count)
    regions = []
    for i in np.flatnonzero(np.diff(start)):
        points = np.unique(rim_points[by_region[of_region[i] : of_region[i + 1]]])
        touching = np.unique(rim[by_point[run_indices(at_point[points], at_point[points + 1] - at_point[points])]])
        regions.append(Region(members[start[i] : start[i + 1]], touching[owners[touching] != i]))
    return regions


def gather_soup(mesh: Mesh, region: Region, layout: Layout) -> Soup:
    chosen = np.concatenate(region)
    corners = mesh.triangles.take(chosen, axis=0).ravel()
    number, first = unique_keys(corners)
    slots = np.zeros(len(chosen), np.int32) if mesh.material_slots is None else mesh.material_slots.take(chosen, axis=0)
    face_ids = None if mesh.face_ids is None else mesh.face_ids.take(chosen, axis=0)
    rows = vertex_rows(mesh, corners.take(first), layout)
    return Soup(rows, number.reshape(-1, 3), slots, face_ids, len(region.triangles))


def soup_clusters(soup: Soup) -> tuple[Clusters | None, Array, int]:
    """Weld, drop triangles that have no extent or repeat another, make missing normals, and cut into clusters.

    Also returns the keys of the ghosts' points, and the region's `boundary_checksum`.
    """
    point_of, first = unique_rows(soup.rows, 3)
    point_count = len(first)
    proper = _proper_triangles(soup, point_of, point_count)
    own = proper[: np.searchsorted(proper, soup.own)]
    corners = soup.triangles.take(proper, axis=0).ravel()
    corner_rows, points = soup.rows.take(corners, axis=0), point_of.take(corners)
    complete_normals(corner_rows, points, point_count)
    corner_rows, ghost_rows = corner_rows[: 3 * len(own)], corner_rows[3 * len(own) :]
    if not len(own):
        return None, position_keys(ghost_rows), 0
    if soup.face_ids is not None:
        corner_rows[:, -1] = np.repeat(soup.face_ids[own], 3)
    wedges, first = unique_wedges(corner_rows, points, point_count)
    rows, triangles, slots = corner_rows.take(first, axis=0), wedges.reshape(-1, 3), soup.slots.take(own)
    order, sizes = plan_clusters(rows, triangles, slots)
    clusters = make_clusters(rows, triangles.take(order, axis=0), slots.take(order), sizes)
    return clusters, position_keys(ghost_rows), boundary_checksum(position_keys(rows), wedges)


def _proper_triangles(soup: Soup, point_of: Array, point_count: int) -> Array:
    """Those with three different points that do not repeat an earlier one in winding, attributes and material."""
    wedge_of, _ = unique_wedges(soup.rows, point_of, point_count)
    signatures = _signatures(soup.triangles, point_of, wedge_of, soup.slots)
    _, first = unique_rows(signatures, 4)
    return first[signatures[:, 3].take(first) >= 0]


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
def boundary_checksum(keys: Array, corners: Array) -> int:
    """A sum over edges in which each cancels its reverse. Over a closed, consistently wound mesh it is 0 modulo 2⁶⁴."""
    total = 0
    for c in range(len(corners)):
        a, b = keys[corners[c]], keys[corners[following(c)]]
        total += mix(mix(int64(0), a), b) - mix(mix(int64(0), b), a)
    return total


@kernel
def _assign(corners: Array, planes: Array) -> tuple[Array, Array]:
    """Each triangle's region, and the keys of the corners that lie outside their triangle's."""
    owners, strays = np.empty(len(corners) // 3, np.int32), np.empty(len(corners), np.int64)
    count = 0
    for t in range(len(owners)):
        center = scale(add(add(row(corners, 3 * t), row(corners, 3 * t + 1)), row(corners, 3 * t + 2)), 1 / 3)
        owners[t] = cell_of(planes, center)
        for c in range(3 * t, 3 * t + 3):
            if cell_of(planes, row(corners, c)) != owners[t]:
                strays[count] = position_key(corners[c, 0], corners[c, 1], corners[c, 2])
                count += 1
    return owners, strays[:count].copy()


@kernel
def _key_table(keys: Array) -> Array:
    """An open-addressed set, in which 0 marks a free place."""
    table = np.zeros(table_size(len(keys)), np.int64)
    for key in keys:
        place = key & (len(table) - 1)
        while table[place] != 0 and table[place] != key:
            place = (place + 1) & (len(table) - 1)
        table[place] = key
    return table


@kernel
def _corners_in(corners: Array, table: Array) -> tuple[Array, Array]:
    """The corners whose keys are in the table, and those keys."""
    hits, keys = np.empty(len(corners), np.int64), np.empty(len(corners), np.int64)
    count = 0
    for c in range(len(corners)):
        key = position_key(corners[c, 0], corners[c, 1], corners[c, 2])
        place = key & (len(table) - 1)
        while table[place] != 0 and table[place] != key:
            place = (place + 1) & (len(table) - 1)
        if table[place] == key:
            hits[count], keys[count] = c, key
            count += 1
    return hits[:count].copy(), keys[:count].copy()
