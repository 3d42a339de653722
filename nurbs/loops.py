"""Put the loops of each face in order: closed, with a path for every side, the face on their left, holes marked."""

import numpy as np

from veduta.core.arrays import Array
from veduta.nurbs.draft import LOOP, Draft
from veduta.nurbs.graph import BACKWARDS, CURVE, PATCH, PATH, SEAM
from veduta.nurbs.queries import points_at, seam_points, trace
from veduta.nurbs.ragged import offsets, owners, runs, spread
from veduta.nurbs.splines import COUNT, DEGREE, KNOTS

_SAME_PLACE = 1e-3  # of a domain
_KINK = np.cos(np.radians(25))
_NO_LENGTH = 1e-9  # of the shape's size


def repair(draft: Draft, size: float, tolerance: float) -> None:
    """`tolerance` is the widest opening in a loop that is closed by moving corners, and not by a new side."""
    _find_paths(draft)
    used = np.flatnonzero(draft.use_counts())
    draft.contract(used[draft.lengths(used) <= _NO_LENGTH * size])
    _chain(draft)
    _bridge_openings(draft, tolerance)
    starts, ends = draft.side_corners()
    draft.unite(ends, starts[draft.following()])
    _split_kinks(draft)
    _nest(draft)


def _on_path(draft: Draft, sides: Array, shares: Array | float) -> Array:
    """The parameters at these shares of the way along sides."""
    along = np.where(sides[:, BACKWARDS], 1 - shares, shares)
    return points_at(draft.splines, sides[:, PATH], draft.parameters(sides[:, SEAM], along))[:, :2]


def _extents(draft: Draft, sides: Array) -> Array:
    domains = draft.splines.domains[draft.surfaces(sides)]
    return domains[:, 1::2] - domains[:, 0::2]


def _find_paths(draft: Draft) -> None:
    chosen = np.flatnonzero(draft.sides[:, PATH] < 0)
    if not len(chosen):
        return
    sides = draft.sides[chosen]
    counts, surfaces = 2 * draft.sample_counts(sides[:, SEAM]) + 7, draft.surfaces(sides)
    (lists, shares), starts = spread(counts), offsets(counts)
    targets = draft.points(sides[lists, SEAM], shares)
    uv = trace(draft.splines, surfaces, starts, targets)

    def worst_miss(parameters: Array) -> Array:
        misses = np.linalg.norm(points_at(draft.splines, surfaces[lists], parameters) - targets, axis=1)
        return np.maximum.reduceat(misses, starts[:-1])

    # A side that runs where a closed surface meets itself fits both borders. Take that with the face on its left.
    _, same, repeats = np.unique(sides[:, [SEAM, PATCH]], axis=0, return_inverse=True, return_counts=True)
    slack = 2 * worst_miss(uv) + np.where(repeats[same.ravel()] > 1, 0.02, 1e-4) * draft.lengths(sides[:, SEAM])
    for axis in range(2):
        low, high = uv.copy(), uv.copy()
        low[:, axis], high[:, axis] = draft.splines.domains[surfaces[lists], 2 * axis : 2 * axis + 2].T
        miss = np.maximum(worst_miss(low), worst_miss(high))
        closed = ((miss <= slack) & (worst_miss((low + high) / 2) > 4 * miss))[lists]
        rising = (uv[starts[1:] - 1, 1 - axis] > uv[starts[:-1], 1 - axis]) != sides[:, BACKWARDS]
        uv[closed] = np.where((rising != axis)[lists, None], high, low)[closed]
    draft.sides[chosen, PATH] = draft.add_paths(counts, draft.parameters(sides[lists, SEAM], shares), uv)


def _chain(draft: Draft) -> None:
    """Where a loop's sides do not follow one another, order them so that each starts nearest to the last one's end."""
    sides, extents = draft.sides, _extents(draft, draft.sides)
    starts, ends = _on_path(draft, sides, 0.0), _on_path(draft, sides, 1.0)
    jumps = (np.abs(ends - starts[draft.following()]) / extents).max(axis=1) > _SAME_PLACE
    heads, tails = (points_at(draft.splines, draft.surfaces(sides), uv) for uv in (starts, ends))
    order = np.arange(len(sides))
    for loop in np.unique(sides[jumps, LOOP]):
        own = np.arange(*np.searchsorted(sides[:, LOOP], [loop, loop + 1]))
        size = np.ptp(np.concatenate([heads[own], tails[own]]), axis=0).max() + 1e-6 * np.abs(heads[own]).max() + 1e-300

        def cost(a: Array, b: Array, size: float = size) -> Array:
            apart = np.linalg.norm(tails[a] - heads[b], axis=-1) / size
            return apart + 0.01 * np.linalg.norm((ends[a] - starts[b]) / extents[a], axis=-1)

        chain, rest = [own[0]], own[1:]
        while len(rest):
            best = cost(chain[-1], rest).argmin()
            chain, rest = [*chain, rest[best]], np.delete(rest, best)
        if cost(np.array(chain), np.roll(chain, -1)).sum() < cost(own, np.roll(own, -1)).sum():
            order[own] = chain
    draft.sides = sides[order]


