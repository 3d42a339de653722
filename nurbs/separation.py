"""Split the inner edges of a patch that would weld to another, so that every edge has two triangles and no more."""

import math

from veduta.core.arrays import Array, Integers
from veduta.core.kernel import inline, inner
from veduta.nurbs.deviation import Sheet
from veduta.nurbs.goal import Goal
from veduta.nurbs.refinement import can_split, split_at
from veduta.nurbs.triangulation import NODES, ORIGIN, TRIANGLES, TWIN, VERTEX, Work, after, before

_GOLDEN = (5**0.5 - 1) / 2


@inner
def separate(work: Work, sheet: Sheet, goal: Goal, taken: Integers, poles: Integers) -> bool:
    """Split the inner edges that would weld to another. Returns whether there were any.

    `taken` is as in `Borders`, and `poles` is scratch space of one number for each node.
    """
    edges, names, count, found = work.edges, work.names, work.counts[NODES], False
    for node in range(count):
        poles[node] = -1
    for edge in range(3 * work.counts[TRIANGLES]):
        a, b = edges[edge, ORIGIN], edges[after(edge), ORIGIN]
        if edges[edge, TWIN] < 0 and names[a, VERTEX] == names[b, VERTEX]:
            poles[a] = poles[b] = names[a, VERTEX]
    for edge in range(3 * work.counts[TRIANGLES]):
        a, b, c = edges[edge, ORIGIN], edges[after(edge), ORIGIN], edges[before(edge), ORIGIN]
        if max(a, b) >= count or work.counts[NODES] == len(work.nodes):
            continue
        start, end = names[a, VERTEX], names[b, VERTEX]
        twice = 0 <= start < end and _contains(taken, (start << 32) | end)
        if end < 0 <= start and poles[a] == start and names[c, VERTEX] != start:
            twice, poles[b] = poles[b] == start, start  # an inner node notes the pole that has reached it
        if twice and can_split(edges, edge):
            # Not in the middle, where the other edge might be split too, and weld again.
            split_at(work, sheet, goal, edge, 0.4 + 0.2 * ((edge + sheet.surface / math.e) * _GOLDEN % 1.0))
            found = True
    return found


@inline
def _contains(keys: Array, key: int) -> bool:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low < len(keys) and keys[low] == key
