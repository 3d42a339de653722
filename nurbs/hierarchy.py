"""The seam graph's levels of detail: half-edge collapses of its corners, in which small patches vanish.

A collapse moves a corner, with all that have moved to it, along a seam to the next. It is applied to triangles that
already follow the surface, and only where their error plus the move stays within the limit. That bounds the insides of
patches as well as their borders: a dome keeps its height however small its rim becomes.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Coordinates, Floats, Indices
from veduta.core.kernel import inline, kernel
from veduta.core.vec import length, row, sub
from veduta.nurbs.graph import START, Graph

_GROWTH = 1.1  # of the reach from one sweep over the seams to the next, in place of a priority queue


class Hierarchy(NamedTuple):
    """A forest of collapses over the corners of a seam graph."""

    parents: Indices  # the corner that each collapses into, or -1 for the last of a connected piece
    errors: Floats  # no corner has moved further after that collapse; it never falls from a corner to its parent
    order: Indices  # the corners that collapse, children first


def hierarchy_of(graph: Graph) -> Hierarchy:
    count, ends = len(graph.corners), graph.seams[:, START:]
    lengths = np.linalg.norm(graph.corners[ends[:, 0]] - graph.corners[ends[:, 1]], axis=1)
    hierarchy = Hierarchy(np.full(count, -1), np.zeros(count), np.empty(count, np.int64))
    first = max(lengths.min(initial=np.inf), 1e-9 * lengths.max(initial=0), 1e-100)
    done = _collapse_all(graph.corners, ends[np.argsort(lengths)], first, hierarchy, np.arange(count), np.arange(count))
    return hierarchy._replace(order=hierarchy.order[:done])


@inline
def reach_of(points: Coordinates, rings: Indices, member: int, target: int) -> float:
    """The greatest distance from the point `target` to the points in the ring of `member`."""
    reach, k = 0.0, member
    while True:
        reach, k = max(reach, length(sub(row(points, k), row(points, target)))), rings[k]
        if k == member:
            return reach


@inline
def merge(roots: Indices, rings: Indices, gone: int, kept: int) -> None:
    """Join two rings of points. `roots` names the one that each stands at."""
    k = gone
    while roots[k] == gone:
        roots[k], k = kept, rings[k]
    rings[gone], rings[kept] = rings[kept], rings[gone]


@kernel
def _collapse_all(corners: Array, ends: Array, reach: float, hierarchy: Hierarchy, roots: Array, rings: Array) -> int:
    done, left, errors = 0, len(ends), hierarchy.errors
    while left > 0:
        waiting = 0
        for seam in range(left):
            a, b = roots[ends[seam, 0]], roots[ends[seam, 1]]
            if a != b and length(sub(row(corners, a), row(corners, b))) <= reach:
                forth, back = reach_of(corners, rings, a, b), reach_of(corners, rings, b, a)
                if min(forth, back) <= reach:
                    a, b = (a, b) if forth <= back else (b, a)
                    errors[a] = errors[b] = max(min(forth, back), errors[a], errors[b])
                    hierarchy.parents[a], hierarchy.order[done], done = b, a, done + 1
                    merge(roots, rings, a, b)
                    continue
            if a != b:
                ends[waiting, 0], ends[waiting, 1], waiting = a, b, waiting + 1
        left, reach = waiting, reach * _GROWTH
    return done


@kernel
def stands_within(hierarchy: Hierarchy, room: Floats, stands: Indices) -> None:
    """Fill `stands` with where each corner is drawn: its furthest ancestor whose error is within its `room`."""
    for corner in range(len(room)):
        stand = corner
        while hierarchy.parents[stand] >= 0 and hierarchy.errors[stand] <= room[corner]:
            stand = hierarchy.parents[stand]
        stands[corner] = stand
