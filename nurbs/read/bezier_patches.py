"""Bézier patches in .bpt text: their number, then for each its two degrees and its control points, row by row."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from veduta.core.errors import FileError
from veduta.core.text import printable, read_text
from veduta.nurbs.brep import Brep
from veduta.nurbs.read.document import Document
from veduta.nurbs.splines import MAX_COORDINATE, MAX_DEGREE, bezier, homogeneous, surface


def read_bpt(path: Path) -> Document:
    words, brep = _Words(path), Brep()
    for _ in range(words.whole("the number of patches", 2**31)):
        u, v = (bezier(words.whole("a degree", MAX_DEGREE)) for _ in range(2))
        points = np.reshape([words.number("a coordinate") for _ in range(3 * u.size * v.size)], (u.size, v.size, 3))
        brep.add_face(surface(u, v, homogeneous(points)), [])
    document = Document.of_one(path.stem, brep)
    if words.left():
        document.warnings.append(f"line {words.line}: ignored what follows the {brep.face_count} patches announced")
    return document


class _Words:
    def __init__(self, path: Path) -> None:
        self._path, self.line = path, 1
        self._words = self._split(read_text(path))

    def _split(self, text: str) -> Iterator[str]:
        for number, line in enumerate(text.split("\n"), 1):
            for word in line.partition("#")[0].replace(",", " ").split():
                self.line = number
                yield word

    def left(self) -> bool:
        return next(self._words, None) is not None

    def number(self, what: str) -> float:
        word = next(self._words, None)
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
