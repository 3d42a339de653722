"""Reading luminaire files: IES LM-63 (1986 to 2019) and EULUMDAT."""

import re
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Floats, FloatTable
from veduta.core.errors import FileError
from veduta.core.files import unzipped_name
from veduta.core.finding import Finder
from veduta.core.text import number_words, printable, read_text

_TILT = re.compile(r"\s*TILT\s*=\s*(.*?)\s*$", re.IGNORECASE)
_LATER_EDITION = re.compile(r"LM-63-(199[5-9]|20\d\d)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_LARGEST = 1e12  # products of a few such numbers stay finite
_NO_TILT = ((0.0, 1.0),)


class Photometry(NamedTuple):
    """A luminaire's intensities at the angles that its file gives. `Profile.load` puts them on the regular grid."""

    candela: FloatTable  # vertical x horizontal
    vertical: Floats  # degrees, ascending
    horizontal: Floats  # likewise
    kind: str  # the photometric type: "A", "B" or "C"
    tilt: FloatTable  # N x 2: an angle in degrees, and the factor on the output when the lamp is tilted so far


class _Values:
    """A file's values in order, each with its line."""

    def __init__(self, path: Path, words: list[tuple[int, str]]) -> None:
        self.path, self._words, self._next = path, words, 0

    def error(self, cause: str, back: int = 1) -> FileError:
        """An error about the value that was read `back` places ago."""
        return FileError(self.path, cause, self._words[max(self._next - back, 0)][0] if self._words else None)

    def skip(self, count: int, what: str) -> list[tuple[int, str]]:
        if (left := len(self._words) - self._next) < count:
            self._next = len(self._words)
            raise self.error(f"ends before {what}" + f": {left:,} values of {count:,} are there" * (left > 0))
        self._next += count
        return self._words[self._next - count : self._next]

    def numbers(self, count: int, what: str) -> Array:
        words = self.skip(count, what)
        for line, word in words:
            if not _NUMBER.fullmatch(word) or abs(float(word)) > _LARGEST:
                raise FileError(self.path, f'expected a number for {what}, not "{printable(word, 40)}"', line)
        return np.array([float(word) for _, word in words])

    def factor(self, what: str) -> float:
        """The next value as a factor. Programs write 0 for one that they do not know."""
        if (value := float(self.numbers(1, what)[0])) < 0:
            raise self.error(f"{what} cannot be {value:g}")
        return value or 1.0

    def whole(self, what: str, low: int = 1, high: int = 100_000) -> int:
        value = self.numbers(1, what)[0]
        if value % 1 or not low <= value <= high:
            raise self.error(f"{what} must be a whole number from {low} to {high}, not {value:g}")
        return int(value)

    def angles(self, count: int, what: str, low: float, high: float) -> Array:
        angles = self.numbers(count, what)
        if len(wrong := np.flatnonzero((angles < low) | (angles > high) | (np.diff(angles, prepend=low) < 0))):
            cause = f"{what} must rise from {low:g} to {high:g} at most, but one is {angles[wrong[0]]:g}"
            raise self.error(cause, count - wrong[0])
        return angles

    def table(self, planes: int, count: int, factor: float) -> Array:
        """The table of intensities, which ends a file.

        Words may follow it, but more numbers mean that the file's counts are wrong.
        """
        table = self.numbers(planes * count, "the intensities").reshape(planes, count).T * factor
        if self._next < len(self._words) and _NUMBER.fullmatch(self._words[self._next][1]):
            raise self.error(f"has more than the {planes} x {count} intensities that it announces", 0)
        if table.max() > _LARGEST:
            raise self.error(f"its intensities multiply to {table.max():g} cd")
        return np.maximum(table, 0)  # a meter's noise can dip below zero


def read_photometry(path: Path) -> Photometry:
    """Read an IES or a EULUMDAT file. Its content tells which."""
    lines = read_text(path).split("\n")
    if not any(map(str.strip, lines)):
        raise FileError(path, "the file is empty")
    for number, line in enumerate(lines):
        if tilt := _TILT.match(line):
            return _read_ies(path, lines, number, tilt[1])
    starts_like_eulumdat = len(lines) > 42 and all(line.strip().isdigit() for line in lines[1:4])
    if starts_like_eulumdat or unzipped_name(path).suffix.lower() == ".ldt":
        return _read_eulumdat(path, lines)
    raise FileError(path, 'is neither an IES file, which has a line "TILT=...", nor a EULUMDAT file')


def _free_form(path: Path, lines: list[str], first: int = 0) -> _Values:
    return _Values(path, number_words(lines[first:], first + 1))


def _read_ies(path: Path, lines: list[str], tilt_line: int, tilt_name: str) -> Photometry:
    values, tilt = _free_form(path, lines, tilt_line + 1), np.array(_NO_TILT)
    if tilt_name.upper() == "INCLUDE":
        tilt = _read_tilt(values)
    elif tilt_name.upper() != "NONE":
        try:
            beside = Finder().find(PureWindowsPath(tilt_name).name, path.parent)
        except FileError:
            cause = f'there is no tilt file "{printable(tilt_name)}" beside it; supply that, or write TILT=NONE'
            raise FileError(path, cause, tilt_line + 1) from None
        tilt = _read_tilt(_free_form(beside, read_text(beside).split("\n")))
    values.numbers(2, "the lamps and their lumens")  # the table is in candela already
    factor = values.factor("the multiplier")
    rows, planes = values.whole("the number of vertical angles"), values.whole("the number of horizontal angles")
    kind = "CBA"[values.whole("the photometric type", 1, 3) - 1]
    values.numbers(4, "the luminaire's size")
    factor *= values.factor("the ballast factor")
    lamp_factor = values.factor("the ballast-lamp factor")
    if not _LATER_EDITION.search("".join(lines[:tilt_line])):  # since 1995 the field has had other uses
        factor *= lamp_factor
    values.numbers(1, "the watts")
    vertical = values.angles(rows, "the vertical angles", 0 if kind == "C" else -180, 180)
    horizontal = values.angles(planes, "the horizontal angles", -180, 360 if kind == "C" else 180)
    table = values.table(planes, rows, factor)
    return Photometry(table, vertical, horizontal, kind, tilt)


def _read_tilt(values: _Values) -> Array:
    values.whole("the lamp's position in the luminaire", 1, 3)
    count = values.whole("the number of tilt angles")
    angles = values.angles(count, "the tilt angles", -180, 360)
    return np.stack([angles, np.maximum(values.numbers(count, "the tilt factors"), 0)], axis=1)


def _read_eulumdat(path: Path, lines: list[str]) -> Photometry:
    """EULUMDAT has one field a line, and a comma may be the decimal mark.

    Of several sets of lamps, the first is used.
    """
    words = [(number, line.strip().replace(",", ".")) for number, line in enumerate(lines, 1)]
    values = _Values(path, words)
    values.skip(2, "the maker and the type")
    symmetry, planes = values.whole("the symmetry", 0, 4), values.whole("the number of C planes")
    if planes % (1, 1, 2, 4, 4)[symmetry]:
        raise values.error(f"{planes} C planes cannot have symmetry {symmetry}")
    values.skip(1, "the step between C planes")
    rows = values.whole("the number of angles in a plane")
    values.skip(17, "the luminaire's description")
    factor = values.factor("the conversion factor")
    values.skip(1, "the tilt")
    sets = values.whole("the number of lamp sets", 1, 100)
    values.skip(2, "the lamps")
    if (lumens := float(values.numbers(1, "the lamps' lumens")[0])) <= 0:
        raise values.error(f"the lamps' lumens must be above 0, not {lumens:g}")
    end = values.skip(3 + 6 * (sets - 1) + 10, "the direct ratios")[-1][0]
    values = _Values(path, [word for word in words[end:] if word[1]] or [(end, "")])
    horizontal = values.angles(planes, "the C angles", 0, 360)
    vertical = values.angles(rows, "the gamma angles", 0, 180)
    if symmetry == 3:  # about the plane C90-C270, and given from C270 through C0 to C90
        horizontal = np.concatenate([horizontal[3 * planes // 4 :] - 360, horizontal[: planes // 4 + 1]])
    else:
        horizontal = horizontal[: (planes, 1, planes // 2 + 1, 0, planes // 4 + 1)[symmetry]]
    table = values.table(len(horizontal), rows, factor * lumens / 1000)
    return Photometry(table, vertical, horizontal, "C", np.array(_NO_TILT))
