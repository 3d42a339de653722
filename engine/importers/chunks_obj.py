"""OBJ, block by block. Its tables go to disk first, because a face may name any vertex of the file.

Smoothing groups are not followed: missing normals are made by the builder, with creases kept.
"""

from collections.abc import Iterator

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import kernel
from veduta.core.mesh import Mesh
from veduta.importers import obj_scanning
from veduta.importers.asset import Asset
from veduta.importers.chunks import ChunkReading, Colors, WholeFileError, after_last_line
from veduta.importers.obj import _parts, _State
from veduta.importers.obj_scanning import (
    _CORNERS,
    _FACES,
    _STATEMENTS,
    Tables,
    _next_statement,
    _read_corners,
    _skip_words,
    scan_tables,
)
from veduta.importers.polygons import triangulate
from veduta.importers.scanning import HASH, ends_line, unexpected
from veduta.importers.surface import compact, first_stray, flip_v, make_mesh, take
from veduta.lod.integers import int64
from veduta.lod.spool import DiskArray, SpooledMesh
from veduta.lod.weld import unique_rows

MOST_STATEMENTS = 2**19  # other than vertices and faces: they are kept in memory


def read(reading: ChunkReading) -> Asset:
    reading.refuse_wide_text()
    file = _File(reading)
    for text in reading.texts(reading.blocks(), after_last_line):
        file.add(text)
    state, run_starts = file.state()
    shown = np.diff(run_starts, append=len(file.sizes)) > 0
    used: dict[int, list[int]] = {}  # each group's materials
    for group, material in np.unique(np.column_stack([state.groups, state.materials])[shown], axis=0).tolist():
        used.setdefault(group, []).append(material)
    if (most := max(map(len, used.values()), default=0)) > 2**16:
        raise reading.error(f"a group has {most:,} materials; the limit is 65,536")

    meshes = {group: SpooledMesh(reading.folder) for group in used}
    for first, sizes, corners in file.faces():
        reading.block = f"from face {first:,} on"
        block = _Block(reading, file, first, sizes, corners)
        runs = np.searchsorted(run_starts, first + block.faces, "right") - 1
        order = np.argsort(state.groups[runs], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(state.groups[runs[order]])) + 1) if len(order) else ():
            group = state.groups[runs[rows[0]]]
            if piece := block.mesh(rows, np.searchsorted(used[group], state.materials[runs[rows]])):
                meshes[group].append(piece)
    reading.block = None

    shapes, kept = [], {group: mesh for group, mesh in meshes.items() if len(mesh.triangles)}
    for group, mesh in kept.items():
        indices = (state.library.index(state.material_names[each], mesh.colors is not None) for each in used[group])
        shapes.append((state.group_names[group], tuple(indices)))
    parts = _parts(reading.name, shapes)
    return reading.asset(parts, list(kept.values()), state.library.materials, len(file.vertices))


