"""The tables of a PLY file, whatever they mean: its header, and a column for each property."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from mmap import mmap
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Integers
from veduta.core.text import decode, line_number, printable, to_utf8, wide_encoding
from veduta.importers.arrays import IntegerRows, NumberRows, Numbers
from veduta.importers.reading import Place, Reading

_TYPES = {
    "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4",
    "double": "f8", "int8": "i1", "uint8": "u1", "int16": "i2", "uint16": "u2", "int32": "i4", "uint32": "u4",
    "int64": "i8", "uint64": "u8", "float16": "f2", "float32": "f4", "float64": "f8",
}  # fmt: skip
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_HEADER_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(?=[\r\n]|\Z)", re.IGNORECASE)


class Property(NamedTuple):
    type: str  # as numpy names it
    size_type: str | None  # for a list


class Lists(NamedTuple):
    """A column of lists, one after another."""

    sizes: Integers
    items: Numbers


@dataclass
class Element:
    """A table. Its columns may be views of the file, in the file's byte order; those of a text file are doubles."""

    name: str
    rows: int
    properties: dict[str, Property] = field(default_factory=dict)
    scalars: dict[str, Numbers] = field(default_factory=dict)
    lists: dict[str, Lists] = field(default_factory=dict)


class Ply(NamedTuple):
    elements: dict[str, Element]
    comments: list[str]


class Body(NamedTuple):
    """What follows the header, as cells: the bytes of a binary file, or the numbers of a text file."""

    cells: Numbers
    order: str
    place: Callable[[int], Place]  # of a cell

    def dtype(self, type: str) -> np.dtype:
        return np.dtype(self.order + type) if self.order else self.cells.dtype

    def width(self, type: str | None) -> int:
        return self.dtype(type).itemsize // self.cells.itemsize if type else 0

    def widths(self, element: Element) -> IntegerRows:
        """For each column, the cells of its size, 0 unless it is a list, and those of one item."""
        return np.array([(self.width(each.size_type), self.width(each.type)) for each in element.properties.values()])

    def shortest_row(self, element: Element) -> int:
        return sum(self.width(each.size_type or each.type) for each in element.properties.values())

    def table(self, type: str, start: int, rows: int, stride: int, columns: int) -> NumberRows:
        dtype, cell = self.dtype(type), self.cells.itemsize
        return np.ndarray((rows, columns), dtype, self.cells.data, start * cell, (stride * cell, dtype.itemsize))


def read_elements(reading: Reading, data: bytes | mmap) -> Ply:
    data = to_utf8(data[:]) if wide_encoding(data[:256]) else data
    order, elements, comments, start = read_header(reading, data)
    if order:
        body = Body(np.frombuffer(data, np.uint8)[start:], order, lambda cell: f"byte {start + cell:,}")
    else:
        body = _text_body(reading, to_utf8(data[:]), elements)
    at = 0
    for element in elements:
        if element.rows and element.properties:
            at = read_table(reading, body, at, element)
    if np.count_nonzero(body.cells[at:] > (ord(" ") if order else -np.inf)):
        reading.warn("left out data beyond what the header counts", body.place(at))
    return Ply({element.name: element for element in reversed(elements) if element.rows}, comments)


def read_header(reading: Reading, data: bytes | mmap) -> tuple[str, list[Element], list[str], int]:
    """The byte order, which is empty for text; the tables, not yet filled; the comments; and where the body starts."""
    if data[:256].removeprefix(codecs.BOM_UTF8).lstrip()[:3].lower() != b"ply":
        raise reading.error('not a PLY file: it does not start with "ply"', 1)
    if not (end := _HEADER_END.search(data)):
        raise reading.error('the header has no "end_header"')
    # Where lines end in CR alone, an LF after the last one is data.
    start = end.end() + 1 + (data[end.end() : end.end() + 2] == b"\r\n" and data[end.start()] != ord("\r"))
    return *_parse_header(reading, decode(data[: end.start()])), start


def read_table(reading: Reading, body: Body, start: int, element: Element) -> int:
    """Fill the element's columns. Returns where it ends."""
    return _read_even(body, start, element) or _read_uneven(reading, body, start, element)


