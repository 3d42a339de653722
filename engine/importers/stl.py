"""STL: loose triangles in millimetres with Z up. Facet normals are ignored, since writers so often get them wrong."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from veduta.core.arrays import Integers
from veduta.core.text import read_data, to_utf8, wide_encoding
from veduta.importers.arrays import ColorBytes
from veduta.importers.asset import Asset
from veduta.importers.reading import Reading
from veduta.importers.surface import UNPAINTED, make_mesh
from veduta.materials.standard import default_material

HEADER_SIZE = 84  # 80 free bytes, and the count of facets
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("color", "<u2")])
COLOR_FLAG = 0x8000
_MESHLAB_HEADER = b"COLOR=\x7f\x7f\x7f MATERIAL=\x7f\x7f\x7f "


def read_stl(path: Path) -> Asset:
    reading = Reading(path)
    data = read_data(path)
    count = int.from_bytes(data[80:HEADER_SIZE], "little")
    if len(data) != HEADER_SIZE + count * FACET.itemsize and is_text(data):
        from veduta.importers.stl_text import read_solids  # numba is slow to import, and binary files do without

        asset = read_solids(reading, reading.text(data))
    else:
        asset = _read_facets(reading, data, count)
    return replace(asset, unit=0.001, up="z")


def is_text(data: bytes) -> bool:
    """Binary headers start with "solid" too, but binary facets are full of zero bytes."""
    start = data[:1024]
    if wide_encoding(start):
        start = to_utf8(start)
    elif b"\0" in (start if len(data) > len(start) else start.rstrip(b"\0")):
        return False
    return b"solid" in start.lower() or b"facet" in start.lower()


def check_header(reading: Reading, head: bytes) -> None:
    if len(head) < HEADER_SIZE:
        raise reading.error('not an STL file: it has no "solid", and is too short to be binary')


def check_count(reading: Reading, count: int, room: int) -> None:
    """The header's count of facets, against those that the file has room for."""
    if count > room:
        raise reading.error(f"the header counts {count:,} triangles, but the file ends after {room:,}", "byte 80")
    if count < room:
        reading.warn(f"left out data beyond the {count:,} triangles that the header counts", "byte 80")


def _read_facets(reading: Reading, data: bytes, count: int) -> Asset:
    check_header(reading, data)
    room, spare = divmod(len(data) - HEADER_SIZE, FACET.itemsize)
    if count == 0 and not spare:  # a writer that streams may never come back to fill it in
        count = room
    check_count(reading, count, room)
    facets = np.frombuffer(data, FACET, count, HEADER_SIZE)
    colors = facet_colors(data[:80], facets["color"])
    vertices = facets["corners"].astype(np.float32).reshape(-1, 3)
    triangles = np.arange(len(vertices), dtype=np.int32).reshape(-1, 3)
    mesh = make_mesh(reading, vertices, triangles, colors=None if colors is None else np.repeat(colors, 3, axis=0))
    return reading.single(mesh, [default_material(colors is not None)])


def facet_colors(header: bytes, words: Integers) -> ColorBytes | None:
    """Five bits a channel, in one of two conventions.

    Magics has "COLOR=" and the part's colour in the header, red in the low bits, and clears the flag on a facet with
    a colour of its own. VisCAM has blue in the low bits, and sets the flag. MeshLab writes the header and the order
    of Magics, but sets the flag.
    """
    part_color = header.partition(b"COLOR=")[2][:3]
    magics = len(part_color) == 3
    painted = words & COLOR_FLAG != 0
    if magics and not header.startswith(_MESHLAB_HEADER):
        painted = ~painted & words.any()
    if not magics and not painted.any():
        return None
    colors = np.empty((len(words), 3), np.uint8)
    for channel, shift in enumerate((0, 5, 10) if magics else (10, 5, 0)):
        colors[:, channel] = ((words >> shift & 31) * 255 + 15) // 31
    colors[~painted] = tuple(part_color) if magics else UNPAINTED
    return colors
