"""PLY, block by block. The vertices go to disk, and each block of faces fetches its own."""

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
from veduta.importers.ply_elements import Body, Element, Lists, read_header, read_table
from veduta.importers.ragged import walk_rows
from veduta.importers.scanning import read_numbers
from veduta.importers.surface import flip_v, make_mesh
from veduta.lod.build.spool import DiskArray, SpooledMesh
from veduta.lod.build.weld import unique_keys
from veduta.materials.standard import Material, default_material


def read(reading: ChunkReading) -> Asset:
    file = _File(reading)
    names = [element.name for element in file.elements]
    if "vertex" in names and not {*names} & {*ply.SURFACES}:
        raise WholeFileError(reading.path, "is a point cloud")
    vertices, mesh = _Vertices(reading), SpooledMesh(reading.folder)
    textured: list[Material] | None = None
    untextured = False
    late = "vertex" in names and any(name in ply.SURFACES for name in names[: names.index("vertex")])
    for wanted in (("vertex",), ply.SURFACES) if late else (("vertex", *ply.SURFACES),):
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
                    textured = [ply.textured(reading, name, has_colors) for name in file.textures if piece.uvs]
                untextured |= piece.material_slots is not None and piece.material_slots.max() == len(textured)
    reading.block = None
    ply.warn_of_other_tables(reading, file.elements)
    materials = (textured or []) + ([default_material(mesh.colors is not None)] if untextured or not textured else [])
    return reading.single(mesh if len(mesh.triangles) else None, materials, vertices.count)


class _File:
    """The header, and the tables in blocks of whole rows."""

    def __init__(self, reading: ChunkReading) -> None:
        reading.refuse_wide_text()
        self._reading, head = reading, reading.head()
        self._order, elements, comments, self._start = read_header(reading, head)
        self.elements = [element for element in elements if element.rows and element.properties]
        self.textures = ply.texture_names(comments)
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
        body, columns = Body(cells, self._order, lambda _: None), element.properties.values()
        rows = min(most, len(cells) // body.shortest_row(element))
        if any(column.size_type for column in columns):
            widths = body.widths(element)
            rows, _ = walk_rows(cells, 0, widths, self._order == ">", np.empty(rows * len(columns) + 1, np.int64))
        block = replace(element, rows=rows, scalars={}, lists={})
        return block, rows and read_table(self._reading, body, 0, block)


class _Vertices:
    def __init__(self, reading: ChunkReading) -> None:
        self._reading = reading
        self._tables: dict[str, DiskArray] = {}
        self._colors: Colors | None = None
        self._color_type = ""
        self.count = 0

    def append(self, block: Element) -> None:
        folder = self._reading.folder
        for name, spellings in (("positions", ("x y z",)), ("normals", ply.NORMALS), ("uvs", ply.UVS)):
            if (values := ply.columns_of(block, *spellings)) is not None:
                if name not in self._tables:
                    self._tables[name] = DiskArray(folder, (0, values.shape[1]), values.dtype)
                self._tables[name].append(values)
        if (found := ply.color_columns(block)) is not None:
            colors, self._color_type = found
            self._colors = self._colors or Colors(folder, colors.shape[1], colors.dtype)
            self._colors.append(colors)
        self.count += block.rows

    @property
    def has_varied_colors(self) -> bool:
        return self._colors is not None and bool((self._colors.low != self._colors.high).any())

    def take(self, rows: Array) -> ply.Vertices:
        if "positions" not in self._tables:
            raise self._reading.error('has no vertices with properties "x", "y" and "z"')
        taken, colors = {name: table.take(rows) for name, table in self._tables.items()}, None
        if self._colors is not None:
            full = ply.white_of(self._color_type, self._colors.high.max())
            colors = self._colors.as_bytes(self._colors.values.take(rows), full)
        return taken["positions"], taken.get("normals"), taken.get("uvs"), colors


def _piece(reading: ChunkReading, block: Element, first: int, vertices: _Vertices, textures: int) -> Mesh | None:
    """A block of faces or strips as a mesh."""
    used = vertices.take(_localize(reading, block, first, vertices.count))
    is_strips = block.name == "tristrips"
    faces = ply.strip_faces(reading, block, len(used[0])) if is_strips else ply.polygon_faces(reading, block, used[0])
    by_face = faces.colors is not None and not vertices.has_varied_colors
    triangles, (positions, normals, uvs, colors) = faces.applied(used, by_face=by_face)
    slots = None if uvs is None else faces.slots(textures)
    uv_sets = [] if uvs is None else [flip_v(uvs)]
    return make_mesh(reading, positions, triangles, normals=normals, uvs=uv_sets, colors=colors, slots=slots)


def _localize(reading: ChunkReading, block: Element, first: int, vertex_count: int) -> Array:
    """Number a block's vertices anew, from 0. Returns their numbers in the file."""
    name = ply.index_list(reading, block, vertex_count, first)
    sizes, indices = block.lists[name]
    indices = indices.astype(np.int32 if vertex_count < 2**31 else np.int64, copy=False)
    numbers, firsts = unique_keys(indices)
    numbers[indices < 0] = -1
    block.lists[name] = Lists(sizes, numbers)
    return np.maximum(indices.take(firsts), 0) if vertex_count else firsts[:0]
