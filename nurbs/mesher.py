"""Drives the tessellation kernels: keeps the current samples of every seam, and meshes patches against them."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Coordinates, FloatTable, Indices, Integers, IntegerTable, Mask, Triangles
from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.nurbs import patches as kernels
from veduta.nurbs.deviation import line_space
from veduta.nurbs.ears import ring_space
from veduta.nurbs.goal import Goal
from veduta.nurbs.graph import SEAM, SLOT, START, Graph, patches_at, sides_of
from veduta.nurbs.patches import AROUND, NORMAL, UV, Borders, Output
from veduta.nurbs.queries import seam_points
from veduta.nurbs.ragged import offsets, owners, runs
from veduta.nurbs.seams import ERROR, PARAMETER, SAMPLE_WIDTH, sample_seams
from veduta.nurbs.splines import Splines
from veduta.nurbs.triangulation import workspace

MAX_VERTICES = 2**22  # of one patch or seam; it takes about 500 bytes for each while it is tessellated
_UNTANGLING_ROUNDS = 6
_HOPELESS = 200  # segments of a seam that still cross after those: it lies on another, and halving only doubles them
_CHUNKS = 16


class Batch(NamedTuple):
    """Tessellated patches. The other fields are those of `Output`."""

    patches: Indices
    vertices: FloatTable
    names: Integers
    triangles: Triangles
    verdicts: FloatTable
    stops: IntegerTable

    def indices(self) -> Triangles:
        """The triangles, with vertices counted from the first of the batch."""
        return self.triangles + np.repeat(self.stops[:-1, 0], np.diff(self.stops[:, 1]))[:, None].astype(np.int32)

    def take(self, chosen: Indices) -> "Batch":
        """A copy of the patches at these places in the batch."""
        vertices, triangles = (runs(self.stops[chosen, k], self.stops[chosen + 1, k]) for k in range(2))
        tables = self.vertices[vertices], self.names[vertices], self.triangles[triangles], self.verdicts[triangles]
        return Batch(self.patches[chosen], *tables, _stops(np.diff(self.stops, axis=0)[chosen]))

    def collapsed(self, corners: Coordinates, stands: Indices) -> tuple[Coordinates, Mask]:
        """The vertices' positions when corner i is drawn at corner `stands[i]`, and which triangles keep an area."""
        positions, names = self.vertices[:, :3].copy(), -1 - np.arange(len(self.names))
        cornered = (self.names >= 0) & (self.names < len(corners))
        names[cornered] = stands[self.names[cornered]]
        positions[cornered] = corners[names[cornered]]
        a, b, c = names[self.indices()].T
        return positions, (a != b) & (b != c) & (c != a)

    def to_mesh(self, graph: Graph, positions: Coordinates, kept: Mask) -> Mesh:
        """The kept triangles, over those of `positions` that they use."""
        triangles, faces = self.indices()[kept], np.repeat(self.patches, np.diff(self.stops[:, 1]))[kept]
        used = np.zeros(len(positions), bool)
        used[triangles] = True
        rest = self.vertices[used]
        return Mesh(
            positions[used],
            (np.cumsum(used, dtype=np.int32) - 1)[triangles],
            normals=rest[:, NORMAL:UV],
            uvs=rest[:, UV:AROUND],
            material_slots=graph.patches[faces, SLOT],
            face_ids=faces,
        )


