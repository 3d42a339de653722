"""Tessellate patches against the current samples of their seams."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatTable, Indices, Integers, IntegerTable, Mask, Triangles
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import length, lerp, row, set_row, sub
from veduta.nurbs import triangulation as tri
from veduta.nurbs.creases import may_have_creases, sharpen
from veduta.nurbs.deviation import Sheet, find_lines
from veduta.nurbs.ears import Ring, triangulate
from veduta.nurbs.evaluation import evaluate
from veduta.nurbs.goal import Goal, share_along
from veduta.nurbs.graph import (
    BACKWARDS,
    CONTINUES,
    END,
    FLIPPED,
    OPENS,
    OUTLINE,
    PATH,
    SEAM,
    START,
    SURFACE,
    Graph,
    side_point,
)
from veduta.nurbs.refinement import add_node, refine
from veduta.nurbs.seams import ERROR, LIMIT, PARAMETER
from veduta.nurbs.separation import separate
from veduta.nurbs.splines import Splines
from veduta.nurbs.triangulation import NODES, SAMPLE, TRIANGLES, VERTEX, U, V, Work

# Columns of `Output.vertices`, after the position. AROUND is the largest error of the triangles at the vertex.
NORMAL, UV, AROUND, VERTEX_WIDTH = 3, 6, 8, 9
# Columns of `Output.verdicts`, after the error of the seam along each edge: the error inside, and its limit.
INSIDE, HELD, VERDICT_WIDTH = 3, 4, 5
RULER_STEPS = 16
WORK_FULL, OUTPUT_FULL = 1, 2

_SAME_PLACE = 1e-3  # of the domain: sides that end further apart than this have a pole between them
_SEPARATIONS = 8
_POLE_STEPS = 12  # nodes along a pole as wide as the domain


class Borders(NamedTuple):
    """The samples of all seams."""

    samples: FloatTable
    rows: IntegerTable  # for each seam, where its samples start and stop
    tangled: Mask  # for each sample: set where the following segment cuts off another part of a patch's border
    taken: Integers  # sorted keys (a << 32 | b, a < b) of pairs of shared vertices that no inner edge may join


class Output(NamedTuple):
    """The arrays that `mesh_patches` fills, one patch after another."""

    vertices: FloatTable  # the position, then the columns named above
    names: Integers  # for each vertex: its corner, or the number of corners plus its sample's row, or -1 inside a patch
    triangles: Triangles  # of vertices counted from their patch's first
    verdicts: FloatTable  # for each triangle, its errors and its limit, in the columns named above
    stops: IntegerTable  # the numbers of vertices and triangles before the first patch, and after each


@kernel
def mesh_patches(
    splines: Splines, graph: Graph, borders: Borders, goal: Goal, chosen: Indices, space: tuple, out: Output
) -> tuple[int, int]:
    """Tessellate the chosen patches into `out`. Returns how many are done and, if not all, what ran full."""
    work, ring, lines, rulers = space
    for i in range(len(chosen)):
        patch = chosen[i]
        out.stops[i + 1, 0], out.stops[i + 1, 1] = out.stops[i, 0], out.stops[i, 1]
        side, stop = graph.first_side[patch], graph.first_side[patch + 1]
        surface = graph.patches[patch, SURFACE]
        sheet = Sheet(splines, surface, side < stop and may_have_creases(splines, surface), lines)
        if side < stop:
            find_lines(sheet)
            _mark_rulers(sheet, rulers)
        while side < stop:
            side, loops = _gather(work, ring, sheet, graph, borders, goal, side, stop)
            if loops < 0:
                return i, WORK_FULL
            if loops == 0:
                continue
            if not triangulate(work, ring, loops):
                _find_tangles(work, borders.tangled)
            tri.make_delaunay(work)
            for attempt in range(_SEPARATIONS, -1, -1):
                if not refine(work, sheet, goal):
                    return i, WORK_FULL
                if attempt == 0 or not separate(work, sheet, goal, borders.taken, ring.cells):
                    break
            if sheet.creased and not sharpen(work, sheet):
                return i, WORK_FULL
            vertices, triangles = out.stops[i + 1, 0] + work.counts[NODES], out.stops[i + 1, 1] + work.counts[TRIANGLES]
            if vertices > len(out.vertices) or triangles > len(out.triangles):
                return i, OUTPUT_FULL
            _emit_vertices(work, sheet, graph, borders.samples, rulers, patch, out, i)
            _emit_triangles(work, graph.patches[patch, FLIPPED], out, i)
    return len(chosen), 0


@inner
def _gather(
    work: Work, ring: Ring, sheet: Sheet, graph: Graph, borders: Borders, goal: Goal, side: int, stop: int
) -> tuple[int, int]:
    """Make nodes of an outline and its holes. Returns the next side, and the number of loops or -1 for lack of room."""
    work.counts[NODES] = work.counts[TRIANGLES] = ring.loops[0] = 0
    loops, first, sides = 0, side, graph.sides
    while side < stop and (side == first or sides[side, OPENS] != OUTLINE):
        seam = sides[side, SEAM]
        needed = borders.rows[seam, 1] - borders.rows[seam, 0] + 2 * _POLE_STEPS + 2
        if work.counts[NODES] + needed > len(work.nodes):
            return side, -1
        _add_side(work, sheet, graph, borders, goal, side, ring.loops[loops])
        side += 1
        if side == stop or sides[side, OPENS] != CONTINUES:
            start = ring.loops[loops]
            _join(work, sheet, goal, work.nodes[start, U], work.nodes[start, V])
            if work.counts[NODES] - start >= 3:
                loops += 1
                ring.loops[loops] = work.counts[NODES]
            work.counts[NODES] = ring.loops[loops]
    return side, loops


@inner
def _add_side(work: Work, sheet: Sheet, graph: Graph, borders: Borders, goal: Goal, side: int, loop: int) -> None:
    seam, backwards, samples = graph.sides[side, SEAM], graph.sides[side, BACKWARDS], borders.samples
    start, last, path = borders.rows[seam, 0], borders.rows[seam, 1] - 1, graph.sides[side, PATH]
    for k in range(last - start + 1):
        sample = last - k if backwards else start + k
        segment = min(max(sample - backwards, start), last - 1)
        t, precision = samples[sample, PARAMETER], 1e-3 * samples[segment, LIMIT]
        u, v, _, _, _ = side_point(sheet.splines, sheet.surface, path, t, row(samples, sample), precision)
        if k == 0 and work.counts[NODES] > loop:
            _join(work, sheet, goal, u, v)
        node = add_node(work, sheet, goal, u, v)
        work.names[node, VERTEX] = len(graph.corners) + sample
        if sample in (start, last):
            work.names[node, VERTEX] = graph.seams[seam, START if sample == start else END]
        if k < last - start:
            work.names[node, SAMPLE] = segment
            work.nodes[node, tri.BORDER_ERROR] = samples[segment, ERROR]
            work.nodes[node, tri.BORDER_LIMIT] = samples[segment, LIMIT]


@inner
def _join(work: Work, sheet: Sheet, goal: Goal, u: float, v: float) -> None:
    """Lead on from the end of a side to (u, v): drop its last node if that is the same place, or go along the pole."""
    last, domains, surface = work.counts[NODES] - 1, sheet.splines.domains, sheet.surface
    du, dv = u - work.nodes[last, U], v - work.nodes[last, V]
    width, height = domains[surface, 1] - domains[surface, 0], domains[surface, 3] - domains[surface, 2]
    jump = max(abs(du) / width, abs(dv) / height)
    if not jump > _SAME_PLACE:
        work.counts[NODES] -= 1
        return
    steps = min(math.ceil(jump * _POLE_STEPS), _POLE_STEPS)
    for k in range(1, steps):
        node = add_node(work, sheet, goal, work.nodes[last, U] + du * k / steps, work.nodes[last, V] + dv * k / steps)
        work.names[node, VERTEX] = work.names[last, VERTEX]


@inner
def _find_tangles(work: Work, tangled: Array) -> None:
    """Mark each border segment that has another node between itself and its curve, as one of two that cross must."""
    nodes, names = work.nodes, work.names
    for edge in range(3 * work.counts[TRIANGLES]):
        a, b = work.edges[edge, tri.ORIGIN], work.edges[tri.after(edge), tri.ORIGIN]
        error = nodes[a, tri.BORDER_ERROR]
        if work.edges[edge, tri.TWIN] >= 0 or names[a, SAMPLE] < 0 or error <= 1e-3 * nodes[a, tri.BORDER_LIMIT]:
            continue
        for node in range(work.counts[NODES]):
            share = share_along(row(nodes, node), row(nodes, a), row(nodes, b))
            distance = length(sub(row(nodes, node), lerp(row(nodes, a), row(nodes, b), share)))
            if 1e-6 < share < 1.0 - 1e-6 and distance < error * min(8.0 * share * (1.0 - share), 1.2):
                tangled[names[a, SAMPLE]] = True
                break


@inner
def _mark_rulers(sheet: Sheet, rulers: Array) -> None:
    """Measure length along the two middle lines of the domain. Texture coordinates are read off them."""
    domains, surface = sheet.splines.domains, sheet.surface
    u0, u1, v0, v1 = domains[surface, 0], domains[surface, 1], domains[surface, 2], domains[surface, 3]
    rulers[0, 0] = rulers[1, 0] = 0.0
    for k in range(RULER_STEPS):
        share = (k + 0.5) / RULER_STEPS
        du = evaluate(sheet.splines, surface, u0 + share * (u1 - u0), (v0 + v1) / 2)[1]
        dv = evaluate(sheet.splines, surface, (u0 + u1) / 2, v0 + share * (v1 - v0))[2]
        rulers[0, k + 1] = rulers[0, k] + length(du) * (u1 - u0) / RULER_STEPS
        rulers[1, k + 1] = rulers[1, k] + length(dv) * (v1 - v0) / RULER_STEPS


@inline
def _read_ruler(sheet: Sheet, rulers: Array, axis: int, parameter: float) -> float:
    low, high = sheet.splines.domains[sheet.surface, 2 * axis], sheet.splines.domains[sheet.surface, 2 * axis + 1]
    place = (parameter - low) / (high - low) * RULER_STEPS
    k = min(int(place), RULER_STEPS - 1) if place > 0.0 else 0
    return rulers[axis, k] + (place - k) * (rulers[axis, k + 1] - rulers[axis, k])


@inner
def _emit_vertices(
    work: Work, sheet: Sheet, graph: Graph, samples: Array, rulers: Array, patch: int, out: Output, i: int
) -> None:
    sign, corners = np.float64(1 - 2 * graph.patches[patch, FLIPPED]), len(graph.corners)
    for node in range(work.counts[NODES]):
        vertex, name = out.stops[i + 1, 0] + node, work.names[node, VERTEX]
        if name < 0:
            set_row(out.vertices, vertex, row(work.nodes, node))
        else:
            set_row(out.vertices, vertex, row(graph.corners, name) if name < corners else row(samples, name - corners))
        for axis in range(3):
            out.vertices[vertex, NORMAL + axis] = sign * work.nodes[node, tri.NORMAL + axis]
        out.vertices[vertex, UV] = _read_ruler(sheet, rulers, 0, work.nodes[node, U])
        out.vertices[vertex, UV + 1] = -sign * _read_ruler(sheet, rulers, 1, work.nodes[node, V])  # images run down
        out.names[vertex], out.vertices[vertex, AROUND] = name, 0.0


@inline
def largest_error(verdicts: FloatTable, triangle: int) -> float:
    """The largest of a triangle's errors, along its edges and inside."""
    return max(verdicts[triangle, 0], verdicts[triangle, 1], verdicts[triangle, 2], verdicts[triangle, INSIDE])


