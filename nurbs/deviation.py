"""How far the edges and triangles of a triangulation stray from their surface.

Where a triangle is small against the knot spans, the height of the surface over it is nearly a cubic, which three
midpoints and the normals at the corners fix. Where it is not, it is also probed on the lines of the Greville abscissae,
along which each control point has most effect, so no bump can hide between samples.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatTable, Vec3
from veduta.core.kernel import inline, inner
from veduta.core.vec import add, cross, dot, length, lerp, normalize, row, scale, sub
from veduta.nurbs.arrays import Nodes
from veduta.nurbs.evaluation import evaluate, project
from veduta.nurbs.splines import COUNT, DEGREE, HARMONIC, KNOTS, PERIODIC, Splines
from veduta.nurbs.triangulation import NORMAL, U, V

_CUBIC_PEAK = 0.0962  # of t (1 - t) (1 - 2t)


class Sheet(NamedTuple):
    """The surface being tessellated."""

    splines: Splines
    surface: int
    creased: bool  # whether its knots allow a crease, which is then the place to split an edge
    lines: FloatTable  # for u and for v: how many probe lines there are, then the lines in rising order


def line_space(splines: Splines) -> FloatTable:
    """Room for `Sheet.lines`, enough for any of these splines."""
    return np.empty((2, 3 * int(splines.forms[:, COUNT : COUNT + 2].max(initial=0)) + 16))


@inner
def find_lines(sheet: Sheet) -> None:
    forms, knots, lines, surface = sheet.splines.forms, sheet.splines.knots, sheet.lines, sheet.surface
    for axis in range(2):
        low, high = sheet.splines.domains[surface, 2 * axis], sheet.splines.domains[surface, 2 * axis + 1]
        degree, size, first = forms[surface, DEGREE + axis], forms[surface, COUNT + axis], forms[surface, KNOTS + axis]
        count, last = 0, low
        if degree == HARMONIC:
            count = min(int((high - low) * 4.0 / math.pi), 15)
            for k in range(1, count + 1):
                lines[axis, k] = low + (high - low) * k / (count + 1)
        elif degree > 0:
            period = (knots[first + size] - knots[first + degree]) * forms[surface, PERIODIC + axis]
            turns = np.floor((low - knots[first + degree]) / period) if period > 0.0 else 0.0
            for k in range(size * (3 if period > 0.0 else 1)):
                line = (turns + k // size) * period
                for j in range(degree):
                    line += knots[first + k % size + 1 + j] / degree
                if last + 1e-9 * (high - low) < line < high - 1e-9 * (high - low):
                    count, last = count + 1, line
                    lines[axis, count] = line
        lines[axis, 0] = count


@inline
def _lines_between(lines: Array, axis: int, a: float, b: float) -> tuple[int, int]:
    """The range of the probe lines that lie strictly between two parameters."""
    count = int(lines[axis, 0])
    low, high = 1, count + 1
    while low < high:
        middle = (low + high) >> 1
        if lines[axis, middle] <= min(a, b):
            low = middle + 1
        else:
            high = middle
    while high <= count and lines[axis, high] < max(a, b):
        high += 1
    return low, high


@inline
def normal_of(nodes: Nodes, node: int) -> Vec3:
    """The unit normal of the surface at a node."""
    return nodes[node, NORMAL], nodes[node, NORMAL + 1], nodes[node, NORMAL + 2]


@inner
def height_at(sheet: Sheet, u: float, v: float, point: Vec3, up: Vec3, limit: float) -> float:
    """The signed distance from a point of the mesh, where its normal is about `up`, to the surface near (u, v).

    An uneven parametrisation slides the surface along itself, which does no harm, so that part is projected away.
    The part along `up` still counts: projection would run down the flank of a ridge that the mesh has missed.
    """
    exact, du, dv = evaluate(sheet.splines, sheet.surface, u, v)
    miss, normal = sub(exact, point), normalize(cross(du, dv))
    distance, height = length(miss), dot(miss, normal)
    ridge = abs(dot(miss, normalize(up)))
    if max(abs(height), ridge) > 0.97 * distance or distance < 0.03 * limit:
        return math.copysign(distance, height)
    ridge -= 0.3 * distance
    _, _, exact, du, dv = project(sheet.splines, sheet.surface, point, u, v, 0.02 * limit)
    miss = sub(exact, point)
    return math.copysign(max(length(miss), ridge), dot(miss, cross(du, dv)))


@inner
def _edge_height(sheet: Sheet, nodes: Array, a: int, b: int, share: float, limit: float) -> float:
    u, v = nodes[a, U] + share * (nodes[b, U] - nodes[a, U]), nodes[a, V] + share * (nodes[b, V] - nodes[a, V])
    up = lerp(normal_of(nodes, a), normal_of(nodes, b), share)
    return height_at(sheet, u, v, lerp(row(nodes, a), row(nodes, b), share), up, limit)


@inner
def measure_edge(sheet: Sheet, nodes: Nodes, a: int, b: int, limit: float) -> tuple[float, float, float]:
    """An edge's error, the signed height at its middle, and the share of the way from a to b at which it is worst."""
    middle = _edge_height(sheet, nodes, a, b, 0.5, limit)
    if abs(middle) > 4.0 * limit and not sheet.creased:
        return abs(middle), middle, 0.5
    error, worst = abs(middle), 0.5
    chord = sub(row(nodes, b), row(nodes, a))
    rise, fall = -dot(chord, normal_of(nodes, a)), dot(chord, normal_of(nodes, b))
    # The normals at the ends show whether the height is a parabola. If it is not, look again on either side.
    if _CUBIC_PEAK * max(abs(rise - 4.0 * middle), abs(fall - 4.0 * middle)) > 0.04 * limit:
        early = _edge_height(sheet, nodes, a, b, 0.25, limit)
        late = _edge_height(sheet, nodes, a, b, 0.75, limit)
        error = max(error, 1.05 * max(abs(early), abs(late)), _peak(early, middle, late))
    for axis in range(2):
        start, stop = nodes[a, U + axis], nodes[b, U + axis]
        low, high = _lines_between(sheet.lines, axis, start, stop)
        for k in range(low, high):
            share = (sheet.lines[axis, k] - start) / (stop - start)
            if 0.02 < share < 0.98 or high - low > 8:
                height = abs(_edge_height(sheet, nodes, a, b, share, limit))
                if height > error:
                    error, worst = height, share if height > 1.05 * abs(middle) else 0.5
    return error, middle, worst


