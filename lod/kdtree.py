"""Cutting a set of points into compact cells of equal size, by repeated median splits."""

import numpy as np

from veduta.core.arrays import Array, FloatTable, Indices
from veduta.core.kernel import inline, inner, kernel
from veduta.lod.integers import uint64


@kernel
def split_cells(points: FloatTable, cell_count: int) -> tuple[Indices, FloatTable]:
    """Order float32 `points`, in place, so that cell i is the run from `cell_start(i)` to `cell_start(i + 1)`.

    Returns where each point came from, and for each cell but the first the (axis, value) of the plane just before it.
    """
    order = np.empty(len(points), np.int32)
    for i in range(len(points)):
        order[i] = i
    planes = np.zeros((cell_count, 2))
    stack = np.empty((64, 2), np.int64)
    stack[0, 0], stack[0, 1] = 0, cell_count
    depth = 1
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        if last - first < 2:
            continue
        middle = (first + last) // 2
        start, stop = cell_start(first, cell_count, len(points)), cell_start(last, cell_count, len(points))
        median = cell_start(middle, cell_count, len(points))
        axis = _widest_axis(points, start, stop)
        _select(points, order, axis, start, stop - 1, median)
        planes[middle, 0], planes[middle, 1] = axis, points[median, axis]
        stack[depth, 0], stack[depth, 1], stack[depth + 1, 0], stack[depth + 1, 1] = first, middle, middle, last
        depth += 2
    return order, planes


@inline
def cell_start(cell: int, cell_count: int, point_count: int) -> int:
    return cell * point_count // cell_count


@inline
def cell_of(planes: FloatTable, point: tuple[float, float, float]) -> int:
    """The cell of `split_cells` that any point falls in."""
    first, last = 0, len(planes)
    while last - first > 1:
        middle = (first + last) // 2
        axis = planes[middle, 0]
        below = (point[0] if axis == 0 else point[1] if axis == 1 else point[2]) < planes[middle, 1]
        first, last = (first, middle) if below else (middle, last)
    return first


@inner
def _widest_axis(points: Array, start: int, stop: int) -> int:
    """The axis of greatest variance, from at most a few hundred of the points."""
    stride = 1 + (stop - start) // 256
    best, widest = 0, -1.0
    for axis in range(3):
        count, total, squares = 0, 0.0, 0.0
        for i in range(start, stop, stride):
            offset = 1.0 * points[i, axis] - points[start, axis]
            count, total, squares = count + 1, total + offset, squares + offset * offset
        if squares - total * total / count > widest:
            best, widest = axis, squares - total * total / count
    return best


@inner
def _select(points: Array, order: Array, axis: int, low: int, high: int, rank: int) -> None:
    """Quickselect: afterwards no point before `rank` is above it, and none after it is below."""
    shuffle = 1
    while low < high:
        shuffle = (shuffle * 48271) % 2147483647  # at random, so that no input order is slow
        pivot = _pivot(points, axis, (low, high), rank, shuffle)
        split = _partition(points, order, axis, (low, high), pivot)
        if split == low:  # the pivot is the least, and may come many times
            low = _partition(points, order, axis, (low, high), np.nextafter(pivot, np.float32(np.inf)))
            if low > rank or low == split:
                return
        else:
            low, high = (split, high) if split <= rank else (low, split - 1)


@inline
def _pivot(points: Array, axis: int, span: tuple[int, int], rank: int, shuffle: int) -> float:
    """Of a few points, the one whose rank among them is most like `rank` (after Floyd and Rivest 1975)."""
    size = span[1] - span[0] + 1
    count = 3 if size < 200 else 15
    first, step = span[0] + shuffle % max(size // count, 1), size // count
    wanted, best, pivot = (rank - span[0]) * count // size, count, points[first, axis]
    for i in range(count):
        below, value = 0, points[uint64(first + i * step), axis]
        for j in range(count):
            below += points[uint64(first + j * step), axis] < value
        best, pivot = (abs(below - wanted), value) if abs(below - wanted) < best else (best, pivot)
    return pivot


@inline
def _partition(points: Array, order: Array, axis: int, span: tuple[int, int], pivot: float) -> int:
    """Put those below the pivot first, and return where the rest start. Swapping always is quicker than a branch."""
    split = span[0]
    for each in range(span[0], span[1] + 1):
        i, j = uint64(each), uint64(split)
        split += points[i, axis] < pivot
        for k in range(3):
            points[i, k], points[j, k] = points[j, k], points[i, k]
        order[i], order[j] = order[j], order[i]
    return split
