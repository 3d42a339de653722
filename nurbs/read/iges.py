"""IGES files through OpenCascade, with a check that nothing in them went missing on the way.

This runs in the reader process.
"""

from pathlib import Path
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESCAFControl import IGESCAFControl_Reader

from veduta.core.errors import FileError
from veduta.core.text import read_data, to_utf8, wide_encoding
from veduta.nurbs.read.document import Document
from veduta.nurbs.read.opencascade import attempts, numbers_of, transfer

_SECTION_COLUMN = 72
_BOUNDED_SURFACES = (143, 144, 510)
_SURFACES = (108, 114, 118, 120, 122, 128, 140)


def read_iges(path: Path, scratch: Path) -> Document:
    copy = scratch / "plain.igs"
    copy.write_bytes(b"\n".join(_lines(path)) + b"\n")
    reader = IGESCAFControl_Reader()
    reader.SetReadVisible(True)
    if reader.ReadFile(str(copy)) != IFSelect_RetDone:
        raise FileError(path, "the IGES syntax is damaged")
    document = transfer(reader, path, gather_loose=True)
    document.add_lost_faces(_lost_faces(reader.WS()))
    return document


def _lines(path: Path) -> list[bytes]:
    """The 80-column records. Their bytes are left as they are, since columns count bytes."""
    data = read_data(path)
    data = to_utf8(data) if wide_encoding(data) else data.removeprefix(b"\xef\xbb\xbf")
    lines = [line for line in data.rstrip(b"\0\x1a").splitlines() if line.strip()]
    if len(lines) == 1:
        lines = [lines[0][i : i + 80] for i in range(0, len(lines[0]), 80)]
    sections = [line[_SECTION_COLUMN : _SECTION_COLUMN + 1] for line in lines]
    if b"G" not in sections:
        raise FileError(path, "not an IGES file: column 73 marks no global section", 1)
    if b"T" not in sections:
        raise FileError(path, "the file is cut short: its terminate section is missing", len(lines))
    return lines


def _lost_faces(session: Any) -> list[str]:
    """Name each face that OpenCascade tried and made nothing of."""
    lost = [(entity, cause) for entity, cause in attempts(session) if cause and _is_face(entity)]
    numbers = numbers_of(session.Model(), [entity for entity, _ in lost])
    return [f"entity D{2 * number - 1}: {cause}" for number, (_, cause) in zip(numbers, lost, strict=True)]


def _is_face(entity: Any) -> bool:
    kind = entity.TypeNumber()
    is_surface = kind in _BOUNDED_SURFACES or (kind in _SURFACES and entity.SubordinateStatus() == 0)
    return is_surface and not entity.BlankStatus()
