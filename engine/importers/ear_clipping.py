"""Triangles that cover a polygon exactly, concave or not: cut off a corner that holds no other, and repeat."""

from veduta.core.arrays import Array, Indices, Integers, Triangles
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, area_normal, row
from veduta.importers.arrays import Coordinates, IntegerRows, NumberRows

# Cutting is quadratic in the corners of a concave polygon. A file gets this many steps, about two seconds' worth,
# and some more for each corner, so that reading stays linear. What is left after that becomes fans.
FREE_STEPS = 400_000_000
STEPS_PER_CORNER = 200


@kernel
def clip_ears(
    vertices: Coordinates, sizes: Integers, indices: Indices, points: NumberRows, links: IntegerRows, corners: Triangles
) -> int:
    """Fill `corners` with n - 2 triangles for each polygon. Returns how many polygons ran out of steps.

    `points` (n x 2) and `links` (3 x n) are room to work in, for the largest polygon.
    """
    first = done = tangled = 0
    steps = FREE_STEPS
    for size in sizes:
        if size >= 3:
            _flatten(vertices, indices[first : first + size], points)
            steps = _clip(points, size, links, first, corners[done:], max(steps, 0) + STEPS_PER_CORNER * size)
            tangled += steps < 0
            done += size - 2
        first += size
    return tangled


@inner
def _flatten(vertices: Array, ring: Array, points: Array) -> None:
    """Project a polygon along the axis nearest its normal, so that it winds counter-clockwise."""
    origin, normal = row(vertices, ring[0]), (0.0, 0.0, 0.0)
    for i in range(2, len(ring)):
        normal = add(normal, area_normal(origin, row(vertices, ring[i - 1]), row(vertices, ring[i])))
    axis = 0 if abs(normal[0]) > abs(normal[1]) else 1
    axis = axis if abs(normal[axis]) > abs(normal[2]) else 2
    u, v = (axis + 1) % 3, (axis + 2) % 3
    if normal[axis] < 0:
        u, v = v, u
    for i in range(len(ring)):
        points[i, 0], points[i, 1] = vertices[ring[i], u] - origin[u], vertices[ring[i], v] - origin[v]


@inner
def _clip(points: Array, size: int, links: Array, first: int, corners: Array, steps: int) -> int:
    """Cut one polygon, and return the steps that are left."""
    before, after, dents = links[0], links[1], links[2]
    dent_count = 0  # only a corner that is not convex can be the first to reach into an ear
    for i in range(size):
        before[i], after[i] = (i + size - 1) % size, (i + 1) % size
        if _turn(points, before[i], i, after[i]) <= 0:
            dents[dent_count] = i
            dent_count += 1
    tip = 1
    for cut in range(size - 2):
        ear, tries = -1, size - cut if cut < size - 3 else 0  # the last three corners leave no choice
        for _ in range(tries if steps >= 0 else 0):
            steps -= 1 + dent_count
            if steps < 0 or _is_ear(points, before[tip], tip, after[tip], after, dents[:dent_count]):
                ear = tip
                break
            tip = after[tip]
        if ear < 0:  # it crosses itself, or has no area left: lose a flat corner if there is one
            for _ in range(tries if steps >= 0 else 0):
                if _turn(points, before[tip], tip, after[tip]) == 0:
                    break
                tip = after[tip]
        a, c = before[tip], after[tip]
        corners[cut, 0], corners[cut, 1], corners[cut, 2] = first + a, first + tip, first + c
        after[a], before[c], after[tip] = c, a, -1
        tip = a if _same(points, before[a], c) else c
    return steps


@inner
def _is_ear(points: Array, a: int, b: int, c: int, after: Array, dents: Array) -> bool:
    # A spike is left where the outline touches itself. It must go first: the corners at its foot only seem convex.
    if _same(points, a, c):
        return True
    if not _turn(points, a, b, c) > 0:
        return False
    for p in dents:
        # Where a slit leads to a hole, the outline passes through the ear's own corners again.
        if after[p] < 0 or _same(points, p, a) or _same(points, p, b) or _same(points, p, c):
            continue
        if _turn(points, a, b, p) >= 0 and _turn(points, b, c, p) >= 0 and _turn(points, c, a, p) >= 0:
            return False
    return True


@inline
def _turn(points: Array, a: int, b: int, c: int) -> float:
    """Positive where the way from a over b to c turns left."""
    x, y = points[a, 0], points[a, 1]
    return (points[b, 0] - x) * (points[c, 1] - y) - (points[b, 1] - y) * (points[c, 0] - x)


@inline
def _same(points: Array, a: int, b: int) -> bool:
    return points[a, 0] == points[b, 0] and points[a, 1] == points[b, 1]