@inline
def _peak(early: float, middle: float, late: float) -> float:
    """The extreme of the parabola through three heights, if it lies between them."""
    bend = 2.0 * middle - early - late
    return abs(middle + (late - early) ** 2 / (8.0 * bend)) if abs(late - early) < 2.0 * abs(bend) else 0.0


@inner
def inner_height(sheet: Sheet, nodes: Nodes, corners: Any, s: float, t: float, limit: float) -> float:
    """The distance at the point that weighs the second corner by s and the third by t."""
    a, b, c = corners
    r = 1.0 - s - t
    u, v = r * nodes[a, U] + s * nodes[b, U] + t * nodes[c, U], r * nodes[a, V] + s * nodes[b, V] + t * nodes[c, V]
    point = add(scale(row(nodes, a), r), add(scale(row(nodes, b), s), scale(row(nodes, c), t)))
    up = add(scale(normal_of(nodes, a), r), add(scale(normal_of(nodes, b), s), scale(normal_of(nodes, c), t)))
    return abs(height_at(sheet, u, v, point, up, limit))


@inner
def _climb(
    sheet: Sheet, nodes: Array, corners: Any, error: float, s: float, t: float, limit: float
) -> tuple[float, float, float]:
    """Look for a larger error towards each corner and each edge, and then closely around the worst if it matters."""
    for reach in (0.25, 0.1):
        middle_s, middle_t = (1 / 3, 1 / 3) if reach > 0.2 else (s, t)
        for ds, dt in ((1.0, -0.5), (-0.5, 1.0), (-0.5, -0.5), (-0.9, 0.45), (0.45, -0.9), (0.45, 0.45)):
            at_b, at_c = middle_s + reach * ds, middle_t + reach * dt
            if min(at_b, at_c, 1.0 - at_b - at_c) > 0.03:
                height = inner_height(sheet, nodes, corners, at_b, at_c, limit)
                if height > error:
                    error, s, t = height, at_b, at_c
        if not 0.8 * limit < error <= limit:
            break
    return error, s, t


@inner
def measure_inside(
    sheet: Sheet, nodes: Nodes, corners: Any, middles: Vec3, uneven: bool, limit: float
) -> tuple[float, float, float]:
    """The error inside a triangle whose edges have these heights, and the weights s and t at which it is worst.

    `uneven` says that an edge is no parabola.
    """
    ab, bc, ca = middles
    r, s, t = bc * (ab + ca - bc), ca * (ab + bc - ca), ab * (bc + ca - ab)  # the peak of the quadratic through them
    total = r + s + t
    s, t = (s / total, t / total) if min(r, s, t) > 0.05 * total > 0.0 else (1 / 3, 1 / 3)
    error = inner_height(sheet, nodes, corners, s, t, limit)
    expected = 4.0 * abs((1.0 - s - t) * (ab * s + ca * t) + bc * s * t)
    if error <= limit and (uneven or abs(error - expected) > 0.03 * limit):
        error, s, t = _climb(sheet, nodes, corners, error, s, t, limit)
    a, b, c = corners
    bu, bv = nodes[b, U] - nodes[a, U], nodes[b, V] - nodes[a, V]
    cu, cv = nodes[c, U] - nodes[a, U], nodes[c, V] - nodes[a, V]
    area, lines = bu * cv - bv * cu, sheet.lines
    first_u, stop_u = _lines_between(lines, 0, nodes[a, U] + min(0.0, bu, cu), nodes[a, U] + max(0.0, bu, cu))
    first_v, stop_v = _lines_between(lines, 1, nodes[a, V] + min(0.0, bv, cv), nodes[a, V] + max(0.0, bv, cv))
    for i in range(first_u, stop_u):
        for j in range(first_v, stop_v):
            u, v = lines[0, i] - nodes[a, U], lines[1, j] - nodes[a, V]
            at_b, at_c = (u * cv - v * cu) / area, (bu * v - bv * u) / area
            if min(at_b, at_c, 1.0 - at_b - at_c) > 1e-3:
                height = inner_height(sheet, nodes, corners, at_b, at_c, limit)
                if height > error:
                    error, s, t = height, at_b, at_c
    return error, s, t
