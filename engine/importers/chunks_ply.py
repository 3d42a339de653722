"""PLY, block by block. The vertices go to disk, and each block of faces fetches its own."""

import codecs
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from veduta.core.arrays import Array
from veduta.core.mesh import Mesh
from veduta.core.text import decode
from veduta.importers import chunks, ply
from veduta.importers.asset import Asset
from veduta.importers.chunks import ChunkReading, Colors, WholeFileError, after_last_line
from veduta.importers.ply_elements import _HEADER_END, Element, Lists, _Body, _parse_header, _read_even, _read_uneven
from veduta.importers.ragged import walk_rows
from veduta.importers.scanning import read_numbers
from veduta.importers.surface import counted, first_stray, flip_v, make_mesh, take
from veduta.lod.spool import DiskArray, SpooledMesh
from veduta.lod.weld import unique_keys
from veduta.materials.standard import Material, default_material

_SURFACES = ("face", "tristrips")


def read(reading: ChunkReading) -> Asset:
    file = _File(reading)
    names = [element.name for element in file.elements]
    if "vertex" in names and not {*names} & {*_SURFACES}:
        raise WholeFileError(reading.path, "is a point cloud")
    vertices, mesh = _Vertices(reading), SpooledMesh(reading.folder)
    textured: list[Material] | None = None
    untextured = False
    late = "vertex" in names and any(name in _SURFACES for name in names[: names.index("vertex")])
    for wanted in (("vertex",), _SURFACES) if late else (("vertex", *_SURFACES),):
        for first, block in file.blocks():
            if block.name == "vertex" and "vertex" in wanted:
                vertices.append(block)
            elif block.name in wanted:
                reading.block = f"from {block.name} {first:,} on"
                if (piece := _piece(reading, block, first, vertices, len(file.textures))) is None:
                    continue
                mesh.append(piece)
                if textured is None:
                    has_colors = piece.colors is not None
                    textured = [ply._textured(reading, name, has_colors) for name in file.textures if piece.uvs]
                untextured |= piece.material_slots is not None and piece.material_slots.max() == len(textured)
    reading.block = None
    for edges in (element for element in file.elements if element.name == "edge"):
        reading.warn(f"left out {counted(edges.rows, 'line')}")
    materials = (textured or []) + ([default_material(mesh.colors is not None)] if untextured or not textured else [])
    return reading.single(mesh if len(mesh.triangles) else None, materials, vertices.count)


