"""The frame of a .3dm file: tables of chunks, each with a type and a length.

When a length is false, rhino3dm searches the file for the next table, and may never stop.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from veduta.core.errors import FileError

_HEADING = re.compile(rb"3D Geometry File Format (?=[ \d]{7}\d) *(\d{1,8})")

# The type codes of openNURBS.
_SHORT = 0x80000000  # such a chunk has a value in place of a length, and no content
_END_OF_FILE, _END_OF_TABLE = 0x7FFF, 0xFFFFFFFF
_TABLES = range(0x10000010, 0x10000027)
_PLUG_IN_TABLE = 0x10000017


def checked_tables(path: Path, data: bytes) -> bytes:
    """The file, if its lengths agree. The data of plug-ins is left out: it shows nothing, and cannot be checked."""
    if not (heading := _HEADING.search(data)):  # a file that another program has embedded starts later
        raise FileError(path, 'not a Rhino file: it does not start with "3D Geometry File Format"')
    if (version := int(heading[1])) == 1:  # has no tables
        return data
    head = struct.Struct("<IQ" if version >= 50 else "<II")

    def chunks(start: int, stop: int, last: int, owner: str) -> Iterator[tuple[int, int, int]]:
        """Each chunk's type, and the start and end of its content, up to the `last` type."""
        while start + head.size <= stop:
            kind, length = head.unpack_from(data, start)
            end = start + head.size + (0 if kind & _SHORT else length)
            if end > stop:
                cause = f"a chunk of {length:,} bytes runs past the end of the {owner}, which is damaged or cut short"
                raise FileError(path, cause, f"byte {start}")
            if kind == last:
                return
            yield kind, start + head.size, end
            start = end
        raise FileError(path, f"the {owner} has no end mark; it is damaged or cut short", f"byte {start}")

    kept, resume = [], 0
    for kind, start, stop in chunks(heading.end(), len(data), _END_OF_FILE, "file"):
        if kind in _TABLES:
            for _ in chunks(start, stop, _END_OF_TABLE, "table"):
                pass
        if kind == _PLUG_IN_TABLE:
            kept.append(data[resume : start - head.size])
            resume = stop
    return b"".join([*kept, data[resume:]])
