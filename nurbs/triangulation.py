"""A triangulation in a patch's parameters, kept Delaunay (Lawson 1977) in a metric that follows the curvature.

Half-edge 3t + k runs from corner k of triangle t to the next corner. Borders have no twin and never change.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatTable, Integers, IntegerTable
from veduta.core.kernel import inline, inner
from veduta.nurbs.arrays import Nodes

# Columns of `Work.nodes`, after the position. A node on a border has the error and limit of the seam segment that
# follows, and as SLACK the factor by which the border misses the goal there.
NORMAL, U, V, METRIC, BORDER_ERROR, BORDER_LIMIT, SLACK, _NODE_WIDTH = 3, 6, 7, 8, 11, 12, 13, 14
VERTEX, SAMPLE = 0, 1  # columns of `Work.names`: the shared vertex and the following seam segment, or -1
ORIGIN, TWIN = 0, 1  # columns of `Work.edges`
NODES, TRIANGLES = 0, 1  # places in `Work.counts`
UNKNOWN = -1.0


class Work(NamedTuple):
    """The triangulation of one patch while it is made. Its columns are named above."""

    nodes: Nodes
    names: IntegerTable  # a row for each node
    edges: IntegerTable  # a row for each half-edge
    measures: FloatTable  # for each half-edge; the first column is UNKNOWN until it has been measured
    verdicts: FloatTable  # for each triangle its error, UNKNOWN until it has been accepted, and its limit
    stack: Integers  # the half-edges that may need a flip
    counts: Integers  # of the nodes and the triangles in use


def workspace(nodes: int) -> Work:
    """An empty triangulation, with room for this many nodes."""
    triangles = 3 * nodes
    return Work(
        np.empty((nodes, _NODE_WIDTH)),
        np.empty((nodes, 2), np.int64),
        np.empty((3 * triangles, 2), np.int64),
        np.empty((3 * triangles, 3)),
        np.empty((triangles, 2)),
        np.empty(3 * triangles, np.int64),
        np.zeros(2, np.int64),
    )


@inline
def after(edge: int) -> int:
    """The next half-edge of the same triangle."""
    return edge - 2 if edge % 3 == 2 else edge + 1


@inline
def before(edge: int) -> int:
    """The previous half-edge of the same triangle."""
    return edge + 2 if edge % 3 == 0 else edge - 1


@inline
def is_left_turn(nodes: Nodes, a: int, b: int, c: int) -> bool:
    """Whether a, b, c run counter-clockwise by more than rounding could explain."""
    bu, bv = nodes[b, U] - nodes[a, U], nodes[b, V] - nodes[a, V]
    cu, cv = nodes[c, U] - nodes[a, U], nodes[c, V] - nodes[a, V]
    return bu * cv - bv * cu > 1e-10 * (abs(bu) + abs(cu)) * (abs(bv) + abs(cv))


@inner
def put(work: Work, triangle: int, corners: tuple[int, int, int], twins: tuple[int, int, int]) -> None:
    """Write a triangle, and tell its neighbours."""
    for k in range(3):
        edge = 3 * triangle + k
        work.edges[edge, ORIGIN], work.edges[edge, TWIN] = corners[k], twins[k]
        work.measures[edge, 0] = UNKNOWN
        if twins[k] >= 0:
            work.edges[twins[k], TWIN] = edge
    work.verdicts[triangle, 0] = UNKNOWN


@inline
def _in_circle(nodes: Array, a: int, b: int, c: int, d: int) -> bool:
    """Whether d lies in the ellipse through a, b and c that is a circle in the mean metric of all four."""
    e = nodes[a, METRIC] + nodes[b, METRIC] + nodes[c, METRIC] + nodes[d, METRIC]
    f = nodes[a, METRIC + 1] + nodes[b, METRIC + 1] + nodes[c, METRIC + 1] + nodes[d, METRIC + 1]
    g = nodes[a, METRIC + 2] + nodes[b, METRIC + 2] + nodes[c, METRIC + 2] + nodes[d, METRIC + 2]
    au, av = nodes[a, U] - nodes[d, U], nodes[a, V] - nodes[d, V]
    bu, bv = nodes[b, U] - nodes[d, U], nodes[b, V] - nodes[d, V]
    cu, cv = nodes[c, U] - nodes[d, U], nodes[c, V] - nodes[d, V]
    first = (e * au * au + 2 * f * au * av + g * av * av) * (bu * cv - bv * cu)
    second = (e * bu * bu + 2 * f * bu * bv + g * bv * bv) * (cu * av - cv * au)
    third = (e * cu * cu + 2 * f * cu * cv + g * cv * cv) * (au * bv - av * bu)
    return first + second + third > 1e-9 * (abs(first) + abs(second) + abs(third))


@inner
def _flip(work: Work, edge: int) -> bool:
    """Flip an edge if that is better. Both triangles then start with the edge opposite the old apex of `edge`."""
    edges, nodes, twin = work.edges, work.nodes, work.edges[edge, TWIN]
    if twin < 0:
        return False
    a, b, c, d = edges[edge, ORIGIN], edges[twin, ORIGIN], edges[before(edge), ORIGIN], edges[before(twin), ORIGIN]
    if not (is_left_turn(nodes, a, d, c) and is_left_turn(nodes, d, b, c)):
        return False
    if is_left_turn(nodes, b, a, c) or is_left_turn(nodes, a, b, d):
        return False  # loops cross here, and a flip would spread the overlap
    if is_left_turn(nodes, a, b, c) and is_left_turn(nodes, b, a, d) and not _in_circle(nodes, a, b, c, d):
        return False
    bc, ca = edges[after(edge), TWIN], edges[before(edge), TWIN]
    ad, db = edges[after(twin), TWIN], edges[before(twin), TWIN]
    left, right = edge // 3, twin // 3
    if bc // 3 == right or ca // 3 == right:
        return False
    put(work, left, (a, d, c), (ad, -1, ca))
    put(work, right, (d, b, c), (db, bc, 3 * left + 1))
    return True


@inner
def make_delaunay(work: Work) -> None:
    """Flip until nothing improves. A metric that varies can go round in circles, so the effort is bounded."""
    stack, edges, top = work.stack, work.edges, 0
    for edge in range(3 * work.counts[TRIANGLES]):
        if edges[edge, TWIN] > edge:
            stack[top], top = edge, top + 1
    for _ in range(200 * top):
        if top == 0:
            break
        top -= 1
        left, right = stack[top] // 3, edges[stack[top], TWIN] // 3
        if _flip(work, stack[top]) and top + 4 <= len(stack):
            stack[top], stack[top + 1] = 3 * left, 3 * left + 2
            stack[top + 2], stack[top + 3] = 3 * right, 3 * right + 1
            top += 4


@inner
def _settle(work: Work, top: int) -> None:
    """Flip the stacked edges, which face a new node, and those that come to face it."""
    stack = work.stack
    while top > 0:
        top -= 1
        left, right = stack[top] // 3, work.edges[stack[top], TWIN] // 3
        if _flip(work, stack[top]) and top + 2 <= len(stack):
            stack[top], stack[top + 1] = 3 * left, 3 * right
            top += 2


@inner
def split_edge(work: Work, edge: int, node: int) -> None:
    edges, twin, new = work.edges, work.edges[edge, TWIN], work.counts[TRIANGLES]
    a, b, c, d = edges[edge, ORIGIN], edges[twin, ORIGIN], edges[before(edge), ORIGIN], edges[before(twin), ORIGIN]
    bc, ca = edges[after(edge), TWIN], edges[before(edge), TWIN]
    ad, db = edges[after(twin), TWIN], edges[before(twin), TWIN]
    left, right = edge // 3, twin // 3
    put(work, left, (b, c, node), (bc, -1, -1))
    put(work, new, (c, a, node), (ca, -1, 3 * left + 1))
    put(work, right, (a, d, node), (ad, -1, 3 * new + 1))
    put(work, new + 1, (d, b, node), (db, 3 * left + 2, 3 * right + 1))
    work.counts[TRIANGLES] += 2
    work.stack[0], work.stack[1], work.stack[2], work.stack[3] = 3 * left, 3 * new, 3 * right, 3 * new + 3
    _settle(work, 4)


@inner
def split_triangle(work: Work, triangle: int, node: int) -> None:
    edges, first, new = work.edges, 3 * triangle, work.counts[TRIANGLES]
    a, b, c = edges[first, ORIGIN], edges[first + 1, ORIGIN], edges[first + 2, ORIGIN]
    ab, bc, ca = edges[first, TWIN], edges[first + 1, TWIN], edges[first + 2, TWIN]
    put(work, triangle, (a, b, node), (ab, -1, -1))
    put(work, new, (b, c, node), (bc, -1, first + 1))
    put(work, new + 1, (c, a, node), (ca, first + 2, 3 * new + 1))
    work.counts[TRIANGLES] += 2
    work.stack[0], work.stack[1], work.stack[2] = first, 3 * new, 3 * new + 3
    _settle(work, 3)