class _File:
    """The header, and the tables in blocks of whole rows."""

    def __init__(self, reading: ChunkReading) -> None:
        reading.refuse_wide_text()
        self._reading, head = reading, reading.head()
        if head[:256].removeprefix(codecs.BOM_UTF8).lstrip()[:3].lower() != b"ply":
            raise reading.error('not a PLY file: it does not start with "ply"', 1)
        if not (end := _HEADER_END.search(head)):
            raise reading.error('the header has no "end_header"')
        header = decode(head[: end.start()])
        self._order, elements, comments = _parse_header(reading, header)
        self.elements = [element for element in elements if element.rows and element.properties]
        named = (each[len("TextureFile") :] for each in comments if each.lower().startswith("texturefile"))
        self.textures = [each.strip().strip('"') for each in named][: 2**15]
        self._start = end.end() + 1 + (head[end.end() : end.end() + 2] == b"\r\n" and head[end.start()] != ord("\r"))
        self._header_lines = decode(head[: self._start]).count("\n")

    def blocks(self) -> Iterator[tuple[int, Element]]:
        """Each block, with the number of its first row."""
        more = self._cells()
        cells = next(more)
        for element in self.elements:
            done = 0
            while done < element.rows:
                block, end = self._whole_rows(cells, element, element.rows - done)
                if block.rows:
                    yield done, block
                    done, cells = done + block.rows, cells[end:]
                elif cells.nbytes > chunks.LONGEST_ROW:
                    cause = f"has a list of over {chunks.LONGEST_ROW:,} bytes, or one of an impossible size"
                    raise WholeFileError(self._reading.path, cause, f"{element.name} {done:,}")
                elif (following := next(more, None)) is not None:
                    cells = np.concatenate([cells, following])
                else:
                    cause = f"of {element.rows:,} is cut short, or has a list of an impossible size"
                    raise self._reading.error(f"{element.name} {done:,} {cause}", "the end of the file")
        if any((each > (ord(" ") if self._order else -np.inf)).any() for each in chain([cells], more)):
            self._reading.warn("left out data beyond what the header counts", "the end of the file")

    def _cells(self) -> Iterator[Array]:
        reading, blocks = self._reading, self._reading.blocks()
        body = chain([next(blocks)[self._start :]], blocks)
        if self._order:
            return (np.frombuffer(block, np.uint8).copy() for block in body)
        reading.lines_before = self._header_lines
        return (read_numbers(reading, text, 0)[0] for text in reading.texts(body, after_last_line))

    def _whole_rows(self, cells: Array, element: Element, most: int) -> tuple[Element, int]:
        """As many rows as the cells hold, and where they end."""
        body, columns = _Body(cells, self._order, lambda _: None), element.properties.values()
        least = sum(body.width(column.size_type or column.type) for column in columns)
        rows = min(most, len(cells) // least)
        if any(column.size_type for column in columns):
            widths = np.array([(body.width(column.size_type), body.width(column.type)) for column in columns])
            rows, _ = walk_rows(cells, 0, widths, self._order == ">", np.empty(rows * len(columns) + 1, np.int64))
        block = replace(element, rows=rows, scalars={}, lists={})
        return block, rows and (_read_even(body, 0, block) or _read_uneven(self._reading, body, 0, block))


class _Vertices:
    def __init__(self, reading: ChunkReading) -> None:
        self._reading = reading
        self._tables: dict[str, DiskArray] = {}
        self._colors: Colors | None = None
        self._color_type = ""
        self.count = 0

    def append(self, block: Element) -> None:
        folder = self._reading.folder
        for name, spellings in (("positions", ("x y z",)), ("normals", ply._NORMALS), ("uvs", ply._UVS)):
            if (values := ply._columns(block, *spellings)) is not None:
                if name not in self._tables:
                    self._tables[name] = DiskArray(folder, (0, values.shape[1]), values.dtype)
                self._tables[name].append(values)
        if names := next((each for each in map(str.split, ply._COLORS) if set(each) <= set(block.scalars)), None):
            values = np.column_stack([block.scalars[name] for name in names])
            self._colors = self._colors or Colors(folder, len(names), values.dtype)
            self._colors.append(values)
            self._color_type = block.properties[names[0]].type
        self.count += block.rows

    @property
    def has_varied_colors(self) -> bool:
        return self._colors is not None and bool((self._colors.low != self._colors.high).any())

    def take(self, rows: Array) -> tuple[Array, Array | None, Array | None, Array | None]:
        """Positions, normals, UVs and colours."""
        if "positions" not in self._tables:
            raise self._reading.error('has no vertices with properties "x", "y" and "z"')
        taken, colors = {name: table.take(rows) for name, table in self._tables.items()}, None
        if self._colors is not None:
            wide = self._color_type == "u2" and self._colors.high.max() > 255
            full = 65535 if wide else None if self._color_type[0] == "f" else 255
            colors = self._colors.as_bytes(self._colors.values.take(rows), full)
        return taken["positions"], taken.get("normals"), taken.get("uvs"), colors


def _piece(reading: ChunkReading, block: Element, first: int, vertices: _Vertices, textures: int) -> Mesh | None:
    """A block of faces or strips as a mesh. A face without one of the `textures` takes the slot after theirs."""
    positions, normals, uvs, colors = vertices.take(_localize(reading, block, first, vertices.count))
    if block.name == "face":
        faces = ply._polygons(reading, block, positions)
    else:
        faces = ply._Faces(ply._strips(reading, block, len(positions)))
    triangles, by_face = faces.triangles, faces.colors is not None and not vertices.has_varied_colors
    if by_face or faces.corner_uvs is not None:
        corners, triangles = triangles.reshape(-1), np.arange(triangles.size, dtype=np.int32).reshape(-1, 3)
        positions, normals = positions[corners], take(normals, corners)
        colors = take(faces.colors, np.arange(len(corners)) // 3) if by_face else take(colors, corners)
        uvs = take(uvs, corners) if faces.corner_uvs is None else faces.corner_uvs
    slots = None
    if textures and uvs is not None and faces.textures is not None:
        slots = np.where(np.isin(faces.textures, range(textures)), faces.textures, textures).astype(np.int32)
    uv_sets = [] if uvs is None else [flip_v(uvs)]
    return make_mesh(reading, positions, triangles, normals=normals, uvs=uv_sets, colors=colors, slots=slots)


def _localize(reading: ChunkReading, block: Element, first: int, vertex_count: int) -> Array:
    """Number a block's vertices anew, from 0. Returns their numbers in the file."""
    name = next((each for each in ("vertex_indices", "vertex_index", *block.lists) if each in block.lists), None)
    if name is None:
        raise reading.error(f'"{block.name}" has no list "vertex_indices"')
    sizes, indices = block.lists[name]
    if (stray := first_stray(indices, vertex_count, lowest=-(block.name == "tristrips"))) is not None:
        row = first + np.searchsorted(np.cumsum(sizes), stray, "right")
        cause = f"uses vertex {indices[stray]:.12g}, but they run from 0 to {vertex_count - 1}"
        raise reading.error(cause, f"{block.name} {row:,}")
    indices = indices.astype(np.int32 if vertex_count < 2**31 else np.int64, copy=False)
    numbers, firsts = unique_keys(indices)
    numbers[indices < 0] = -1
    block.lists[name] = Lists(sizes, numbers)
    return np.maximum(indices.take(firsts), 0) if vertex_count else firsts[:0]
