"""Text files that list pictures with their directions: RTI's `.lp`, and a plain table of angles."""

import csv
import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PureWindowsPath

from veduta.core.errors import FileError
from veduta.core.files import read_bytes
from veduta.core.text import other_readings, printable, read_text
from veduta.materials.btf.directions import from_angles
from veduta.materials.btf.photographs import Photographs
from veduta.materials.btf.stacks import Shot, stacked

COLUMNS = ("file", "view_theta", "view_phi", "light_theta", "light_phi")


def read_lp(path: Path) -> Photographs:
    """A count, then for each picture its name and the way to its light. There is one view, from above."""
    lines = list(_lines(path))
    if not re.fullmatch(r"[0-9]{1,9}", lines[0][1]):
        raise FileError(path, "expected the number of pictures", lines[0][0])
    if not 0 < int(lines[0][1]) == len(lines) - 1:
        raise FileError(path, f"announces {int(lines[0][1])} pictures and lists {len(lines) - 1}", lines[0][0])
    shots = []
    for number, line in lines[1:]:
        name, *words = line.rsplit(None, 3)
        light = _numbers(path, number, words, 3, "a picture's name and x, y, z")
        if not (size := math.hypot(*light)):
            raise FileError(path, "the light's direction is zero", number)
        shots.append(_shot(path, number, name, (0, 0, 1), tuple(each / size for each in light)))
    return stacked(path, shots)


def read_table(path: Path) -> Photographs:
    """A row of `COLUMNS`, in degrees, for each picture. A heading with those names may give another order."""
    lines = list(_lines(path))
    delimiter = next((each for each in "\t;," if each in lines[0][1]), " ")
    rows = [(number, _cells(path, number, line, delimiter)) for number, line in lines]
    heading, order = [re.sub(r"[ -]", "_", each.lower()) for each in rows[0][1]], list(range(len(COLUMNS)))
    if set(COLUMNS) <= set(heading):
        rows, order = rows[1:], [heading.index(each) for each in COLUMNS]
    shots = []
    for number, cells in rows:
        name, *words = [cells[i] if i < len(cells) else "" for i in order]
        angles = _numbers(path, number, words, 4, ", ".join(COLUMNS))
        shots.append(_shot(path, number, name, *map(tuple, from_angles([angles[:2], angles[2:]]))))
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


def _shot(path: Path, line: int, name: str, view: tuple[float, ...], light: tuple[float, ...]) -> Shot:
    """The name may be a path on the machine that wrote the table. Then the picture is looked for beside the table."""
    written = [PureWindowsPath(each) for each in (name.strip('"'), *other_readings(name.strip('"')))]
    for picture in (path.parent / part for each in written for part in (each.as_posix(), each.name)):
        if _is_file(picture):
            return Shot(str(picture), view, light, partial(read_bytes, picture))
    for picture in path.parent.iterdir():
        if picture.name.lower() == written[0].name.lower():
            return Shot(str(picture), view, light, partial(read_bytes, picture))
    raise FileError(path, f'no picture "{printable(name)}"', line)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long
        return False
