"""Add nodes inside a patch until every triangle meets the goal."""

import math

from veduta.core.arrays import Array, IntegerTable, Vec3
from veduta.core.kernel import inline, inner
from veduta.core.vec import add, area_normal, dot, length, row, set_row, sub
from veduta.nurbs.deviation import Sheet, measure_edge, measure_inside, normal_of
from veduta.nurbs.evaluation import evaluate, inwards, is_singular, normal_at
from veduta.nurbs.goal import Goal, altitude, excess, limit_near, turn_between
from veduta.nurbs.splines import FLAT
from veduta.nurbs.triangulation import (
    BORDER_ERROR,
    BORDER_LIMIT,
    METRIC,
    NODES,
    NORMAL,
    ORIGIN,
    SAMPLE,
    SLACK,
    TRIANGLES,
    TWIN,
    UNKNOWN,
    VERTEX,
    U,
    V,
    Work,
    after,
    before,
    is_left_turn,
    split_edge,
    split_triangle,
)

_MARGIN = 1.07  # the largest distance lies between the points that were tried
_PROBE = 1e-4  # of the domain: the step for second derivatives
_MAX_PASSES = 100  # each halves the edges that are too long, or nearly
_USUAL_PASSES = 40  # a patch that still doubles after these is damaged, and is left with the error that it has
_MAX_ELONGATION = 1e3  # of a triangle along a direction in which the surface is straight


@inner
def add_node(work: Work, sheet: Sheet, goal: Goal, u: float, v: float) -> int:
    """Append the surface's point at (u, v), with the metric in which an edge of length 1 just meets the goal."""
    splines, surface, nodes, node = sheet.splines, sheet.surface, work.nodes, work.counts[NODES]
    work.counts[NODES] += 1
    point, du, dv = evaluate(splines, surface, u, v)
    normal = normal_at(splines, surface, u, v, du, dv)
    set_row(nodes, node, point)
    nodes[node, NORMAL], nodes[node, NORMAL + 1], nodes[node, NORMAL + 2] = normal
    nodes[node, U], nodes[node, V], nodes[node, BORDER_ERROR], nodes[node, BORDER_LIMIT] = u, v, 0.0, 0.0
    nodes[node, SLACK] = 1.0
    work.names[node, VERTEX] = work.names[node, SAMPLE] = -1
    first = dot(du, du), dot(du, dv), dot(dv, dv)
    second, limit = (0.0, 0.0, 0.0), limit_near(goal, point, point, point, 0.0)
    if not splines.forms[surface, FLAT] and not is_singular(splines.domains, surface, du, dv):
        step_u, step_v = inwards(splines.domains, surface, u, v, _PROBE)
        _, next_du, next_dv = evaluate(splines, surface, u + step_u, v)
        last_dv = evaluate(splines, surface, u, v + step_v)[2]
        second = dot(next_du, normal) / step_u, dot(next_dv, normal) / step_u, dot(last_dv, normal) / step_v
    nodes[node, METRIC], nodes[node, METRIC + 1], nodes[node, METRIC + 2] = _metric(first, second, limit, goal)
    return node


@inline
def _metric(first: Vec3, second: Vec3, limit: float, goal: Goal) -> Vec3:
    """From the fundamental forms: the second with its curvatures made positive for distance, the third for angle."""
    area = first[0] * first[2] - first[1] ** 2 + 1e-300
    gauss = (second[0] * second[2] - second[1] ** 2) / area
    trace = (second[0] * first[2] - 2.0 * second[1] * first[1] + second[2] * first[0]) / area
    total = math.sqrt(max(trace * trace - 2.0 * gauss + 2.0 * abs(gauss), 0.0))  # of the absolute curvatures
    by_distance = 1.0 / (8.0 * limit * total) if total * limit > 1e-14 else 0.0
    of_third = by_distance + min(1.0 / goal.angle**2, by_distance / goal.negligible)
    of_first = abs(gauss) * by_distance - gauss * of_third + (total / limit / _MAX_ELONGATION**2 + 1e-14 / limit**2)
    of_second = trace * of_third  # the third form is trace * second - gauss * first
    return (
        of_second * second[0] + of_first * first[0],
        of_second * second[1] + of_first * first[1],
        of_second * second[2] + of_first * first[2],
    )


