"""STL, block by block."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from veduta.core.arrays import Array
from veduta.core.assembly import Part
from veduta.core.mesh import Mesh
from veduta.importers.asset import Asset
from veduta.importers.chunks import ChunkReading
from veduta.importers.stl import FACET, HEADER_SIZE, check_count, check_header, facet_colors, is_text
from veduta.importers.stl_text import read_solids
from veduta.importers.surface import make_mesh
from veduta.lod.build.spool import SpooledMesh
from veduta.materials.standard import default_material


def read(reading: ChunkReading) -> Asset:
    head = reading.head()
    count = int.from_bytes(head[80:HEADER_SIZE], "little")
    if reading.path.stat().st_size != HEADER_SIZE + count * FACET.itemsize and is_text(head):
        asset = _read_text(reading)
    else:
        check_header(reading, head)
        asset = _read_binary(reading, head[:80], count)
    return replace(asset, unit=0.001, up="z")


def _facets(reading: ChunkReading, count: int) -> Iterator[Array]:
    """The first `count` facets, or all that there are."""
    rest, skip = b"", HEADER_SIZE
    for block in reading.blocks():
        rest, skip = rest + block[skip:], 0
        facets = np.frombuffer(rest, FACET, min(len(rest) // FACET.itemsize, count))
        yield facets
        rest, count = rest[facets.nbytes :], count - len(facets)
        if not count:
            return


def _read_binary(reading: ChunkReading, header: bytes, count: int) -> Asset:
    room, any_color = 0, np.zeros(1, np.uint16)  # which convention holds depends on the bits that any facet sets
    for facets in _facets(reading, count + 1 if count else 2**63):
        any_color |= np.bitwise_or.reduce(facets["color"][: count - room if count else None])
        room += len(facets)
    check_count(reading, count or room, room)
    mesh, done = SpooledMesh(reading.folder), 0
    for facets in _facets(reading, count or room):
        reading.block, done = f"from triangle {done:,} on", done + len(facets)
        colors = facet_colors(header, np.concatenate([facets["color"], any_color]))
        colors = None if colors is None else np.repeat(colors[:-1], 3, axis=0)
        vertices = facets["corners"].astype(np.float32).reshape(-1, 3)
        if piece := make_mesh(reading, vertices, np.arange(len(vertices)).reshape(-1, 3), colors=colors):
            mesh.append(piece)
    reading.block = None
    return reading.single(mesh if len(mesh.triangles) else None, [default_material(mesh.colors is not None)])


def _read_text(reading: ChunkReading) -> Asset:
    reading.refuse_wide_text()
    parts: list[Part] = []
    meshes: list[Mesh] = []
    mesh, text = SpooledMesh(reading.folder), b""
    for text in reading.texts(reading.blocks(), _after_last_facet):
        if not re.search(rb"(?i)vertex", text):
            continue
        solids = read_solids(reading, text + b"\nendsolid")
        first_word = re.search(rb"(?i)vertex|solid", text)
        goes_on = bool(meshes) and first_word is not None and first_word[0].lower() == b"vertex"
        for part, piece in zip(solids.parts, solids.meshes, strict=True):
            if not goes_on:
                parts.append(replace(part, shape=len(meshes)))
                meshes.append(mesh := SpooledMesh(reading.folder))
            mesh.append(piece)
            goes_on = False
    if not re.search(rb"(?i)endsolid", text):
        reading.warn('there is no "endsolid": the file may be cut short')
    return reading.asset(parts, meshes, [default_material(False)])


def _after_last_facet(data: bytes) -> int:
    at = data.lower().rfind(b"endfacet")
    return 0 if at < 0 else at + len(b"endfacet")
