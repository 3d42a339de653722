"""The seam graph (Guthe, Meseth and Klein 2002): corners, the seams between them, and the patches that seams bound.

A seam is one curve in space, however many patches meet along it. Each of those has a side there, whose path says
roughly where the seam runs in the patch's parameters; projection makes that exact. The sides of a patch are stored
loop by loop with the patch on their left, an outline before its holes. Where one side ends at other parameters than
the next starts, the surface has a pole.
"""

from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Coordinates, Indices, Offsets, Vec3
from veduta.core.kernel import inner
from veduta.core.vec import add, scale
from veduta.nurbs.arrays import PatchTable, Ranges, SeamTable, SideTable
from veduta.nurbs.evaluation import evaluate, project, spans_between
from veduta.nurbs.ragged import grouped, runs
from veduta.nurbs.splines import Splines

CURVE, HOST, START, END = range(4)  # columns of `seams`; with a HOST, the curve runs in that surface's parameters
SEAM, BACKWARDS, PATH, PATCH, OPENS = range(5)  # columns of `sides`
CONTINUES, OUTLINE, HOLE = range(3)  # values of OPENS
SURFACE, FLIPPED, SLOT = range(3)  # columns of `patches`; a face that is beyond repair has SURFACE -1 and no sides


class Graph(NamedTuple):
    """The seam graph of a shell, as tables whose columns are named above."""

    corners: Coordinates  # positions
    seams: SeamTable
    ranges: Ranges  # of each seam, in its curve's parameter
    sides: SideTable
    patches: PatchTable
    first_side: Offsets  # patch p has sides first_side[p] to first_side[p + 1]
    first_use: Offsets  # seam s has sides uses[first_use[s] : first_use[s + 1]]
    uses: Indices


def link(corners: Coordinates, seams: SeamTable, ranges: Ranges, sides: SideTable, patches: PatchTable) -> Graph:
    """The graph of these tables, with its indices."""
    uses, first_use = grouped(sides[:, SEAM], len(seams))
    first_side = np.searchsorted(sides[:, PATCH], np.arange(len(patches) + 1))
    return Graph._make(map(np.ascontiguousarray, (corners, seams, ranges, sides, patches, first_side, first_use, uses)))


def sides_of(graph: Graph, patches: Indices) -> SideTable:
    """The sides of these patches, one patch's after another's."""
    return graph.sides[runs(graph.first_side[patches], graph.first_side[patches + 1])]


def patches_at(graph: Graph, seams: Indices) -> Indices:
    """The patches that have a side on any of these seams."""
    return np.unique(graph.sides[graph.uses[runs(graph.first_use[seams], graph.first_use[seams + 1])], PATCH])


@inner
def curve_point(splines: Splines, curve: int, host: int, t: float) -> tuple[Vec3, Vec3]:
    """The point of a seam's curve, and its derivative."""
    point, tangent, _ = evaluate(splines, curve, t, 0.0)
    if host < 0:
        return point, tangent
    point, du, dv = evaluate(splines, host, point[0], point[1])
    return point, add(scale(du, tangent[0]), scale(dv, tangent[1]))


@inner
def curve_detail(splines: Splines, curve: int, host: int, start: float, stop: float) -> float:
    """Like `spans_between`, for a seam's curve."""
    detail = spans_between(splines, curve, 0, start, stop)
    if host >= 0:
        a, b = evaluate(splines, curve, start, 0.0)[0], evaluate(splines, curve, stop, 0.0)[0]
        for axis in range(2):
            detail += spans_between(splines, host, axis, min(a[axis], b[axis]), max(a[axis], b[axis]))
    return min(detail, 1e5) if detail > 0.0 else 0.0


@inner
def side_point(splines: Splines, surface: int, path: int, t: float, target: Vec3, precision: float) -> Any:
    """Where a surface meets `target`, the point of a seam at `t`. Returns what `project` does."""
    guess, domains = evaluate(splines, path, t, 0.0)[0], splines.domains
    u = min(max(guess[0], domains[surface, 0]), domains[surface, 1])
    v = min(max(guess[1], domains[surface, 2]), domains[surface, 3])
    return project(splines, surface, target, u, v, precision)