@inner
def refine(work: Work, sheet: Sheet, goal: Goal) -> bool:
    """Split triangles until each meets the goal, and record its error. False if there is no room for the new nodes."""
    most = len(work.nodes) + 1
    if not sheet.splines.forms[sheet.surface, FLAT]:
        _grant_slack(work, sheet, goal)
    for sweep in range(_MAX_PASSES + 1):
        nodes = work.counts[NODES]
        if sweep == _USUAL_PASSES:
            most = 2 * nodes + 1000
        for triangle in range(work.counts[TRIANGLES]):
            if work.verdicts[triangle, 0] == UNKNOWN:
                if work.counts[NODES] == len(work.nodes):
                    return False
                _judge(work, sheet, goal, triangle, sweep < _MAX_PASSES and nodes < most)
        if work.counts[NODES] == nodes:
            break
    return True


@inner
def _grant_slack(work: Work, sheet: Sheet, goal: Goal) -> None:
    """Edges that meet a border edge may miss the goal by as much as it does, or refinement there would never end."""
    nodes, edges = work.nodes, work.edges
    for edge in range(3 * work.counts[TRIANGLES]):
        if edges[edge, TWIN] < 0:
            a, b = edges[edge, ORIGIN], edges[after(edge), ORIGIN]
            limit = limit_near(goal, row(nodes, a), row(nodes, b), row(nodes, b), 0.0)
            error, turn = _measured(work, sheet, edge, limit), turn_between(normal_of(nodes, a), normal_of(nodes, b))
            slack = max(error / limit, min(excess(error, turn, limit, goal), 1.0 + 1e-9))  # any slack lifts the angle
            nodes[a, SLACK], nodes[b, SLACK] = max(nodes[a, SLACK], slack), max(nodes[b, SLACK], slack)


@inner
def _measured(work: Work, sheet: Sheet, edge: int, limit: float) -> float:
    """An edge's error. It is measured once for both of its triangles."""
    measures, twin = work.measures, work.edges[edge, TWIN]
    if measures[edge, 0] == UNKNOWN:
        if twin >= 0 and measures[twin, 0] != UNKNOWN:
            set_row(measures, edge, (measures[twin, 0], measures[twin, 1], 1.0 - measures[twin, 2]))
        else:
            a, b = work.edges[edge, ORIGIN], work.edges[after(edge), ORIGIN]
            set_row(measures, edge, measure_edge(sheet, work.nodes, a, b, limit))
    return _MARGIN * measures[edge, 0]


@inline
def can_split(edges: IntegerTable, edge: int) -> bool:
    """Whether an edge may be split. A border may not, since it belongs to a seam.

    Nor may an edge whose two triangles have a second edge in common, as they can where loops cross.
    """
    twin = edges[edge, TWIN]
    return twin >= 0 and edges[after(edge), TWIN] // 3 != twin // 3 and edges[before(edge), TWIN] // 3 != twin // 3


