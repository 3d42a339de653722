"""Finding what is equal, and what touches: hashing of rows, and buckets of neighbours."""

import numpy as np

from veduta.core.arrays import Array, Indices, Integers, IntegerTable, Labels, Offsets
from veduta.core.kernel import inline, inner, kernel
from veduta.lod.arrays import PointKeys
from veduta.lod.integers import int64, uint64

BORDER = -1  # a corner's twin where no other triangle has its edge
TANGLE = -2  # and where several others have
_GOLDEN = -0x61C8864680B583EB
_INDEX = 2**31 - 1  # masking with it tells the compiler that a number is not negative, which spares a test at each use


@inline
def mix(state: int, value: int) -> int:
    """One step of a multiplicative hash, in wrapping 64-bit arithmetic."""
    state = (state ^ value) * _GOLDEN
    return state ^ ((state >> 32) & 0xFFFFFFFF)


@inline
def position_key(x: int, y: int, z: int) -> int:
    """64 bits that stand for a grid point. A collision can only lock a vertex that was free to move."""
    return mix(mix(mix(int64(0x243F6A8885A308D3), int64(x)), int64(y)), int64(z))


@kernel
def position_keys(rows: IntegerTable) -> PointKeys:
    """The `position_key` of the first three columns of each row."""
    keys = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        keys[i] = position_key(rows[i, 0], rows[i, 1], rows[i, 2])
    return keys


@inline
def table_size(entries: int) -> int:
    size = 16
    while size < 2 * entries:
        size *= 2
    return size


@inline
def _find(table: Array, keys: Array, key: int, start: int) -> int:
    """The place in a table of indices that points to this key. `keys[0]` must be it too, as 0 marks a free place."""
    mask = len(table) - 1
    place = uint64(start & mask)
    while keys[table[place]] != key:
        place = uint64(int64(place) + (mix(key, int64(1)) | 1) & mask)
    return place


@inline
def _same_row(rows: Array, i: int, j: int, width: int) -> bool:
    differences = 0
    for k in range(width):
        differences |= rows[i, k] ^ rows[j & _INDEX, k]
    return differences == 0


@inline
def _row_key(rows: Array, i: int, width: int, key: int) -> int:
    for k in range(width):
        key = mix(key, int64(rows[i, k]))
    return key


@inline
def _first_like(table: Array, rows: Array, i: int, width: int) -> int:
    """The first row equal to row i that the table has met, which may be i itself."""
    place = _row_key(rows, i, width, int64(0))
    while True:
        place &= (len(table) - 1) & _INDEX
        if table[place] == 0:
            table[place] = i + 1
            return i
        if _same_row(rows, i, table[place] - 1, width):
            return table[place] - 1
        place += 1


@kernel
def unique_rows(rows: IntegerTable, width: int) -> tuple[Labels, Indices]:
    """Number the distinct rows, judged by their first `width` columns, in order of appearance.

    Returns each row's number, and each number's first row.
    """
    keys, seed = np.empty(len(rows) + 1, np.int64), int64(0)
    while True:
        for i in range(len(rows)):
            keys[i + 1] = _row_key(rows, i, width, seed)
        number, first = _number_keys(keys)
        is_right = True
        for i in range(len(rows)):
            is_right &= _same_row(rows, i, first[number[i]], width)
        if is_right:
            return number, first
        seed = mix(seed, int64(1))  # two rows had one key


@kernel
def _number_keys(keys: Array) -> tuple[Array, Array]:
    """`unique_keys` of all keys but the first, which is a spare place for `_find`."""
    table, count = np.zeros(table_size(len(keys)), np.uint32), 0
    number, first = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    for i in range(1, len(keys)):
        keys[0], number[0], first[count] = keys[i], count, i - 1
        place = _find(table, keys, keys[i], keys[i])  # it is a hash already, or an index whose neighbours come soon
        other, table[place] = table[place], i
        number[i], count = number[other], count + (other == 0)
    return number[1:], first[:count]


@kernel
def unique_wedges(rows: IntegerTable, points: Labels, point_count: int) -> tuple[Labels, Indices]:
    """`unique_rows` of whole rows whose positions are numbered already. Most equal the first at their point."""
    table, at_point = np.zeros(table_size(len(rows)), np.int32), np.zeros(point_count, np.int32)
    number, first = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
    for i in range(len(rows) - 1, -1, -1):
        at_point[points[i]] = i
    count = 0
    for i in range(len(rows)):
        number[i], first[count] = count, i
        other = int64(at_point[points[i]])
        if not _same_row(rows, i, other, rows.shape[1]):
            other = _first_like(table, rows, i, rows.shape[1])
        number[i] = number[other]
        count += other == i
    return number, first[:count]


