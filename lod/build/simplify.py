"""Simplification by half-edge collapses, cheapest first.

No collapse is forbidden but that of a locked point. One that folds a triangle or changes the topology pays a penalty
of the order of its edge's length, so it happens only where the feature is as small as the error. That is how holes
close and non-manifold input simplifies. One that blunts a spike, or leaves nothing of a wire or an island, pays for
the length that is lost, which no plane shows. A wedge that finds no partner across the edge keeps its own attributes,
so a texture's charts never smear into each other. Merging points cannot open a closed surface.

Most of the time goes to branches that the processor cannot foresee, so the loops round a point use `&` and selections.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import area_normal, dot, row, sub
from veduta.lod.build.patch import Patch
from veduta.lod.build.priority import NOTHING, Queue, least, new_queue, set_key
from veduta.lod.build.quadrics import Quadrics, merge_points, merge_wedges, patch_quadrics, point_cost, wedge_cost
from veduta.lod.build.weld import BORDER, following, preceding, triangle_of
from veduta.lod.integers import int64

VANISHED = -1  # the heir of a triangle that left no neighbour behind
_PENALTY = 4.0  # times the squared length of the edge
_LOSS = 8.0  # times the squared length of what is lost: about as many planes as a quadric sums
_LAST_OF_ISLAND = 64.0  # times more: the nearest surface that is left may be far away
_WIDEST_FAN = 64  # a hub waits until its spokes have gone, which keeps the work on a point bounded
_COST_JUMP = 16.0  # past `enough` triangles, stop before a collapse that costs this many times more than any so far

_SEAM, _OPEN, _IRREGULAR, _PENALISED = 1, 2, 4, 8


class _State(NamedTuple):
    fan: Array  # P: a point's first corner, or -1; this is the end of `link`
    link: Array  # 3T + P: the next corner at the same point
    heir: Array  # T: itself while it lives, then a neighbour that covers its place
    flags: Array  # P
    target: Array  # P: the point that its cheapest collapse goes to
    charged: Array  # P: the penalty that is part of that collapse's cost
    visited: Array  # P
    partner: Array  # W: the wedge that it becomes in the collapse at hand
    stale: Array  # the points whose cheapest collapse is to be found again
    clock: Array  # one number, for `visited`
    dying: Array  # the corners at the moving point whose triangles have the other one too


def simplify(patch: Patch, target: int, enough: int = 0, settled: float = 0.0) -> tuple[Patch, Indices]:
    """Collapse edges until `target` triangles are left, or `enough` if going on would cost far more than `settled`.

    Returns the patch with its corners moved, dead triangles still in place, and for each triangle the living one that
    has taken its place: itself, another, or `VANISHED`.
    """
    patch = patch._replace(corner_points=patch.corner_points.copy(), corner_wedges=patch.corner_wedges.copy())
    return patch, _simplify(patch, patch_quadrics(patch), new_queue(len(patch.points)), target, enough, settled**2)


@kernel
def _simplify(patch: Patch, quadrics: Quadrics, queue: Queue, target: int, enough: int, settled: float) -> Array:
    points, corners = len(patch.points), len(patch.corner_points)
    link = np.empty(corners + points, np.int32)
    state = _State(
        link[corners:],
        link,
        np.empty(len(patch.slots), np.int32),
        np.zeros(points, np.int32),
        np.empty(points, np.int32),
        np.zeros(points),
        np.zeros(points, np.int32),
        np.empty(len(patch.attributes), np.int32),
        np.empty(points, np.int32),
        np.zeros(1, np.int32),
        np.empty(corners + 1, np.int32),
    )
    count = _link_corners(patch, state)
    _collapse_all(patch, quadrics, state, queue, (count, target, enough, settled))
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
        is_seam = (state.fan[p] >= 0) & (patch.corner_wedges[max(state.fan[p], 0)] != patch.corner_wedges[corner])
        state.flags[p] |= _SEAM * is_seam
        twin = patch.twins[corner]
        if twin < 0 or patch.corner_points[twin] == p:
            flags = _IRREGULAR | (_OPEN if twin == BORDER else 0)
            state.flags[p] |= flags
            state.flags[patch.corner_points[following(corner)]] |= flags
        state.link[corner], state.fan[p] = state.fan[p], corner
    return count


@inner
def _collapse_all(
    patch: Patch, quadrics: Quadrics, state: _State, queue: Queue, goal: tuple[int, int, int, float]
) -> None:
    count, target, enough, settled = goal
    stale = len(patch.points)  # how many of `state.stale`
    for p in range(stale):
        state.stale[p] = p
    while count > target:
        for i in range(stale):  # in this one place, so that it can be inlined
            p = int64(state.stale[i])
            set_key(queue, p, _choose_target(patch, quadrics, state, p))
        p = least(queue)
        if p == NOTHING:
            break
        cost = queue.keys[p]
        if count > enough:
            settled = max(settled, cost)
        elif cost > _COST_JUMP * settled:
            break
        q = int64(state.target[p])
        penalty = np.inf if state.fan[q] < 0 else _penalty(patch, state, p, q)  # its target may have moved on
        if penalty > state.charged[p]:
            state.flags[p] |= _PENALISED if penalty < np.inf else 0
            state.stale[0], stale = p, 1
            continue
        count -= _collapse(patch, quadrics, state, p, q)
        set_key(queue, p, np.inf)
        stale = _list_stale(patch, state, q)
    for t in range(len(state.heir)):
        heir = state.heir[t]
        while heir != VANISHED and state.heir[heir] != heir:
            heir = state.heir[heir]
        state.heir[t] = heir


@inline
def _list_stale(patch: Patch, state: _State, q: int) -> int:
    """List in `state.stale` the point q and its neighbours whose obstacle may have gone. Returns how many.

    Other changes of cost are found when their points come up in the queue.
    """
    state.stale[0], count, corner = q, 1, _first(state, q)
    state.flags[q] &= ~_PENALISED
    while corner >= 0:
        r = int64(patch.corner_points[following(corner)])
        if state.flags[r] & _PENALISED:
            state.flags[r] &= ~_PENALISED
            state.stale[count], count = r, count + 1
        corner = _next(state, corner)
    return count


@inline
def _prune_fan(state: _State, p: int) -> int:
    """Unlink the corners of dead triangles, and count the rest."""
    corner, last, count = _first(state, p), len(state.link) - len(state.fan) + p, 0
    while corner >= 0:
        lives, state.link[last] = state.heir[triangle_of(corner)] == triangle_of(corner), corner
        last, count, corner = last + (corner - last) * lives, count + lives, _next(state, corner)
    state.link[last] = -1
    return count


@inline
def _choose_target(patch: Patch, quadrics: Quadrics, state: _State, p: int) -> float:
    """Find the cheapest collapse of a point, and return its cost. Penalties are counted once one has been met."""
    if patch.locked[p]:
        return np.inf
    if _prune_fan(state, p) > _WIDEST_FAN:
        state.flags[p] |= _PENALISED
        return np.inf
    best, target, charged, flags = np.inf, p, 0.0, state.flags[p]
    corner = _first(state, p)
    while corner >= 0:
        for side in range(2 if flags & _IRREGULAR else 1):  # a regular fan meets each neighbour both ways
            other = following(corner) if side == 0 else preceding(corner)
            q = int64(patch.corner_points[other])
            at = row(patch.points, q)
            cost = point_cost(quadrics.points, p, at)
            if flags & _SEAM:
                cost += _seam_cost(patch, quadrics, state, p, q)
            else:
                cost += wedge_cost(
                    quadrics.wedges, patch.corner_wedges[corner], at, patch.attributes, patch.corner_wedges[other]
                )
            penalty = _rare_penalty(patch, state, p, q) if flags & _PENALISED and cost < best else 0.0
            target, charged = (q, penalty) if cost + penalty < best else (target, charged)
            best = min(best, cost + penalty)
        corner = _next(state, corner)
    state.target[p], state.charged[p] = target, charged
    return max(best, 0.0)


@inline
def _corner_at(patch: Patch, corner: int, q: int) -> int:
    """The corner of the same triangle that is at point q, or -1."""
    after, before = following(corner), preceding(corner)
    return (after + 1) * (patch.corner_points[after] == q) + (before + 1) * (patch.corner_points[before] == q) - 1


@inline
def _pair_wedges(patch: Patch, state: _State, p: int, q: int) -> int:
    """Each wedge of p becomes the wedge of q that it shares a triangle with, or else stays itself.

    Fills in `dying`, and returns how many those are.
    """
    corner, count = _first(state, p), 0
    while corner >= 0:
        state.partner[patch.corner_wedges[corner]], state.dying[count] = patch.corner_wedges[corner], corner
        count, corner = count + (_corner_at(patch, corner, q) >= 0), _next(state, corner)
    for corner in state.dying[:count]:
        state.partner[patch.corner_wedges[corner]] = patch.corner_wedges[_corner_at(patch, int64(corner), q)]
    return count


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
def _rare_penalty(patch: Patch, state: _State, p: int, q: int) -> float:
    """`_penalty` behind a call. A call copies all these arrays' descriptions, which is too slow for the common case."""
    return _penalty(patch, state, p, q)


