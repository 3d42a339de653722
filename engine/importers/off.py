"""OFF, Geomview's polygon list, with its prefixes: ST for texture coordinates, C for colours, N for normals."""

import re
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.text import line_number, read_data, to_utf8
from veduta.importers.asset import Asset
from veduta.importers.polygons import triangulate
from veduta.importers.ragged import gather_runs
from veduta.importers.reading import Reading
from veduta.importers.scanning import read_numbers
from veduta.importers.surface import UNPAINTED, color_bytes, first_stray, flip_v, make_mesh, take
from veduta.materials.standard import default_material

# The keyword is optional, and some writers run it into the first count.
_KEYWORD = re.compile(rb"(?:\s|#[^\n]*)*+(?:(?P<prefix>[STCN4]*)OFF(?P<binary>[ \t]+BINARY)?)?", re.IGNORECASE)


def read_off(path: Path) -> Asset:
    reading = Reading(path)
    text = to_utf8(read_data(path))
    keyword = _KEYWORD.match(text)
    assert keyword  # it matches the empty string
    prefix = keyword["prefix"] or b""
    if keyword["binary"] or b"4" in prefix or prefix.endswith(b"n"):
        raise reading.error("only OFF as text, in three dimensions, can be read", line_number(text, keyword.end()))
    lines = _Lines(reading, text, keyword.end())
    counts = lines.table(slice(0, 1), 2, "the counts of vertices and faces").reshape(-1)
    if len(counts) < 2 or first_stray(counts, 2**31) is not None:
        raise reading.error("expected the counts of vertices and faces", line_number(text, keyword.end()))
    vertex_count, face_count = map(int, counts)
    end = 1 + vertex_count + face_count
    if end > len(lines.widths):
        cause = f"the file ends before its {vertex_count:,} vertices and {face_count:,} faces"
        raise reading.error(cause, int(lines.numbers[-1]))
    if end < len(lines.widths):
        reading.warn("left out lines beyond what the header counts", int(lines.numbers[end]))
    if not vertex_count or not face_count:
        return reading.single(None, [], vertex_count)

    vertices, normals, colors, uvs = _vertices(lines, slice(1, 1 + vertex_count), prefix.upper())
    sizes, indices, face_colors = _faces(lines, slice(1 + vertex_count, end), vertex_count)
    corners, polygons = triangulate(reading, vertices, sizes, indices)
    triangles = indices[corners]
    if face_colors is not None and colors is None:
        used, triangles = triangles.reshape(-1), np.arange(triangles.size).reshape(-1, 3)
        vertices, normals, uvs = vertices[used], take(normals, used), [each[used] for each in uvs]
        colors = face_colors[np.repeat(polygons, 3)]
    mesh = make_mesh(reading, vertices, triangles, normals=normals, uvs=uvs, colors=colors)
    return reading.single(mesh, [default_material(colors is not None)])


class _Lines:
    """The lines that hold numbers: a line is a vertex or a face, and its length tells whether it has a colour."""

    def __init__(self, reading: Reading, text: bytes, start: int) -> None:
        self.reading = reading
        self.values, ends = read_numbers(reading, text, start)
        widths = np.diff(ends, prepend=0)
        filled = np.flatnonzero(widths)
        self.widths, self.starts = widths[filled], (ends - widths)[filled]
        self.numbers = filled + line_number(text, start)

    def require(self, rows: slice, sound: Array, expected: str) -> None:
        if not sound.all():
            raise self.reading.error(f"expected {expected}", int(self.numbers[rows][np.argmin(sound)]))

    def table(self, rows: slice, width: int, expected: str) -> Array:
        """The first `width` numbers of these lines."""
        self.require(rows, self.widths[rows] >= width, expected)
        starts = self.starts[rows]
        return gather_runs(self.values, starts, np.full(len(starts), width)).reshape(-1, width)


def _vertices(lines: _Lines, rows: slice, prefix: bytes) -> tuple[Array, Array | None, Array | None, list[Array]]:
    normal_width, uv_width = 3 * (b"N" in prefix), 2 * (b"ST" in prefix)
    spare = int(lines.widths[rows].min()) - 3 - normal_width - uv_width
    color_width = min(max(spare, 0), 4) if b"C" in prefix else 0
    width = 3 + normal_width + color_width + uv_width
    table = lines.table(rows, width, f"a vertex of {width} numbers")
    normal_start, color_start = 3, 3 + normal_width
    if prefix.startswith(b"NC") and color_width == 4 and first_stray(table[:, 3:7], 256) is None:
        normal_start, color_start = 7, 3  # MeshLab has its own order, both of the letters and of the numbers
    normals = table[:, normal_start : normal_start + 3] if normal_width else None
    colors = color_bytes(table[:, color_start : color_start + color_width]) if color_width >= 3 else None
    return table[:, :3], normals, colors, [flip_v(table[:, -2:])] if uv_width else []


def _faces(lines: _Lines, rows: slice, vertex_count: int) -> tuple[Array, Array, Array | None]:
    starts, widths = lines.starts[rows], lines.widths[rows]
    given = lines.values[starts]
    lines.require(rows, (given >= 0) & (given < widths) & (given == np.floor(given)), "a size and that many vertices")
    sizes = given.astype(np.int64)
    indices = gather_runs(lines.values, starts + 1, sizes)
    if (stray := first_stray(indices, vertex_count)) is not None:
        cause = f"a face uses vertex {indices[stray]:.12g}, but they run from 0 to {vertex_count - 1}"
        raise lines.reading.error(cause, int(lines.numbers[rows][np.searchsorted(np.cumsum(sizes), stray, "right")]))
    colors = None
    if (painted := widths - 1 - sizes >= 3).any():  # a single number points into a colour map that is not in the file
        colors = np.full((len(sizes), 3), UNPAINTED, np.uint8)
        colors[painted] = color_bytes(lines.values[(starts + 1 + sizes)[painted, None] + np.arange(3)])
    return sizes, indices.astype(np.int32), colors
