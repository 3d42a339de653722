"""A binary min-heap of numbered items whose keys can change."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inner, kernel


class Heap(NamedTuple):
    """Every item is always in it; one that is not wanted has an infinite key. The least is at place 0."""

    keys: Array  # by place
    items: Array  # by place
    places: Array  # by item


@kernel
def new_heap(count: int) -> Heap:
    heap = Heap(np.empty(count), np.empty(count, np.int32), np.empty(count, np.int32))
    for i in range(count):
        heap.keys[i], heap.items[i], heap.places[i] = np.inf, i, i
    return heap


@inner
def set_key(heap: Heap, item: int, key: float) -> None:
    keys, items, places = heap
    place = places[item]
    while True:
        other = (place - 1) >> 1
        if place == 0 or keys[other] <= key:
            other = 2 * place + 1
            if other + 1 < len(keys):
                other += keys[other + 1] < keys[other]
            if other >= len(keys) or keys[other] >= key:
                break
        keys[place], items[place] = keys[other], items[other]
        places[items[place]] = place
        place = other
    keys[place], items[place], places[item] = key, item, place
