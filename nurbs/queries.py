"""Many points of splines and seams at once, for the code that builds a shell."""

import numpy as np

from veduta.core.arrays import Array, Coordinates, FloatArray, Floats, FloatTable, Indices, Integers, Offsets, Vec3
from veduta.core.kernel import inner, kernel
from veduta.core.vec import dot, length, lerp, row, set_row, sub
from veduta.nurbs.arrays import Ranges, SeamTable
from veduta.nurbs.evaluation import evaluate, normal_at, project, spans_between
from veduta.nurbs.goal import share_along
from veduta.nurbs.graph import CURVE, HOST, curve_detail, curve_point
from veduta.nurbs.splines import Splines

_MAX_PIECES = 2000
_MAX_GRID = 48  # cells along each parameter, in the search for where a surface passes a point


def points_at(splines: Splines, which: Indices | int, parameters: FloatArray) -> Coordinates:
    """The point of spline `which[i]` at `parameters[i]`, which is one number for a curve and two for a surface."""
    return _evaluated(splines, which, parameters, False)


def normals_at(splines: Splines, which: Indices | int, parameters: FloatTable) -> FloatTable:
    """The unit normal, N x 3, of surface `which[i]` at the (u, v) in `parameters[i]`."""
    return _evaluated(splines, which, parameters, True)


def _evaluated(splines: Splines, which: Array | int, parameters: Array, normals: bool) -> Array:
    uv, out = np.zeros((len(parameters), 2)), np.empty((len(parameters), 3))
    uv[:, : parameters.ndim] = parameters[:, :2] if parameters.ndim == 2 else parameters[:, None]
    _evaluate_all(splines, np.full(len(uv), which, np.int64), uv, normals, out)
    return out


@kernel
def _evaluate_all(splines: Splines, which: Array, uv: Array, normals: bool, out: Array) -> None:
    for i in range(len(which)):
        point, du, dv = evaluate(splines, which[i], uv[i, 0], uv[i, 1])
        set_row(out, i, normal_at(splines, which[i], uv[i, 0], uv[i, 1], du, dv) if normals else point)


def seam_points(splines: Splines, seams: SeamTable, parameters: Floats) -> Coordinates:
    """The point of the curve in row i of a table of seams at `parameters[i]`."""
    points = points_at(splines, seams[:, CURVE], parameters)
    hosted = seams[:, HOST] >= 0
    points[hosted] = points_at(splines, seams[hosted, HOST], points[hosted])
    return points


def details(splines: Splines, seams: SeamTable, ranges: Ranges) -> Integers:
    """`curve_detail` of each row of a table of seams, rounded up."""
    out = np.empty(len(seams))
    _details(splines, np.ascontiguousarray(seams), np.ascontiguousarray(ranges), out)
    return np.ceil(out).astype(np.int64)


@kernel
def _details(splines: Splines, seams: Array, ranges: Array, out: Array) -> None:
    for i in range(len(seams)):
        out[i] = curve_detail(splines, seams[i, CURVE], seams[i, HOST], ranges[i, 0], ranges[i, 1])


def nearest_on_seams(splines: Splines, seams: SeamTable, ranges: Ranges, targets: Coordinates) -> tuple[Floats, Floats]:
    """The parameter at which the curve in row i comes nearest to `targets[i]`, and the distance there."""
    out = np.empty((len(seams), 2))
    seams, ranges, targets = np.ascontiguousarray(seams), np.ascontiguousarray(ranges), np.ascontiguousarray(targets)
    _nearest_all(splines, seams, ranges, targets, np.empty((_MAX_PIECES + 1, 3)), out)
    return out[:, 0], out[:, 1]


