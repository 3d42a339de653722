"""Creases inside a surface, where repeated knots leave it without one normal."""

import math

from veduta.core.kernel import inner
from veduta.nurbs.deviation import Sheet, normal_of
from veduta.nurbs.evaluation import evaluate, normal_at
from veduta.nurbs.goal import turn_between
from veduta.nurbs.splines import COUNT, DEGREE, KNOTS, Splines
from veduta.nurbs.triangulation import NODES, NORMAL, ORIGIN, TRIANGLES, U, V, Work, after, before

_NUDGE = 0.01  # of the way to each of the other corners
_SHARP = math.radians(2)


@inner
def may_have_creases(splines: Splines, surface: int) -> bool:
    forms, knots = splines.forms, splines.knots
    for axis in range(2):
        degree, first = forms[surface, DEGREE + axis], forms[surface, KNOTS + axis]
        for k in range(first + degree + 1, first + forms[surface, COUNT + axis] if degree > 0 else 0):
            if knots[k] == knots[k + degree - 1]:
                return True
    return False


@inner
def sharpen(work: Work, sheet: Sheet) -> bool:
    """Give a triangle its own copy of each node whose normal is that of the other side. False if there is no room."""
    nodes, edges = work.nodes, work.edges
    for edge in range(3 * work.counts[TRIANGLES]):
        a, b, c = edges[edge, ORIGIN], edges[after(edge), ORIGIN], edges[before(edge), ORIGIN]
        u = nodes[a, U] + _NUDGE * (nodes[b, U] + nodes[c, U] - 2.0 * nodes[a, U])
        v = nodes[a, V] + _NUDGE * (nodes[b, V] + nodes[c, V] - 2.0 * nodes[a, V])
        _, du, dv = evaluate(sheet.splines, sheet.surface, u, v)
        normal = normal_at(sheet.splines, sheet.surface, u, v, du, dv)
        if turn_between(normal_of(nodes, a), normal) > _SHARP:
            copy = work.counts[NODES]
            if copy == len(nodes):
                return False
            for k in range(nodes.shape[1]):
                nodes[copy, k] = nodes[a, k]
            work.names[copy, 0], work.names[copy, 1] = work.names[a, 0], work.names[a, 1]
            nodes[copy, NORMAL], nodes[copy, NORMAL + 1], nodes[copy, NORMAL + 2] = normal
            edges[edge, ORIGIN], work.counts[NODES] = copy, copy + 1
    return True
