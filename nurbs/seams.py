"""Seams as polylines. Every patch along a seam takes the same samples, which is what keeps a shell free of cracks."""

import math

from veduta.core.arrays import FloatTable, Indices, Integers, Vec3
from veduta.core.kernel import inner, kernel
from veduta.core.vec import length, row, set_row, sub
from veduta.nurbs.evaluation import evaluate, normal_at
from veduta.nurbs.goal import Goal, excess, limit_near, segment_distance, turn_between
from veduta.nurbs.graph import (
    CURVE,
    END,
    HOST,
    PATCH,
    PATH,
    START,
    SURFACE,
    Graph,
    curve_detail,
    curve_point,
    side_point,
)
from veduta.nurbs.splines import COUNT, DEGREE, FLAT, Splines

# Columns of a sample, after its position. ERROR and the LIMIT it was held to are those of the segment that follows.
PARAMETER, ERROR, LIMIT, SAMPLE_WIDTH = 3, 4, 5, 6

_MARGIN = 1.06  # the largest distance lies between the points that were tried
_SIDE_MARGIN = 1.14  # only one point is tried there
_SHORTEST = 1e-9  # of a seam's range


@kernel
def sample_seams(
    splines: Splines, graph: Graph, goal: Goal, chosen: Indices, samples: FloatTable, stops: Integers
) -> int:
    """Sample seams from end to end, and note the row at which each stops. Returns how many there was room for.

    Each step is about the longest that meets the goal, evened out over what remains, so an arc is cut into equal parts.
    """
    count = 0
    for i in range(len(chosen)):
        seam = chosen[i]
        curve, host = graph.seams[seam, CURVE], graph.seams[seam, HOST]
        t, stop = graph.ranges[seam, 0], graph.ranges[seam, 1]
        a, step, first, retries = curve_point(splines, curve, host, t)[0], stop - t, count, 0
        shortest = max(_SHORTEST * step, 1e-14 * max(abs(t), abs(stop)))
        while t < stop:
            if count + 2 > len(samples):
                return i
            pieces = math.ceil((stop - t) / max(step, shortest) - 1e-6)
            following = t + (stop - t) / pieces if pieces > 1 else stop
            b = curve_point(splines, curve, host, following)[0]
            limit = limit_near(goal, a, b, b, 0.0)
            error, ratio = _curve_error(splines, curve, host, t, following, a, b, limit, goal)
            if ratio <= 1.0 and length(sub(a, b)) > limit:
                ratio = max(ratio, _sides_excess(splines, graph, seam, t, following, a, b, limit, goal))
            step = (following - t) * min(max(0.99 / math.sqrt(ratio + 1e-9), 0.2), 3.0)
            if ratio > 1.0 and following - t > 2.0 * shortest:
                step, retries = min(step, (following - t) * (0.97 if retries < 2 else 0.7)), retries + 1
            elif ratio < 0.4 and pieces > 2 and retries == 0:
                retries = 1
            else:
                set_row(samples, count, a)
                samples[count, PARAMETER], samples[count, ERROR], samples[count, LIMIT] = t, error, limit
                t, a, count, retries = following, b, count + 1, 0
        set_row(samples, first, row(graph.corners, graph.seams[seam, START]))
        set_row(samples, count, row(graph.corners, graph.seams[seam, END]))
        samples[count, PARAMETER], samples[count, ERROR], samples[count, LIMIT] = stop, 0.0, 0.0
        count += 1
        stops[i] = count
    return len(chosen)


@inner
def _curve_error(
    splines: Splines, curve: int, host: int, start: float, stop: float, a: Vec3, b: Vec3, limit: float, goal: Goal
) -> tuple[float, float]:
    """How far a piece of a curve strays from its chord, and its `excess`."""
    if host < 0 and splines.forms[curve, DEGREE] == 1 and splines.forms[curve, COUNT] == 2:
        return 0.0, 0.0
    pieces, error = 4 + 2 * int(curve_detail(splines, curve, host, start, stop)), 0.0
    for k in range(1, pieces):
        point = curve_point(splines, curve, host, start + (stop - start) * k / pieces)[0]
        error = max(error, segment_distance(point, a, b))
    turn = 8.0 * error / (length(sub(a, b)) + 1e-300)  # as on a circle
    return _MARGIN * error, excess(_MARGIN * error, turn, limit, goal)


@inner
def _sides_excess(
    splines: Splines, graph: Graph, seam: int, start: float, stop: float, a: Vec3, b: Vec3, limit: float, goal: Goal
) -> float:
    """A patch takes the segment for a straight line in its parameters. This is the worst `excess` of those lines."""
    worst = 0.0
    for use in range(graph.first_use[seam], graph.first_use[seam + 1]):
        side = graph.uses[use]
        surface, path = graph.patches[graph.sides[side, PATCH], SURFACE], graph.sides[side, PATH]
        if splines.forms[surface, FLAT]:
            continue
        u0, v0, p0, du0, dv0 = side_point(splines, surface, path, start, a, 0.05 * limit)
        u1, v1, p1, du1, dv1 = side_point(splines, surface, path, stop, b, 0.05 * limit)
        error = segment_distance(evaluate(splines, surface, (u0 + u1) / 2, (v0 + v1) / 2)[0], p0, p1)
        n0, n1 = normal_at(splines, surface, u0, v0, du0, dv0), normal_at(splines, surface, u1, v1, du1, dv1)
        turn = turn_between(n0, n1)
        twist = turn * turn * length(sub(a, b)) / 16.0  # what the triangles beside a straight, twisting seam stray by
        worst = max(worst, excess(max(_SIDE_MARGIN * error, min(twist, limit)), turn, limit, goal))
    return worst