def unique_keys(keys: Integers) -> tuple[Labels, Indices]:
    """`unique_rows` for a list of 32-bit or 64-bit integers."""
    return _number_keys(np.concatenate([[0], keys], dtype=np.int64, casting="unsafe"))


@kernel
def take_rows(rows: IntegerTable, chosen: Indices) -> IntegerTable:
    """`rows[chosen]`, of three columns or more. numpy would make a call for each row."""
    taken = np.empty((len(chosen), rows.shape[1]), rows.dtype)
    for i in range(len(chosen)):
        source = uint64(chosen[i])
        taken[i, 0], taken[i, 1], taken[i, 2] = rows[source, 0], rows[source, 1], rows[source, 2]
        for k in range(3, rows.shape[1]):
            taken[i, k] = rows[source, k]
    return taken


@kernel
def buckets(keys: Labels, count: int) -> tuple[Offsets, Indices]:
    """A stable counting sort: the items with key k are `items[start[k] : start[k + 1]]`."""
    start = np.zeros(count + 2, np.int32)
    for key in keys:
        start[key + 2] += 1
    for k in range(count):
        start[k + 2] += start[k + 1]
    items = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        items[start[keys[i] + 1]] = i
        start[keys[i] + 1] += 1
    return start[: count + 1], items


@inline
def triangle_of(corner: int) -> int:
    return (corner & _INDEX) // 3


@inline
def following(corner: int) -> int:
    """Corner 3t + k is the k-th of triangle t, and owns the edge from itself to the corner following it."""
    return (corner + 1 - 3 * ((corner & _INDEX) % 3 == 2)) & _INDEX


@inline
def preceding(corner: int) -> int:
    return (corner - 1 + 3 * ((corner & _INDEX) % 3 == 0)) & _INDEX


@kernel
def twin_corners(corners: Indices) -> Indices:
    """For each corner, the one that owns the same edge in the neighbouring triangle, however that is wound."""
    # Corners count from 1 here. A free place points at entry 0, which is made to match, so a search has one branch.
    twins, older = np.empty(len(corners) + 1, np.int32), np.empty(len(corners) + 1, np.int32)
    edges, newest = np.empty(len(corners) + 1, np.int64), np.zeros(table_size(len(corners)), np.uint32)
    last = 0
    for t in range(len(corners) // 3):
        for k in range(3):
            a, b = int64(corners[3 * t + k]), int64(corners[3 * t + (k + 1) % 3])
            edges[3 * t + k + 1], last = min(a, b) << 32 | max(a, b), max(last, a)
    tangled, older[0], spread = False, -1, len(newest) // (last + 1) | 1
    for c in range(len(corners)):
        edges[0] = edge = edges[c + 1]
        start = (edge >> 32) * spread + (edge * _GOLDEN >> 32 & 63)  # so that neighbours share cache
        place = _find(newest, edges, edge, start)
        other, newest[place] = newest[place], c + 1
        twins[c + 1] = older[c + 1] = int64(other) - 1
        twins[other], tangled = c, tangled | (older[other] >= 0)
    twins, older = twins[1:], older[1:]
    if tangled:
        for entry in newest:
            if entry and older[entry - 1] >= 0 and older[older[entry - 1]] >= 0:
                _untangle(corners, older, int64(entry) - 1, twins)
    return twins


@inner
def _untangle(corners: Array, older: Array, last: int, twins: Array) -> None:
    """Mark the corners of an edge that has more than two, unless they are the front and the back of one sheet."""
    count, c = 0, last
    while c >= 0:
        twins[c], count, c = TANGLE, count + 1, int64(older[c])
    if count == 4:
        b = int64(older[last])
        c = int64(older[b])
        d = int64(older[c])
        for _ in range(3):
            if _continues(corners, last, b) and _continues(corners, c, d):
                twins[last], twins[b], twins[c], twins[d] = b, last, d, c
            b, c, d = c, d, b


@inline
def _continues(corners: Array, a: int, b: int) -> bool:
    return corners[a] != corners[b] and corners[preceding(a)] != corners[preceding(b)]


@inline
def find_root(parent: Indices, item: int) -> int:
    """The root of an item's set in a union-find forest."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
