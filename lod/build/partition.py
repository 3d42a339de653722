"""Cutting a mesh into compact regions of space, chunk by chunk, so that it may lie on disk."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from veduta.core.arrays import Array
from veduta.core.jobs import run_all, spans
from veduta.core.kernel import kernel
from veduta.core.mesh import Mesh
from veduta.core.vec import add, row, scale
from veduta.lod.build.source import Soup
from veduta.lod.build.weld import buckets, position_key, table_size, unique_keys
from veduta.lod.build.workspace import Bins, Workspace
from veduta.lod.clusters import run_indices
from veduta.lod.kdtree import cell_of, split_cells
from veduta.lod.layout import Layout, sample_corners, vertex_rows

_CHUNK = 2**17


class Partition:
    """Regions of about `size` triangles, by their centres. Only the triangles on their rims are listed in memory."""

    def __init__(self, mesh: Mesh, layout: Layout, size: int, executor: Executor | None, workspace: Workspace) -> None:
        self._mesh, self._layout = mesh, layout
        count = len(mesh.triangles)
        cells, chunks = -(-count // size), spans(count, _CHUNK)
        self._cells = np.zeros(1, np.int64)  # those that are not empty
        self._whole = cells == 1
        if self._whole:
            return
        sample = layout.snap(sample_corners(mesh.vertices, mesh.triangles, 512 * cells))
        _, planes = split_cells(sample.mean(axis=1).astype(np.float32), cells)

        # A point of two regions lies outside one of them, so the few corners that leave their region name all such.
        owners, sizes, strays = workspace.array((count,), np.int32), np.zeros(cells, np.int64), []
        assigned = run_all(lambda span: _assign(*self._corners(span), planes), chunks, executor)
        for (start, stop), (own, keys) in zip(chunks, assigned, strict=True):
            owners[start:stop] = own
            sizes += np.bincount(own, minlength=cells)
            strays.append(keys.take(unique_keys(keys)[1]))
        self._cells, self._members = np.flatnonzero(sizes), Bins(workspace, sizes, np.empty(0, np.int32))

        rims = []
        search = partial(self._rim_corners, _key_table(np.concatenate(strays)))
        for (start, stop), (hits, keys) in zip(chunks, run_all(search, chunks, executor), strict=True):
            own = owners[start:stop]
            first, order = buckets(own, cells)
            for cell in np.flatnonzero(np.diff(first)).tolist():
                self._members.add(cell, start + order[first[cell] : first[cell + 1]])
            rims.append((start + hits // 3, own.take(hits // 3), keys))
        self._rim_triangles, self._rim_owners, keys = map(np.concatenate, zip(*rims, strict=True))
        del rims, search
        self._rim_points, first = unique_keys(keys)
        self._by_point, self._by_cell = buckets(self._rim_points, len(first)), buckets(self._rim_owners, cells)

    def __len__(self) -> int:
        return len(self._cells)

    def soup(self, number: int) -> Soup:
        mesh = self._mesh
        if self._whole:
            own = chosen = np.arange(len(mesh.triangles))
        else:
            own = self._members[self._cells[number]]
            chosen = np.concatenate([own, self._ghosts(self._cells[number])])
        corners = mesh.triangles.take(chosen, axis=0).ravel()
        numbers, first = unique_keys(corners)
        rows = vertex_rows(mesh, corners.take(first), self._layout)
        slots = np.zeros(len(chosen), np.int32) if mesh.material_slots is None else mesh.material_slots.take(chosen)
        face_ids = None if mesh.face_ids is None else mesh.face_ids.take(own)
        return Soup(rows, numbers.reshape(-1, 3), slots, face_ids, len(own))

    def _ghosts(self, cell: int) -> Array:
        (first_of_cell, by_cell), (first, by_point) = self._by_cell, self._by_point
        points = np.unique(self._rim_points[by_cell[first_of_cell[cell] : first_of_cell[cell + 1]]])
        touching = by_point[run_indices(first[points], first[points + 1] - first[points])]
        return np.unique(self._rim_triangles[touching[self._rim_owners[touching] != cell]])

    def _corners(self, span: tuple[int, int]) -> tuple[Array, Array]:
        """Grid points, and for each corner of a chunk, which of them it is at."""
        corners, vertices = self._mesh.triangles[span[0] : span[1]].ravel(), self._mesh.vertices
        low, high = int(corners.min()), int(corners.max()) + 1
        if high - low < 2 * len(corners):  # as in most files: each vertex is looked at once, and read in order
            return self._layout.snap(vertices[low:high]), np.subtract(corners, low, dtype=np.int32, casting="unsafe")
        return self._layout.snap(vertices.take(corners, axis=0)), np.arange(len(corners), dtype=np.int32)

    def _rim_corners(self, table: Array, span: tuple[int, int]) -> tuple[Array, Array]:
        return _corners_in(*self._corners(span), table)


@kernel
def _assign(points: Array, corners: Array, planes: Array) -> tuple[Array, Array]:
    """Each triangle's region, and the keys of the corners that lie outside their triangle's."""
    owners, strays = np.empty(len(corners) // 3, np.int32), np.empty(len(corners), np.int64)
    cells, count = np.empty(len(points), np.int32), 0
    for p in range(len(points)):
        cells[p] = cell_of(planes, row(points, p))
    for t in range(len(owners)):
        a, b, c = corners[3 * t], corners[3 * t + 1], corners[3 * t + 2]
        owners[t] = cells[a]
        if cells[b] != cells[a] or cells[c] != cells[a]:
            owners[t] = cell_of(planes, scale(add(add(row(points, a), row(points, b)), row(points, c)), 1 / 3))
            for p in (a, b, c):
                if cells[p] != owners[t]:
                    strays[count], count = position_key(points[p, 0], points[p, 1], points[p, 2]), count + 1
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
def _corners_in(points: Array, corners: Array, table: Array) -> tuple[Array, Array]:
    """The corners whose keys are in the table, and those keys."""
    found, hits, count = np.empty(len(points), np.int64), np.empty(len(corners), np.int32), 0
    for p in range(len(points)):
        key = position_key(points[p, 0], points[p, 1], points[p, 2])
        place = key & (len(table) - 1)
        while table[place] != 0 and table[place] != key:
            place = (place + 1) & (len(table) - 1)
        found[p] = table[place]
    keys = np.empty(len(corners), np.int64)
    for c in range(len(corners)):
        if found[corners[c]]:
            hits[count], keys[count], count = c, found[corners[c]], count + 1
    return hits[:count].copy(), keys[:count].copy()
