"""The builder's queue, tables and cells, against the plain ways to do the same."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from veduta.core.kernel import kernel
from veduta.lod.build.priority import NOTHING, least, new_queue, set_key
from veduta.lod.build.weld import BORDER, twin_corners, unique_rows
from veduta.lod.kdtree import split_cells

SEEDS = st.integers(0, 10**6)


@kernel
def drained(items, keys):
    queue, order = new_queue(50), []
    for i in range(len(items)):
        set_key(queue, items[i], keys[i])
    while least(queue) != NOTHING:
        order.append(least(queue))
        set_key(queue, order[-1], np.inf)
    return order


@given(SEEDS)
def test_the_queue_gives_each_wanted_item_once_and_nearly_in_order(seed):
    random = np.random.default_rng(seed)
    items, keys = random.integers(0, 50, 200), random.choice([0, np.inf, *10 ** random.uniform(-6, 20, 20)], 200)
    last = dict(zip(items.tolist(), keys, strict=True))
    order = drained(items, keys)
    assert sorted(order) == sorted(item for item, key in last.items() if key < np.inf)
    found = np.array([last[item] for item in order])
    assert (np.maximum.accumulate(found) <= 1.0625 * found).all()


@given(SEEDS, st.sampled_from([1, 3, 10**6]), st.integers(1, 40))
def test_cells_are_split_at_medians_however_many_points_are_equal(seed, values, cells):
    points = np.random.default_rng(seed).integers(0, values, (1000, 3)).astype(np.float32)
    order, planes = split_cells(ordered := points.copy(), cells)
    assert np.array_equal(points[order], ordered) and len(set(order)) == len(points)
    if cells > 1:
        (axis, value), median = planes[cells // 2], cells // 2 * len(points) // cells
        assert ordered[:median, int(axis)].max() <= value == ordered[median:, int(axis)].min()


@given(SEEDS)
def test_rows_are_numbered_in_order_of_appearance(seed):
    rows = np.random.default_rng(seed).integers(-2, 2, (300, 4), np.int32)
    numbers = {}
    expected = [numbers.setdefault(tuple(row[:3]), len(numbers)) for row in rows]
    found, first = unique_rows(rows, 3)
    assert found.tolist() == expected and first.tolist() == [expected.index(i) for i in range(len(numbers))]


def test_twins_round_a_hub_of_very_many_triangles():
    rim = np.arange(1, 100_001, dtype=np.int32)
    twins = twin_corners(np.c_[0 * rim, rim, np.roll(rim, -1)].ravel()).reshape(-1, 3)
    assert np.array_equal(twins[:, 2], 3 * (rim % len(rim))) and (twins[:, 1] == BORDER).all()