@inner
def _emit_triangles(work: Work, flipped: int, out: Output, i: int) -> None:
    """Append the triangles to `out`. One that has a shared vertex twice, as at a pole, has no area and is left out."""
    edges, names, offset, count = work.edges, work.names, out.stops[i + 1, 0] - out.stops[i, 0], out.stops[i + 1, 1]
    first_vertex = out.stops[i + 1, 0]
    for triangle in range(work.counts[TRIANGLES]):
        first = 3 * triangle
        a = edges[first, tri.ORIGIN]
        b, c = edges[first + 1 + flipped, tri.ORIGIN], edges[first + 2 - flipped, tri.ORIGIN]
        x, y, z = names[a, VERTEX], names[b, VERTEX], names[c, VERTEX]
        if not (x == y >= 0 or y == z >= 0 or z == x >= 0):
            out.verdicts[count, INSIDE] = work.verdicts[triangle, 0]
            out.verdicts[count, HELD] = work.verdicts[triangle, 1]
            for k in range(3):
                out.triangles[count, k] = (a, b, c)[k] + offset
                edge = first + (2 - k if flipped else k)
                node = edges[edge, tri.ORIGIN]
                out.verdicts[count, k] = work.nodes[node, tri.BORDER_ERROR] if edges[edge, tri.TWIN] < 0 else 0.0
                if out.verdicts[count, k] > 0.0:
                    out.verdicts[count, HELD] = min(out.verdicts[count, HELD], work.nodes[node, tri.BORDER_LIMIT])
            error = largest_error(out.verdicts, count)
            for node in (a, b, c):
                out.vertices[first_vertex + node, AROUND] = max(out.vertices[first_vertex + node, AROUND], error)
            count += 1
    out.stops[i + 1, 0] += work.counts[NODES]
    out.stops[i + 1, 1] = count