def _parse_header(reading: Reading, header: str) -> tuple[str, list[Element], list[str]]:
    order, comments = None, []
    elements: list[Element] = []
    for number, line in enumerate(header.split("\n"), 1):
        match line.lower().split():
            case ["format", name, *_] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, rows] if rows.isdecimal() and len(rows) < 19:
                elements.append(Element(printable(name), int(rows)))
            case ["property", "list", size, item, name] if elements and size in _TYPES and item in _TYPES:
                if _TYPES[size][0] == "f":
                    raise reading.error(f"the size of a list cannot be a {size}", number)
                _add_property(elements[-1], name, Property(_TYPES[item], _TYPES[size]))
            case ["property", type, name, *_] if elements and type in _TYPES:
                _add_property(elements[-1], name, Property(_TYPES[type], None))
            case ["format" | "element" | "property" as keyword, *_]:
                raise reading.error(f'not a valid {keyword}: "{printable(line, 80)}"', number)
            case ["comment", _, *_]:
                comments.append(line.split(None, 1)[1].strip())
    if order is None:
        raise reading.error('the header has no "format" line')
    return order, elements, comments


def _add_property(element: Element, name: str, column: Property) -> None:
    """A second property of the same name still takes its room in each row."""
    element.properties[f"{name} {len(element.properties)}" if name in element.properties else name] = column


def _text_body(reading: Reading, text: bytes, elements: list[Element]) -> Body:
    from veduta.importers.scanning import read_numbers  # numba is slow to import, and binary files do without

    start = end.end() if (end := _HEADER_END.search(text)) else len(text)
    numbers, line_ends = read_numbers(reading, text, start)
    first_line = line_number(text, start)
    _check_lines(reading, np.diff(line_ends, prepend=0), first_line, elements)
    last = len(numbers) - 1
    return Body(numbers, "", lambda cell: first_line + int(np.searchsorted(line_ends, min(cell, last), "right")))


def _check_lines(reading: Reading, widths: Array, first_line: int, elements: list[Element]) -> None:
    """Where a file has a row to a line, refuse a row that is too short or long: it would shift all that follows."""
    lines = np.flatnonzero(widths)
    for element in elements:
        rows, width = widths[lines[: element.rows]], len(element.properties)
        if not width or not len(rows):
            continue
        if any(each.size_type for each in element.properties.values()) or len(lines) < element.rows:
            return
        if (rows != width).any():
            if (rows != width).all() and len(lines) != sum(each.rows for each in elements):
                return  # the rows flow freely over the lines
            row = int(np.argmax(rows != width))
            cause = f"{element.name} {row:,} has {rows[row]} numbers, but the header gives it {width}"
            raise reading.error(cause, first_line + int(lines[row]))
        lines = lines[element.rows :]


def _read_even(body: Body, start: int, element: Element) -> int | None:
    """Read a table in place if each of its lists is as long as in the first row. Returns where it ends."""
    at, layout = start, []
    for column in element.properties.values():
        size = 1
        if column.size_type:
            if at + body.width(column.size_type) > len(body.cells):
                return None
            size = body.table(column.size_type, at, 1, 0, 1).item()
            if not 0 <= size <= len(body.cells):
                return None
        layout.append((at, int(size)))
        at += body.width(column.size_type) + int(size) * body.width(column.type)
    rows, stride = element.rows, at - start
    if start + rows * stride > len(body.cells):
        return None
    for (name, column), (at, size) in zip(element.properties.items(), layout, strict=True):
        items = body.table(column.type, at + body.width(column.size_type), rows, stride, size)
        if column.size_type is None:
            element.scalars[name] = items[:, 0]
        elif ((sizes := body.table(column.size_type, at, rows, stride, 1)[:, 0]) == size).all():
            element.lists[name] = Lists(sizes, items.astype(items.dtype.newbyteorder("="), "C").reshape(-1))
        else:
            return None
    return start + rows * stride


def _read_uneven(reading: Reading, body: Body, start: int, element: Element) -> int:
    """Read a table row by row. Returns where it ends."""
    columns, widths = element.properties.values(), body.widths(element)
    if start + element.rows * body.shortest_row(element) > len(body.cells):
        cause = f'the file ends before the {element.rows:,} rows of "{element.name}" that its header counts'
        raise reading.error(cause, body.place(len(body.cells)))

    from veduta.importers.ragged import gather_runs, walk_rows

    starts = np.empty(element.rows * len(columns) + 1, np.int64)
    row, at = walk_rows(body.cells, start, widths, body.order == ">", starts)
    if row < element.rows:
        cause = f"{element.name} {row:,} of {element.rows:,} is cut short, or has a list of an impossible size"
        raise reading.error(cause, body.place(at))
    for k, (name, column) in enumerate(element.properties.items()):
        firsts, ends = starts[k : -1 : len(columns)] + widths[k, 0], starts[k + 1 :: len(columns)]
        items = gather_runs(body.cells, firsts, ends - firsts).view(body.dtype(column.type))
        if column.size_type:
            element.lists[name] = Lists((ends - firsts) // widths[k, 1], items)
        else:
            element.scalars[name] = items
    return at
