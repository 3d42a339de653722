"""How closely a tessellation must follow the surface: one tolerance everywhere, or what some views can resolve."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import FloatArray, FloatTable, Vec3, Vector
from veduta.core.kernel import inline, inner
from veduta.core.vec import cross, dot, length, lerp, row, sub

# Outside a view the limit is this share of the distance from it, once that is more than is allowed inside: beyond about
# a hundred pixels. A turning camera thus finds the surface nearly ready.
_GROWTH = 0.01

_SPECK = 0.02  # of the diagonal

TOLERANCE, SLOPE, DEPTH, NEAR, CULL = 3, 4, 5, 6, 7  # columns of `Goal.views`, after the three of the forward direction
EYE = 8


class View(NamedTuple):
    """A camera in a shell's coordinates. At p it allows `tolerance + slope * max(dot(p - eye, forward), near)`."""

    eye: Vector | Vec3
    forward: Vector | Vec3
    planes: FloatTable  # K x 4; inside where dot(n, p) + d >= 0
    tolerance: float
    slope: float  # 0 for an orthographic view
    near: float
    cull_back: bool = False  # whether patches that face away cannot be seen


class Goal(NamedTuple):
    """The error that a tessellation may have at each place: its *limit*. Lengths are in the shell's unit."""

    views: FloatTable  # a row for each view, with the columns named above
    planes: FloatArray  # views x K x 4, with unit normals
    floor: float  # the limit is never below this
    ceiling: float  # nor above this, which is all that counts where there are no views
    angle: float  # radians by which normals may turn along an edge
    # They may turn further along one that strays by less than this share of the limit. Otherwise a crease, or a fillet
    # too small to see, would be refined without end.
    negligible: float = 0.125  # the share of the limit below which an edge need not meet `angle`
    share: float = 1.0  # of what the views allow


def is_speck(tolerance: float, diagonal: float) -> bool:
    """Whether a shape is only a few tolerances across, so that neither its highlights nor its small patches show."""
    return tolerance >= _SPECK * diagonal


def uniform(tolerance: float, angle: float) -> Goal:
    return of_views([], tolerance, tolerance, angle)


def of_views(views: Sequence[View], floor: float, ceiling: float, angle: float) -> Goal:
    """The goal of staying within what each view allows. `angle` is in degrees."""
    table = np.zeros((len(views), EYE + 3))
    planes = np.zeros((len(views), max((len(view.planes) for view in views), default=0), 4))
    for line, bounds, view in zip(table, planes, views, strict=True):
        depth = -np.dot(view.eye, view.forward)
        line[:] = *view.forward, view.tolerance, view.slope, depth, view.near, view.cull_back, *view.eye
        given = np.asarray(view.planes, float).reshape(-1, 4)
        bounds[: len(given)] = given / np.maximum(np.linalg.norm(given[:, :3], axis=1, keepdims=True), 1e-300)
    return Goal(table, planes, float(floor), float(ceiling), math.radians(angle))


def scaled(goal: Goal, factor: float) -> Goal:
    """The goal whose limit in and around the views is this many times as large."""
    return goal._replace(share=goal.share * factor)


def least_allowed(goal: Goal, box: FloatTable) -> float:
    """The least limit that any view sets in a box, 2 x 3. Infinite if none sees it."""
    views, planes = goal.views, goal.planes
    furthest_in = np.maximum(planes[..., :3] * box[0], planes[..., :3] * box[1]).sum(axis=2) + planes[..., 3]
    sees = (furthest_in >= 0).all(axis=1)
    depths = np.minimum(views[:, :3] * box[0], views[:, :3] * box[1]).sum(axis=1) + views[:, DEPTH]
    allowed = views[:, TOLERANCE] + views[:, SLOPE] * np.maximum(depths, views[:, NEAR])
    return goal.share * float(allowed[sees].min(initial=np.inf))


@inline
def seen(goal: Goal, view: int, a: Vec3, b: Vec3, c: Vec3, radius: float) -> tuple[float, float]:
    """The least error that a view allows within `radius` of a triangle, and how far outside the view all that lies."""
    views, planes, outside = goal.views, goal.planes, 0.0
    for k in range(planes.shape[1]):
        normal = planes[view, k, 0], planes[view, k, 1], planes[view, k, 2]
        outside = max(outside, -max(dot(normal, a), dot(normal, b), dot(normal, c)) - planes[view, k, 3] - radius)
    forward = row(views, view)
    depth = min(dot(forward, a), dot(forward, b), dot(forward, c)) + views[view, DEPTH] - radius
    return views[view, TOLERANCE] + views[view, SLOPE] * max(depth, views[view, NEAR]), outside


@inner
def limit_near(goal: Goal, a: Vec3, b: Vec3, c: Vec3, radius: float) -> float:
    """The error to stay within, anywhere within `radius` of a triangle."""
    limit = goal.ceiling
    for view in range(len(goal.views)):
        allowed, outside = seen(goal, view, a, b, c, radius)
        limit = min(limit, goal.share * max(allowed, _GROWTH * outside))
    return max(limit, goal.floor)


@inline
def excess(error: float, turn: float, limit: float, goal: Goal) -> float:
    """Above 1 if an edge with this error, along which normals turn so far, is too long. Grows as length squared."""
    return max(error / limit, min((turn / goal.angle) ** 2, error / (goal.negligible * limit)))


@inline
def turn_between(a: Vec3, b: Vec3) -> float:
    """The angle between two unit vectors, from a series that is good to 1% up to 70 degrees."""
    chord = length(sub(a, b))
    return chord * (1.0 + chord * chord / 22.0)


@inline
def share_along(point: Vec3, a: Vec3, b: Vec3) -> float:
    """Where the segment from a to b comes nearest to a point, from 0 to 1."""
    along = sub(b, a)
    return min(max(dot(sub(point, a), along) / (dot(along, along) + 1e-300), 0.0), 1.0)


@inline
def segment_distance(point: Vec3, a: Vec3, b: Vec3) -> float:
    return length(sub(point, lerp(a, b, share_along(point, a, b))))


@inline
def altitude(a: Vec3, b: Vec3, c: Vec3) -> float:
    """A triangle's height over its longest edge."""
    ab, bc, ca = sub(b, a), sub(c, b), sub(a, c)
    return length(cross(ab, bc)) / math.sqrt(max(dot(ab, ab), dot(bc, bc), dot(ca, ca), 1e-300))
