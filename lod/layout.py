"""How a mesh's vertices become rows of integers: one grid that every level shares, so that levels meet exactly.

A row is x, y, z, a normal of length `NORMAL_ONE`, then, where the mesh has them: sRGB and alpha from 0 to 255, two
numbers for each UV set, and the face id.
"""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from veduta.core.arrays import Array, FloatArray, FloatTable, Indices, IntegerArray, Triangles, Vec3
from veduta.core.color import linear_to_srgb
from veduta.core.jobs import spans
from veduta.core.kernel import kernel
from veduta.core.mesh import Mesh
from veduta.lod.arrays import Slots, VertexRows
from veduta.lod.build.spool import SpooledMesh

NORMAL = 3  # the column where the normal starts
COLOR = 6
NORMAL_ONE = 2**15
GRID_BITS = 30  # differences of coordinates then fit 32 bits

# Below this many triangles a file's size does not matter, and a mesh keeps all the precision of float32.
SMALL_MESH = 2**18
STEPS_PER_EDGE = 512  # a short edge of a large mesh can fill the screen before its grid shows
_SAMPLES = 4096  # triangles that say what a short edge is


class Columns(NamedTuple):
    """Where a row's parts start. Colours run from `COLOR` to `uv`, UVs to `face`, and a face id to `width`."""

    uv: int
    face: int
    width: int


class Layout(msgspec.Struct, frozen=True):
    """A position is `origin + step * (x, y, z)`, and a UV is `(u0, v0) + step * (u, v)` with its set's `uv_grids`."""

    origin: Vec3
    step: float
    size: tuple[int, int, int]  # the largest x, y and z
    normal_bits: int  # of each octahedral coordinate in a page
    colors: bool
    uv_grids: tuple[Vec3, ...]  # u0, v0, step
    faces: bool

    @property
    def columns(self) -> Columns:
        uv = COLOR + 4 * self.colors
        face = uv + 2 * len(self.uv_grids)
        return Columns(uv, face, face + self.faces)

    def snap(self, positions: FloatArray) -> IntegerArray:
        """The nearest grid points, ... x 3 int32, to positions in the mesh's own coordinates."""
        flat = np.require(positions, np.float64, ("C", "W", "A")).reshape(-1, 3)  # one kind of array, so one kernel
        return _snap(flat, np.array(self.origin, np.float64), 1 / self.step).reshape(np.shape(positions))

    def positions(self, rows: IntegerArray) -> FloatArray:
        """The positions, ... x 3 in the mesh's own coordinates, of vertex rows or grid points."""
        return rows[..., :3] * self.step + np.array(self.origin)


@kernel
def _snap(positions: Array, origin: Array, per_step: float) -> Array:
    rows = np.empty(positions.shape, np.int32)
    for i in range(len(rows)):
        for k in range(3):
            rows[i, k] = min(max(np.rint((positions[i, k] - origin[k]) * per_step), -(2.0**31)), 2.0**31 - 1)
    return rows


def choose_layout(mesh: Mesh) -> Layout:
    """The grids for a mesh's positions and UVs, and the columns that its rows need."""
    small = len(mesh.triangles) < SMALL_MESH
    used = None if isinstance(mesh, SpooledMesh) else _used_vertices(mesh)
    low, high = _range(mesh.vertices, used)
    step = _choose_step(
        sample_corners(mesh.vertices, mesh.triangles, _SAMPLES), (high - low).max(), 24 if small else 17
    )
    origin = np.rint(low / step) * step
    uv_grids = []
    for uvs in mesh.uvs:
        uv_low, uv_high = _range(uvs, used)
        uv_step = _choose_step(
            sample_corners(uvs, mesh.triangles, _SAMPLES), (uv_high - uv_low).max(), 22 if small else 16
        )
        u0, v0 = (np.floor(uv_low / uv_step) * uv_step).tolist()
        uv_grids.append((u0, v0, uv_step))
    return Layout(
        origin=tuple(origin.tolist()),
        step=step,
        size=tuple(np.rint((high - origin) / step).astype(int).tolist()),
        normal_bits=15 if small else 11,
        colors=mesh.colors is not None,
        uv_grids=tuple(uv_grids),
        faces=mesh.face_ids is not None,
    )


