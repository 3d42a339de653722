"""Points, derivatives and normals of splines (Cox 1972, de Boor 1972), and the way back from points to parameters."""

import math
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from veduta.core.arrays import Array, Floats, Vec3
from veduta.core.kernel import inline, inner
from veduta.core.vec import cross, dot, normalize, scale, sub
from veduta.nurbs.arrays import Domains
from veduta.nurbs.splines import COUNT, DEGREE, FLAT, HARMONIC, KNOTS, MAX_DEGREE, PERIODIC, POINTS, Splines

_SLOPES = MAX_DEGREE + 1  # a basis takes this many values, then as many derivatives
_NEWTON_STEPS = 12


@intrinsic
def _stack_doubles(typing_context: Any) -> Any:
    """Room for two bases in the caller's stack frame."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(numba.float64), size=4 * _SLOPES)

    return numba.types.CPointer(numba.float64)(), generate


@inline
def find_span(knots: Floats, low: int, high: int, t: float) -> int:
    """The last of the spans `low` to `high` that starts at or before `t` and is not empty."""
    while high > low and knots[high] == knots[high + 1]:
        high -= 1
    while low < high and knots[low] == knots[low + 1]:
        low += 1
    while low < high:
        middle = (low + high + 1) >> 1
        if knots[middle] <= t:
            low = middle
        else:
            high = middle - 1
    return low


@inline
def _basis(forms: Array, knots: Array, spline: int, axis: int, t: float, out: Any, at: int) -> tuple[int, int]:
    """Write the basis functions that are not zero at `t`, and their derivatives. Returns the first, and how many."""
    degree = forms[spline, DEGREE + axis]
    out[at], out[at + _SLOPES] = 1.0, 0.0
    if degree == 0:
        return 0, 1
    if degree == HARMONIC:
        cosine, sine = math.cos(t), math.sin(t)
        out[at + 1], out[at + 2], out[at + _SLOPES + 1], out[at + _SLOPES + 2] = cosine, sine, -sine, cosine
        return 0, 3
    low = forms[spline, KNOTS + axis] + degree
    high = forms[spline, KNOTS + axis] + forms[spline, COUNT + axis]
    if forms[spline, PERIODIC + axis] and not knots[low] <= t <= knots[high]:
        period = knots[high] - knots[low]
        t -= period * np.floor((t - knots[low]) / period)
    span = find_span(knots, low, high - 1, t)
    for j in range(1, degree + 1):
        carried, previous = 0.0, 0.0
        for r in range(j):
            left, right = knots[np.uint64(span + r + 1 - j)], knots[np.uint64(span + r + 1)]
            share = out[at + r] * (1.0 / (right - left))
            out[at + r] = carried + (right - t) * share
            out[at + _SLOPES + r] = j * (previous - share)
            carried, previous = (t - left) * share, share
        out[at + j], out[at + _SLOPES + j] = carried, j * previous
    return span - low, degree + 1


@inline
def _plus(total: Any, point: Any, weight: float) -> Any:
    x, y, z, w = total
    return x + point[0] * weight, y + point[1] * weight, z + point[2] * weight, w + point[3] * weight


@inner
def evaluate(splines: Splines, spline: int, u: float, v: float) -> tuple[Vec3, Vec3, Vec3]:
    """The point at (u, v), and its derivatives by u and by v."""
    forms, points, bases = splines.forms, splines.points, _stack_doubles()
    first_u, count_u = _basis(forms, splines.knots, spline, 0, u, bases, 0)
    first_v, count_v = _basis(forms, splines.knots, spline, 1, v, bases, 2 * _SLOPES)
    p = pu = pv = (0.0, 0.0, 0.0, 0.0)
    for i in range(count_u):
        start = forms[spline, POINTS] + (first_u + i) * forms[spline, COUNT + 1] + first_v
        line = slope = (0.0, 0.0, 0.0, 0.0)
        for j in range(count_v):
            k = np.uint64(start + j)  # unsigned, which spares the test for a negative index
            control = points[k, 0], points[k, 1], points[k, 2], points[k, 3]
            line, slope = _plus(line, control, bases[2 * _SLOPES + j]), _plus(slope, control, bases[3 * _SLOPES + j])
        p, pu, pv = _plus(p, line, bases[i]), _plus(pu, line, bases[_SLOPES + i]), _plus(pv, slope, bases[i])
    w = 1.0 / p[3]
    point = p[0] * w, p[1] * w, p[2] * w
    along_u = sub((pu[0], pu[1], pu[2]), scale(point, pu[3]))
    along_v = sub((pv[0], pv[1], pv[2]), scale(point, pv[3]))
    return point, scale(along_u, w), scale(along_v, w)


@inline
def is_singular(domains: Domains, spline: int, du: Vec3, dv: Vec3) -> bool:
    """Whether these derivatives are too short or too nearly parallel to give a normal, as at a pole."""
    width, height = domains[spline, 1] - domains[spline, 0], domains[spline, 3] - domains[spline, 2]
    normal = cross(du, dv)
    return math.sqrt(dot(normal, normal)) * width * height <= 1e-7 * (dot(du, du) * width**2 + dot(dv, dv) * height**2)


@inline
def inwards(domains: Domains, spline: int, u: float, v: float, share: float) -> tuple[float, float]:
    """The steps in u and in v, each a share of the domain, that lead towards its middle."""
    u0, u1, v0, v1 = domains[spline, 0], domains[spline, 1], domains[spline, 2], domains[spline, 3]
    return math.copysign(share * (u1 - u0), u0 + u1 - 2 * u), math.copysign(share * (v1 - v0), v0 + v1 - 2 * v)


@inner
def normal_at(splines: Splines, spline: int, u: float, v: float, du: Vec3, dv: Vec3) -> Vec3:
    """The unit normal, given the derivatives there. At a pole it is the limit from inside."""
    share = 1e-5
    while share < 0.5 and is_singular(splines.domains, spline, du, dv):
        step_u, step_v = inwards(splines.domains, spline, u, v, share)
        _, du, dv = evaluate(splines, spline, u + step_u, v + step_v)
        share *= 20
    return normalize(cross(du, dv))


@inline
def newton_step(
    domains: Domains, spline: int, u: float, v: float, du: Vec3, dv: Vec3, miss: Vec3
) -> tuple[float, float]:
    """The parameters in the domain where the tangent plane comes nearest to a point `miss` away.

    A little damping (Levenberg 1944) leaves alone a parameter that does not move the point: v on a curve, u at a pole.
    """
    u0, u1, v0, v1 = domains[spline, 0], domains[spline, 1], domains[spline, 2], domains[spline, 3]
    e, f, g = dot(du, du), dot(du, dv), dot(dv, dv)
    damping = 1e-14 * (e * (u1 - u0) ** 2 + g * (v1 - v0) ** 2) + 1e-100
    e, g = e + damping / (u1 - u0) ** 2, g + damping / (v1 - v0) ** 2
    a, b = dot(du, miss), dot(dv, miss)
    next_u = min(max(u + (g * a - f * b) / (e * g - f * f), u0), u1)
    next_v = min(max(v + (b - f * (next_u - u)) / g, v0), v1)
    next_u = min(max(u + (a - f * (next_v - v)) / e, u0), u1)
    return (next_u, next_v) if math.isfinite(next_u + next_v) else (u, v)


@inner
def project(splines: Splines, spline: int, target: Vec3, u: float, v: float, precision: float) -> Any:
    """Descend from (u, v) to the parameters nearest to `target`. Returns them, then the point and its derivatives."""
    point, du, dv = evaluate(splines, spline, u, v)
    domains, stride = splines.domains, 1.0
    reach = np.inf if splines.forms[spline, FLAT] else 0.125  # of the domain: a longer step might land on another sheet
    for _ in range(_NEWTON_STEPS):
        miss = sub(target, point)
        next_u, next_v = newton_step(domains, spline, u, v, du, dv, miss)
        step_u, step_v = (next_u - u) * stride, (next_v - v) * stride
        move = sub(scale(du, step_u), scale(dv, -step_v))
        if dot(move, move) <= precision**2 + 1e-4 * dot(miss, miss):
            break
        width, height = domains[spline, 1] - domains[spline, 0], domains[spline, 3] - domains[spline, 2]
        share = min(1.0, reach / max(abs(step_u) / width, abs(step_v) / height))
        next_u, next_v = u + step_u * share, v + step_v * share
        trial = evaluate(splines, spline, next_u, next_v)
        left = sub(target, trial[0])
        if dot(left, left) < dot(miss, miss):
            u, v, stride = next_u, next_v, 1.0
            point, du, dv = trial
        else:
            stride *= 0.3 * share
    return u, v, point, du, dv


@inner
def spans_between(splines: Splines, spline: int, axis: int, start: float, stop: float) -> float:
    """Roughly how many polynomial degrees of freedom lie between two parameters: how much detail could hide there."""
    degree = splines.forms[spline, DEGREE + axis]
    if degree == HARMONIC:
        return (stop - start) * (2 / math.pi)
    knots, low = splines.knots, splines.forms[spline, KNOTS + axis] + degree
    high = low - degree + splines.forms[spline, COUNT + axis] - 1
    if splines.forms[spline, PERIODIC + axis] and (start < knots[low] or stop > knots[high + 1]):
        return (high + 1 - low + degree) * (stop - start) / (knots[high + 1] - knots[low])
    first, last = find_span(knots, low, high, start), find_span(knots, low, high, stop)
    head = (start - knots[first]) / (knots[first + 1] - knots[first])
    tail = (stop - knots[last]) / (knots[last + 1] - knots[last])
    repeats = 1
    while repeats < degree and knots[first + 1 + repeats] == knots[first + 1]:
        repeats += 1
    return max(repeats, degree / 2) * ((last - first) / repeats + tail - head)
