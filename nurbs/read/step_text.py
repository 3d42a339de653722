"""The text of a STEP file, and of the files that it refers to, in the one form that OpenCascade reads."""

import io
import math
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from veduta.core.errors import FileError
from veduta.core.finding import Finder
from veduta.core.text import MAX_GZIP_RATIO, line_number, printable, read_data, to_utf8, unpacking_limit

_TEXT = rb"'((?:[^']|'')*+)'"
# OpenCascade takes a file's name from the first two texts of any of these. AP203 has only `DOCUMENT`.
_REFERENCE = re.compile(
    rb"\b(?:DOCUMENT(?:_FILE)?|APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT|EXTERNAL_SOURCE\s*\(\s*\w+)"
    rb"\s*\(\s*(?:%s|\$)(?:\s*,\s*%s)?" % (_TEXT, _TEXT),
    re.IGNORECASE,
)
_STEP_NAME = re.compile(r"\.(step|stpz?|p21)(\.gz)?$", re.IGNORECASE)
_ESCAPE = re.compile(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)|\\(\\)|'(')")
# OpenCascade reads a number from any word that starts like these, and its healing of shapes may then never end.
_ODD_NUMBER = re.compile(
    rb"[(,]\s*([-+]?(?:(?:nan|inf)\w*+|\d[\d.]*+e\+?\d{3,}+|\d{300}[\d.]*+))(?!\s*\()", re.IGNORECASE
)
_WORDS_OR_ODD_NUMBER = re.compile(rb"'[^']*'|/\*.*?\*/|" + _ODD_NUMBER.pattern, re.IGNORECASE | re.DOTALL)
MAX_DEPTH = 100  # of files that refer to files


def has_references(text: bytes) -> bool:
    return b"DOCUMENT_FILE" in text or b"WITH_ASSOCIATED_DOCUMENTS" in text


def read_step_text(path: Path) -> bytes:
    text = to_utf8(_unzipped(path, read_data(path))).replace(b"\t", b" ")
    if b"ISO-10303-21" not in text[:65536]:
        raise FileError(path, 'not a STEP file: it does not start with "ISO-10303-21;"', 1)
    if b"END-ISO-10303-21" not in text:
        raise FileError(path, 'the file is cut short: "END-ISO-10303-21;" is missing', line_number(text, len(text) - 1))
    for match in _WORDS_OR_ODD_NUMBER.finditer(text) if _ODD_NUMBER.search(text) else ():
        if match[1] and not _is_finite(match[1]):
            cause = f'"{printable(match[1].decode(), 20)}" is not a finite number'
            raise FileError(path, cause, line_number(text, match.start(1)))
    return text


def _is_finite(word: bytes) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False


class References:
    """Points a file's references at plain copies in a folder.

    Left to itself, OpenCascade finds a file only as it is spelt, reads neither UTF-16 nor gzip, and opens any path,
    even on a network share.
    """

    def __init__(self, folder: Path, read: Callable[[Path], bytes]) -> None:
        self.finder = Finder()
        self.names: dict[str, str] = {}  # by the path of a copy, the name that it was asked for by
        self.causes: dict[str, str] = {}  # why a copy is not there
        self._folder, self._read = folder, read
        self._copies: dict[Path, str] = {}

    def redirected(self, path: Path, text: bytes, above: tuple[Path, ...] = ()) -> bytes:
        def redirect(match: re.Match[bytes]) -> bytes:
            name = _ESCAPE.sub(_unescaped, match[1].decode().replace("\n", "")).strip()
            if not _STEP_NAME.search(name) and not re.match(r"[\\/]{2}", name):  # a drawing, or some other document
                return match[0]
            if name == path.name and not above:  # a part may name its own file, which OpenCascade passes over
                return match[0]
            copy = self._copy(name, path.parent, (*above, path.resolve())).replace("'", "''")
            return f"'{copy}'".encode() + b"\n" * match[1].count(b"\n")

        return _REFERENCE.sub(lambda entity: re.sub(_TEXT, redirect, entity[0]), text) if has_references(text) else text

    @property
    def found(self) -> list[str]:
        """The paths of the copies that were made."""
        return list(self._copies.values())

    def _copy(self, name: str, folder: Path, above: tuple[Path, ...]) -> str:
        copy = (self._folder / f"{len(self.names)}.stp").as_posix()
        self.names[copy] = printable(name)
        try:
            if (source := self.finder.find(name, folder).resolve()) in above or len(above) > MAX_DEPTH:
                raise FileError(source, f"it refers to itself, or lies over {MAX_DEPTH} files deep")
            if source not in self._copies:
                Path(copy).write_bytes(self.redirected(source, self._read(source), above))
                self._copies[source] = copy
            return self._copies[source]
        except FileError as error:
            self.causes[copy] = f"line {error.place}: " * isinstance(error.place, int) + error.cause
            return copy


def _unescaped(match: re.Match[str]) -> str:
    if match[1] or match[2]:
        return bytes.fromhex(match[1] or f"00{match[2]}").decode("utf-16-be", "replace")
    return chr(ord(match[3]) + 128) if match[3] else match[4] or match[5]


def _unzipped(path: Path, data: bytes) -> bytes:
    """A .stpz file is a zip archive of one STEP file."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            largest = max(archive.infolist(), key=lambda member: member.file_size)
            if largest.file_size <= unpacking_limit(len(data)):
                with archive.open(largest) as member:
                    return member.read(largest.file_size)
    except Exception as error:  # zipfile reports damage with many types
        raise FileError(path, f"damaged zip data ({printable(str(error))})") from None
    raise FileError(path, f"unpacks to over {MAX_GZIP_RATIO} times its size; unzip it if that is right")
