"""Find the borders that patches share from geometry alone (after Kahlesz, Balázs and Klein 2002).

The tolerance grows in rounds, and the closest borders are joined first, so a patch that is narrower than the widest gap
keeps its place between its neighbours. In each round, open borders are cut where the corner of another lies on them,
which turns T-junctions and partial overlaps into pieces that match from end to end.
"""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from veduta.core.arrays import Array, Floats
from veduta.nurbs.draft import Draft
from veduta.nurbs.graph import BACKWARDS, END, PATCH, PATH, SEAM, START
from veduta.nurbs.queries import nearest_on_seams, points_at
from veduta.nurbs.ragged import components, offsets, owners, spread

_ROUNDS = (1e-3, 1e-2, 0.04, 0.15, 0.4, 1.0, 1.0)  # shares of the tolerance
_BRANCHING = 0.25  # the share within which a border joins a seam that has its two patches already
_END_SLACK = 2.0  # ends may miss each other along a border as well as across it


def sew(draft: Draft, tolerance: float, rounds: tuple[float, ...] = _ROUNDS) -> Floats:
    """Join open borders that are within the tolerance of each other. Returns the width of each gap closed."""
    gaps, old_paths = [np.empty(0)], len(draft.splines.forms)
    for share in rounds:
        gaps.append(_round(draft, share * tolerance, branching=False))
    _close_pinholes(draft, tolerance)
    gaps.append(_round(draft, _BRANCHING * tolerance, branching=True))
    # A join that is shorter than the gaps around it has no direction to speak of, and may have twisted the surface.
    widths, joins = np.concatenate(gaps), np.unique(draft.sides[draft.sides[:, PATH] >= old_paths, SEAM])
    _contract_unless_whole(draft, joins[draft.lengths(joins) < widths.max(initial=0)])
    return widths


def sew_shut(draft: Draft, tolerance: float) -> tuple[Draft, Floats] | None:
    """The draft with wider gaps closed too, and their widths; or None if that would still leave it open.

    Gaps whose closing makes a solid were faults. On a shell that stays open they may be meant, like the lines between
    the panels of a car.
    """
    if not (draft.use_counts() == 1).any():
        return None
    trial = draft.copy()
    gaps = sew(trial, tolerance, _ROUNDS[-3:])
    return (trial, gaps) if len(gaps) and np.isin(trial.use_counts(), (0, 2)).all() else None


def _round(draft: Draft, tolerance: float, branching: bool) -> Array:
    def candidates() -> tuple[Array, Array]:
        counts = draft.use_counts()
        return np.flatnonzero(counts == 1), np.flatnonzero(counts > 1 if branching else counts == 1)

    borders, partners = candidates()
    if not len(borders) or not len(partners):
        return np.empty(0)
    cuts = [_cuts(draft, partners, borders, tolerance)]
    if branching:
        cuts.append(_cuts(draft, borders, partners, tolerance))
    draft.split(*map(np.concatenate, zip(*cuts, strict=True)))
    kept, joined, gaps = _matches(draft, *candidates(), tolerance, branching)
    _join(draft, kept, joined)
    loops = np.flatnonzero((draft.seams[:, START] == draft.seams[:, END]) & (draft.use_counts() == 1))
    _contract_unless_whole(draft, loops[draft.lengths(loops) < 2 * _END_SLACK * tolerance])
    return gaps


def _near(points: Array, centers: Array, radii: Array | float) -> tuple[Array, Array]:
    """Each pair of a centre and a point within its radius."""
    found = KDTree(points).query_ball_point(centers, radii)
    return owners(np.fromiter(map(len, found), np.int64)), np.fromiter(chain.from_iterable(found), np.int64)


def _nearest(draft: Draft, seams: Array, targets: Array) -> tuple[Array, Array]:
    return nearest_on_seams(draft.splines, draft.seams[seams], draft.ranges[seams], targets)


def _cuts(draft: Draft, seams: Array, others: Array, tolerance: float) -> tuple[Array, Array]:
    """The seams, and the parameters on them, at which ends of `others` lie well inside `seams`."""
    ends = np.concatenate([draft.points(others, 0.0), draft.points(others, 1.0)])
    ends = ends[np.unique(draft.seams[others, START:].T, return_index=True)[1]]
    lists, shares = spread(draft.sample_counts(seams))
    line, within = draft.points(seams[lists], shares), shares[1:] > 0
    a, b = line[:-1][within], line[1:][within]
    piece, end = _near(ends, (a + b) / 2, 0.6 * np.linalg.norm(a - b, axis=1) + tolerance)
    cut, end = np.divmod(np.unique(seams[lists[1:][within][piece]] * len(ends) + end), len(ends))
    clear = np.minimum(*(np.linalg.norm(draft.points(cut, share) - ends[end], axis=1) for share in (0.0, 1.0)))
    cut, end = cut[clear > 1.5 * tolerance], end[clear > 1.5 * tolerance]
    t, distances = _nearest(draft, cut, ends[end])
    order = np.lexsort((t, cut))
    order = order[distances[order] <= tolerance]
    cut, t, places = cut[order], t[order], ends[end[order]]
    fresh = np.ones(len(cut), bool)
    fresh[1:] = (np.diff(cut) != 0) | ((np.linalg.norm(np.diff(places, axis=0), axis=1) > tolerance) & (np.diff(t) > 0))
    fresh &= (t > draft.ranges[cut, 0]) & (t < draft.ranges[cut, 1])
    return cut[fresh], t[fresh]


