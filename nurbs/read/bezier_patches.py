"""Bézier patches in .bpt text: their number, then for each its two degrees and its control points, row by row."""

from pathlib import Path

import numpy as np

from veduta.core.errors import FileError
from veduta.core.files import unzipped_name
from veduta.core.text import number_words, printable, read_text
from veduta.nurbs.brep import Brep
from veduta.nurbs.read.document import Document
from veduta.nurbs.splines import MAX_COORDINATE, MAX_DEGREE, bezier, homogeneous, surface


def read_bpt(path: Path) -> Document:
    words, brep = _Words(path), Brep()
    for _ in range(words.whole("the number of patches", 2**31)):
        u, v = (bezier(words.whole("a degree", MAX_DEGREE)) for _ in range(2))
        points = np.reshape([words.number("a coordinate") for _ in range(3 * u.size * v.size)], (u.size, v.size, 3))
        brep.add_face(surface(u, v, homogeneous(points)), [])
    document = Document.of_one(unzipped_name(path).stem, brep)
    if words.left():
        document.warnings.append(f"line {words.line}: ignored what follows the {brep.face_count} patches announced")
    return document


class _Words:
    def __init__(self, path: Path) -> None:
        self._path, self.line = path, 1
        self._words = iter(number_words([line.partition("#")[0] for line in read_text(path).split("\n")]))

    def left(self) -> bool:
        return self._next() is not None

    def _next(self) -> str | None:
        self.line, word = next(self._words, (self.line, None))
        return word

    def number(self, what: str) -> float:
        word = self._next()
        if word is None:
            raise FileError(self._path, f"the file ends where {what} should be", self.line)
        try:
            if abs(value := float(word)) < MAX_COORDINATE:
                return value
        except ValueError:
            pass
        raise FileError(self._path, f'expected {what}, not "{printable(word, 40)}"', self.line)

    def whole(self, what: str, most: int) -> int:
        value = self.number(what)
        if not (1 <= value <= most and value.is_integer()):
            raise FileError(self._path, f"expected {what}, from 1 to {most}, not {value:g}", self.line)
        return int(value)
