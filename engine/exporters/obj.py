"""Wavefront OBJ: an object for each part that shows something, with all its copies."""

from typing import BinaryIO

import numpy as np

from veduta.core.color import linear_to_srgb
from veduta.exporters.attributes import Patch, as_standard, baked_uvs, linear_colors, patches, unit_normals
from veduta.exporters.digits import decimals_for, lines
from veduta.exporters.mtl import leading_texture, write_library
from veduta.exporters.output import Output, plain_name
from veduta.exporters.placing import CHUNK_ROWS, Placed, chunks, measure, place
from veduta.importers.arrays import Uvs
from veduta.importers.asset import Asset
from veduta.importers.reading import unique_name

_COLOR_DECIMALS, _NORMAL_DECIMALS, _UV_DECIMALS = 4, 6, 7
# A corner, by whether it has texture coordinates and a normal.
_CORNERS = {(False, False): b" %", (True, False): b" %/%", (False, True): b" %//%", (True, True): b" %/%/%"}


def write_obj(asset: Asset, output: Output) -> None:
    placed = place(asset, output)
    names = _material_names(asset, placed)
    library = write_library({name: as_standard(asset.materials[index]) for index, name in names.items()}, output)
    output.stream.write(f"mtllib {library}\n".encode())
    writer = _Writer(output.stream, decimals_for(measure(placed).smallest))
    taken: set[str] = set()
    for each in placed:
        taken.add(name := unique_name(plain_name(each.part.name) or "part", taken))
        output.stream.write(f"o {name}\n".encode())
        writer.start_object(each)
        for patch in patches(each.mesh):
            index = each.part.materials[patch.slot]
            output.stream.write(f"usemtl {names[index]}\n".encode())
            writer.faces(each, patch, baked_uvs(each.mesh, patch.used, leading_texture(asset.materials[index])))


def _material_names(asset: Asset, placed: list[Placed]) -> dict[int, str]:
    names: dict[int, str] = {}
    taken: set[str] = set()
    for index in sorted({index for each in placed for index in each.part.materials}):
        names[index] = unique_name(plain_name(asset.materials[index].name) or "material", taken)
        taken.add(names[index])
    return names


class _Writer:
    """Keeps count of the rows of each kind, which OBJ numbers from 1 through the whole file."""

    def __init__(self, stream: BinaryIO, decimals: int) -> None:
        self._stream, self._decimals = stream, decimals
        self._vertices = self._normals = range(1, 1)  # those of the current object
        self._next_uv = 1

    def start_object(self, placed: Placed) -> None:
        _, mesh, matrices = placed
        count = len(mesh.vertices)
        colors = None if mesh.colors is None else linear_to_srgb(linear_colors(mesh.colors[:, :3]))
        for chunk in chunks(matrices, count):
            if colors is None:
                self._stream.write(lines(b"v % % %\n", chunk.points(mesh.vertices), self._decimals))
            else:
                table = np.hstack([chunk.points(mesh.vertices), chunk.repeated(colors)])
                self._stream.write(lines(b"v % % % % % %\n", table, [self._decimals] * 3 + [_COLOR_DECIMALS] * 3))
        if (normals := unit_normals(mesh)) is not None:
            for chunk in chunks(matrices, count):
                self._stream.write(lines(b"vn % % %\n", chunk.normals(normals), _NORMAL_DECIMALS))
        self._vertices = _following(self._vertices, count * len(matrices))
        self._normals = _following(self._normals, 0 if normals is None else count * len(matrices))

    def faces(self, placed: Placed, patch: Patch, uvs: Uvs | None) -> None:
        """Copies share their texture coordinates, and patches their vertices, so that a closed mesh stays closed."""
        if uvs is not None:
            for row in range(0, len(uvs), CHUNK_ROWS):
                self._stream.write(lines(b"vt % %\n", uvs[row : row + CHUNK_ROWS], _UV_DECIMALS))
        template = b"f" + 3 * _CORNERS[uvs is not None, bool(self._normals)] + b"\n"
        triangles = patch.used[patch.triangles]
        for chunk in chunks(placed.matrices, len(triangles)):
            columns = [chunk.triangles(triangles, self._vertices.start, len(placed.mesh.vertices))]
            if uvs is not None:
                columns.append(chunk.triangles(patch.triangles, self._next_uv))
            if self._normals:
                columns.append(columns[0] + (self._normals.start - self._vertices.start))
            self._stream.write(lines(template, np.stack(columns, axis=-1).reshape(-1, 3 * len(columns))))
        self._next_uv += 0 if uvs is None else len(uvs)


def _following(rows: range, count: int) -> range:
    return range(rows.stop, rows.stop + count)