@inner
def _judge(work: Work, sheet: Sheet, goal: Goal, triangle: int, may_split: bool) -> None:
    """Split a triangle, or else record its error."""
    nodes, edges, first = work.nodes, work.edges, 3 * triangle
    corners = a, b, c = edges[first, ORIGIN], edges[first + 1, ORIGIN], edges[first + 2, ORIGIN]
    pa, pb, pc = row(nodes, a), row(nodes, b), row(nodes, c)
    limit = limit_near(goal, pa, pb, pc, 0.0)
    error = 0.0
    if not sheet.splines.forms[sheet.surface, FLAT]:
        worst, ratio, longest, reach = -1, 1.0, -1, limit
        for edge in range(first, first + 3):
            if edges[edge, TWIN] >= 0:
                start, end = edges[edge, ORIGIN], edges[after(edge), ORIGIN]
                own, size = _measured(work, sheet, edge, limit), length(sub(row(nodes, start), row(nodes, end)))
                error, slack = max(error, own), max(nodes[start, SLACK], nodes[end, SLACK])
                if may_split and max(size, own) > 0.5 * limit and can_split(edges, edge):
                    turn = turn_between(normal_of(nodes, start), normal_of(nodes, end))
                    over = excess(own, turn if slack == 1.0 else 0.0, slack * limit, goal)
                    worst, ratio = (edge, over) if over > ratio else (worst, ratio)
                    longest, reach = (edge, size) if size > reach else (longest, reach)
        allowed = limit * max(nodes[a, SLACK], nodes[b, SLACK], nodes[c, SLACK])
        if worst < 0 and _is_folded(nodes, a, b, c, allowed):
            worst = longest
        if worst >= 0:
            split_at(work, sheet, goal, worst, _share(work.measures[worst, 2], ratio))
            return
        uneven = False
        for edge in range(first, first + 3):
            own = _measured(work, sheet, edge, limit)
            uneven = uneven or own > _MARGIN * abs(work.measures[edge, 1]) + 0.06 * limit
        middles = work.measures[first, 1], work.measures[first + 1, 1], work.measures[first + 2, 1]
        inside, s, t = measure_inside(sheet, nodes, corners, middles, uneven, limit)
        error = max(error, _MARGIN * inside)
        if may_split and _MARGIN * inside > allowed and altitude(pa, pb, pc) > 0.01 * limit:
            # No flips follow where loops cross, so a split inside would make ever thinner triangles there.
            if is_left_turn(nodes, a, b, c):
                _split_inside(work, sheet, goal, triangle, s, t)
                return
            if longest >= 0:
                split_at(work, sheet, goal, longest, 0.5)
                return
    work.verdicts[triangle, 0], work.verdicts[triangle, 1] = error, limit


@inline
def _is_folded(nodes: Array, a: int, b: int, c: int, allowed: float) -> bool:
    """Whether a triangle that is right in the parameters faces the wrong way in space, and is wide enough to show."""
    pa, pb, pc = row(nodes, a), row(nodes, b), row(nodes, c)
    up = add(normal_of(nodes, a), add(normal_of(nodes, b), normal_of(nodes, c)))
    return dot(area_normal(pa, pb, pc), up) < 0.0 and altitude(pa, pb, pc) > allowed and is_left_turn(nodes, a, b, c)


@inline
def _share(worst: float, ratio: float) -> float:
    """Where to split an edge: at a bump, or else so that whole numbers of good edges fit on both sides."""
    pieces = math.ceil(math.sqrt(min(ratio, 1e6)))
    return (pieces // 2) / pieces if worst == 0.5 and pieces > 2 else worst


@inner
def split_at(work: Work, sheet: Sheet, goal: Goal, edge: int, share: float) -> None:
    """Split an edge at this share of the way along it, in the surface's parameters."""
    nodes, a, b = work.nodes, work.edges[edge, ORIGIN], work.edges[after(edge), ORIGIN]
    u, v = nodes[a, U] + share * (nodes[b, U] - nodes[a, U]), nodes[a, V] + share * (nodes[b, V] - nodes[a, V])
    split_edge(work, edge, add_node(work, sheet, goal, u, v))


@inner
def _split_inside(work: Work, sheet: Sheet, goal: Goal, triangle: int, s: float, t: float) -> None:
    nodes, u, v = work.nodes, 0.0, 0.0
    for k in range(3):
        node, weight = work.edges[3 * triangle + k, ORIGIN], (1.0 - s - t, s, t)[k]
        u, v = u + weight * nodes[node, U], v + weight * nodes[node, V]
    split_triangle(work, triangle, add_node(work, sheet, goal, u, v))
