"""OBJ, block by block. Its tables go to disk first, because a face may name any vertex of the file.

Smoothing groups are not followed: missing normals are made by the builder, with creases kept.
"""

from collections.abc import Iterator

import numpy as np

from veduta.core.arrays import Array
from veduta.core.mesh import Mesh
from veduta.importers.asset import Asset
from veduta.importers.chunks import ChunkReading, Colors, WholeFileError, after_last_line
from veduta.importers.obj_scanning import Tables, check_corners, scan_tables
from veduta.importers.obj_statements import Runs
from veduta.importers.polygons import triangulate
from veduta.importers.surface import check_slots, compact, flip_v, make_mesh, rows_by_value, take
from veduta.lod.build.spool import DiskArray, SpooledMesh
from veduta.lod.build.weld import unique_rows

MOST_STATEMENTS = 2**19  # other than vertices and faces: they are kept in memory


def read(reading: ChunkReading) -> Asset:
    reading.refuse_wide_text()
    file = _File(reading)
    for text in reading.texts(reading.blocks(), after_last_line):
        file.add(text)
    runs, run_starts = Runs(reading, file.statements), np.array(file.run_starts)
    shown = np.diff(run_starts, append=len(file.sizes)) > 0
    used: dict[int, list[int]] = {}  # each group's materials
    for group, material in np.unique(np.column_stack([runs.groups, runs.materials])[shown], axis=0).tolist():
        used.setdefault(group, []).append(material)
    check_slots(reading, max(map(len, used.values()), default=0))

    meshes = {group: SpooledMesh(reading.folder) for group in used}
    for first, sizes, corners in file.faces():
        reading.block = f"from face {first:,} on"
        block = _Block(reading, file, first, sizes, corners)
        in_run = np.searchsorted(run_starts, first + block.faces, "right") - 1
        for group, rows in rows_by_value(runs.groups[in_run]):
            if piece := block.mesh(rows, np.searchsorted(used[group], runs.materials[in_run[rows]])):
                meshes[group].append(piece)
    reading.block = None

    kept = {group: mesh for group, mesh in meshes.items() if len(mesh.triangles)}
    parts = runs.parts({group: runs.slots(used[group], mesh.colors is not None) for group, mesh in kept.items()})
    return reading.asset(parts, list(kept.values()), runs.library.materials, len(file.vertices))


class _File:
    """The tables of the whole file."""

    def __init__(self, reading: ChunkReading) -> None:
        self._reading, folder = reading, reading.folder
        self.vertices, self.uvs, self.normals = (DiskArray(folder, (0, width), float) for width in (3, 2, 3))
        self.colors = Colors(folder, 3, np.dtype(float))  # up to the last vertex that has one
        self.sizes, self._corners = DiskArray(folder, (0,), np.int32), DiskArray(folder, (0, 3), np.int32)
        self._blocks: list[tuple[slice, slice]] = []  # of `sizes` and `_corners`
        self.statements: list[bytes] = []
        self.run_starts = [0]  # then, for each statement, the faces before it

    def add(self, text: bytes) -> None:
        tables = scan_tables(self._reading, text, (len(self.vertices), len(self.uvs), len(self.normals)))
        self.statements += [text[start:end] for start, end, _ in tables.statements.tolist()]
        self.run_starts += (len(self.sizes) + tables.statements[:, 2]).tolist()
        if len(self.statements) > MOST_STATEMENTS:
            raise WholeFileError(self._reading.path, f"has over {MOST_STATEMENTS:,} statements between its faces")
        first, first_corner = len(self.sizes), len(self._corners)
        self.sizes.append(tables.sizes.astype(np.int32))
        self._corners.append(tables.corners)
        self._blocks.append((slice(first, len(self.sizes)), slice(first_corner, len(self._corners))))
        self._add_vertices(tables)

    def _add_vertices(self, tables: Tables) -> None:
        if len(tables.colors):
            while (missing := len(self.vertices) - len(self.colors.values)) > 0:
                self.colors.append(np.full((min(missing, 2**18), 3), np.nan))
            self.colors.append(tables.colors)
        self.vertices.append(tables.vertices)
        self.uvs.append(tables.uvs)
        self.normals.append(tables.normals)

    def faces(self) -> Iterator[tuple[int, Array, Array]]:
        """For each block, the number of its first face, the faces' sizes, and their corners."""
        for faces, corners in self._blocks:
            if corners.stop > corners.start:
                yield faces.start, self.sizes[faces], self._corners[corners]


class _Block:
    """A block's faces as triangles, over the distinct corners that they name."""

    def __init__(self, reading: ChunkReading, file: _File, first: int, sizes: Array, corners: Array) -> None:
        self._reading = reading
        indexed = file.vertices, file.uvs, file.normals
        check_corners(reading, sizes, corners, indexed, lambda face: f"face {first + face + 1:,}")
        numbers, distinct = unique_rows(corners, 3)
        self._corners = corners.take(distinct, axis=0)
        vertices, uvs, normals = self._corners.T
        self._positions = file.vertices.take(vertices)
        self._uvs, self._normals = flip_v(_rows_or(file.uvs, uvs, 0.0)), _rows_or(file.normals, normals, 0.0)
        colors = _rows_or(file.colors.values, vertices, np.nan)
        self._painted, self._colors = ~np.isnan(colors[:, 0]), None
        if self._painted.any():
            self._colors = np.where(self._painted[:, None], file.colors.as_bytes(colors), 255)
        places, self.faces = triangulate(reading, self._positions, sizes, numbers)
        self._triangles = numbers.take(places)

    def mesh(self, rows: Array, slots: Array) -> Mesh | None:
        used, triangles = compact(self._triangles.take(rows, axis=0), len(self._corners))
        has_uvs, has_normals = (self._corners[used, k].max() >= 0 for k in (1, 2))
        return make_mesh(
            self._reading,
            self._positions[used],
            triangles,
            normals=self._normals[used] if has_normals else None,
            uvs=[self._uvs[used]] if has_uvs else [],
            colors=take(self._colors, used) if self._painted[used].any() else None,
            slots=slots,
        )


def _rows_or(table: DiskArray, indices: Array, fill: float) -> Array:
    """The rows at `indices`, and `fill` where there is none."""
    rows, present = np.full((len(indices), table.shape[1]), fill), (indices >= 0) & (indices < len(table))
    rows[present] = table.take(indices[present])
    return rows