def _matches(draft: Draft, borders: Array, partners: Array, tolerance: float, branching: bool) -> tuple[Array, ...]:
    """Partners, the borders that run along them from end to end, and the gaps between the two."""
    own, other = (np.stack([draft.points(seams, 0.0), draft.points(seams, 1.0)]) for seams in (borders, partners))
    i, j = _near(other.mean(axis=0), own.mean(axis=0), _END_SLACK * tolerance)
    apart = np.minimum(*(np.linalg.norm(own[:, i] - ends[:, j], axis=2).max(axis=0) for ends in (other, other[::-1])))
    close = (apart <= _END_SLACK * tolerance) & (branching | (partners[j] < borders[i]))
    a, b, apart = partners[j[close]], borders[i[close]], apart[close]
    if not len(a):
        return a, b, apart
    gaps = np.maximum(_reach(draft, a, b), _reach(draft, b, a))
    shortest = np.minimum(draft.lengths(a), draft.lengths(b))
    fits = (gaps <= _END_SLACK * tolerance) & (gaps < 0.5 * shortest) & ~_are_flanks(draft, a, b, tolerance)
    fits &= np.maximum(_reach(draft, a, b, 0.1), _reach(draft, b, a, 0.1)) <= tolerance
    taken, chosen = set(), []
    order = np.flatnonzero(fits)[np.argsort((gaps + apart)[fits], kind="stable")]
    for k, kept, joined in zip(order.tolist(), a[order].tolist(), b[order].tolist(), strict=True):
        if joined not in taken and kept not in taken:
            taken |= {joined} if branching else {joined, kept}
            chosen.append(k)
    return a[chosen], b[chosen], np.maximum(gaps, apart)[chosen]


def _reach(draft: Draft, a: Array, b: Array, margin: float = 0.0) -> Array:
    """The furthest that each seam a gets from its b, leaving out a share at both ends."""
    counts = np.minimum(draft.sample_counts(a), 33)
    lists, shares = spread(counts)
    distances = _nearest(draft, b[lists], draft.points(a[lists], margin + shares * (1 - 2 * margin)))[1]
    return np.maximum.reduceat(distances, offsets(counts)[:-1])


def _only_sides(draft: Draft, seams: Array) -> Array:
    """For each seam, the index of a side on it."""
    index = np.zeros(len(draft.seams), np.int64)
    index[draft.sides[:, SEAM]] = np.arange(len(draft.sides))
    return index[seams]


def _are_flanks(draft: Draft, a: Array, b: Array, tolerance: float) -> Array:
    """Whether two seams bound one narrow patch. Those of a tube are as close, but the patch between them is wide."""
    sides, count = draft.sides, len(draft.patches)
    own = sides[_only_sides(draft, b)]
    keys, indices = np.unique(sides[:, SEAM] * count + sides[:, PATCH], return_index=True)
    found = np.minimum(np.searchsorted(keys, a * count + own[:, PATCH]), len(keys) - 1)
    same = np.flatnonzero(keys[found] == a * count + own[:, PATCH])
    a, b, own, other = a[same], b[same], own[same], sides[indices[found[same]]]
    middle = draft.points(b, 0.5)
    uv = points_at(draft.splines, own[:, PATH], draft.parameters(b, 0.5))
    uv += points_at(draft.splines, other[:, PATH], _nearest(draft, a, middle)[0])
    flanks = np.zeros(len(found), bool)
    between = points_at(draft.splines, draft.surfaces(own), uv / 2)
    flanks[same] = np.linalg.norm(between - middle, axis=1) <= _END_SLACK * tolerance
    return flanks


def _join(draft: Draft, kept: Array, joined: Array) -> None:
    """Move the one side of each joined border to the kept seam, with a path in that seam's parameter."""
    if not len(kept):
        return
    counts = np.maximum(draft.sample_counts(kept), draft.sample_counts(joined)) + 4
    (lists, shares), starts = spread(counts), offsets(counts)
    t = _nearest(draft, joined[lists], draft.points(kept[lists], shares))[0]
    opposed = (t[starts[:-1] + counts // 4] > t[starts[1:] - 1 - counts // 4]).astype(np.int64)
    t[starts[:-1]], t[starts[1:] - 1] = draft.ranges[joined, opposed], draft.ranges[joined, 1 - opposed]
    sides = _only_sides(draft, joined)
    uv = points_at(draft.splines, draft.sides[sides[lists], PATH], t)
    draft.sides[sides, PATH] = draft.add_paths(counts, draft.parameters(kept[lists], shares), uv)
    draft.sides[sides, SEAM] = kept
    draft.sides[sides, BACKWARDS] ^= opposed
    partners = np.column_stack([draft.seams[joined, START + opposed], draft.seams[joined, END - opposed]])
    draft.unite(draft.seams[kept, START:].ravel(), partners.ravel())


def _close_pinholes(draft: Draft, tolerance: float) -> None:
    """Shrink to a point each opening that is no larger than a gap."""
    borders = np.flatnonzero(draft.use_counts() == 1)
    starts, ends = draft.seams[borders, START:].T
    opening = components(draft.corner_count, starts, ends)[starts]
    perimeters = np.bincount(opening, draft.lengths(borders))
    _contract_unless_whole(draft, borders[perimeters[opening] < 4 * _END_SLACK * tolerance])


def _contract_unless_whole(draft: Draft, seams: Array) -> None:
    """Contract seams, except those of a patch that would have no side left."""
    doomed = np.isin(draft.sides[:, SEAM], seams)
    survives = np.isin(draft.sides[:, PATCH], draft.sides[~doomed, PATCH])
    draft.contract(np.setdiff1d(draft.sides[doomed, SEAM], draft.sides[~survives, SEAM]))
