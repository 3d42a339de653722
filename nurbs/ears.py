"""Triangulate an outline with holes: bridge the holes to it, then clip ears (Eberly 2002), the shortest first.

Unlike a constrained Delaunay triangulation this cannot fail. Loops that cross still give triangles with exactly the
given border, so a shell stays closed whatever its trimming curves are like.
"""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatTable, Integers, IntegerTable
from veduta.core.kernel import inline, inner
from veduta.core.vec import area_normal, dot, length, row, sub
from veduta.nurbs.goal import altitude
from veduta.nurbs.triangulation import BORDER_LIMIT, METRIC, TRIANGLES, TWIN, U, Work, put

# Columns of `Ring.links`. ACROSS is the half-edge beyond the edge to NEXT: -1 at a border, and -2 - k on a bridge that
# has no triangle yet, where k is the link that runs the other way. CHAIN leads through the links of one grid cell.
NODE, PREVIOUS, NEXT, ACROSS, CHAIN = range(5)
_GONE = -1


class Ring(NamedTuple):
    """The polygon that is being clipped, as a doubly linked list. A link is one visit to a node."""

    links: IntegerTable
    places: FloatTable  # of each link: its parameters, scaled to be about isotropic and to lie in the unit square
    cells: Integers  # the first link in each cell of a grid over `places`
    loops: Integers  # the node at which each loop starts, and where the last one stops


def ring_space(nodes: int) -> Ring:
    """An empty ring, with room for a border of this many nodes."""
    return Ring(
        np.empty((2 * nodes, 5), np.int64),
        np.empty((2 * nodes, 2)),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
    )


@inline
def _area(places: Array, a: int, b: int, c: int) -> float:
    x, y = places[a, 0], places[a, 1]
    return (places[b, 0] - x) * (places[c, 1] - y) - (places[b, 1] - y) * (places[c, 0] - x)


@inline
def _apart(places: Array, a: int, b: int) -> float:
    """The squared distance between the places of two links."""
    return (places[a, 0] - places[b, 0]) ** 2 + (places[a, 1] - places[b, 1]) ** 2


@inner
def triangulate(work: Work, ring: Ring, loops: int) -> bool:
    """Triangulate the first of `ring.loops`, with the others as holes. Returns whether that went without overlap.

    If it did not, it is done again, this time zipping up slivers in space whichever way they lie in the parameters.
    Ears that look right there can reach far outside a crescent whose two sides cross.
    """
    for attempt in range(2):
        work.counts[TRIANGLES] = 0
        if _clip_all(work, ring, _link(work, ring, loops), attempt > 0):
            return attempt == 0
    return False


@inner
def _link(work: Work, ring: Ring, loops: int) -> int:
    """Make one ring of the loops. Returns its number of links."""
    count = ring.loops[loops]
    _place(work.nodes, ring, count)
    for loop in range(loops):
        start, stop = ring.loops[loop], ring.loops[loop + 1]
        for k in range(start, stop):
            ring.links[k, NODE], ring.links[k, ACROSS] = k, -1
            ring.links[k, PREVIOUS] = k - 1 if k > start else stop - 1
            ring.links[k, NEXT] = k + 1 if k + 1 < stop else start
    holes = work.stack
    for loop in range(1, loops):  # by their leftmost links, from left to right
        leftmost, at = ring.loops[loop], loop - 1
        for k in range(ring.loops[loop], ring.loops[loop + 1]):
            if ring.places[k, 0] < ring.places[leftmost, 0]:
                leftmost = k
        while at > 0 and ring.places[holes[at - 1], 0] > ring.places[leftmost, 0]:
            holes[at], at = holes[at - 1], at - 1
        holes[at] = leftmost
    for k in range(loops - 1):
        _bridge(ring, _bridgehead(ring, holes[k]), holes[k], count + 2 * k)
    return count + 2 * (loops - 1)