def concatenate(batches: Sequence[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    tables = [np.concatenate(each) for each in zip(*(batch[:-1] for batch in batches), strict=True)]
    return Batch._make([*tables, _stops(np.concatenate([np.diff(batch.stops, axis=0) for batch in batches]))])


def replace(old: Batch, new: Batch) -> Batch:
    """The patches of `new`, after those of `old` that it does not have."""
    return concatenate([old.take(np.flatnonzero(~np.isin(old.patches, new.patches))), new])


def _stops(counts: Array) -> Array:
    return np.column_stack([offsets(counts[:, 0]), offsets(counts[:, 1])])


class Mesher:
    """Tessellates the patches of one shell. `run` is `map`, or something like it that uses threads."""

    def __init__(self, splines: Splines, graph: Graph, run: Callable[..., Iterable] | None = None) -> None:
        self.splines, self.graph = splines, graph
        self.samples, self.rows = np.empty((0, SAMPLE_WIDTH)), np.zeros((len(graph.seams), 2), np.int64)
        self.taken = np.empty(0, np.int64)
        self._is_hopeless = np.zeros(len(graph.seams), bool)
        self._run: Callable[..., Iterable] = run or map
        self._chunks = _CHUNKS if run else 1
        self._store = self.samples  # `samples` is its start

    def tessellate(self, goal: Goal, patches: Indices) -> Batch:
        """Sample the seams of these patches anew, and mesh them."""
        self.sample(goal, np.unique(sides_of(self.graph, patches)[:, SEAM]))
        return self.mesh(goal, patches)

    def sample(self, goal: Goal, seams: Indices) -> None:
        """Give seams new samples. Patches that were tessellated against the old ones no longer fit."""
        chunks = np.array_split(seams, min(self._chunks, 1 + len(seams) // 50))
        for chunk, done in zip(chunks, self._run(lambda chunk: self._sample(goal, chunk), chunks), strict=True):
            self._append(chunk, *done)

    def mesh(self, goal: Goal, patches: Indices) -> Batch:
        """Tessellate patches, and those of their neighbours whose seams must be finer for no borders to cross."""
        batch, tangled = self._mesh_all(goal, patches)
        for _ in range(_UNTANGLING_ROUNDS):
            if not len(tangled):
                break
            again, tangled = self._mesh_all(goal, patches_at(self.graph, self._halve(tangled)))
            batch = replace(batch, again)
        if len(tangled) > _HOPELESS:
            self._is_hopeless |= np.bincount(self._seams_of(tangled), minlength=len(self.rows)) > _HOPELESS
        return batch

    def segment_names(self) -> IntegerTable:
        """The names of the two vertices of every segment of every seam."""
        names = len(self.graph.corners) + np.arange(len(self.samples))
        names[self.rows[:, 0]], names[self.rows[:, 1] - 1] = self.graph.seams[:, START:].T
        return names[runs(self.rows[:, 0], self.rows[:, 1] - 1)[:, None] + np.arange(2)]

    def _append(self, seams: Array, samples: Array, counts: Array) -> None:
        start = len(self.samples)
        if start + len(samples) > len(self._store):
            self._store = np.empty((2 * (start + len(samples)), SAMPLE_WIDTH))
            self._store[:start] = self.samples
        self.samples = self._store[: start + len(samples)]
        self.samples[start:] = samples
        self.rows[seams, 1] = start + np.cumsum(counts)
        self.rows[seams, 0] = self.rows[seams, 1] - counts

    def drop_old_samples(self) -> None:
        """Free the rows of replaced samples. This changes the names of vertices on seams."""
        current, counts = self.samples[runs(*self.rows.T)], np.diff(self.rows)[:, 0]
        self.samples = self._store[:0]
        self._append(np.arange(len(counts)), current, counts)

    def _sample(self, goal: Goal, seams: Array) -> tuple[Array, Array]:
        parts, counts, room = [self.samples[:0]], [seams[:0]], 1024 + 32 * len(seams)
        while len(seams):
            samples, stops = np.empty((room, SAMPLE_WIDTH)), np.zeros(len(seams) + 1, np.int64)
            done = sample_seams(self.splines, self.graph, goal, seams, samples, stops[1:])
            parts.append(samples[: stops[done]])
            counts.append(np.diff(stops[: done + 1]))
            seams, room = seams[done:], room if done else _more(room)
        return np.concatenate(parts), np.concatenate(counts)

    def _seams_of(self, segments: Array) -> Array:
        order = np.lexsort((self.rows[:, 1], self.rows[:, 0]))
        return order[np.searchsorted(self.rows[order, 0], segments, side="right") - 1]

    def _halve(self, segments: Array) -> Array:
        """Put a sample in the middle of each segment. Returns their seams."""
        owner = self._seams_of(segments)
        seams, middles = np.unique(owner), self.samples[segments]
        middles[:, PARAMETER] = (middles[:, PARAMETER] + self.samples[segments + 1, PARAMETER]) / 2
        middles[:, :3] = seam_points(self.splines, self.graph.seams[owner], middles[:, PARAMETER])
        self.samples[segments, ERROR] = middles[:, ERROR] = middles[:, ERROR] / 2  # a quarter, if it is an arc
        samples = np.concatenate([self.samples[runs(*self.rows[seams].T)], middles])
        owner = np.concatenate([seams[owners(np.diff(self.rows[seams])[:, 0])], owner])
        self._append(seams, samples[np.lexsort((samples[:, PARAMETER], owner))], np.bincount(owner)[seams])
        return seams

    def _mesh_all(self, goal: Goal, patches: Array) -> tuple[Batch, Array]:
        borders = Borders(self.samples, self.rows, np.zeros(len(self.samples), bool), self.taken)
        count = max(min(self._chunks, len(patches), 2 + len(patches) // 16), 1)
        chunks = [patches[k::count].copy() for k in range(count)]
        batches = [each for done in self._run(lambda chunk: self._mesh(goal, borders, chunk), chunks) for each in done]
        tangled = np.flatnonzero(borders.tangled)
        if self._is_hopeless.any():
            tangled = tangled[~self._is_hopeless[self._seams_of(tangled)]]
        return concatenate(batches), tangled

    def _mesh(self, goal: Goal, borders: Borders, patches: Array) -> list[Batch]:
        batches: list[Batch] = []
        nodes, room = 2**14, 2**15  # untouched memory costs nothing
        while len(patches) or not batches:
            rulers = np.empty((2, kernels.RULER_STEPS + 1))
            space = workspace(nodes), ring_space(nodes), line_space(self.splines), rulers
            out = Output(
                np.empty((room, kernels.VERTEX_WIDTH)),
                np.empty(room, np.int64),
                np.empty((2 * room, 3), np.int32),
                np.empty((2 * room, kernels.VERDICT_WIDTH)),
                np.zeros((len(patches) + 1, 2), np.int64),
            )
            done, full = kernels.mesh_patches(self.splines, self.graph, borders, goal, patches, space, out)
            vertices, triangles = out.stops[done]
            tables = out.vertices[:vertices], out.names[:vertices], out.triangles[:triangles], out.verdicts[:triangles]
            batches.append(Batch(patches[:done], *tables, out.stops[: done + 1]))
            if full == kernels.WORK_FULL:
                nodes = _more(nodes)
            patches, room = patches[done:], max(2 * nodes, room if done or full == kernels.WORK_FULL else _more(room))
        return batches


def _more(room: int) -> int:
    if room >= MAX_VERTICES:
        raise InputError(f"one face would need over {MAX_VERTICES:,} vertices; ask for a larger tolerance")
    return 4 * room
