"""Half-edge collapses of seam vertices, for a shell that is only a few tolerances across. Most of its patches vanish.

`hierarchy` bounds a collapse by how far it moves a corner. This measures what it does to the surface, in both
directions (after Klein, Liebich and Straßer 1996), so a corner may also slide along a seam. It keeps a manifold one.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Coordinates, Floats, Indices, IntegerTable, Triangles, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import area_normal, cross, dot, length, lerp, row, scale, sub
from veduta.nurbs.goal import segment_distance
from veduta.nurbs.ragged import grouped, owners, runs

_SPACING = 0.35  # of the tolerance, between probes
_SWEEPS = (0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 1.0, 1.0, 1.0)  # shares of the tolerance, in place of a priority queue
_TRUST = 0.89  # the largest distance lies between the probes
_MAX_FAN = 256


class _Surface(NamedTuple):
    """The triangles as they collapse. Corner 3t + k is corner k of triangle t."""

    points: Array
    triangles: Array  # one that has collapsed starts with -1
    first_corner: Array  # of each point, and then
    next_corner: Array  # the next at the same point, or -1
    first_probe: Array  # of each triangle, and then
    next_probe: Array  # the next that is nearest to the same triangle, or -1


class _Probes(NamedTuple):
    """Points all over the first triangles, sorted by the cell of a grid that they are in."""

    points: Array  # position, and its distance from the exact surface
    starts: Array  # of each cell
    origin: Vec3
    cell: float
    size: int  # cells along each axis


def collapse(
    points: Coordinates, triangles: Triangles, errors: Floats, segments: IntegerTable, tolerance: float
) -> Indices:
    """Collapse points along seams, within `tolerance`. Returns for each point the one that it has collapsed into.

    `errors` are the triangles' distances from the exact surface, and `segments`, S x 2, are the seams' pairs of points.
    """
    probes, nearest = _probes(points, triangles, errors, tolerance)
    corner_chains, probe_chains = _chains(triangles.ravel(), len(points)), _chains(nearest, len(triangles))
    surface = _Surface(points, triangles.copy(), *corner_chains, *probe_chains)
    order = np.argsort(np.linalg.norm(points[segments[:, 0]] - points[segments[:, 1]], axis=1), kind="stable")
    roots, fans = np.arange(len(points)), np.empty((2, _MAX_FAN), np.int64)
    for share in _SWEEPS:
        _sweep(surface, probes, segments[order], _TRUST * share * tolerance, _SPACING * tolerance, roots, fans)
    while (roots != roots[roots]).any():
        roots = roots[roots]
    return roots


def _chains(keys: Array, count: int) -> tuple[Array, Array]:
    order, starts = grouped(keys, count)
    first, following, filled = np.full(count, -1), np.full(len(keys), -1), np.diff(starts) > 0
    first[filled], following[order[:-1]] = order[starts[:-1][filled]], order[1:]
    following[order[starts[1:][filled] - 1]] = -1
    return first, following


def _probes(points: Array, triangles: Array, errors: Array, tolerance: float) -> tuple[_Probes, Array]:
    """Probes in rows parallel to each triangle's shortest edge, and the triangle of each."""
    corners = points[triangles]
    edges = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
    apex, every = edges.argmin(axis=1), np.arange(len(corners))
    a, b, c = (corners[every, (apex + k) % 3] for k in range(3))
    rows = 1 + np.ceil(edges.max(axis=1) / (_SPACING * tolerance)).clip(1).astype(np.int64)
    owner = owners(rows)
    down = runs(0 * rows, rows) / (rows[owner] - 1)
    counts = 1 + np.ceil(down * edges.min(axis=1)[owner] / (_SPACING * tolerance)).astype(np.int64)
    line = owners(counts)
    owner, across = owner[line], runs(0 * counts, counts) / np.maximum(counts[line] - 1, 1)
    places = a[owner] + down[line, None] * ((b - a)[owner] + across[:, None] * (c - b)[owner])
    origin = points.min(axis=0) - 1.5 * tolerance  # leaves an empty cell all round
    size = int(np.ptp(points, axis=0).max() / tolerance) + 4
    order, starts = grouped(((places - origin) // tolerance).astype(np.int64) @ [size * size, size, 1], size**3)
    table = np.column_stack([places, errors[owner]])[order]
    return _Probes(table, starts, tuple(origin.tolist()), float(tolerance), size), owner[order]


@kernel
def _sweep(
    surface: _Surface, probes: _Probes, segments: Array, limit: float, spacing: float, roots: Array, fans: Array
) -> None:
    for k in range(2 * len(segments)):
        a, b = segments[k // 2, k % 2], segments[k // 2, 1 - k % 2]
        while roots[a] != a or roots[b] != b:
            a, b = roots[a], roots[b]
        gone, kept = fans[0, : _fan(surface, a, fans[0])], fans[1, : _fan(surface, b, fans[1])]
        if a == b or max(len(gone), len(kept)) == _MAX_FAN or not _keeps_topology(surface.triangles, gone, kept, a, b):
            continue
        covers = _still_covers(surface, probes, gone, kept, a, b, limit)
        if covers and _stays_near(surface, probes, gone, a, b, limit, spacing):
            _apply(surface, probes, gone, kept, a, b)
            roots[a] = b


@inner
def _fan(surface: _Surface, point: int, out: Array) -> int:
    """List the corners at a point, and drop from its chain those of triangles that have collapsed."""
    count, corner, last = 0, surface.first_corner[point], -1
    while corner >= 0 and count < len(out):
        if surface.triangles[corner // 3, 0] >= 0:
            out[count], count, last = corner, count + 1, corner
        elif last < 0:
            surface.first_corner[point] = surface.next_corner[corner]
        else:
            surface.next_corner[last] = surface.next_corner[corner]
        corner = surface.next_corner[corner]
    return count


@inline
def _others(triangles: Array, corner: int) -> tuple[int, int]:
    return triangles[corner // 3, (corner + 1) % 3], triangles[corner // 3, (corner + 2) % 3]


@inner
def _meetings(triangles: Array, fan: Array, one: int, other: int) -> int:
    """How many triangles of a fan have both these points. They may be the same."""
    count = 0
    for corner in fan:
        x, y = _others(triangles, corner)
        count += (x == one or y == one) and (x == other or y == other)
    return count


@inner
def _keeps_topology(triangles: Array, gone: Array, kept: Array, a: int, b: int) -> bool:
    """The link condition (Dey et al. 1999). A border or a branching seam collapses only along itself."""
    along = _meetings(triangles, gone, b, b)
    for corner in gone:
        x, y = _others(triangles, corner)
        if _meetings(triangles, kept, x, y):
            return False
        for point in (x, y):
            if point != b and along == 2 and _meetings(triangles, gone, point, point) != 2:
                return False
            if point != b and _meetings(triangles, kept, point, point) and not _meetings(triangles, gone, point, b):
                return False
    return along > 0


@inner
def _distance(surface: _Surface, corner: int, a: int, b: int, probe: Vec3) -> float:
    """From a probe to the triangle at a corner of a or b, once a has moved to b. Infinite if that collapses it."""
    x, y = _others(surface.triangles, corner)
    if x in (a, b) or y in (a, b):
        return np.inf
    p, q, r = row(surface.points, b), row(surface.points, x), row(surface.points, y)
    normal, u, v, w = area_normal(p, q, r), sub(p, probe), sub(q, probe), sub(r, probe)
    if min(dot(cross(u, v), normal), dot(cross(v, w), normal), dot(cross(w, u), normal)) > 0.0:
        return abs(dot(u, normal)) / length(normal)
    return min(segment_distance(probe, p, q), segment_distance(probe, q, r), segment_distance(probe, r, p))


@inner
def _nearest(
    surface: _Surface, gone: Array, kept: Array, a: int, b: int, probe: Vec3, enough: float
) -> tuple[int, float]:
    """The triangle of both fans that will be nearest to a probe, or the first that is near enough."""
    best, least = -1, np.inf
    for k in range(len(gone) + len(kept)):
        corner = gone[k] if k < len(gone) else kept[k - len(gone)]
        distance = _distance(surface, corner, a, b, probe)
        if distance < least:
            best, least = corner // 3, distance
            if least <= enough:
                break
    return best, least


@inner
def _still_covers(surface: _Surface, probes: _Probes, gone: Array, kept: Array, a: int, b: int, limit: float) -> bool:
    for corner in gone:
        probe = surface.first_probe[corner // 3]
        while probe >= 0:
            point, room = row(probes.points, probe), limit - probes.points[probe, 3]
            is_far = _distance(surface, corner, a, b, point) > room
            if is_far and _nearest(surface, gone, kept, a, b, point, room)[1] > room:
                return False
            probe = surface.next_probe[probe]
    return True


@inner
def _stays_near(surface: _Surface, probes: _Probes, gone: Array, a: int, b: int, limit: float, spacing: float) -> bool:
    """Whether the triangles that move still face the same way, and have a probe within the limit everywhere."""
    for corner in gone:
        x, y = _others(surface.triangles, corner)
        if b in (x, y):
            continue
        old, p, q, r = row(surface.points, a), row(surface.points, b), row(surface.points, x), row(surface.points, y)
        before = area_normal(old, q, r)
        if dot(before, area_normal(p, q, r)) <= 0.0 and length(before) > 1e-3 * spacing**2:
            return False
        # Between samples the distance can be larger, so a triangle that comes close gets finer ones.
        surely = _is_near(probes, p, q, r, max(limit - 0.3 * spacing, spacing), spacing)
        if not surely and not _is_near(probes, p, q, r, max(limit, spacing), 0.4 * spacing):
            return False
    return True


@inner
def _is_near(probes: _Probes, p: Vec3, q: Vec3, r: Vec3, limit: float, spacing: float) -> bool:
    """Samples a triangle, except for its point p and its edge from q to r, which have not moved."""
    rows = 1 + int(max(length(sub(q, p)), length(sub(r, p))) / spacing)
    for i in range(1, rows):
        left, right = lerp(p, q, i / rows), lerp(p, r, i / rows)
        steps = 1 + int(length(sub(left, right)) / spacing)
        for j in range(steps + 1):
            if not _has_probe(probes, lerp(left, right, j / steps), limit):
                return False
    return True


@inner
def _has_probe(probes: _Probes, point: Vec3, limit: float) -> bool:
    x, y, z = scale(sub(point, probes.origin), 1.0 / probes.cell)
    for k in range(27):  # its own cell first
        i, j, m = int(x) + (k // 9 + 1) % 3 - 1, int(y) + (k // 3 + 1) % 3 - 1, int(z) + (k + 1) % 3 - 1
        cell = (i * probes.size + j) * probes.size + m
        for probe in range(probes.starts[cell], probes.starts[cell + 1]):
            if length(sub(row(probes.points, probe), point)) + probes.points[probe, 3] <= limit:
                return True
    return False


@inner
def _apply(surface: _Surface, probes: _Probes, gone: Array, kept: Array, a: int, b: int) -> None:
    loose = -1
    for corner in gone:
        while surface.first_probe[corner // 3] >= 0:
            probe = surface.first_probe[corner // 3]
            surface.first_probe[corner // 3] = surface.next_probe[probe]
            surface.next_probe[probe], loose = loose, probe
    while loose >= 0:
        probe = loose
        loose = surface.next_probe[probe]
        triangle = _nearest(surface, gone, kept, a, b, row(probes.points, probe), 0.0)[0]
        surface.next_probe[probe], surface.first_probe[triangle] = surface.first_probe[triangle], probe
    for corner in gone:
        if b in _others(surface.triangles, corner):
            surface.triangles[corner // 3, 0] = -1
        else:
            surface.triangles[corner // 3, corner % 3] = b
            surface.next_corner[corner], surface.first_corner[b] = surface.first_corner[b], corner
    surface.first_corner[a] = -1
