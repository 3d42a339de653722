"""Triangles cut into pieces that are small enough for the cells of a lattice. Lengths here count in cells."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Integers
from veduta.core.kernel import kernel

_LONGEST_EDGE = 0.7
_INSET = 0.03  # a point on a border moves this far inwards, off the wall that may stand there
_OUTERMOST = 0.25  # how much a step towards the viewer counts against a step off the column
_LEAST_CLEARANCE, _HIDDEN = 0.3, 3.0  # a fragment with less is covered. It would darken its quads, so it costs more


class Fragments(NamedTuple):
    """A triangle has its own fragments for each side that it is seen from. Side 2a is +a, and side 2a + 1 is -a."""

    faces: Array  # twice the triangle's number, plus 1 for its back
    sides: Array
    corners: Array  # N x 3 x 3: across, across, and along the side's axis, in the patch's unit cube
    clearances: Array  # how far off the next surface in front is, in that cube. NaN until it is measured

    def take(self, chosen: Indices) -> "Fragments":
        return Fragments(*(each[chosen] for each in self))


def to_side(points: Array, sides: Integers) -> Array:
    """N x ... x 3 coordinates, with the axis of each one's side last."""
    order = (sides[:, None] // 2 + np.array([1, 2, 3])) % 3
    return np.take_along_axis(points, order.reshape(len(order), *[1] * (points.ndim - 2), 3), axis=-1)


def from_side(points: Array, sides: Integers) -> Array:
    """The inverse of `to_side`."""
    return to_side(points, 2 * (1 - sides // 2))


def halved(fragments: Fragments, cells: int) -> Fragments:
    """Split across the longest edge until all are small, in a cube of so many cells a side."""
    done = []
    while True:
        corners = fragments.corners
        edges = corners - corners[:, [1, 2, 0]]
        squares = np.einsum("nij,nij->ni", edges, edges)
        first = squares.argmax(axis=1)
        is_long = squares[np.arange(len(first)), first] > (_LONGEST_EDGE / cells) ** 2
        done.append(fragments.take(~is_long))
        if not is_long.any():
            return Fragments(*map(np.concatenate, zip(*done, strict=True)))
        rows, first = np.flatnonzero(is_long), first[is_long]
        fragments, new = fragments.take(np.tile(rows, 2)), np.arange(2 * len(rows))
        middles = (corners[rows, first] + corners[rows, (first + 1) % 3]) / 2
        fragments.corners[new, np.concatenate([first, (first + 1) % 3])] = np.tile(middles, (2, 1))
        fragments.clearances[:] = np.nan


@kernel
def nearest_to_columns(fragments: Fragments, cells: int, quads: Array, places: Array) -> tuple[Array, Array, Array]:
    """For each corner of each quad, the point of the quad's fragments that lies nearest to the lattice's column there.

    `quads` says which one each fragment is in, and `places` where that is. Returns the fragment, the point with the
    depth at which its plane meets the column, and a cost.
    """
    chosen, points = np.zeros((len(places), 4), np.int64), np.zeros((len(places), 4, 4))
    costs, p = np.full((len(places), 4), np.inf), np.empty((3, 3))
    for i in range(len(quads)):
        quad, sign = quads[i], 1 - 2 * (fragments.sides[i] & 1)
        for corner in range(4):
            for k in range(3):
                for axis in range(3):
                    p[k, axis] = fragments.corners[i, k, axis] * cells - places[quad, axis]
                p[k, 0], p[k, 1] = p[k, 0] - (corner >> 1), p[k, 1] - (corner & 1)
            a, b = p[1, 0] * p[2, 1] - p[1, 1] * p[2, 0], p[2, 0] * p[0, 1] - p[2, 1] * p[0, 0]
            c = p[0, 0] * p[1, 1] - p[0, 1] * p[1, 0]
            total = math.copysign(max(abs(a + b + c), 1e-30), a + b + c)
            a, b, c = a / total, b / total, c / total
            met = min(max(a * p[0, 2] + b * p[1, 2] + c * p[2, 2], -2.0), 3.0)
            if min(a, b, c) < -1e-4 or a + b + c < 0.5:
                a, b, c = max(a, 0.0) + 1e-9, max(b, 0.0) + 1e-9, max(c, 0.0) + 1e-9
                total = (a + b + c) / (1 - 3 * _INSET)
                a, b, c = a / total + _INSET, b / total + _INSET, c / total + _INSET
            u, v = a * p[0, 0] + b * p[1, 0] + c * p[2, 0], a * p[0, 1] + b * p[1, 1] + c * p[2, 1]
            depth = a * p[0, 2] + b * p[1, 2] + c * p[2, 2] + places[quad, 2]
            cost = math.sqrt(u * u + v * v) - _OUTERMOST * sign * depth
            cost += _HIDDEN * (fragments.clearances[i] * cells < _LEAST_CLEARANCE)
            if cost < costs[quad, corner]:
                chosen[quad, corner], costs[quad, corner], point = i, cost, points[quad, corner]
                point[0], point[1] = u + places[quad, 0] + (corner >> 1), v + places[quad, 1] + (corner & 1)
                point[2], point[3] = depth, met + places[quad, 2]
    return chosen, points, costs
