"""Finding what is equal, and what touches: hashing of rows, and buckets of neighbours."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inline, kernel

BORDER = -1  # a corner's twin where no other triangle has its edge
TANGLE = -2  # and where several others have


@inline
def mix(state: int, value: int) -> int:
    """One step of a multiplicative hash, in wrapping 64-bit arithmetic."""
    state = (state ^ value) * -0x61C8864680B583EB
    return state ^ ((state >> 32) & 0xFFFFFFFF)


@inline
def position_key(x: int, y: int, z: int) -> int:
    """64 bits that stand for a grid point. A collision can only lock a vertex that was free to move."""
    return mix(mix(mix(0x243F6A8885A308D3, x), y), z)


@kernel
def position_keys(rows: Array) -> Array:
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


@kernel
def unique_rows(rows: Array, width: int) -> tuple[Array, Array]:
    """Number the distinct rows, judged by their first `width` columns, in order of appearance.

    Returns each row's number, and each number's first row.
    """
    mask = table_size(len(rows)) - 1
    table = np.full(mask + 1, -1, np.int32)
    number, first = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
    count = 0
    for i in range(len(rows)):
        slot = 0
        for k in range(width):
            slot = mix(slot, rows[i, k])
        while True:
            slot &= mask
            other = table[slot]
            if other < 0:
                table[slot], number[i], first[count] = i, count, i
                count += 1
                break
            k = 0
            while k < width and rows[other, k] == rows[i, k]:
                k += 1
            if k == width:
                number[i] = number[other]
                break
            slot += 1
    return number, first[:count]


def unique_keys(keys: Array) -> tuple[Array, Array]:
    """`unique_rows` for a list of 32-bit or 64-bit integers."""
    words = keys.itemsize // 4
    return unique_rows(np.ascontiguousarray(keys).view(np.int32).reshape(len(keys), words), words)


@kernel
def buckets(keys: Array, count: int) -> tuple[Array, Array]:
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
def following(corner: int) -> int:
    """Corner 3t + k is the k-th of triangle t, and owns the edge from itself to the corner following it."""
    return corner - 2 if corner % 3 == 2 else corner + 1


@inline
def preceding(corner: int) -> int:
    return corner + 2 if corner % 3 == 0 else corner - 1


@kernel
def twin_corners(corners: Array, vertex_count: int) -> Array:
    """For each corner, the one that owns the same edge in the neighbouring triangle, however that is wound."""
    low, high = np.empty(len(corners), np.int32), np.empty(len(corners), np.int32)
    for c in range(len(corners)):
        a, b = corners[c], corners[following(c)]
        low[c], high[c] = min(a, b), max(a, b)
    start, items = buckets(low, vertex_count)
    twin = np.full(len(corners), BORDER, np.int32)
    seen = np.full(vertex_count, -1, np.int32)  # the first corner whose edge ends here
    for vertex in range(vertex_count):
        for i in range(start[vertex], start[vertex + 1]):
            c = items[i]
            other = seen[high[c]]
            if other < 0 or low[other] != vertex:
                seen[high[c]] = c
            elif twin[other] == BORDER:
                twin[other], twin[c] = c, other
            else:
                if twin[other] >= 0:
                    twin[twin[other]] = TANGLE
                twin[other] = twin[c] = TANGLE
    return twin


@inline
def find_root(parent: Array, item: int) -> int:
    """The root of an item's set in a union-find forest."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
