"""View-dependent tessellation: a shell whose triangles follow the camera, a slice of work at a time."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatTable, Indices
from veduta.core.mesh import Mesh
from veduta.nurbs.goal import Goal, View, is_speck, least_allowed, of_views, scaled
from veduta.nurbs.graph import END, SEAM, START, patches_at, sides_of
from veduta.nurbs.hierarchy import stands_within
from veduta.nurbs.mesher import Mesher
from veduta.nurbs.ragged import runs
from veduta.nurbs.seams import PARAMETER
from veduta.nurbs.shell import Shell
from veduta.nurbs.store import Store
from veduta.nurbs.survey import DENSITY, NEED, normal_cones, survey, survey_seams, worst_ratio
from veduta.nurbs.tessellation import FINEST, tessellate

__all__ = ["LiveShell", "Update", "View"]

# A patch is redone when its error passes a share of what is allowed, and is then made finer than that by a factor.
# So a moving camera finds most patches good enough, and the rest not far off.
_REDO_AT, _REDO_TO = 0.92, 0.7
_AFAR, _NEARING = 0.99, 0.75  # of what is allowed, for a speck: usually, and when the camera has been coming closer
_WASTEFUL, _TIGHT = 0.25, 0.55  # densities below which a patch is coarsened: usually, and when over the budget
_SLICE = 2500  # triangles that a step sets out to make; neighbours add about as many
_ANGLE, _NEGLIGIBLE = 30.0, 0.5  # a facet that strays by under half the limit is too small to spoil a highlight
_COARSEST, _FIRST = 0.1, 5e-3  # of the diagonal: the largest error ever, and the least of the first update
_RELAXATION, _MOST_RELAXED = 1.4, 1e9


class Update(NamedTuple):
    """New triangles for some patches, in place of all that they had."""

    patches: Indices
    mesh: Mesh | None  # `face_ids` names the patch of each triangle; None if all these patches have vanished


class LiveShell:
    """Call `step` from one thread, and `error` from any. After each update the whole is free of cracks."""

    def __init__(self, shell: Shell) -> None:
        self.shell, self._graph = shell, shell.graph
        self._mesher = Mesher(shell.splines, shell.graph)
        self._store = Store(shell.face_count, len(shell.graph.corners))
        self._cones: FloatTable = np.empty((0, 4))
        self._stands = np.arange(len(shell.graph.corners))  # the corner at which each corner is drawn
        self._shown = np.zeros(shell.face_count, np.int64)  # triangles of each patch that have not collapsed
        self._reached = np.ones((shell.face_count, 2))  # need and density that redoing a patch could not improve on
        self._relaxation = 1.0  # the factor on all errors that keeps within the budget
        self._crowded: tuple[bytes, int] | None = None  # the views and the budget for which it was last raised
        self._started = False  # whether the store is what is shown
        self._speck: tuple[float, float] | None = None  # or else the tolerance and the error of the one mesh that is

    @property
    def triangle_count(self) -> int:
        return int(self._shown.sum())

    def error(self, views: Sequence[View]) -> float:
        """The worst ratio of error to allowed error over what the views see. Infinite before the first update."""
        goal, speck = of_views(views, 0.0, np.inf, _ANGLE), self._speck
        if speck:
            return speck[1] / max(least_allowed(goal, self.shell.bounds), 1e-300)
        return worst_ratio(self._store.held, self._cones, goal) if self._started or self.shell.diagonal == 0 else np.inf

    def snapshot(self) -> "LiveShell":
        """A cheap copy whose `error` stays that of the updates so far. It must not be stepped."""
        frozen: LiveShell = copy.copy(self)
        frozen._store = copy.copy(self._store)
        return frozen

    def step(self, views: Sequence[View], budget_triangles: int) -> Update | None:
        """Redo the patches that most need it. None means that nothing is left to do for these views.

        The count of triangles may pass the budget for a few steps. All errors are then raised until it fits.
        """
        size, spent = self.shell.diagonal, self.triangle_count
        if size == 0:
            return None
        asked = of_views(views, FINEST * size, _COARSEST * size, _ANGLE)._replace(negligible=_NEGLIGIBLE)
        situation = asked.views.tobytes() + asked.planes.tobytes(), budget_triangles
        while True:
            goal = scaled(asked, self._relaxation)._replace(angle=asked.angle * self._relaxation**0.5)
            if update := self._advance(goal, spent > budget_triangles):
                return update
            if spent > budget_triangles and self._relaxation < _MOST_RELAXED:
                self._relaxation, self._crowded = self._relaxation * _RELAXATION, situation
            elif self._relaxation > 1 and situation != self._crowded and spent * _RELAXATION < budget_triangles:
                self._relaxation = max(self._relaxation * spent / budget_triangles * _RELAXATION**0.5, 1.0)
            else:
                return None

    def _advance(self, goal: Goal, over_budget: bool) -> Update | None:
        allowed = least_allowed(goal, self.shell.bounds)
        if allowed < np.inf and is_speck(allowed * (1 if self._speck else _REDO_TO), self.shell.diagonal):
            return self._show_speck(min(allowed, goal.ceiling))
        if self._speck and allowed == np.inf:
            return None
        goal = scaled(goal, _REDO_AT)
        if not self._started:
            return self._start(goal)
        findings, room = self._survey(goal, np.arange(self.shell.face_count))
        return self._apply(goal, self._choose(findings, over_budget), room)

    def _show_speck(self, allowed: float) -> Update | None:
        """Far away the shell changes as a whole, with its seams collapsed."""
        if self._speck and _REDO_TO * allowed < self._speck[0] <= allowed:
            return None
        tolerance = allowed * (_NEARING if self._speck and self._speck[0] > allowed else _AFAR)
        mesh, error = tessellate(self.shell, tolerance)
        self._speck, self._started = (tolerance, error), False
        self._shown = np.bincount(np.asarray(mesh.face_ids), minlength=self.shell.face_count)
        return Update(np.arange(self.shell.face_count), mesh)

    def _start(self, goal: Goal) -> Update:
        patches = np.arange(self.shell.face_count)
        if not len(self._cones):
            self._cones = normal_cones(self.shell.splines, self._graph)
        batch = self._mesher.tessellate(scaled(goal, _REDO_TO)._replace(floor=_FIRST * self.shell.diagonal), patches)
        self._store.held, self._reached[:] = self._store.with_batch(batch), 1.0
        self._move_corners(self._survey(goal, patches)[1])
        self._started, self._speck = True, None
        return self._publish(patches)

    def _survey(self, goal: Goal, patches: Array) -> tuple[Array, Array]:
        findings, room = np.ones((self.shell.face_count, 2)), np.full(len(self._stands), goal.ceiling)
        survey(self._store.held, self._cones, goal, patches, findings, room)
        return findings, room

    def _choose(self, findings: Array, over_budget: bool) -> Array:
        """The worst patches, as many as make a slice. Coarsening waits for refinement, unless the budget is spent."""
        need, density, counts, reached = findings[:, NEED], findings[:, DENSITY], self._store.counts, self._reached
        reached[need <= 1, NEED] = 1.0
        coarse = (need > reached[:, NEED]) & (not over_budget)
        wasteful = density < (_TIGHT if over_budget else _WASTEFUL) * reached[:, DENSITY]
        wasteful &= counts > np.diff(self._graph.first_side)
        candidates = np.flatnonzero(coarse | wasteful)
        candidates = candidates[np.argsort(-np.where(coarse, need, 1 - 1 / (1 + counts * (1 - density)))[candidates])]
        costs = 8 + counts[candidates] * np.clip(need[candidates] / _REDO_TO, 0.5, 8)
        return candidates[: 1 + np.searchsorted(np.cumsum(costs), _SLICE)]

    def _apply(self, goal: Goal, chosen: Array, room: Array) -> Update | None:
        changed = chosen
        if len(chosen):
            target = scaled(goal, _REDO_TO)
            neighbours = patches_at(self._graph, self._resample(goal, target, chosen))
            batch = self._mesher.mesh(target, np.union1d(chosen, neighbours))
            self._store.held, changed = self._store.with_batch(batch), batch.patches
            findings, left = self._survey(goal, changed)
            room = np.minimum(room, left)
            need, density = findings[chosen].T
            self._reached[chosen, NEED] = np.where(need > 1, 1.2 * need, 1)
            self._reached[chosen, DENSITY] = np.minimum(density / _REDO_TO, 1)
        changed = np.union1d(changed, self._move_corners(room))
        return self._publish(changed) if len(changed) else None

    def _resample(self, goal: Goal, target: Goal, patches: Array) -> Array:
        """Sample anew those seams of the patches that no longer suit. Returns the ones that came out differently."""
        mesher, seams = self._mesher, np.unique(sides_of(self._graph, patches)[:, SEAM])
        if len(mesher.samples) > 4 * np.diff(mesher.rows).sum():
            mesher.drop_old_samples()
        findings = np.empty((len(seams), 2))
        survey_seams(mesher.samples, mesher.rows, goal, seams, findings)
        seams = seams[(findings[:, NEED] > 1) | (findings[:, DENSITY] < _TIGHT)]
        old = mesher.rows[seams]
        mesher.sample(target, seams)
        new = mesher.rows[seams]
        alike = np.flatnonzero(np.diff(old) == np.diff(new))
        differs = mesher.samples[runs(*old[alike].T), PARAMETER] != mesher.samples[runs(*new[alike].T), PARAMETER]
        return np.union1d(np.delete(seams, alike), np.repeat(seams[alike], np.diff(old[alike])[:, 0])[differs])

    def _move_corners(self, room: Array) -> Array:
        """Collapse the corners that have room, and restore those that have none. Returns the patches at them."""
        graph, moves, stands = self._graph, self._store.held.moves, np.empty_like(self._stands)
        stands_within(self.shell.hierarchy, room, stands)
        lengths = np.linalg.norm(graph.corners[stands] - graph.corners, axis=1)
        moved = (stands != self._stands) & ((moves > room) | (lengths > moves))
        self._stands[moved] = stands[moved]
        self._store.held = self._store.held._replace(moves=np.where(moved, lengths, moves))
        return patches_at(graph, np.flatnonzero(moved[graph.seams[:, START]] | moved[graph.seams[:, END]]))

    def _publish(self, patches: Array) -> Update:
        batch = self._store.get(patches)
        self._store.note_moves(batch)
        positions, kept = batch.collapsed(self._graph.corners, self._stands)
        self._shown[patches] = np.diff(np.concatenate([[0], np.cumsum(kept)])[batch.stops[:, 1]])
        mesh = batch.to_mesh(self._graph, positions, kept) if kept.any() else None
        return Update(patches, mesh)
