"""Text files that list pictures with their directions: RTI's `.lp`, and a plain table of angles."""

import csv
import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from veduta.core.errors import FileError
from veduta.core.files import read_bytes
from veduta.core.finding import Finder
from veduta.core.text import printable, read_text
from veduta.materials.btf.directions import from_angles
from veduta.materials.btf.photographs import Photographs
from veduta.materials.btf.stacks import Shot, stacked

COLUMNS = ("file", "view_theta", "view_phi", "light_theta", "light_phi")
_RAKING = 0.1  # the cosine of 84°
_MOST_HEADINGS = 20  # rows, with titles


def read_lp(path: Path) -> Photographs:
    """A count, then for each picture its name and the way to its light. There is one view, from above."""
    lines = list(_lines(path))
    if not re.fullmatch(r"[0-9]{1,9}", lines[0][1]):
        raise FileError(path, "expected the number of pictures", lines[0][0])
    if not 0 < int(lines[0][1]) == len(lines) - 1:
        raise FileError(path, f"announces {int(lines[0][1])} pictures and lists {len(lines) - 1}", lines[0][0])
    shots, finder = [], Finder()
    for number, line in lines[1:]:
        name, *words = line.rsplit(None, 3)
        light = _numbers(path, number, words, 3, "a picture's name and x, y, z")
        if not (size := math.hypot(*light)):
            raise FileError(path, "the light's direction is zero", number)
        shots.append(_shot(finder, path, number, name, (0, 0, 1), _raised(*(each / size for each in light))))
    return stacked(path, shots)


def _raised(x: float, y: float, z: float) -> tuple[float, float, float]:
    """A lamp on the horizon still lights the relief. Divided by its cosine, that picture would swamp its neighbours."""
    if abs(z) >= _RAKING:
        return x, y, z
    rise = _RAKING - (_RAKING - z) / 10
    shrink = math.sqrt((1 - rise * rise) / (1 - z * z))
    return x * shrink, y * shrink, rise


def read_table(path: Path) -> Photographs:
    """A row of `COLUMNS`, in degrees, for each picture. A heading with those names may give another order."""
    lines = list(_lines(path))
    delimiter = next((each for each in "\t;," if each in lines[-1][1]), " ")
    rows = [(number, cells) for number, line in lines if any(cells := _cells(path, number, line, delimiter))]
    order = list(range(len(COLUMNS)))
    for count, (_, cells) in enumerate(rows[:_MOST_HEADINGS], 1):
        if set(COLUMNS) <= set(heading := [re.sub(r"[ -]", "_", each.lower()) for each in cells]):
            rows, order = rows[count:], [heading.index(each) for each in COLUMNS]
            break
    shots, finder = [], Finder()
    for number, cells in rows:
        name, *words = [cells[i] if i < len(cells) else "" for i in order]
        angles = _numbers(path, number, words, 4, ", ".join(COLUMNS))
        shots.append(_shot(finder, path, number, name, *map(tuple, from_angles([angles[:2], angles[2:]]))))
    if not shots:
        raise FileError(path, "lists no pictures")
    return stacked(path, shots)


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    if not (kept := [(number, line) for number, line in lines if line and not line.startswith("#")]):
        raise FileError(path, "the file is empty")
    return iter(kept)


def _cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        return [each.strip() for each in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise FileError(path, str(error), number) from error


def _numbers(path: Path, line: int, words: list[str], count: int, expected: str) -> list[float]:
    try:
        values = [float(word.replace(",", ".")) for word in words]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise FileError(path, f"expected {expected}", line)
    return values


def _shot(finder: Finder, path: Path, line: int, name: str, view: tuple[float, ...], light: tuple[float, ...]) -> Shot:
    """The name may be a path on the machine that wrote the table. Then the picture is looked for beside the table."""
    try:
        picture = finder.find(name.strip('"'), path.parent)
    except FileError:
        raise FileError(path, f'no picture "{printable(name)}"', line) from None
    return Shot(str(picture), view, light, partial(read_bytes, picture))
