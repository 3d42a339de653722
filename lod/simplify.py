"""Simplification by half-edge collapses, cheapest first.

No collapse is forbidden but that of a locked point. One that folds a triangle or changes the topology pays a penalty
of the order of its edge's length, so it happens only where the feature is as small as the error. That is how holes
close and non-manifold input simplifies. One that blunts a spike, or leaves nothing of a wire or an island, pays for
the length that is lost, which no plane shows. A wedge that finds no partner across the edge keeps its own attributes,
so a texture's charts never smear into each other. Merging points cannot open a closed surface.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import area_normal, dot, row, sub
from veduta.lod.heap import Heap, new_heap, set_key
from veduta.lod.integers import int64
from veduta.lod.patch import Patch
from veduta.lod.quadrics import Quadrics, patch_quadrics, point_cost, wedge_cost
from veduta.lod.weld import BORDER, following, preceding, triangle_of

VANISHED = -1  # the heir of a triangle that left no neighbour behind
_PENALTY = 4.0  # times the squared length of the edge
_LOSS = 8.0  # times the squared length of what is lost: about as many planes as a quadric sums
_LAST_OF_ISLAND = 64.0  # times more: the nearest surface that is left may be far away
_WIDEST_FAN = 64  # a hub waits until its spokes have gone, which keeps the work on a point bounded
_COST_JUMP = 16.0  # past `enough` triangles, stop before a collapse that costs this many times more than any so far

_SEAM, _OPEN, _IRREGULAR, _PENALISED = 1, 2, 4, 8


class _State(NamedTuple):
    fan: Array  # P: a point's first corner, or -1
    link: Array  # 3T: the next corner at the same point
    heir: Array  # T: itself while it lives, then a neighbour that covers its place
    flags: Array  # P
    target: Array  # P: the point that its cheapest collapse goes to
    charged: Array  # P: the penalty that is part of that collapse's cost
    visited: Array  # P
    partner: Array  # W: the wedge that it becomes in the collapse at hand
    clock: Array  # one number, for `visited`


def simplify(patch: Patch, target: int, enough: int = 0, settled: float = 0.0) -> tuple[Patch, Array]:
    """Collapse edges until `target` triangles are left, or `enough` if going on would cost far more than `settled`.

    Returns the patch with its corners moved, dead triangles still in place, and for each triangle the living one that
    has taken its place: itself, another, or `VANISHED`.
    """
    patch = patch._replace(corner_points=patch.corner_points.copy(), corner_wedges=patch.corner_wedges.copy())
    return patch, _simplify(patch, patch_quadrics(patch), new_heap(len(patch.points)), target, enough, settled**2)


@kernel
def _simplify(patch: Patch, quadrics: Quadrics, heap: Heap, target: int, enough: int, settled: float) -> Array:
    points = len(patch.points)
    state = _State(
        np.empty(points, np.int32),
        np.empty(len(patch.corner_points), np.int32),
        np.empty(len(patch.slots), np.int32),
        np.zeros(points, np.int32),
        np.empty(points, np.int32),
        np.zeros(points),
        np.zeros(points, np.int32),
        np.empty(len(patch.attributes), np.int32),
        np.zeros(1, np.int32),
    )
    count = _link_corners(patch, state)
    _collapse_all(patch, quadrics, state, heap, (count, target, enough, settled))
    return state.heir


@inline
def _first(state: _State, p: int) -> int:
    return int64(state.fan[p])


@inline
def _next(state: _State, corner: int) -> int:
    return int64(state.link[corner])


@inner
def _link_corners(patch: Patch, state: _State) -> int:
    """Returns how many triangles live. One with two corners at one point is dead from the start."""
    count = 0
    for t in range(len(state.heir)):
        a, b, c = patch.corner_points[3 * t], patch.corner_points[3 * t + 1], patch.corner_points[3 * t + 2]
        state.heir[t] = t if a != b and b != c and c != a else VANISHED
        count += state.heir[t] == t
    for p in range(len(state.fan)):
        state.fan[p] = -1
    for corner in range(len(patch.corner_points)):
        p = patch.corner_points[corner]
        if state.fan[p] >= 0 and patch.corner_wedges[state.fan[p]] != patch.corner_wedges[corner]:
            state.flags[p] |= _SEAM
        twin = patch.twins[corner]
        if twin < 0 or patch.corner_points[twin] == p:
            flags = _IRREGULAR | (_OPEN if twin == BORDER else 0)
            state.flags[p] |= flags
            state.flags[patch.corner_points[following(corner)]] |= flags
        state.link[corner], state.fan[p] = state.fan[p], corner
    return count


@inner
def _collapse_all(
    patch: Patch, quadrics: Quadrics, state: _State, heap: Heap, goal: tuple[int, int, int, float]
) -> None:
    count, target, enough, settled = goal
    for p in range(len(patch.points)):
        set_key(heap, p, _choose_target(patch, quadrics, state, p))
    while count > target and heap.keys[0] < np.inf:
        p, cost = int64(heap.items[0]), heap.keys[0]
        if count > enough:
            settled = max(settled, cost)
        elif cost > _COST_JUMP * settled:
            break
        q = int64(state.target[p])
        penalty = _penalty(patch, state, p, q)
        if penalty > state.charged[p]:
            state.flags[p] |= _PENALISED if penalty < np.inf else 0
            set_key(heap, p, _choose_target(patch, quadrics, state, p))
            continue
        count -= _collapse(patch, quadrics, state, p, q)
        set_key(heap, p, np.inf)
        state.flags[q] &= ~_PENALISED
        set_key(heap, q, _choose_target(patch, quadrics, state, q))
        corner = _first(state, q)
        while corner >= 0:  # a neighbour's obstacle may have gone; other changes are found when it comes up
            r = int64(patch.corner_points[following(corner)])
            if state.flags[r] & _PENALISED:
                state.flags[r] &= ~_PENALISED
                set_key(heap, r, _choose_target(patch, quadrics, state, r))
            corner = _next(state, corner)
    for t in range(len(state.heir)):
        heir = state.heir[t]
        while heir != VANISHED and state.heir[heir] != heir:
            heir = state.heir[heir]
        state.heir[t] = heir


@inline
def _prune_fan(state: _State, p: int) -> int:
    """Unlink the corners of dead triangles, and count the rest."""
    corner, last, count = _first(state, p), -1, 0
    while corner >= 0:
        if state.heir[triangle_of(corner)] == triangle_of(corner):
            last, count = corner, count + 1
        elif last < 0:
            state.fan[p] = state.link[corner]
        else:
            state.link[last] = state.link[corner]
        corner = _next(state, corner)
    return count


@inner
def _choose_target(patch: Patch, quadrics: Quadrics, state: _State, p: int) -> float:
    """Find the cheapest collapse of a point, and return its cost. Penalties are counted once one has been met."""
    if patch.locked[p]:
        return np.inf
    if _prune_fan(state, p) > _WIDEST_FAN:
        state.flags[p] |= _PENALISED
        return np.inf
    best = np.inf
    corner = _first(state, p)
    while corner >= 0:
        for side in range(2 if state.flags[p] & _IRREGULAR else 1):  # a regular fan meets each neighbour both ways
            other = following(corner) if side == 0 else preceding(corner)
            q = int64(patch.corner_points[other])
            at = row(patch.points, q)
            cost = point_cost(quadrics.points, p, at)
            if state.flags[p] & _SEAM:
                cost += _seam_cost(patch, quadrics, state, p, q)
            else:
                cost += wedge_cost(
                    quadrics.wedges, patch.corner_wedges[corner], at, patch.attributes, patch.corner_wedges[other]
                )
            penalty = _penalty(patch, state, p, q) if state.flags[p] & _PENALISED and cost < best else 0.0
            if cost + penalty < best:
                best, state.target[p], state.charged[p] = cost + penalty, q, penalty
        corner = _next(state, corner)
    return max(best, 0.0)


@inline
def _corner_at(patch: Patch, corner: int, q: int) -> int:
    """The corner of the same triangle that is at point q, or -1."""
    if patch.corner_points[following(corner)] == q:
        return following(corner)
    return preceding(corner) if patch.corner_points[preceding(corner)] == q else -1


@inner
def _pair_wedges(patch: Patch, state: _State, p: int, q: int) -> None:
    """Each wedge of p becomes the wedge of q that it shares a triangle with, or else stays itself."""
    for paired in range(2):
        corner = _first(state, p)
        while corner >= 0:
            other = _corner_at(patch, corner, q) if paired else corner
            if other >= 0:
                state.partner[patch.corner_wedges[corner]] = patch.corner_wedges[other]
            corner = _next(state, corner)


@inner
def _seam_cost(patch: Patch, quadrics: Quadrics, state: _State, p: int, q: int) -> float:
    _pair_wedges(patch, state, p, q)
    cost = 0.0
    corner = _first(state, p)
    while corner >= 0:
        wedge = patch.corner_wedges[corner]
        if state.partner[wedge] >= 0:
            cost += wedge_cost(quadrics.wedges, wedge, row(patch.points, q), patch.attributes, state.partner[wedge])
            state.partner[wedge] = -1
        corner = _next(state, corner)
    return cost


@inner
def _penalty(patch: Patch, state: _State, p: int, q: int) -> float:
    """Zero for a clean collapse of p into q, and infinite if the edge is gone."""
    state.clock[0] += 2
    near_q, counted = state.clock[0], state.clock[0] + 1
    _prune_fan(state, p)
    _prune_fan(state, q)
    corner = _first(state, q)
    while corner >= 0:
        state.visited[patch.corner_points[following(corner)]] = near_q
        state.visited[patch.corner_points[preceding(corner)]] = near_q
        corner = _next(state, corner)
    if state.visited[p] != near_q:
        return np.inf
    start, end = row(patch.points, p), row(patch.points, q)
    edge = sub(start, end)
    shared = common = 0
    clean, protrusion = True, np.inf  # of p beyond all its neighbours, along the edge, times the edge's length
    corner = _first(state, p)
    while corner >= 0:
        a, b = patch.corner_points[following(corner)], patch.corner_points[preceding(corner)]
        for r in (a, b):
            protrusion = min(protrusion, dot(sub(start, row(patch.points, r)), edge))
            if state.visited[r] == near_q:
                state.visited[r] = counted
                common += 1
            elif r != q and state.visited[r] != counted and patch.locked[r] and patch.locked[q]:
                clean = False  # the patch across the border may have, or make, the same edge
        if a == q or b == q:
            shared += 1
        else:
            clean &= _keeps_facing(start, end, row(patch.points, a), row(patch.points, b))
        corner = _next(state, corner)
    loss = max(protrusion, 0.0) ** 2 / max(dot(edge, edge), 1.0)
    if common != shared or state.flags[p] & _IRREGULAR:
        loss = max(loss, _lost_edge(patch, state, p, q))
    pinches = shared > 1 and state.flags[p] & state.flags[q] & _OPEN
    clean &= common <= shared and not pinches  # the link condition (Dey et al. 1999); two-sided sheets have fewer
    return _LOSS * loss + (0.0 if clean else _PENALTY * dot(edge, edge))


@inline
def _keeps_facing(start: Vec3, end: Vec3, a: Vec3, b: Vec3) -> bool:
    """Whether a triangle turns by less than 75° as a corner moves, or had no area before."""
    before, after = area_normal(start, a, b), area_normal(end, a, b)
    agreement = dot(before, after)
    return agreement * abs(agreement) > 0.067 * dot(before, before) * dot(after, after) or dot(before, before) == 0


@inner
def _lost_edge(patch: Patch, state: _State, p: int, q: int) -> float:
    """The squared length of the longest edge that no triangle would be left to hold."""
    longest = 0.0
    corner = _first(state, p)
    while corner >= 0:
        other = _corner_at(patch, corner, q)
        if other >= 0:
            third = _third_point(patch, corner, other)
            heir, holds_edge = _find_heir(patch, state, triangle_of(corner), (p, q, third))
            if not holds_edge:
                edge = sub(row(patch.points, third), row(patch.points, q))
                longest = max(longest, dot(edge, edge) * (_LAST_OF_ISLAND if heir == VANISHED else 1.0))
        corner = _next(state, corner)
    return longest


@inline
def _third_point(patch: Patch, corner: int, other: int) -> int:
    return int64(patch.corner_points[following(other) if other == following(corner) else following(corner)])


@inline
def _collapse(patch: Patch, quadrics: Quadrics, state: _State, p: int, q: int) -> int:
    """Move p onto q. Returns how many triangles died."""
    _pair_wedges(patch, state, p, q)
    died = 0
    corner = _first(state, p)
    while corner >= 0:
        other = _corner_at(patch, corner, q)
        if other >= 0:
            points = p, q, _third_point(patch, corner, other)
            state.heir[triangle_of(corner)] = _find_heir(patch, state, triangle_of(corner), points)[0]
            died += 1
        corner = _next(state, corner)
    for k in range(10):
        quadrics.points[q, k] += quadrics.points[p, k]
    state.flags[q] |= state.flags[p] & (_OPEN | _IRREGULAR)
    corner = _first(state, p)
    while corner >= 0:
        after, wedge = _next(state, corner), patch.corner_wedges[corner]
        partner = state.partner[wedge]
        if partner == wedge:
            state.flags[q] |= _SEAM
        else:
            for k in range(quadrics.wedges.shape[1]):
                for i in range(5):  # emptied, so that the wedge's other corners add nothing
                    quadrics.wedges[partner, k, i] += quadrics.wedges[wedge, k, i]
                    quadrics.wedges[wedge, k, i] = 0.0
        patch.corner_points[corner], patch.corner_wedges[corner] = q, partner
        state.link[corner], state.fan[q] = state.fan[q], corner
        corner = after
    state.fan[p] = -1
    return died


@inner
def _find_heir(patch: Patch, state: _State, dying: int, points: tuple[int, int, int]) -> tuple[int, bool]:
    """A living triangle beside one that dies as p moves to q, and whether it is the one stretched over its place."""
    p, q, third = points
    heir = VANISHED
    for point in (p, q):
        corner = _first(state, point)
        while corner >= 0:
            t = triangle_of(corner)
            if t != dying and state.heir[t] == t and _corner_at(patch, corner, p + q - point) < 0:
                if _corner_at(patch, corner, third) >= 0:
                    return t, True
                heir = t
            corner = _next(state, corner)
    return heir, False
