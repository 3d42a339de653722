"""The bulk of an OBJ file, its vertices and faces, as arrays. The few other statements are only found."""

from collections.abc import Callable, Sequence, Sized
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Integers
from veduta.core.kernel import inner, kernel
from veduta.importers.arrays import Coordinates, IntegerRows, Normals, NumberRows, Uvs
from veduta.importers.reading import Place, Reading
from veduta.importers.scanning import (
    BACKSLASH,
    HASH,
    NEWLINE,
    SLASH,
    SPACE,
    ends_line,
    line_end,
    peek,
    read_integer,
    read_number,
    read_word,
    skip_blanks,
    unexpected,
    word_code,
)
from veduta.importers.surface import first_stray

_V, _VT, _VN, _F = map(word_code, (b"v", b"vt", b"vn", b"f"))

# What is counted. The first three are in the order of a corner's indices.
_VERTICES, _UVS, _NORMALS, _FACES, _CORNERS, _STATEMENTS, _COLORS = range(7)
_EXPECTED = {
    _VERTICES: "a vertex's x, y and z",
    _UVS: "texture coordinates",
    _NORMALS: "a normal's x, y and z",
    _FACES: "a corner such as 7, 7/2 or 7/2/5, with indices that count from 1, or back from -1",
}


class Tables(NamedTuple):
    vertices: Coordinates
    colors: NumberRows  # NaN for a vertex that has none; no rows if none has
    uvs: Uvs
    normals: Normals
    sizes: Integers  # corners of each face
    face_offsets: Indices  # where each face is in the text
    corners: IntegerRows  # vertex, uv and normal, from 0, or -1 for none; they may be too large
    statements: IntegerRows  # start and end in the text, and how many faces come before


def scan_tables(reading: Reading, text: bytes, before: Sequence[int] = (0, 0, 0)) -> Tables:
    """The vertices and faces in the text of an OBJ file.

    If `text` is a later part of the file, `before` counts the vertices, UVs and normals that came earlier.
    """
    letters, counts = np.frombuffer(text, np.uint8), np.zeros(7, np.int64)
    _count(letters, counts)
    tables = Tables(
        vertices=np.empty((counts[_VERTICES], 3)),
        colors=np.full((counts[_VERTICES] if counts[_COLORS] else 0, 3), np.nan),
        uvs=np.zeros((counts[_UVS], 2)),
        normals=np.empty((counts[_NORMALS], 3)),
        sizes=np.empty(counts[_FACES], np.int64),
        face_offsets=np.empty(counts[_FACES], np.int64),
        corners=np.full((counts[_CORNERS], 3), -1, np.int32),
        statements=np.empty((counts[_STATEMENTS], 3), np.int64),
    )
    fault, kind = _fill(letters, tables, np.array(before, np.int64), np.zeros_like(counts), np.zeros(7))
    if fault >= 0:
        raise unexpected(reading, text, fault, _EXPECTED[kind])
    return tables


def check_corners(
    reading: Reading, sizes: Integers, corners: IntegerRows, tables: Sequence[Sized], place: Callable[[int], Place]
) -> None:
    """Refuse a face without its vertices. One without its texture coordinates or normals can still be shown.

    `tables` are the file's vertices, UVs and normals, and `place` tells where a face is.
    """
    for indices, kind, table in zip(corners.T, ("vertex", "texture coordinate", "normal"), tables, strict=True):
        if (stray := first_stray(indices, len(table), lowest=-1)) is not None:
            face = int(np.searchsorted(np.cumsum(sizes), stray, "right"))
            cause = f"a face uses {kind} {indices[stray] + 1}, but the file has {len(table)}"
            if kind == "vertex":
                raise reading.error(cause, place(face))
            reading.warn(f"{cause}; such {kind}s are left out", place(face))
            indices[indices >= len(table)] = -1


@inner
def _next_statement(text: Array, at: int) -> tuple[int, int, int]:
    """The kind of the first statement from `at` on, or -1; where it starts; and where its keyword ends."""
    at = skip_blanks(text, at)
    while at < len(text) and ends_line(text, at):
        at = skip_blanks(text, line_end(text, at) + 1)
    word, end = read_word(text, at)
    kind = _VERTICES if word == _V else _FACES if word == _F else _UVS if word == _VT else _STATEMENTS
    return -1 if at >= len(text) else _NORMALS if word == _VN else kind, at, end


@inner
def _skip_words(text: Array, at: int) -> tuple[int, int]:
    """How many words are left in a statement, and where it ends. Both passes must agree on that."""
    words, at = 0, skip_blanks(text, at)
    while not ends_line(text, at):
        words, at = words + 1, at + 1
        while peek(text, at) > SPACE and peek(text, at) != BACKSLASH and peek(text, at) != HASH:
            at += 1
        at = skip_blanks(text, at)
    return words, line_end(text, at)