@inner
def _place(nodes: Array, ring: Ring, count: int) -> None:
    for axis in range(2):
        weight, low = 1e-300, np.inf
        for k in range(count):
            weight, low = weight + nodes[k, METRIC + 2 * axis], min(low, nodes[k, U + axis])
        for k in range(count):
            ring.places[k, axis] = (nodes[k, U + axis] - low) * math.sqrt(weight)
    width = height = 1e-300
    for k in range(count):
        width, height = max(width, ring.places[k, 0]), max(height, ring.places[k, 1])
    size = max(width, height)
    for k in range(count):  # no flatter than 1 to 100, or every angle would be lost in rounding
        ring.places[k, 0] /= min(size, 100.0 * width)
        ring.places[k, 1] /= min(size, 100.0 * height)


@inline
def _opens_to(ring: Ring, link: int, other: int) -> bool:
    """Whether the way from a link to another starts inside the polygon."""
    previous, following = ring.links[link, PREVIOUS], ring.links[link, NEXT]
    first, second = _area(ring.places, previous, link, other) >= 0.0, _area(ring.places, link, following, other) >= 0.0
    return (first and second) if _area(ring.places, previous, link, following) > 0.0 else (first or second)


@inner
def _bridgehead(ring: Ring, hole: int) -> int:
    """A link of the outline that the hole's leftmost link can see, or failing that the nearest."""
    links, places = ring.links, ring.places
    x, y = places[hole, 0], places[hole, 1]
    hit, head, nearest, k = -np.inf, -1, 0, 0
    while True:
        following = links[k, NEXT]
        if _apart(places, k, hole) < _apart(places, nearest, hole):
            nearest = k
        if places[k, 1] >= y >= places[following, 1] and places[k, 1] > places[following, 1]:
            share = (y - places[k, 1]) / (places[following, 1] - places[k, 1])
            crossing = places[k, 0] + share * (places[following, 0] - places[k, 0])
            if hit < crossing <= x:
                hit, head = crossing, k if places[k, 0] < places[following, 0] else following
        k = following
        if k == 0:
            break
    if head < 0 or _apart(places, nearest, hole) < 1e-24:
        return nearest
    # Of the links in the triangle between the ray and `head`, the one at the least angle to the ray hides the others.
    far_x, rise, best, least = places[head, 0], places[head, 1] - y, head, np.inf
    while True:
        dx, dy = x - places[k, 0], places[k, 1] - y
        if dx > 0.0 and dy * rise >= 0.0 and places[k, 0] >= far_x:
            slope = abs(dy) / dx
            before_edge = (places[k, 0] - hit) * abs(rise) >= (far_x - hit) * abs(dy) - 1e-14
            better = slope < least - 1e-12 or (slope <= least + 1e-12 and places[k, 0] > places[best, 0])
            if better and before_edge and slope * (x - far_x) <= abs(rise) + 1e-14 and _opens_to(ring, k, hole):
                best, least = k, slope
        k = links[k, NEXT]
        if k == 0:
            return best


@inner
def _bridge(ring: Ring, head: int, hole: int, new: int) -> None:
    """Lead the ring from `head` round the hole, and back by way of copies of both links."""
    links = ring.links
    for copy, link in ((new, hole), (new + 1, head)):
        links[copy, NODE] = links[link, NODE]
        ring.places[copy, 0], ring.places[copy, 1] = ring.places[link, 0], ring.places[link, 1]
    across = links[head, ACROSS]
    if across < -1:
        links[-2 - across, ACROSS] = -2 - (new + 1)
    links[new + 1, ACROSS], links[head, ACROSS], links[new, ACROSS] = across, -2 - new, -2 - head
    for a, b in ((links[hole, PREVIOUS], new), (new, new + 1), (new + 1, links[head, NEXT]), (head, hole)):
        links[a, NEXT], links[b, PREVIOUS] = b, a


@inline
def _cell(place: float, size: int) -> int:
    return min(int(place * size), size - 1) if place > 0.0 else 0


@inner
def _is_blocked(ring: Ring, size: int, a: int, b: int, c: int) -> bool:
    """Whether another link lies in a triangle, or on it."""
    links, places = ring.links, ring.places
    left, right = min(places[a, 0], places[b, 0], places[c, 0]), max(places[a, 0], places[b, 0], places[c, 0])
    low, high = min(places[a, 1], places[b, 1], places[c, 1]), max(places[a, 1], places[b, 1], places[c, 1])
    slack = -1e-9 * _area(places, a, b, c)
    for i in range(_cell(left, size), _cell(right, size) + 1):
        for j in range(_cell(low, size), _cell(high, size) + 1):
            k = ring.cells[i * size + j]
            while k >= 0:
                if links[k, NEXT] != _GONE and _area(places, c, a, k) >= slack:
                    inside = _area(places, a, b, k) >= slack and _area(places, b, c, k) >= slack
                    if inside and min(_apart(places, k, a), _apart(places, k, b), _apart(places, k, c)) > 1e-24:
                        return True
                k = links[k, CHAIN]
    return False


