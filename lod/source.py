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
from veduta.lod.kdtree import cell_of, split_cells
from veduta.lod.layout import Layout, sample_indices, vertex_rows
from veduta.lod.normals import complete_normals
from veduta.lod.weld import buckets, following, mix, position_key, position_keys, table_size, unique_keys, unique_rows

_CHUNK = 2**17


class Region(NamedTuple):
    triangles: Array  # indices into the mesh
    ghosts: Array  # triangles of other regions that touch these: they complete the normals, and say what to lock


class Soup(NamedTuple):
    """A region's triangles, taken out of the mesh. The ghosts come last."""

    rows: Array
    triangles: Array
    slots: Array  # of those that are not ghosts
    face_ids: Array | None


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
    corners = mesh.triangles.take(np.concatenate(region), axis=0).ravel()
    number, first = unique_keys(corners)
    own = region.triangles
    slots = np.zeros(len(own), np.int32) if mesh.material_slots is None else mesh.material_slots[own]
    face_ids = None if mesh.face_ids is None else mesh.face_ids[own]
    return Soup(vertex_rows(mesh, corners[first], layout), number.reshape(-1, 3), slots, face_ids)


def soup_clusters(soup: Soup) -> tuple[Clusters | None, Array, int]:
    """Weld, drop triangles that have no extent, make missing normals, and cut into clusters.

    Also returns the keys of the ghosts' points, and the region's `boundary_checksum`.
    """
    point_of, first = unique_rows(soup.rows, 3)
    points = point_of.take(soup.triangles)
    proper = np.flatnonzero(
        (points[:, 0] != points[:, 1]) & (points[:, 1] != points[:, 2]) & (points[:, 2] != points[:, 0])
    )
    own = proper[proper < len(soup.slots)]
    corner_rows = soup.rows.take(soup.triangles.take(proper, axis=0).ravel(), axis=0)
    complete_normals(corner_rows, points.take(proper, axis=0).ravel(), len(first))
    corner_rows, ghost_rows = corner_rows[: 3 * len(own)], corner_rows[3 * len(own) :]
    if not len(own):
        return None, position_keys(ghost_rows), 0
    if soup.face_ids is not None:
        corner_rows[:, -1] = np.repeat(soup.face_ids[own], 3)
    wedges, first = unique_rows(corner_rows, corner_rows.shape[1])
    rows, triangles, slots = corner_rows.take(first, axis=0), wedges.reshape(-1, 3), soup.slots[own]
    order, sizes = plan_clusters(rows, triangles, slots)
    clusters = make_clusters(rows, triangles.take(order, axis=0), slots[order], sizes)
    return clusters, position_keys(ghost_rows), boundary_checksum(position_keys(rows), wedges)


@kernel
def boundary_checksum(keys: Array, corners: Array) -> int:
    """A sum over edges in which each cancels its reverse. Over a closed, consistently wound mesh it is 0 modulo 2⁶⁴."""
    total = 0
    for c in range(len(corners)):
        a, b = keys[corners[c]], keys[corners[following(c)]]
        total += mix(mix(0, a), b) - mix(mix(0, b), a)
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
