"""A spatial hierarchy over a scene's objects, so that a frame's work follows what can be seen.

A cell that is out of view or hidden is passed over whole. A cell within the pixel error of its own centre is drawn as
one *proxy*: a triangle that covers as much as its objects do, in the name and the colour of one of them (after the
splats of Rusinkiewicz and Levoy 2000). A proxy is made when it is drawn, so an edit only mends the boxes above it.

With one sample a pixel, most proxies of a sparse field would hit none. So a moving frame *thins* it: a cell whose
objects together cover less than a pixel is drawn where one of them stands, with the area of all (Cook et al. 2007).

The tree is implicit. Objects are sorted so that the cell of a range of them splits at the range's middle.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, Boxes, Floats, Indices, Mask, Records, Rotation, Vec3, Vector
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import length, row
from veduta.lod.kdtree import split_cells
from veduta.lod.select.lens import (
    DROPPED_PIXELS,
    HIDDEN,
    UNKNOWN,
    Lens,
    Occluder,
    pixels_per_metre,
    transformed,
    visibility,
)

# `cover` is the mean area that the objects cover from any side, and is infinite if one must never be merged.
# `largest` is the radius of the largest object, and `delegate` is the place of the one that a proxy is named after.
# A hidden object has an empty box and no size, so it adds nothing to the cells above it.
CELL = np.dtype(
    [(name, np.float64) for name in ("x0", "y0", "z0", "x1", "y1", "z1")]
    + [("cover", np.float32), ("largest", np.float32), ("delegate", np.int64)]
)

_DENSEST = 2.4  # a proxy's area over its cell's radius squared, at most: enough to leave no gap in a solid field
_THINNEST = 4.0  # pixel errors, the radius of a cell that is thinned, at most
_OCCLUDER_PIXELS = 24.0  # where nothing is known of what is hidden, objects of this radius are drawn first
_TESTED_PIXELS = 6.0  # a smaller cell is not worth a look at the pyramid


class Visit(NamedTuple):
    """What a walk through the cells has found."""

    objects: Indices
    proxies: Floats  # x 4: the centre less the eye, and the area
    delegates: Indices
    hidden: int  # cells that were left out for the occluder
    pixel_error: float  # of the proxies

    @classmethod
    def of(cls, objects: Indices) -> "Visit":
        """These objects, and no proxy."""
        return cls(objects, np.empty((0, 4), np.float32), np.empty(0, np.int32), 0, 0.0)


class _Walk(NamedTuple):
    eye: Vec3
    matrix: Array
    lens: Lens
    only_occluders: bool
    thin: bool


class InstanceTree:
    """Each object has a box, the mean area that it `covers` in m², and a flag. Only the `visible` are found."""

    def __init__(self, boxes: Boxes, covers: Floats, visible: Mask) -> None:
        count = len(boxes)
        centers = boxes[:, 0] - boxes[:1, 0]
        centers += (boxes[:, 1] - boxes[:, 0]) / 2
        self._order = split_cells(centers.astype(np.float32), count)[0] if count else np.empty(0, np.int32)
        self._places = np.empty_like(self._order)
        self._places[self._order] = np.arange(count)
        self._cells = np.empty(2 * count, CELL)  # inner cells by their middle, then the objects
        self.refit(np.arange(count), boxes, covers, visible)

    def refit(self, objects: Indices, boxes: Boxes, covers: Floats, visible: Mask) -> None:
        """These objects have changed. `boxes` and `visible` are those of all objects, and `covers` those of these."""
        places = self._places[objects]
        by_place = np.argsort(places)
        with np.errstate(over="ignore"):  # what is too large for a float32 is never merged
            _refit(self._cells, self._order, places[by_place], boxes, covers.astype(np.float32)[by_place], visible)

    def visit(
        self, eye: Vector, axes: Rotation, lens: Lens, occluder: Occluder, *, only_occluders: bool, thin: bool
    ) -> Visit:
        """What a view shows. With `only_occluders`, small things unknown to the occluder count as hidden."""
        to_view = np.zeros((3, 4))
        to_view[:, :3] = axes
        walk = _Walk(tuple(eye.tolist()), to_view, lens, only_occluders, thin)
        return Visit(*_visit(self._cells, self._order, walk, occluder))


@inline
def _cell(first: int, last: int, count: int) -> int:
    return count + first if last - first == 1 else (first + last) // 2


@kernel
def _refit(cells: Records, order: Indices, places: Indices, boxes: Boxes, covers: Floats, visible: Mask) -> None:
    """`places` ascend, so each cell above them is joined once: when the last place below it is done."""
    count, path = len(order), np.empty((40, 2), np.int64)
    for k in range(len(places)):
        place, depth, first, last = places[k], 0, 0, count
        cell, box = cells[count + place], boxes[order[place]]
        cell.x0, cell.y0, cell.z0 = row(box, 0)
        cell.x1, cell.y1, cell.z1 = row(box, 1)
        cell.cover, cell.delegate = covers[k], place
        cell.largest = length((cell.x1 - cell.x0, cell.y1 - cell.y0, cell.z1 - cell.z0)) / 2
        if not visible[order[place]]:
            cell.x0 = cell.y0 = cell.z0 = math.inf
            cell.x1 = cell.y1 = cell.z1 = -math.inf
            cell.cover = cell.largest = 0.0
        while last - first > 1:
            path[depth, 0], path[depth, 1], middle = first, last, (first + last) // 2
            first, last, depth = first if place < middle else middle, middle if place < middle else last, depth + 1
        following = places[k + 1] if k + 1 < len(places) else count
        while depth and path[depth - 1, 1] <= following:
            depth -= 1
            _join(cells, path[depth, 0], path[depth, 1], count)


@inner
def _join(cells: Records, first: int, last: int, count: int) -> None:
    middle = (first + last) // 2
    cell, a, b = cells[middle], cells[_cell(first, middle, count)], cells[_cell(middle, last, count)]
    cell.x0, cell.y0, cell.z0 = min(a.x0, b.x0), min(a.y0, b.y0), min(a.z0, b.z0)
    cell.x1, cell.y1, cell.z1 = max(a.x1, b.x1), max(a.y1, b.y1), max(a.z1, b.z1)
    cell.cover, cell.largest = a.cover + b.cover, max(a.largest, b.largest)
    threshold = (middle * 2654435761 & 0xFFFFFFFF) / 2**32  # dithered by area, so that colours mix in their true shares
    cell.delegate = a.delegate if threshold * cell.cover < a.cover or b.largest == 0 else b.delegate


@inline
def _turned_halves(m: Array, half: Vec3) -> Vec3:
    return (
        abs(m[0, 0]) * half[0] + abs(m[0, 1]) * half[1] + abs(m[0, 2]) * half[2],
        abs(m[1, 0]) * half[0] + abs(m[1, 1]) * half[1] + abs(m[1, 2]) * half[2],
        abs(m[2, 0]) * half[0] + abs(m[2, 1]) * half[1] + abs(m[2, 2]) * half[2],
    )


@inline
def _box(cell: Any, eye: Vec3) -> tuple[Vec3, Vec3]:
    """Its centre less the eye, and half its size."""
    half = (cell.x1 - cell.x0) / 2, (cell.y1 - cell.y0) / 2, (cell.z1 - cell.z0) / 2
    return (cell.x0 - eye[0] + half[0], cell.y0 - eye[1] + half[1], cell.z0 - eye[2] + half[2]), half


@inline
def _is_sparse(cell: Any, radius: float, error: float, pixel: float) -> bool:
    """`error` and `pixel` are in metres."""
    return cell.cover <= min(pixel, error) ** 2 and cell.largest <= error and radius <= _THINNEST * error


@inner
def _is_left_out(cell: Any, walk: _Walk, scale: float, occluder: Occluder) -> bool:
    """Whether a cell is hidden. `scale` is the most pixels that a metre of it covers."""
    if not occluder.is_exact and cell.largest * scale >= DROPPED_PIXELS:
        return False
    center, half = _box(cell, walk.eye)
    found = visibility(transformed(occluder.matrix, center), _turned_halves(occluder.matrix, half), occluder)
    return found == HIDDEN or (found == UNKNOWN and walk.only_occluders and cell.largest * scale < _OCCLUDER_PIXELS)


@kernel
def _visit(cells: Records, order: Indices, walk: _Walk, occluder: Occluder) -> tuple[Array, Array, Array, int, float]:
    count, eye, lens = len(order), walk.eye, walk.lens
    objects, delegates, proxies = np.empty(count, np.int32), np.empty(count, np.int32), np.empty((count, 4), np.float32)
    stack = np.empty((64, 2), np.int64)
    stack[0, 0], stack[0, 1], depth = 0, count, min(count, 1)
    shown = merged = hidden = 0
    worst = 0.0
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        cell = cells[_cell(first, last, count)]
        if cell.largest == 0:
            continue
        center, half = _box(cell, eye)
        radius = length(half)
        scale = pixels_per_metre(transformed(walk.matrix, center), radius, lens)
        if scale < 0:
            continue
        is_speck = radius * scale <= lens.pixel_error and cell.cover < math.inf
        area = min(cell.cover, _DENSEST * radius * radius)
        if walk.thin and not is_speck and _is_sparse(cell, radius, lens.pixel_error / scale, 1 / scale):
            is_speck, center, radius = True, _box(cells[count + cell.delegate], eye)[0], cell.largest
        if is_speck:
            proxies[merged, 0], proxies[merged, 1], proxies[merged, 2] = center
            proxies[merged, 3], delegates[merged] = area, order[cell.delegate]
            merged, worst = merged + 1, max(worst, radius * scale)
        elif (radius * scale > _TESTED_PIXELS or last - first == 1) and _is_left_out(cell, walk, scale, occluder):
            hidden += 1
        elif last - first == 1:
            objects[shown], shown = order[first], shown + 1
        else:
            middle = (first + last) // 2
            stack[depth, 0], stack[depth, 1], stack[depth + 1, 0], stack[depth + 1, 1] = middle, last, first, middle
            depth += 2
    return objects[:shown], proxies[:merged], delegates[:merged], hidden, worst