def vertex_rows(mesh: Mesh, vertices: Indices, layout: Layout) -> VertexRows:
    """The rows of these vertices. Missing normals are zero, and so is the face id, which belongs to triangles."""
    rows = np.zeros((len(vertices), layout.columns.width), np.int32)
    rows[:, :3] = layout.snap(mesh.vertices.take(vertices, axis=0))
    if mesh.normals is not None:
        normals = mesh.normals.take(vertices, axis=0).astype(np.float64)
        rows[:, NORMAL:COLOR] = np.rint(normals * (NORMAL_ONE / np.maximum(_lengths(normals), 1e-300))[:, None])
    if mesh.colors is not None:
        colors = mesh.colors.take(vertices, axis=0)
        if colors.dtype.kind == "f":
            colors = np.clip(colors, 0, 1)
            colors[:, :3] = linear_to_srgb(colors[:, :3])
            colors = np.rint(colors * 255)
        rows[:, COLOR + 3] = 255
        rows[:, COLOR : COLOR + colors.shape[1]] = colors
    for i, (u0, v0, step) in enumerate(layout.uv_grids):
        column = layout.columns.uv + 2 * i
        steps = np.rint((mesh.uvs[i].take(vertices, axis=0) - np.array([u0, v0])) / step)
        rows[:, column : column + 2] = steps.clip(-(2**31), 2**31 - 1, out=steps)  # a live mesh is on a stored grid
    return rows


def rows_to_mesh(rows: VertexRows, triangles: Triangles, slots: Slots, layout: Layout) -> Mesh:
    """The inverse of `vertex_rows`."""
    columns = layout.columns
    normals = rows[:, NORMAL:COLOR].astype(np.float64)
    uv_sets = rows[:, columns.uv : columns.face].reshape(len(rows), len(layout.uv_grids), 2)
    return Mesh(
        layout.positions(rows),
        triangles,
        normals=normals / np.maximum(_lengths(normals), 1)[:, None],
        colors=rows[:, COLOR : columns.uv] if layout.colors else None,
        uvs=[uv_sets[:, i] * step + (u0, v0) for i, (u0, v0, step) in enumerate(layout.uv_grids)],
        material_slots=slots,
        face_ids=rows[triangles[:, 0], columns.face] if layout.faces else None,
    )


def sample_corners(values: FloatTable, triangles: Triangles, most: int) -> FloatArray:
    """The corners' values for at most `most` triangles, spread by the golden ratio so that no regular mesh aliases."""
    count = len(triangles)
    chosen = np.arange(count) if count <= most else (np.arange(most) * 0.6180339887498949 % 1 * count).astype(np.int64)
    return values.take(triangles.take(np.sort(chosen), axis=0), axis=0)


def _lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def _used_vertices(mesh: Mesh) -> Array:
    """Which vertices the triangles use. A stray one must not widen the grid."""
    used = np.zeros(len(mesh.vertices), bool)
    for start, stop in spans(len(mesh.triangles), 2**20):
        used[mesh.triangles[start:stop]] = True
    return used


def _range(values: Array, used: Array | None) -> tuple[Array, Array]:
    """The least and greatest value in each column."""
    extremes = []
    for start, stop in spans(len(values), 2**18):
        columns = np.ascontiguousarray(values[start:stop].T)
        if used is not None and not used[start:stop].all():
            columns = columns.compress(used[start:stop], axis=1)
        extremes += [columns.min(axis=1), columns.max(axis=1)] if columns.size else []
    return np.min(extremes, axis=0).astype(np.float64), np.max(extremes, axis=0).astype(np.float64)


def _choose_step(corners: Array, extent: float, least_bits: int) -> float:
    """A power of two that resolves both the whole extent and the short edges among these triangles' corners."""
    if extent < 1e-100:
        return 1.0
    edges = _lengths(corners.astype(np.float64) - corners[:, [1, 2, 0]])
    edges = np.sort(edges[edges > 0])
    step = min(extent / 2**least_bits, edges[len(edges) // 10] / STEPS_PER_EDGE if len(edges) else math.inf)
    return 2.0 ** math.floor(math.log2(max(step, extent / 2 ** (GRID_BITS - 1) * 1.001)))