class _File:
    """The tables of the whole file."""

    def __init__(self, reading: ChunkReading) -> None:
        self._reading, folder = reading, reading.folder
        self.vertices, self.uvs, self.normals = (DiskArray(folder, (0, width), float) for width in (3, 2, 3))
        self.colors = Colors(folder, 3, np.dtype(float))  # up to the last vertex that has one
        self.sizes, self._corners = DiskArray(folder, (0,), np.int32), DiskArray(folder, (0, 3), np.int32)
        self._blocks: list[tuple[slice, slice]] = []  # of `sizes` and `_corners`
        self._statements: list[bytes] = []
        self._run_starts = [0]  # the faces before each statement

    def add(self, text: bytes) -> None:
        letters, counts = np.frombuffer(text, np.uint8), np.zeros(7, np.int64)
        obj_scanning._count(letters, counts)
        sizes, corners = np.empty(counts[_FACES], np.int32), np.full((counts[_CORNERS], 3), -1, np.int32)
        statements, rest = np.empty((counts[_STATEMENTS], 3), np.int64), letters.copy()
        before = np.array([len(self.vertices), len(self.uvs), len(self.normals), 0, 0, 0], np.int64)
        if (fault := _scan_faces(letters, before, sizes, corners, statements, rest)) >= 0:
            raise unexpected(self._reading, text, fault, obj_scanning._EXPECTED[_FACES])
        self._statements += [text[start:end] for start, end in statements[:, :2].tolist()]
        self._run_starts += (len(self.sizes) + statements[:, 2]).tolist()
        if len(self._statements) > MOST_STATEMENTS:
            raise WholeFileError(self._reading.path, f"has over {MOST_STATEMENTS:,} statements between its faces")
        first, first_corner = len(self.sizes), len(self._corners)
        self._blocks.append((slice(first, first + len(sizes)), slice(first_corner, first_corner + len(corners))))
        self.sizes.append(sizes)
        self._corners.append(corners)
        if counts[:_FACES].any():
            self._add_vertices(scan_tables(self._reading, rest.tobytes()))

    def _add_vertices(self, tables: Tables) -> None:
        if len(tables.colors):
            while (missing := len(self.vertices) - len(self.colors.values)) > 0:
                self.colors.append(np.full((min(missing, 2**18), 3), np.nan))
            self.colors.append(tables.colors)
        self.vertices.append(tables.vertices)
        self.uvs.append(tables.uvs)
        self.normals.append(tables.normals)

    def state(self) -> tuple[_State, Array]:
        """The group and material of each run of faces between two statements, and where each run starts."""
        lengths = np.array(list(map(len, self._statements)), np.int64)
        ends, none = np.cumsum(lengths), np.empty(0)
        statements = np.column_stack([ends - lengths, ends, np.arange(1, len(ends) + 1)])
        one_face_a_run = Tables(*[none] * len(Tables._fields))._replace(
            sizes=np.empty(len(ends) + 1), statements=statements
        )
        return _State(self._reading, b"".join(self._statements), one_face_a_run), np.array(self._run_starts)

    def faces(self) -> Iterator[tuple[int, Array, Array]]:
        """For each block, the number of its first face, the faces' sizes, and their corners."""
        for faces, corners in self._blocks:
            if corners.stop > corners.start:
                yield faces.start, self.sizes[faces], self._corners[corners]


@kernel
def _scan_faces(text: Array, counts: Array, sizes: Array, corners: Array, statements: Array, rest: Array) -> int:
    """Read the faces, whose indices may count back into earlier blocks, and make comments of them in `rest`.

    `counts` starts with the vertices, UVs and normals of those blocks. Returns where the text is wrong, or -1.
    """
    kind, start, at = _next_statement(text, int64(0))
    while kind >= 0:
        row = counts[kind]
        if kind == _FACES:
            first, keyword_end = counts[_CORNERS], at
            at = _read_corners(text, keyword_end, counts, corners)
            if not ends_line(text, at):
                return at
            sizes[row] = counts[_CORNERS] - first
            for i in range(start, at):
                rest[i] = HASH if text[i] > ord(" ") else text[i]
        else:
            _, at = _skip_words(text, at)
            if kind == _STATEMENTS:
                statements[row, 0], statements[row, 1], statements[row, 2] = start, at, counts[_FACES]
        counts[kind] += 1
        kind, start, at = _next_statement(text, at)
    return -1


class _Block:
    """A block's faces as triangles, over the distinct corners that they name."""

    def __init__(self, reading: ChunkReading, file: _File, first: int, sizes: Array, corners: Array) -> None:
        self._reading = reading
        kinds = ("vertex", file.vertices), ("texture coordinate", file.uvs), ("normal", file.normals)
        for indices, (kind, table) in zip(corners.T, kinds, strict=True):
            if (stray := first_stray(indices, len(table), lowest=-1)) is not None:
                place = f"face {first + np.searchsorted(np.cumsum(sizes), stray, 'right') + 1:,}"
                cause = f"a face uses {kind} {indices[stray] + 1}, but the file has {len(table)}"
                if table is file.vertices:
                    raise reading.error(cause, place)
                reading.warn(f"{cause}; such {kind}s are left out", place)
                indices[indices >= len(table)] = -1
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
