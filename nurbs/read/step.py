"""STEP files (ISO 10303-21) through OpenCascade, with a check that nothing in them went missing on the way.

This runs in the reader process.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPCAFControl import STEPCAFControl_ExternFile, STEPCAFControl_Reader
from OCP.STEPConstruct import STEPConstruct_ExternRefs
from OCP.STEPControl import STEPControl_Reader
from OCP.StepGeom import StepGeom_CurveBoundedSurface
from OCP.StepShape import (
    StepShape_ConnectedFaceSet,
    StepShape_Face,
    StepShape_ShellBasedSurfaceModel,
    StepShape_SolidModel,
)

from veduta.core.errors import FileError
from veduta.core.text import line_number, printable, read_data
from veduta.nurbs.brep import Brep
from veduta.nurbs.read.document import Document
from veduta.nurbs.read.occ_operators import restate_operators
from veduta.nurbs.read.occ_outcomes import flaw_of, left_out, outcomes
from veduta.nurbs.read.occ_versions import OCC_MAJOR
from veduta.nurbs.read.opencascade import transfer
from veduta.nurbs.read.process import suspect
from veduta.nurbs.read.step_text import References, has_references, read_step_text

_TEXT_OR_REFERENCE = re.compile(rb"'[^']*'|/\*.*?\*/|#(\d+)(\s*=)?", re.DOTALL)
_DEFINITION = re.compile(rb"#0*(\d+)\s*=")
_FACE = re.compile(rb"(?:ADVANCED_FACE|FACE_SURFACE)\s*\(")
_FACES = StepShape_Face | StepGeom_CurveBoundedSurface
_BODIES = StepShape_SolidModel | StepShape_ShellBasedSurfaceModel


class _External(NamedTuple):
    name: str
    session: Any
    text: bytes


def read_step(path: Path, scratch: Path) -> Document:
    references = References(scratch, _safe_text)
    text = references.redirected(path, _safe_text(path))
    reader = STEPCAFControl_Reader()
    reader.SetGDTMode(False)
    reader.SetViewMode(False)
    reader.SetSHUOMode(True)
    if reader.ReadStream(path.name, io.BytesIO(text)) != IFSelect_RetDone:
        raise FileError(path, "the STEP syntax is damaged")
    session = reader.ChangeReader().WS()
    session.SetLoadedFile(str(path))  # the files that this one refers to are looked for beside it
    if damage := _damage(path, text, session.Model()):
        suspect(scratch, damage)
    misplaced = restate_operators(session.Model()) if b"CARTESIAN_TRANSFORMATION_OPERATOR_3D" in text else []
    document = transfer(reader, path, gather_loose=False)
    document.warnings += misplaced
    lost, bodies = _losses(session, text)
    loaded = _check_externals(document, reader, references)
    # OpenCascade keeps no record of its work on those files. If faces are missing, it does that work again.
    arrived = sum(shape.face_count for shape in document.shapes if isinstance(shape, Brep))
    if loaded and arrived < sum(len(_FACE.findall(each.text)) for each in loaded) + len(_FACE.findall(text)):
        for name, own_session, own_text in loaded:
            (again := STEPControl_Reader(own_session, False)).TransferRoots()
            own_lost, own_bodies = _losses(again.WS(), own_text)
            lost += [f"{name}: {cause}" for cause in own_lost]
            bodies += [f"{name}: {cause}" for cause in own_bodies]
    document.sources += references.finder.tried
    document.warnings = list(dict.fromkeys(document.warnings)) + left_out(bodies)
    if damage and not document.shapes:
        raise damage
    if damage:
        document.warnings.append(f"the file is damaged, and parts may be wrong or missing: {damage}")
    document.add_lost_faces(lost)
    return document


def _check_externals(document: Document, reader: Any, references: References) -> list[_External]:
    """Add warnings and sources for the files that were referred to. Returns those that could be loaded."""
    loaded, externals = [], _external_files(reader, references)
    for copy in references.found:
        if copy not in externals:
            document.warnings.append(f'left out "{references.names[copy]}": no part takes its shape from that file')
    for copy, external in externals.items():
        name = references.names.get(copy, printable(copy))
        if external.GetLoadStatus() != IFSelect_RetDone:
            cause = references.causes.get(copy, "it is missing or cannot be read")
            document.warnings.append(f'left out the part in "{name}": {cause}')
            continue
        source = Path(external.GetWS().LoadedFile())
        document.sources += [source] * (copy not in references.names)
        loaded.append(_External(name, external.GetWS(), read_data(source)))
        document.warnings += _external_faults(external, name, loaded[-1].text)
    return loaded


def _external_files(reader: Any, references: References) -> dict[str, Any]:
    """OpenCascade's record of each file that it tried to load, by name."""
    if OCC_MAJOR >= 8:
        return {external.GetName().ToCString(): external for external in reader.ExternFiles()}
    # Version 7.9 tells Python only whether it has a record, so each file is read once more to make one like it.
    session = reader.ChangeReader().WS()
    records: dict[str, Any] = {}
    (listed := STEPConstruct_ExternRefs(session)).LoadExternRefs()
    for name in dict.fromkeys([*references.names, *(listed.FileName(i + 1) for i in range(listed.NbExternRefs()))]):
        if name and reader.ExternFile(name, STEPCAFControl_ExternFile()):
            again, record = STEPControl_Reader(), records.setdefault(name, STEPCAFControl_ExternFile())
            record.SetLoadStatus(again.ReadFile(str(source := Path(session.LoadedFile()).parent / name)))
            record.SetWS(again.WS())
            if record.GetLoadStatus() == IFSelect_RetDone:  # an assembly may have all its shapes in yet other files
                record.SetTransferStatus(again.TransferRoots() > 0 or has_references(read_data(source)))
    return records


