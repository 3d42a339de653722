"""How a tessellation looks from some views: where it is too coarse, where too fine, and what can be seen at all."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import dot, length, row, sub
from veduta.nurbs.goal import CULL, EYE, SLOPE, Goal, limit_near, seen
from veduta.nurbs.graph import FLIPPED, SURFACE, Graph
from veduta.nurbs.patches import HELD, INSIDE
from veduta.nurbs.queries import normals_at
from veduta.nurbs.ragged import offsets, owners, runs
from veduta.nurbs.seams import LIMIT
from veduta.nurbs.splines import COUNT, FLAT, Splines

RADIUS, WORST = 3, 4  # columns of `Held.spheres`, after the centre; WORST is the patch's largest error
NEED, DENSITY = 0, 1

_TURNING_AWAY = 0.2  # radians past its silhouette through which a patch is still kept ready
_DENSITY_SAMPLES = 16
_CONE_GRID = 8


class Held(NamedTuple):
    """The current triangles of every patch, as in `Output` but with gaps between the patches."""

    vertices: Array
    names: Array
    triangles: Array
    verdicts: Array
    spans: Array  # of each patch: where its vertices start and stop, and where its triangles do
    spheres: Array
    moves: Array  # how far each corner has been moved by collapses


def normal_cones(splines: Splines, graph: Graph) -> Array:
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
def _vertex(held: Held, patch: int, triangle: int, k: int) -> int:
    return held.spans[patch, 0] + held.triangles[triangle, k]


@inline
def _largest(verdicts: Array, triangle: int) -> float:
    return max(verdicts[triangle, 0], verdicts[triangle, 1], verdicts[triangle, 2], verdicts[triangle, INSIDE])


@kernel
def survey(held: Held, cones: Array, goal: Goal, chosen: Array, findings: Array, room: Array) -> None:
    """For each chosen patch, find its NEED and its DENSITY, and lower `room` to how far its corners may move.

    The need is the worst ratio of error to limit, if that is above 1. The density is the share of its triangles that
    the goal calls for.
    """
    vertices, verdicts = held.vertices, held.verdicts
    for patch in chosen:
        center, first, stop = row(held.spheres, patch), held.spans[patch, 2], held.spans[patch, 3]
        least = limit_near(goal, center, center, center, held.spheres[patch, RADIUS])
        need, density, samples, stride = 0.0, 0.0, 0, 1 + (stop - first) // _DENSITY_SAMPLES
        for t in range(first, stop):
            i, j, k = _vertex(held, patch, t, 0), _vertex(held, patch, t, 1), _vertex(held, patch, t, 2)
            cornered = (
                0 <= held.names[i] < len(room) or 0 <= held.names[j] < len(room) or 0 <= held.names[k] < len(room)
            )
            error, sampled = _largest(verdicts, t), t == first + samples * stride
            if error <= least and not cornered and not sampled:
                continue
            a, b, c = row(vertices, i), row(vertices, j), row(vertices, k)
            limit = limit_near(goal, a, b, c, 0.0)
            need = max(need, verdicts[t, INSIDE] / limit)
            for edge, (vertex, start, end) in enumerate(((i, a, b), (j, b, c), (k, c, a))):
                if verdicts[t, edge] > limit:
                    need = max(need, verdicts[t, edge] / limit_near(goal, start, end, end, 0.0))
                if 0 <= held.names[vertex] < len(room):
                    room[held.names[vertex]] = min(room[held.names[vertex]], limit - error)
            if sampled:
                density, samples = density + min(verdicts[t, HELD] / limit, 1.0), samples + 1
        hidden = len(goal.views) > 0
        for view in range(len(goal.views)):
            hidden = hidden and _faces_away(goal, view, held.spheres, cones, patch, _TURNING_AWAY)
        findings[patch, NEED], findings[patch, DENSITY] = 0.0 if hidden else need, density / samples if samples else 1.0


@kernel
def survey_seams(samples: Array, rows: Array, goal: Goal, chosen: Array, findings: Array) -> None:
    """The same for seams, in the order chosen. Their need goes by the limit that they were sampled for."""
    for i in range(len(chosen)):
        first, last, need, density = rows[chosen[i], 0], rows[chosen[i], 1] - 1, 0.0, 0.0
        for k in range(first, last):
            end = row(samples, k + 1)
            ratio = samples[k, LIMIT] / limit_near(goal, row(samples, k), end, end, 0.0)
            need, density = max(need, ratio), density + math.sqrt(ratio)
        findings[i, NEED], findings[i, DENSITY] = need, (density / (last - first)) ** 2 if last - first > 1 else 1.0


@kernel
def worst_ratio(held: Held, cones: Array, goal: Goal) -> float:
    """The largest ratio of error to what a view allows, over all that the view may see."""
    worst, vertices, verdicts = 0.0, held.vertices, held.verdicts
    furthest = 0.0
    for move in held.moves:
        furthest = max(furthest, move)
    for view in range(len(goal.views)):
        for patch in range(len(held.spans)):
            center, error = row(held.spheres, patch), held.spheres[patch, WORST] + furthest
            least, outside = seen(goal, view, center, center, center, held.spheres[patch, RADIUS])
            if outside > error or error <= worst * least or _faces_away(goal, view, held.spheres, cones, patch, 0.0):
                continue
            for t in range(held.spans[patch, 2], held.spans[patch, 3]):
                i, j, k = _vertex(held, patch, t, 0), _vertex(held, patch, t, 1), _vertex(held, patch, t, 2)
                move = 0.0
                for name in (held.names[i], held.names[j], held.names[k]):
                    move = max(move, held.moves[name]) if 0 <= name < len(held.moves) else move
                if _largest(verdicts, t) + move <= worst * least:
                    continue
                a, b, c = row(vertices, i), row(vertices, j), row(vertices, k)
                for part, (p, q, r) in enumerate(((a, b, b), (b, c, c), (c, a, a), (a, b, c))):  # INSIDE is last
                    error = verdicts[t, part] + move
                    if error > worst * least:
                        allowed, outside = seen(goal, view, p, q, r, 0.0)
                        worst = max(worst, error / max(allowed, 1e-300)) if outside <= error else worst
    return worst
