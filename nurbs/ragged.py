"""Lists of lists as flat arrays."""

import numpy as np

from veduta.core.arrays import Floats, Indices, Integers, Labels, Offsets


def offsets(counts: Integers) -> Offsets:
    """Where each list starts, and where the last one stops."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def runs(starts: Integers, stops: Integers) -> Indices:
    """All of `range(starts[i], stops[i])`, one after the other."""
    counts = stops - starts
    return np.repeat(stops - np.cumsum(counts), counts) + np.arange(counts.sum())


def owners(counts: Integers) -> Labels:
    """For each item, the list that it is in."""
    return np.repeat(np.arange(len(counts)), counts)


def spread(counts: Integers) -> tuple[Labels, Floats]:
    """For each item, its list and its place there, from 0 for the first to 1 for the last."""
    lists = owners(counts)
    return lists, runs(np.zeros_like(counts), counts) / (counts[lists] - 1)


def grouped(keys: Labels, count: int) -> tuple[Indices, Offsets]:
    """The order that sorts `keys`, and where each of 0 to `count` starts in it."""
    order = np.argsort(keys, kind="stable")
    return order, np.searchsorted(keys[order], np.arange(count + 1))


def components(count: int, a: Indices, b: Indices) -> Labels:
    """The connected component of each of `count` nodes, in the graph whose edges join a[i] and b[i]."""
    from scipy.sparse import coo_array, csgraph  # slow to import, and the reader process has no use for it

    links = coo_array((np.ones(len(a), bool), (a, b)), shape=(count, count))
    return np.asarray(csgraph.connected_components(links, directed=False)[1], np.int64)
