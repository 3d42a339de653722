"""A priority queue of numbered items whose keys can change, in constant time: keys within 6% count as equal.

Each such range of keys has a ring of items, oldest first. A heap would spend most of its time on branches.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from veduta.core.arrays import Floats, Integers, IntegerTable
from veduta.core.kernel import inline, kernel
from veduta.lod.integers import int64

NOTHING = -1
_STEP_BITS, _LEAST_EXPONENT = 4, -32
_RINGS = 128 << _STEP_BITS


class Queue(NamedTuple):
    """A bucket queue of N items."""

    keys: Floats  # an item with an infinite one is in no ring
    links: IntegerTable  # x 2: what comes before and after each item, and then each ring's own place
    used: Integers  # a bit for each ring that may hold something; then a word with a bit for each word that is not zero


@kernel
def new_queue(count: int) -> Queue:
    queue = Queue(np.empty(count), np.empty((count + _RINGS, 2), np.int32), np.zeros(_RINGS // 64 + 1, np.int64))
    for i in range(count):
        queue.keys[i] = np.inf
    for i in range(count + _RINGS):
        queue.links[i, 0] = queue.links[i, 1] = i
    return queue


@inline
def set_key(queue: Queue, item: int, key: float) -> None:
    """Queue an item, or move it, under a key that is not negative. An infinite key takes it out."""
    keys, links, used = queue
    before, after = links[item, 0], links[item, 1]
    links[before, 1], links[after, 0], keys[item] = after, before, key
    if not key < np.inf:
        links[item, 0] = links[item, 1] = item
        return
    rank = (int64(np.float64(key).view(np.int64)) >> 52 - _STEP_BITS) - (1023 + _LEAST_EXPONENT << _STEP_BITS)
    ring = min(max(rank, 0), _RINGS - 1)
    newest = links[len(keys) + ring, 0]
    links[item, 0], links[item, 1] = newest, len(keys) + ring
    links[newest, 1] = links[len(keys) + ring, 0] = item
    used[ring >> 6] |= 1 << (ring & 63)
    used[-1] |= 1 << (ring >> 6)


@inline
def least(queue: Queue) -> int:
    """An item with the least key, or `NOTHING`."""
    keys, links, used = queue
    while used[-1]:
        word = int64(trailing_zeros(used[-1]))
        item = int64(links[len(keys) + 64 * word + trailing_zeros(used[word]), 1])
        if item < len(keys):
            return item
        used[word] &= used[word] - 1
        used[-1] ^= int64(used[word] == 0) << word
    return NOTHING
