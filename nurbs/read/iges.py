"""IGES files through OpenCascade, with a check that nothing in them went missing on the way.

This runs in the reader process.
"""

from pathlib import Path
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.IGESData import IGESData_IGESEntity
from OCP.IGESGeom import IGESGeom_CompositeCurve, IGESGeom_TrimmedSurface
from OCP.TopAbs import TopAbs_FACE
from OCP.TopoDS import TopoDS

from veduta.core.errors import FileError
from veduta.core.text import read_data, to_utf8, wide_encoding
from veduta.nurbs.read.document import Document
from veduta.nurbs.read.occ_borders import is_slit, within
from veduta.nurbs.read.occ_outcomes import flaw_of, left_out, outcomes
from veduta.nurbs.read.occ_versions import IgesCurveArray
from veduta.nurbs.read.opencascade import ALL_HIDDEN, transfer
from veduta.nurbs.read.process import suspect

_SECTION_COLUMN = 72

# Entity types.
_BOUNDED_SURFACES = (143, 144, 510)
_SURFACES = (108, 114, 118, 120, 122, 128, 140)
_CONSTRUCTIVE_SOLIDS = (*range(150, 170, 2), 180, 182, 184, 430)
_BODIES = (186, 408, 514, *_CONSTRUCTIVE_SOLIDS)


def read_iges(path: Path, scratch: Path) -> Document:
    copy = scratch / "plain.igs"
    copy.write_bytes(b"\n".join(_lines(path)) + b"\n")
    reader = _loaded(path, copy)
    entities = [reader.WS().Model().Value(i + 1) for i in range(reader.WS().Model().NbEntities())]
    blanked = [each.BlankStatus() == 1 for each in entities if _stands_alone(each)]
    if seamed := [number for number, each in enumerate(entities, 1) if _may_be_whole(each)]:
        trial = _loaded(path, copy)
        for number in seamed:
            if trial.TransferOne(number) and _has_collapsed(trial.Shape(trial.NbShapes())):
                _drop_outline(entities[number - 1])
    reader.SetReadVisible(not (any(blanked) and all(blanked)))
    document = transfer(reader, path, gather_loose=True)
    if any(blanked):
        document.warnings.append(ALL_HIDDEN if all(blanked) else f"left out {sum(blanked)} hidden object(s)")
    _report_losses(document, reader.WS())
    return document


def _loaded(path: Path, copy: Path) -> Any:
    reader = IGESCAFControl_Reader()
    if reader.ReadFile(str(copy)) != IFSelect_RetDone:
        raise FileError(path, "the IGES syntax is damaged")
    model = reader.WS().Model()
    if number := next(filter(model.IsErrorEntity, range(1, model.NbEntities() + 1)), 0):
        suspect(copy.parent, FileError(path, flaw_of(model, number) or "it cannot be read", _name(number)))
    return reader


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


def _may_be_whole(entity: Any) -> bool:
    """The outline of a whole ball is two curves in space: up its seam, and down again."""
    outline = entity.OuterContour() if isinstance(entity, IGESGeom_TrimmedSurface) else None
    if outline is None or outline.CurveUV() is not None:
        return False
    return isinstance(curve := outline.Curve3D(), IGESGeom_CompositeCurve) and curve.NbCurves() == 2


def _has_collapsed(shape: Any) -> bool:
    """OpenCascade may put both curves on one side of the seam, where they enclose nothing."""
    return any(is_slit(TopoDS.Face(face)) for face in within(shape, TopAbs_FACE))


def _drop_outline(trimmed: Any) -> None:
    count, holes = trimmed.NbInnerContours(), None
    if count:
        holes = IgesCurveArray(1, count)
        for i in range(1, count + 1):
            holes.SetValue(i, trimmed.InnerContour(i))
    trimmed.Init(trimmed.Surface(), 0, None, holes)


def _report_losses(document: Document, session: Any) -> None:
    faces, bodies = [], []
    for number, entity, is_made, failure in outcomes(session, IGESData_IGESEntity):
        if is_made or entity.BlankStatus():
            continue
        if failure and (entity.TypeNumber() in _BOUNDED_SURFACES or _is_lone_surface(entity)):
            faces.append(f"{_name(number)}: {failure}")
        elif _stands_alone(entity) and entity.TypeNumber() in _CONSTRUCTIVE_SOLIDS:
            bodies.append(f"{_name(number)}: constructive solids are not read; export the model as surfaces")
        elif _stands_alone(entity):
            bodies.append(f"{_name(number)}: {failure or 'it is damaged, or nothing that is shown uses it'}")
    document.add_lost_faces(faces)
    document.warnings += left_out(bodies)


def _is_lone_surface(entity: Any) -> bool:
    return entity.SubordinateStatus() == 0 and entity.TypeNumber() in _SURFACES


def _stands_alone(entity: Any) -> bool:
    """Whether this is a surface or a body that is no mere part of another."""
    return entity.SubordinateStatus() in (0, 2) and entity.TypeNumber() in _BOUNDED_SURFACES + _SURFACES + _BODIES


def _name(number: int) -> str:
    """By its line in the directory section."""
    return f"entity D{2 * number - 1}"
