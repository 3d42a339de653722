"""A bounding volume hierarchy that is walked without a stack: each node says where to go on if it is missed."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatTable, Indices, Integers, Words
from veduta.core.kernel import inner, kernel

LEAF = 1 << 31
COUNT_BITS = 2
_LEAST_SHARE = 0.02  # of a node's items in each child, which bounds the depth


class Tree(NamedTuple):
    """A hierarchy over N items. Its nodes are in depth-first order: a walk that hits one goes on to the next."""

    lows: FloatTable  # nodes x K: the least corner of each node's box
    highs: FloatTable  # nodes x K: the greatest
    links: Integers  # the node after all below this one; or LEAF, its first place in `order`, and its count less one
    order: Indices  # N: the items, leaf by leaf

    def packed(self) -> Words:
        """nodes x 4 words, for boxes within the unit cube: each axis as two halves of a word, then the link."""
        lows = np.clip(np.floor(self.lows * 65535.0 - 0.25), 0, 65535).astype(np.uint32)
        highs = np.clip(np.ceil(self.highs * 65535.0 + 0.25), 0, 65535).astype(np.uint32)
        return np.c_[lows | highs << 16, self.links].astype(np.uint32)


def build_tree(centers: FloatTable, lows: FloatTable, highs: FloatTable, leaf_size: int) -> Tree:
    """The hierarchy over items whose boxes run from `lows` to `highs`, N x K for any K.

    Items are split by their `centers`. A leaf holds at most `leaf_size` of them, which is at most four.
    """
    centers, lows, highs = (np.ascontiguousarray(each, np.float32) for each in (centers, lows, highs))
    return Tree(*_build(centers, lows, highs, leaf_size))


@inner
def _split(centers: Array, order: Array, first: int, stop: int) -> int:
    """Partition `order[first:stop]` at the middle of its centres' longest axis.

    Returns where the second part starts.
    """
    axis, longest, middle = 0, -1.0, 0.0
    for k in range(centers.shape[1]):
        low = high = centers[order[first], k]
        for i in range(first, stop):
            low, high = min(low, centers[order[i], k]), max(high, centers[order[i], k])
        if high - low > longest:
            axis, longest, middle = k, high - low, (low + high) / 2
    split = first
    for i in range(first, stop):
        if centers[order[i], axis] < middle:
            order[i], order[split] = order[split], order[i]
            split += 1
    least = 1 + int(_LEAST_SHARE * (stop - first))
    return (first + stop) // 2 if longest == 0 else min(max(split, first + least), stop - least)


@kernel
def _build(centers: Array, lows: Array, highs: Array, leaf_size: int) -> tuple[Array, Array, Array, Array]:
    order, spans = np.arange(len(centers)), np.empty((2 * len(centers), 2), np.int32)
    waiting, depth, count = np.empty((2048, 2), np.int64), min(len(centers), 1), 0
    waiting[0, 0], waiting[0, 1] = 0, len(centers)
    while depth:
        depth -= 1
        first, stop = waiting[depth, 0], waiting[depth, 1]
        spans[count, 0], spans[count, 1], count = first, stop, count + 1
        if stop - first > leaf_size:
            split = _split(centers, order, first, stop)
            waiting[depth, 0], waiting[depth + 1, 0], waiting[depth + 1, 1], depth = split, first, split, depth + 2
    least, most = np.empty((count, lows.shape[1]), np.float32), np.empty((count, lows.shape[1]), np.float32)
    links = np.empty(count, np.uint32)
    for node in range(count - 1, -1, -1):
        first, stop = spans[node, 0], spans[node, 1]
        if stop - first <= leaf_size:
            links[node] = LEAF | first << COUNT_BITS | stop - first - 1
            for k in range(lows.shape[1]):
                low, high = np.inf, -np.inf
                for i in range(first, stop):
                    low, high = min(low, lows[order[i], k]), max(high, highs[order[i], k])
                least[node, k], most[node, k] = low, high
        else:
            second = node + 2 if links[node + 1] >= LEAF else np.int64(links[node + 1])
            links[node] = second + 1 if links[second] >= LEAF else np.int64(links[second])
            for k in range(lows.shape[1]):
                least[node, k] = min(least[node + 1, k], least[second, k])
                most[node, k] = max(most[node + 1, k], most[second, k])
    return least, most, links, order