@kernel
def _count(text: Array, counts: Array) -> None:
    kind, _, at = _next_statement(text, np.int64(0))  # type: ignore[arg-type]
    while kind >= 0:
        words, at = _skip_words(text, at)
        counts[kind] += 1
        counts[_CORNERS] += words if kind == _FACES else 0
        counts[_COLORS] += kind == _VERTICES and words >= 6
        kind, _, at = _next_statement(text, at)


@kernel
def _fill(text: Array, tables: Tables, before: Array, counts: Array, numbers: Array) -> tuple[int, int]:
    """Returns where the text is wrong or -1, and the kind of that statement."""
    vertices, colors, uvs, normals, sizes, face_offsets, corners, statements = tables
    kind, start, at = _next_statement(text, np.int64(0))  # type: ignore[arg-type]
    while kind >= 0:
        row = counts[kind]
        if kind == _STATEMENTS:
            _, at = _skip_words(text, at)
            statements[row, 0], statements[row, 1], statements[row, 2] = start, at, counts[_FACES]
        elif kind == _FACES:
            first = counts[_CORNERS]
            at = _read_corners(text, at, before, counts, corners)
            if not ends_line(text, at):
                return at, kind
            sizes[row], face_offsets[row] = counts[_CORNERS] - first, start
        else:
            found, at = _read_numbers(text, at, numbers)
            if not ends_line(text, at) or found < (1 if kind == _UVS else 3):
                return at, kind
            for axis in range(min(found, 2 if kind == _UVS else 3)):
                if kind == _VERTICES:
                    vertices[row, axis] = numbers[axis]
                    if found >= 6:
                        colors[row, axis] = numbers[3 + axis]
                elif kind == _UVS:
                    uvs[row, axis] = numbers[axis]
                else:
                    normals[row, axis] = numbers[axis]
        counts[kind] += 1
        kind, start, at = _next_statement(text, at)
    return -1, 0


@inner
def _read_numbers(text: Array, at: int, numbers: Array) -> tuple[int, int]:
    """Read up to the end of the line or the first other word. Returns how many numbers came, and where it stopped."""
    found, at = 0, skip_blanks(text, at)
    while peek(text, at) != NEWLINE:
        value, end = read_number(text, at)
        if end == at:
            break
        numbers[min(found, len(numbers) - 1)] = value
        found, at = found + 1, skip_blanks(text, end)
    return found, at


@inner
def _read_corners(text: Array, at: int, before: Array, counts: Array, corners: Array) -> int:
    """Read up to the end of the line or the first word that is no corner. Returns where it stopped."""
    at = skip_blanks(text, at)
    while not ends_line(text, at):
        start = at
        for column in range(3):
            index, end = read_integer(text, at)
            defined = before[column] + counts[column]
            if (index == 0 and column == _VERTICES) or index < -defined:
                return start
            # Some writers put 0 for "none". It becomes -1, as an empty place does.
            corners[counts[_CORNERS], column] = defined + index if index < 0 else min(index, 2**31 - 1) - 1
            at = end + (peek(text, end) == SLASH)
            if at == end:
                break
        following = skip_blanks(text, at)
        if following == at and not ends_line(text, at):
            return start
        counts[_CORNERS] += 1
        at = following
    return at


# A vertex seldom has more kinds of corner than this. Where it has, a repeat is cheaper than a long search.
_SEARCH_DEPTH = 16


@kernel
def share_corners(
    corners: IntegerRows, newest: Indices, older: Indices, distinct: IntegerRows, numbers: Indices
) -> int:
    """Copy the distinct rows of `corners` to `distinct`, give each corner its `numbers` there, and count them.

    The rows of one vertex form a chain, from `newest[vertex]` through `older`. `newest` is all -1, before and after.
    """
    count = 0
    for i in range(len(corners)):
        vertex, uv, normal = corners[i, 0], corners[i, 1], corners[i, 2]
        match, depth = newest[vertex], 0
        while match >= 0 and (distinct[match, 1] != uv or distinct[match, 2] != normal):
            match, depth = older[match] if depth < _SEARCH_DEPTH else -1, depth + 1
        if match < 0:
            distinct[count, 0], distinct[count, 1], distinct[count, 2] = vertex, uv, normal
            older[count], newest[vertex], match = newest[vertex], count, count
            count += 1
        numbers[i] = match
    for i in range(count):
        newest[distinct[i, 0]] = -1
    return count