def _safe_text(path: Path) -> bytes:
    """Refuses a file that has both a number in use twice and an error of syntax.

    OpenCascade copes with either. With both, it searches a table that it has not filled, and may never stop.
    """
    text = read_step_text(path)
    numbers = _DEFINITION.findall(text)
    if len(set(numbers)) < len(numbers):
        trial = STEPControl_Reader()
        if trial.ReadStream(path.name, io.BytesIO(_renumbered(text, set(numbers)))) != IFSelect_RetDone:
            raise FileError(path, "the STEP syntax is damaged")
        if error := _syntax_error(path, trial.Model()):
            twice = Counter(numbers).most_common(1)[0][0].decode()
            raise FileError(path, f"{error.cause}; also, #{twice} is defined more than once", error.place)
    return text


def _renumbered(text: bytes, used: set[bytes]) -> bytes:
    """With an unused number for each entity that repeats an earlier one's."""
    fresh, seen = (number for each in count(1) if (number := b"%d" % each) not in used), set()

    def renumber(match: re.Match[bytes]) -> bytes:
        number = next(fresh) if match[1] in seen else match[1]
        seen.add(number)
        return match[0].replace(match[1], number, 1)

    return _DEFINITION.sub(renumber, text)


def _external_faults(external: Any, name: str, text: bytes) -> Iterator[str]:
    """What OpenCascade does not report of a file that it could load."""
    if damage := _damage(Path(name), text, external.GetWS().Model()):
        yield f"a file that it refers to is damaged, and parts may be wrong or missing: {damage}"
    if not external.GetTransferStatus():
        yield f'left out the part in "{name}": it holds no shape'
    elif STEPControl_Reader(external.GetWS(), False).NbRootsForTransfer() > 1:
        yield f'"{name}" holds several products; only the first is placed, and the others keep their own coordinates'


def _syntax_error(path: Path, model: Any) -> FileError | None:
    check = model.GlobalCheck()
    for i in range(check.NbFails()):
        if found := re.search(r"Line (\d+): (.*)", check.CFail(i + 1)):
            return FileError(path, printable(found[2]), max(int(found[1]) - 1, 1))
    return None


def _damage(path: Path, text: bytes, model: Any) -> FileError | None:
    """What the parser stumbled over, if anything. It carries on regardless."""
    if error := _syntax_error(path, model):
        return error
    if model.GlobalCheck().NbFails():
        matches = [match for match in _TEXT_OR_REFERENCE.finditer(text) if match[1]]
        defined = {int(match[1]) for match in matches if match[2]}
        for match in matches:
            if int(match[1]) and int(match[1]) not in defined:
                return FileError(path, f"there is no entity #{int(match[1])}", line_number(text, match.start()))
    for number in filter(model.IsErrorEntity, range(1, model.NbEntities() + 1)):
        flaw = flaw_of(model, number) or ""
        # Names, styles and annotations are often at odds with the schema, and do no harm.
        is_geometry = type(model.Value(number)).__name__.startswith(("StepGeom", "StepShape"))
        if is_geometry and "Parameter" in flaw and not re.search("String|rounded", flaw):
            definition = _definitions(text)[:number][-1]
            return FileError(path, f"#{int(definition[1])}: {flaw}", line_number(text, definition.start()))
    return None


def _definitions(text: bytes) -> list[re.Match[bytes]]:
    """The "#1 =" of each entity."""
    return [match for match in _TEXT_OR_REFERENCE.finditer(text) if match[2]]


def _losses(session: Any, text: bytes) -> tuple[list[str], list[str]]:
    """Name each face, and each whole body, that OpenCascade made nothing of."""
    faces, bodies = [], []
    for number, entity, is_made, failure in outcomes(session, _FACES | _BODIES | StepShape_ConnectedFaceSet):
        if isinstance(entity, StepShape_ConnectedFaceSet) and (is_made or failure):
            missing = sum(entity.CfsFacesValue(i + 1) is None for i in range(entity.NbCfsFaces()))
            faces += [(number, "it lists a face that is not in the file")] * missing
        elif isinstance(entity, _FACES) and failure:
            faces.append((number, failure))
        elif isinstance(entity, _BODIES) and not is_made:
            bodies.append((number, failure or "no part uses this body, or it is not given by readable faces"))
    labels = [int(match[1]) for match in _definitions(text)] if faces or bodies else []

    def named(losses: list[tuple[int, str]]) -> list[str]:
        return [f"entity #{labels[min(number, len(labels)) - 1]}: {cause}" for number, cause in losses]

    return named(faces), named(bodies)