def _bridge_openings(draft: Draft, tolerance: float) -> None:
    """Add a side, straight in the parameters, wherever a loop skips a stretch of the surface that is not a pole."""
    sides, following = draft.sides, draft.following()
    ends, starts, surfaces = _on_path(draft, sides, 1.0), _on_path(draft, sides[following], 0.0), draft.surfaces(sides)
    line = np.array([points_at(draft.splines, surfaces, ends + (starts - ends) * s) for s in (0, 0.3, 0.6, 1)])
    reach = np.linalg.norm(line - line[0], axis=2)
    first, last = draft.side_corners()
    vouched = (last == first[following]) & (reach.max(axis=0) < 3 * reach[-1])  # the file says that they meet
    at = np.flatnonzero((reach.max(axis=0) > tolerance) & ~vouched)
    uv = np.stack([ends[at], starts[at]], axis=1).reshape(-1, 2)
    paths = draft.add_paths(np.full(len(at), 2), np.tile([0.0, 1.0], len(at)), uv)
    new = sides[at]
    new[:, SEAM], new[:, BACKWARDS], new[:, PATH] = len(draft.seams) + np.arange(len(at)), 0, paths
    draft.seams = np.concatenate([draft.seams, np.column_stack([paths, surfaces[at], last[at], first[following[at]]])])
    draft.ranges = np.concatenate([draft.ranges, np.tile([0.0, 1.0], (len(at), 1))])
    draft.sides = np.insert(sides, at + 1, new, axis=0)


def _split_kinks(draft: Draft) -> None:
    """Make a corner of each sharp bend within a curve, so that no sampling cuts it off."""
    forms, knots = draft.splines.forms[draft.seams[:, CURVE]], draft.splines.knots
    counts = np.where(forms[:, DEGREE] > 0, forms[:, COUNT] - forms[:, DEGREE] - 1, 0)
    first = forms[:, KNOTS] + forms[:, DEGREE] + 1
    seams, places = owners(counts), runs(first, first + counts)
    t, (start, stop) = knots[places], draft.ranges[seams].T
    step = 1e-6 * (stop - start)
    sharp = (t == knots[places + forms[seams, DEGREE] - 1]) & (t > knots[places - 1])
    inside = sharp & (t > start + 100 * step) & (t < stop - 100 * step)
    seams, t, step = seams[inside], t[inside], step[inside]
    a, b, c = (seam_points(draft.splines, draft.seams[seams], t + k * step) for k in (-1, 0, 1))
    bent = ((b - a) * (c - b)).sum(axis=1) < _KINK * np.linalg.norm(b - a, axis=1) * np.linalg.norm(c - b, axis=1)
    draft.split(seams[bent], t[bent])


def _nest(draft: Draft) -> None:
    """A loop inside an odd number of others is a hole, and follows the smallest of them."""
    sides = draft.sides
    lists, shares = spread(2 * draft.sample_counts(sides[:, SEAM]) - 1)
    uv, loop_of = _on_path(draft, sides[lists], shares), sides[lists, LOOP]
    starts = np.flatnonzero(np.diff(loop_of, prepend=-1))
    loops, stops = loop_of[starts], np.append(starts[1:], len(uv))
    local = uv - np.repeat(uv[starts], stops - starts, axis=0)  # each loop starts at zero, which also closes the last
    ahead = np.roll(local, -1, axis=0)
    areas, leaders = np.zeros(len(draft.holes)), np.arange(len(draft.holes))
    areas[loops] = np.add.reduceat(local[:, 0] * ahead[:, 1] - local[:, 1] * ahead[:, 0], starts)
    lows, highs = np.minimum.reduceat(uv, starts), np.maximum.reduceat(uv, starts)
    for own in np.split(np.arange(len(loops)), np.flatnonzero(np.diff(sides[lists[starts], PATCH])) + 1):
        own = own[np.argsort(-np.abs(areas[loops[own]]), kind="stable")]
        for k, inner in enumerate(own[1:], 1):
            probes = uv[np.linspace(starts[inner], stops[inner] - 1, 7).astype(int)[1:-1]]
            near = own[:k][((lows[own[:k]] <= highs[inner]) & (highs[own[:k]] >= lows[inner])).all(axis=1)]
            around = [outer for outer in near if _inside(probes, uv[starts[outer] : stops[outer]]).mean() > 0.5]
            if around and not draft.holes[loops[around[-1]]]:
                draft.holes[loops[inner]], leaders[loops[inner]] = True, loops[around[-1]]
    loop = sides[:, LOOP]
    turned = np.where(draft.holes, areas > 0, areas < 0)[loop]
    sides[:, BACKWARDS] ^= turned
    place = np.where(turned, -1, 1) * np.arange(len(sides))
    draft.sides = sides[np.lexsort((place, loop, draft.holes[loop], leaders[loop]))]


def _inside(points: Array, polygon: Array) -> Array:
    a, b = polygon - points[:, None], np.roll(polygon, -1, axis=0) - points[:, None]
    straddles = (a[..., 1] > 0) != (b[..., 1] > 0)
    to_the_right = (a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0] > 0) == (b[..., 1] > 0)
    return np.asarray((straddles & to_the_right).sum(axis=1) % 2 == 1)