@inner
def _clip(work: Work, ring: Ring, b: int) -> int:
    """Cut off the triangle at a link. Returns the link before it."""
    links, triangle = ring.links, work.counts[TRIANGLES]
    a, c = links[b, PREVIOUS], links[b, NEXT]
    put(work, triangle, (links[a, NODE], links[b, NODE], links[c, NODE]), (-1, -1, -1))
    for k in range(3 if links[c, NEXT] == a else 2):
        edge, across = 3 * triangle + k, links[(a, b, c)[k], ACROSS]
        if across >= 0:
            work.edges[edge, TWIN], work.edges[across, TWIN] = across, edge
        elif across < -1:
            links[-2 - across, ACROSS] = edge
    links[a, NEXT], links[c, PREVIOUS], links[a, ACROSS], links[b, NEXT] = c, a, 3 * triangle + 2, _GONE
    work.counts[TRIANGLES] += 1
    return a


@inner
def _thinnest(nodes: Array, links: Array, start: int) -> int:
    """The link whose triangle has the least area in space, and so does least harm."""
    best, least, b = start, np.inf, start
    while True:
        a, c = links[b, PREVIOUS], links[b, NEXT]
        area = length(area_normal(row(nodes, links[a, NODE]), row(nodes, links[b, NODE]), row(nodes, links[c, NODE])))
        if area < least:
            best, least = b, area
        b = c
        if b == start:
            return best


@inner
def _is_sliver(nodes: Array, a: int, b: int, c: int) -> bool:
    """Whether a ring doubles back at b, around less than its own error."""
    pa, pb, pc = row(nodes, a), row(nodes, b), row(nodes, c)
    limit = max(nodes[a, BORDER_LIMIT], nodes[b, BORDER_LIMIT])
    return dot(sub(pa, pb), sub(pc, pb)) >= 0.0 and altitude(pa, pb, pc) <= 2.0 * limit


@inner
def _clip_all(work: Work, ring: Ring, count: int, zip_slivers: bool) -> bool:
    links, places, size = ring.links, ring.places, max(int(math.sqrt(count / 3)), 1)
    for cell in range(size * size):
        ring.cells[cell] = -1
    for k in range(count):
        cell = _cell(places[k, 0], size) * size + _cell(places[k, 1], size)
        links[k, CHAIN], ring.cells[cell] = ring.cells[cell], k
    b, misses = 0, 0
    reach, sharpness = 4.0 / count**2, 1e-4  # the longest squared diagonal, and the least sine, that an ear may have
    while count > 3:
        a, c = links[b, PREVIOUS], links[b, NEXT]
        sides = _apart(places, a, b) * _apart(places, b, c)
        is_ear = min(_apart(places, a, b), _apart(places, b, c)) < 1e-24
        if not is_ear and _apart(places, a, c) <= reach and _area(places, a, b, c) > sharpness * math.sqrt(sides):
            is_ear = not _is_blocked(ring, size, a, b, c)
        if not is_ear and zip_slivers and _apart(places, a, c) <= reach:
            is_ear = _is_sliver(work.nodes, links[a, NODE], links[b, NODE], links[c, NODE])
        if is_ear:
            b, count, misses = _clip(work, ring, b), count - 1, 0
        elif misses < count:
            b, misses = c, misses + 1
        elif reach < 2.0:
            reach, misses = 3.0 * reach, 0
        elif sharpness > 1e-12:
            sharpness, misses = 1e-12, 0
        elif not zip_slivers:
            return False
        else:
            b, count, misses = _clip(work, ring, _thinnest(work.nodes, links, b)), count - 1, 0
    clean = _area(places, links[b, PREVIOUS], b, links[b, NEXT]) > -1e-14
    _clip(work, ring, b)
    return clean
