"""STEP files (ISO 10303-21) through OpenCascade, with a check that nothing in them went missing on the way.

This runs in the reader process.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.STEPControl import STEPControl_Reader
from OCP.StepGeom import StepGeom_CurveBoundedSurface
from OCP.StepShape import StepShape_ConnectedFaceSet, StepShape_FaceSurface

from veduta.core.errors import FileError
from veduta.core.text import line_number, printable, read_data
from veduta.nurbs.read.document import Document
from veduta.nurbs.read.opencascade import attempts, numbers_of, transfer
from veduta.nurbs.read.step_text import References, read_step_text

_TEXT_OR_REFERENCE = re.compile(rb"'[^']*'|/\*.*?\*/|#(\d+)(\s*=)?", re.DOTALL)
_DEFINITION = re.compile(rb"#0*(\d+)\s*=")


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
    damage = _damage(path, text, session.Model())
    document = transfer(reader, path, gather_loose=False)
    lost = _lost_faces(session, text)
    externals = {external.GetName().ToCString(): external for external in reader.ExternFiles()}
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
        own_text = read_data(source)
        document.warnings += _external_faults(external, name, own_text)
        lost += [f"{name}: {cause}" for cause in _lost_faces(external.GetWS(), own_text)]
    document.sources += references.finder.tried
    document.warnings = list(dict.fromkeys(document.warnings))
    if damage and not document.shapes:
        raise damage
    if damage:
        document.warnings.append(f"the file is damaged, and parts may be wrong or missing: {damage}")
    document.add_lost_faces(lost)
    return document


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
    return None


def _lost_faces(session: Any, text: bytes) -> list[str]:
    """Name each face that OpenCascade made nothing of."""
    lost = []
    for entity, cause in attempts(session):
        if isinstance(entity, StepShape_ConnectedFaceSet):
            missing = sum(entity.CfsFacesValue(i + 1) is None for i in range(entity.NbCfsFaces()))
            lost += [(entity, "it lists a face that is not in the file")] * missing
        elif cause and isinstance(entity, StepShape_FaceSurface | StepGeom_CurveBoundedSurface):
            lost.append((entity, cause))
    if not lost:
        return []
    labels = [0] + [int(match[1]) for match in _TEXT_OR_REFERENCE.finditer(text) if match[2]]
    numbers = numbers_of(session.Model(), [entity for entity, _ in lost])
    return [f"entity #{labels[min(n, len(labels) - 1)]}: {cause}" for n, (_, cause) in zip(numbers, lost, strict=True)]