@inline
def _penalty(patch: Patch, state: _State, p: int, q: int) -> float:
    """Zero for a clean collapse of p into q, and infinite if the edge is gone."""
    state.clock[0] += 2
    near_q = state.clock[0]  # and one more once it is counted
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
            mark = state.visited[r]
            state.visited[r], common = mark + (mark == near_q), common + (mark == near_q)
            # The patch across the border may have, or make, the same edge.
            clean &= not ((mark < near_q) & (r != q) & patch.locked[r] & patch.locked[q])
        dies = (a == q) | (b == q)
        clean &= dies | _keeps_facing(start, end, row(patch.points, a), row(patch.points, b))
        shared += dies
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
    return (agreement * abs(agreement) > 0.067 * dot(before, before) * dot(after, after)) | (dot(before, before) == 0)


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
    return int64(patch.corner_points[9 * triangle_of(corner) + 3 - corner - other])


@inline
def _collapse(patch: Patch, quadrics: Quadrics, state: _State, p: int, q: int) -> int:
    """Move p onto q. Returns how many triangles died."""
    died = _pair_wedges(patch, state, p, q)
    for i in range(died):
        corner = int64(state.dying[i])
        points = p, q, _third_point(patch, corner, _corner_at(patch, corner, q))
        state.heir[triangle_of(corner)] = _find_heir(patch, state, triangle_of(corner), points)[0]
    merge_points(quadrics, p, q)
    state.flags[q] |= state.flags[p] & (_OPEN | _IRREGULAR)
    corner, emptied = _first(state, p), -1
    while corner >= 0:
        after, wedge = _next(state, corner), patch.corner_wedges[corner]
        partner = state.partner[wedge]
        if partner == wedge:
            state.flags[q] |= _SEAM
        elif wedge != emptied:
            emptied = wedge
            merge_wedges(quadrics, int64(wedge), int64(partner), patch.attributes.shape[1])
        patch.corner_points[corner], patch.corner_wedges[corner] = q, partner
        state.link[corner], state.fan[q] = state.fan[q], corner
        corner = after
    state.fan[p] = -1
    return died


@inline
def _find_heir(patch: Patch, state: _State, dying: int, points: tuple[int, int, int]) -> tuple[int, bool]:
    """A living triangle beside one that dies as p moves to q, and whether it is the one stretched over its place."""
    p, q, third = points
    heir = stretched = VANISHED
    for point in (p, q):
        corner = _first(state, point)
        while corner >= 0:
            t = triangle_of(corner)
            a, b = patch.corner_points[following(corner)], patch.corner_points[preceding(corner)]
            stays = (t != dying) & (state.heir[t] == t) & (a != p + q - point) & (b != p + q - point)
            heir += (t - heir) * stays
            stretched += (t - stretched) * (stays & ((a == third) | (b == third)))
            corner = _next(state, corner)
        if stretched != VANISHED:
            return stretched, True
    return heir, False
