"""A whole shell as one mesh, within a tolerance of the exact surface and with no cracks."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from veduta.core import jobs
from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.nurbs.collapse import collapse
from veduta.nurbs.goal import Goal, is_speck, uniform
from veduta.nurbs.mesher import Batch, Mesher, replace
from veduta.nurbs.patches import HELD
from veduta.nurbs.ragged import components
from veduta.nurbs.shell import Shell

DEFAULT_ANGLE = 20.0
FINEST = 1e-9  # of the diagonal: a finer tolerance would be lost in rounding
MAX_TRIANGLES = 50_000_000  # about 10 GB while they are made

_TRIAL = 5e-5  # of the diagonal
_SEPARATING_ROUNDS = 4
_TURNED = math.cos(math.radians(40))
_BEFORE_COLLAPSES = 0.3  # the share of the tolerance that tessellation takes when collapses follow
_COARSEST = 0.04  # of the diagonal: beyond this, the walls of a ring would meet in the same edges


class Tessellation(NamedTuple):
    mesh: Mesh  # with normals, texture coordinates in the shell's units, material slots and face numbers
    error: float  # the largest distance from the exact surface, not counting the gaps that the file has


def tessellate(
    shell: Shell, tolerance: float, angle: float = DEFAULT_ANGLE, *, vanish: bool = True, threads: bool = False
) -> Tessellation:
    """Tessellate to a distance from the surface, and an angle in degrees by which normals may turn along an edge.

    Vertices on both sides of a seam have the same position, bit for bit. From a tolerance of 2% of the diagonal the
    angle is given up and small patches collapse, unless `vanish` is off.

    All work is done on the calling thread, which may be one of `jobs.threads()`, unless `threads` shares it among them.
    """
    if not 0 < tolerance < math.inf or not 0 < angle <= 180:
        raise InputError(f"the tolerance must be above 0 and the angle from 0 to 180, not {tolerance} and {angle}")
    if tolerance < FINEST * shell.diagonal:
        raise InputError(f"a tolerance of {tolerance:g} is too fine for a shape of size {shell.diagonal:g}")
    if (count := _expected_triangles(shell, tolerance)) > MAX_TRIANGLES:
        raise InputError(f"a tolerance of {tolerance:g} would take about {count:,.0f} triangles; ask for a larger one")
    speck = vanish and is_speck(tolerance, shell.diagonal)
    first = min(tolerance * (_BEFORE_COLLAPSES if speck else 1), _COARSEST * shell.diagonal or tolerance)
    goal = uniform(first, 180.0 if speck else angle)
    graph, mesher = shell.graph, Mesher(shell.splines, shell.graph, jobs.run_all if threads else None)
    batch = _separated(mesher, goal, mesher.tessellate(goal, np.arange(shell.face_count)))
    batch = batch.take(np.argsort(batch.patches))  # the same order, however the work was shared
    if speck and len(batch.triangles) and np.ptp(batch.vertices[:, :3], axis=0).max() <= 2 * shell.diagonal:
        return _collapsed(mesher, batch, tolerance)
    mesh = batch.to_mesh(graph, batch.vertices[:, :3], np.ones(len(batch.triangles), bool))
    return Tessellation(mesh, float(batch.verdicts[:, :HELD].max(initial=0)))


def _expected_triangles(shell: Shell, tolerance: float) -> float:
    """For a very fine tolerance: the vertices inside patches grow in inverse proportion, from a trial. Otherwise 0."""
    trial = _TRIAL * shell.diagonal
    if tolerance > 0.1 * trial:
        return 0.0
    batch = Mesher(shell.splines, shell.graph).tessellate(uniform(trial, 180.0), np.arange(shell.face_count))
    return float(2 * (batch.names < 0).sum() * trial / tolerance)


def _collapsed(mesher: Mesher, batch: Batch, tolerance: float) -> Tessellation:
    own = np.where(batch.names >= 0, batch.names, -1 - np.arange(len(batch.names)))
    names, first, welded = np.unique(own, return_index=True, return_inverse=True)
    points, triangles, errors = batch.vertices[first, :3], welded[batch.indices()], batch.verdicts[:, :HELD].max(axis=1)
    ends = mesher.segment_names()
    segments = np.searchsorted(names, ends[np.isin(ends, names).all(axis=1)])
    # A hole shares no seam with the outline around it, and could only shrink to a point. Let it collapse across.
    edges = np.column_stack([batch.indices().ravel(), np.roll(batch.indices(), 1, axis=1).ravel()])
    on_seam = np.isin(np.sort(welded[edges]) @ (1 << 32, 1), np.sort(segments) @ (1 << 32, 1))
    loops = components(len(welded), *edges[on_seam].T)[edges]
    bridges = welded[edges[(loops[:, 0] < loops[:, 1]) & (batch.names[edges] >= 0).all(axis=1)]]
    roots = collapse(points, triangles, errors, np.concatenate([segments, bridges]), tolerance)
    kept = (roots[triangles] != np.roll(roots[triangles], 1, axis=1)).all(axis=1)
    mesh = batch.to_mesh(mesher.graph, points[roots[welded]], kept)
    _follow_triangles(mesh)
    error = float(errors.max())
    return Tessellation(mesh, error if kept.all() else max(error, float(tolerance)))


def _follow_triangles(mesh: Mesh) -> None:
    """Where collapses have turned triangles far from the surface's normal, take theirs instead."""
    corners, exact, sums = mesh.vertices[mesh.triangles], np.asarray(mesh.normals), np.zeros_like(mesh.vertices)
    np.add.at(sums, mesh.triangles, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
    sizes = np.linalg.norm(sums, axis=1)
    turned = (sums * exact).sum(axis=1) < _TURNED * sizes
    exact[turned] = sums[turned] / sizes[turned, None]


def tessellate_all(
    shells: Sequence[Shell], tolerances: Sequence[float], angle: float = DEFAULT_ANGLE
) -> Iterator[Tessellation]:
    """Tessellate many shells on all cores, in order. Do not call this from one of `jobs.threads()`."""
    total, pairs = sum(shell.face_count for shell in shells), list(zip(shells, tolerances, strict=True))
    large = [shell.face_count * 2 * jobs.core_count() > total for shell in shells]
    small_pairs = (pair for pair, big in zip(pairs, large, strict=True) if not big)
    small = jobs.run_all(lambda pair: tessellate(pair[0], pair[1], angle), small_pairs)
    for pair, big in zip(pairs, large, strict=True):
        yield tessellate(*pair, angle, threads=True) if big else next(small)


def _separated(mesher: Mesher, goal: Goal, batch: Batch) -> Batch:
    """Split inner edges that would weld to another edge, as where two patches both cut across a bend in their seam."""
    for _ in range(_SEPARATING_ROUNDS):
        starts = batch.names[batch.indices()]
        ends = np.roll(starts, -1, axis=1)
        shared = np.flatnonzero((starts >= 0) & (ends >= 0))
        keys = (np.minimum(starts, ends) << 32 | np.maximum(starts, ends)).ravel()[shared]
        ordered = np.sort(keys)
        crowded = np.setdiff1d(ordered[2:][ordered[2:] == ordered[:-2]], mesher.taken)
        if not len(crowded):
            break
        mesher.taken = np.union1d(mesher.taken, crowded)
        owners = np.searchsorted(batch.stops[:, 1], shared[np.isin(keys, crowded)] // 3, side="right") - 1
        batch = replace(batch, mesher.mesh(goal, np.unique(batch.patches[owners])))
    return batch
