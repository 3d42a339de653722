"""How a tessellation looks from some views: where it is too coarse, where too fine, and what can be seen at all."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Floats, FloatTable, Indices, Integers, IntegerTable, Triangles, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import dot, length, row, sub
from veduta.nurbs.goal import CULL, EYE, SLOPE, Goal, limit_near, seen
from veduta.nurbs.graph import FLIPPED, SURFACE, Graph
from veduta.nurbs.patches import AROUND, HELD, largest_error
from veduta.nurbs.queries import normals_at
from veduta.nurbs.ragged import offsets, owners, runs
from veduta.nurbs.seams import LIMIT
from veduta.nurbs.splines import COUNT, FLAT, Splines

# Columns of `Held.spheres`, after the centre. WORST is a patch's largest error, and SHOWN that with its corners moved.
RADIUS, WORST, SHOWN, SPHERE_WIDTH = 3, 4, 5, 6
NEED, DENSITY = 0, 1

_TURNING_AWAY = 0.2  # radians past its silhouette through which a patch is still kept ready
_DENSITY_SAMPLES = 16
_CONE_GRID = 8
_EVEN = 0.94  # where the allowed error varies no more over a patch, its triangles are not looked at one by one


class Held(NamedTuple):
    """The current triangles of every patch, as in `Output` but with gaps between the patches."""

    vertices: FloatTable
    names: Integers
    triangles: Triangles
    verdicts: FloatTable
    spans: IntegerTable  # of each patch: where its vertices start and stop, and where its triangles do
    spheres: FloatTable  # of each patch: its bounding sphere, then its largest errors
    moves: Floats  # how far each corner has been moved by collapses


def normal_cones(splines: Splines, graph: Graph) -> FloatTable:
    """For each patch an axis and the angle within which its normals lie (Shirman and Abi-Ezzi 1993), from a grid."""
    cones = np.tile([0.0, 0.0, 1.0, math.pi], (len(graph.patches), 1))
    patches = np.flatnonzero(graph.patches[:, SURFACE] >= 0)
    patches = patches[splines.forms[graph.patches[patches, SURFACE], COUNT : COUNT + 2].max(axis=1) <= _CONE_GRID]
    if len(patches):
        surfaces = graph.patches[patches, SURFACE]
        sizes = np.where(splines.forms[surfaces, FLAT], 2, _CONE_GRID + 1)
        lists, starts = owners(sizes**2), offsets(sizes**2)[:-1]
        shares = np.column_stack(np.divmod(runs(0 * sizes, sizes**2), sizes[lists])) / (sizes[lists, None] - 1)
        domains = splines.domains[surfaces[lists]]
        normals = normals_at(splines, surfaces[lists], domains[:, 0::2] * (1 - shares) + domains[:, 1::2] * shares)
        axes = np.add.reduceat(normals, starts)
        axes /= np.linalg.norm(axes, axis=1, keepdims=True) + 1e-300
        widest = np.arccos(np.minimum.reduceat((normals * axes[lists]).sum(axis=1), starts).clip(-1, 1))
        signs = 1 - 2 * graph.patches[patches, FLIPPED, None]
        cones[patches] = np.column_stack([axes * signs, 1.2 * widest])  # the grid misses a little
    return cones


@inner
def _faces_away(goal: Goal, view: int, spheres: Array, cones: Array, patch: int, margin: float) -> bool:
    spread, sight = cones[patch, 3] + margin, row(goal.views, view)
    if not goal.views[view, CULL] or spread >= math.pi / 2:
        return False
    if goal.views[view, SLOPE] > 0.0:
        sight = sub(row(spheres, patch), (goal.views[view, EYE], goal.views[view, EYE + 1], goal.views[view, EYE + 2]))
        spread += math.asin(min(spheres[patch, RADIUS] / (length(sight) + 1e-300), 1.0))
    return spread < math.pi / 2 and dot(sight, row(cones, patch)) > length(sight) * math.sin(spread)


@inline
def _corners(held: Held, patch: int, triangle: int) -> tuple[Vec3, Vec3, Vec3]:
    first, vertices, triangles = held.spans[patch, 0], held.vertices, held.triangles
    a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
    return row(vertices, first + a), row(vertices, first + b), row(vertices, first + c)


@kernel
def survey(held: Held, cones: FloatTable, goal: Goal, chosen: Indices, findings: FloatTable, room: Floats) -> None:
    """For each chosen patch, find its NEED and its DENSITY, and lower `room` to how far its corners may move.

    The need is the worst ratio of error to limit, if that is above 1. The density is the share of its triangles that
    the goal calls for.
    """
    for patch in chosen:
        center, first, stop = row(held.spheres, patch), held.spans[patch, 2], held.spans[patch, 3]
        least = limit_near(goal, center, center, center, held.spheres[patch, RADIUS])
        for vertex in range(held.spans[patch, 0], held.spans[patch, 1]):
            if 0 <= held.names[vertex] < len(room):
                room[held.names[vertex]] = min(room[held.names[vertex]], least - held.vertices[vertex, AROUND])
        samples, density = min(1 + (stop - first) // 24, _DENSITY_SAMPLES, stop - first), 0.0
        for k in range(samples):
            triangle = first + (stop - first) * (2 * k + 1) // (2 * samples)
            a, b, c = _corners(held, patch, triangle)
            density += min(held.verdicts[triangle, HELD] / limit_near(goal, a, b, c, 0.0), 1.0)
        findings[patch, NEED], findings[patch, DENSITY] = 0.0, density / samples if samples else 1.0
        if held.spheres[patch, WORST] > least:
            for view in range(len(goal.views)):
                if not _faces_away(goal, view, held.spheres, cones, patch, _TURNING_AWAY):
                    findings[patch, NEED] = _need(held, goal, patch, least)
                    break


@inner
def _need(held: Held, goal: Goal, patch: int, least: float) -> float:
    need, verdicts = 1.0, held.verdicts
    for triangle in range(held.spans[patch, 2], held.spans[patch, 3]):
        if largest_error(verdicts, triangle) > need * least:
            a, b, c = _corners(held, patch, triangle)
            for part, (p, q, r) in enumerate(((a, b, b), (b, c, c), (c, a, a), (a, b, c))):  # INSIDE is last
                if verdicts[triangle, part] > need * least:
                    need = max(need, verdicts[triangle, part] / limit_near(goal, p, q, r, 0.0))
    return need


@kernel
def survey_seams(samples: FloatTable, rows: IntegerTable, goal: Goal, chosen: Indices, findings: FloatTable) -> None:
    """`survey` for the chosen seams, in that order. Their need goes by the limit that they were sampled for."""
    for i in range(len(chosen)):
        first, last, need, density = rows[chosen[i], 0], rows[chosen[i], 1] - 1, 0.0, 0.0
        for k in range(first, last):
            end = row(samples, k + 1)
            ratio = samples[k, LIMIT] / limit_near(goal, row(samples, k), end, end, 0.0)
            need, density = max(need, ratio), density + math.sqrt(ratio)
        findings[i, NEED], findings[i, DENSITY] = need, (density / (last - first)) ** 2 if last - first > 1 else 1.0


@kernel
def worst_ratio(held: Held, cones: FloatTable, goal: Goal) -> float:
    """The largest ratio of error to what a view allows, over all that the view may see."""
    worst = 0.0
    for view in range(len(goal.views)):
        for patch in range(len(held.spans)):
            center, radius, error = row(held.spheres, patch), held.spheres[patch, RADIUS], held.spheres[patch, SHOWN]
            least, outside = seen(goal, view, center, center, center, radius)
            if outside > error or error <= worst * least or _faces_away(goal, view, held.spheres, cones, patch, 0.0):
                continue
            most, outside = seen(goal, view, center, center, center, -radius)
            if outside == 0.0 and least > _EVEN * most:
                worst = error / least
            else:
                worst = _worst_in(held, goal, view, patch, least, worst)
    return worst


@inner
def _worst_in(held: Held, goal: Goal, view: int, patch: int, least: float, worst: float) -> float:
    for triangle in range(held.spans[patch, 2], held.spans[patch, 3]):
        move = 0.0
        for k in range(3):
            name = held.names[held.spans[patch, 0] + held.triangles[triangle, k]]
            move = max(move, held.moves[name]) if 0 <= name < len(held.moves) else move
        if largest_error(held.verdicts, triangle) + move > worst * least:
            a, b, c = _corners(held, patch, triangle)
            for part, (p, q, r) in enumerate(((a, b, b), (b, c, c), (c, a, a), (a, b, c))):
                error = held.verdicts[triangle, part] + move
                if error > worst * least:
                    allowed, outside = seen(goal, view, p, q, r, 0.0)
                    worst = max(worst, error / max(allowed, 1e-300)) if outside <= error else worst
    return worst