@kernel
def _nearest_all(splines: Splines, seams: Array, ranges: Array, targets: Array, line: Array, out: Array) -> None:
    """Start from the nearest point of a polyline, which successive rows of one seam share."""
    traced, pieces = (-1, -1, 0.0, 0.0), 1
    for i in range(len(seams)):
        curve, host, start, stop, target = seams[i, CURVE], seams[i, HOST], ranges[i, 0], ranges[i, 1], row(targets, i)
        if traced != (curve, host, start, stop):
            traced = curve, host, start, stop
            pieces = min(6 + 3 * int(curve_detail(splines, curve, host, start, stop)), _MAX_PIECES)
            for k in range(pieces + 1):
                set_row(line, k, curve_point(splines, curve, host, start + (stop - start) * k / pieces)[0])
        step, t, least = (stop - start) / pieces, start, np.inf
        for k in range(pieces):
            share = share_along(target, row(line, k), row(line, k + 1))
            miss = sub(target, lerp(row(line, k), row(line, k + 1), share))
            if dot(miss, miss) < least:
                t, least = start + (k + share) * step, dot(miss, miss)
        out[i, 0], out[i, 1] = t, np.inf
        for _ in range(12):
            point, tangent = curve_point(splines, curve, host, t)
            miss = sub(target, point)
            if length(miss) < out[i, 1]:
                out[i, 0], out[i, 1] = t, length(miss)
            move = min(max(dot(miss, tangent) / (dot(tangent, tangent) + 1e-300), -step), step)
            if not abs(move) > 1e-7 * step or t == (stop if move > 0.0 else start):
                break
            t = min(max(t + move, start), stop)


def trace(splines: Splines, surfaces: Indices, starts: Offsets, targets: Coordinates) -> FloatTable:
    """The parameters at which surface i passes the points `targets[starts[i] : starts[i + 1]]` of a curve on it."""
    uv = np.empty((len(targets), 2))
    _trace_all(splines, np.ascontiguousarray(surfaces), starts, targets, uv)
    return uv


@kernel
def _trace_all(splines: Splines, surfaces: Array, starts: Array, targets: Array, uv: Array) -> None:
    """Walk from the middle to both ends: those may lie where a closed surface meets itself, or at a pole."""
    for i in range(len(surfaces)):
        surface, middle = surfaces[i], (starts[i] + starts[i + 1]) // 2
        width = splines.domains[surface, 1] - splines.domains[surface, 0]
        height = splines.domains[surface, 3] - splines.domains[surface, 2]
        uv[middle, 0], uv[middle, 1], _ = _search(splines, surface, row(targets, middle))
        for way in (-1, 1):
            for k in range(middle + way, starts[i] - 1 if way < 0 else starts[i + 1], way):
                target, last_u, last_v = row(targets, k), uv[k - way, 0], uv[k - way, 1]
                u, v, point, du, dv = project(splines, surface, target, last_u, last_v, 0.0)
                miss = length(sub(point, target))
                if miss > 0.2 * length(sub(target, row(targets, k - way))):
                    far_u, far_v, far_miss = _search(splines, surface, target)
                    u, v = (far_u, far_v) if far_miss < 0.2 * miss else (u, v)
                elif length(du) * width < 1e-4 * length(dv) * height:
                    u = last_u
                elif length(dv) * height < 1e-4 * length(du) * width:
                    v = last_v
                uv[k, 0], uv[k, 1] = u, v


@inner
def _search(splines: Splines, surface: int, target: Vec3) -> tuple[float, float, float]:
    """The nearest parameters and their distance: descend from the best cell in each ninth of the domain."""
    domains = splines.domains
    u0, u1, v0, v1 = domains[surface, 0], domains[surface, 1], domains[surface, 2], domains[surface, 3]
    rows = min(1 + int(spans_between(splines, surface, 0, u0, u1)), _MAX_GRID)
    columns = min(1 + int(spans_between(splines, surface, 1, v0, v1)), _MAX_GRID)
    best = u0, v0, np.inf
    for block in range(9):
        start_u, start_v, least = u0, v0, np.inf
        for cell in range(rows * columns):
            u = u0 + (u1 - u0) * (block // 3 + (cell // columns + 0.5) / rows) / 3
            v = v0 + (v1 - v0) * (block % 3 + (cell % columns + 0.5) / columns) / 3
            distance = length(sub(evaluate(splines, surface, u, v)[0], target))
            if distance < least:
                start_u, start_v, least = u, v, distance
        u, v, point, _, _ = project(splines, surface, target, start_u, start_v, 0.0)
        if length(sub(point, target)) < best[2]:
            best = u, v, length(sub(point, target))
    return best
