"""The scene's triangles as one flat mesh in single precision, about an origin near the camera."""

import heapq
from functools import cache
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vector
from veduta.core.jobs import spans
from veduta.core.mesh import Mesh
from veduta.core.progress import Task
from veduta.core.transform import largest_stretch, normalized
from veduta.lod.select.extract import UniformCut
from veduta.materials.standard import TEXTURE_SLOTS, model_of
from veduta.scene.snapshot import Snapshot

_BYTES_A_TRIANGLE = 400  # at the peak: pages, the welded mesh, its placed copy, and Embree's copy and tree
_VERTICES_AT_ONCE = 2**20


class Geometry(NamedTuple):
    positions: Array
    normals: Array
    colors: Array  # V x 4 sRGB bytes, or none of them
    uvs: Array  # V x sets x 2
    triangles: Array  # counter-clockwise from the front, also where a placement mirrors
    materials: Array  # of each triangle
    owners: Array  # of each triangle, its placement and its slot. Only BTFs need them


class _Group(NamedTuple):
    """The placements of one shape that look about as large as each other, and so share a cut."""

    members: Array
    cut: UniformCut
    magnification: float  # radians at the eye, for one of the shape's own units


def triangle_budget() -> int:
    """What fits in half of the machine's memory. Not of what is free, or the picture would vary with that."""
    import psutil

    return min(psutil.virtual_memory().total // 2 // _BYTES_A_TRIANGLE, 2**29)


def flatten(snapshot: Snapshot, eye: Vector, origin: Vector, budget: int) -> tuple[Geometry, list[str]]:
    """The scene as one mesh about `origin`, at full detail if that is within `budget` triangles.

    Otherwise the warnings say what was given up.
    """
    groups, warnings = _cuts(snapshot, eye, budget)
    has_btfs = any(model_of(material).has_btf for material in snapshot.materials)
    has_uvs = has_btfs or any(getattr(material, slot) for material in snapshot.materials for slot in TEXTURE_SLOTS)
    pieces = []
    with Task("Extracting", len(groups)) as task:
        while groups:
            members, cut, _ = groups.pop()
            pieces.append((members, cut.mesh(uvs=has_uvs)))
            task.advance()
    vertices = sum(len(members) * len(mesh.vertices) for members, mesh in pieces)
    triangles = sum(len(members) * len(mesh.triangles) for members, mesh in pieces)
    geometry = Geometry(
        np.empty((vertices, 3), np.float32),
        np.empty((vertices, 3), np.float32),
        np.full((vertices * any(mesh.colors is not None for _, mesh in pieces), 4), 255, np.uint8),
        np.zeros((vertices, max((len(mesh.uvs) for _, mesh in pieces), default=0), 2), np.float32),
        np.empty((triangles, 3), np.int32),
        np.empty(triangles, np.int32),
        np.empty((triangles * has_btfs, 2), np.int32),
    )
    first = 0, 0
    for members, mesh in pieces:
        for start, stop in spans(len(members), _VERTICES_AT_ONCE // (len(mesh.vertices) + 1) + 1):
            first = _place(geometry, first, mesh, snapshot, members[start:stop], origin)
    return geometry, warnings


def _cuts(snapshot: Snapshot, eye: Array, budget: int) -> tuple[list[_Group], list[str]]:
    shapes, shape_of, boxes = snapshot.shapes, snapshot.rows["shape"], snapshot.boxes
    full = int(np.array([shape.triangles for shape in shapes], np.int64)[shape_of].sum())
    diagonals = np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1)
    distances = np.linalg.norm(np.clip(eye, boxes[:, 0], boxes[:, 1]) - eye, axis=1) + 0.01 * diagonals + 1e-30
    magnifications = largest_stretch(snapshot.matrices[:, :3, :3]) / distances
    kept, warnings = np.arange(len(shape_of)), []
    readers = [cache(shape.page) for shape in shapes]
    if full > budget:
        coarsest = np.array([UniformCut(s.hierarchy, read).triangles for s, read in zip(shapes, readers, strict=True)])
        order = np.argsort(-diagonals / distances, kind="stable")
        if coarsest[shape_of].sum() > budget:  # keep half of the budget for detail
            kept = order[: max(int(np.searchsorted(np.cumsum(coarsest[shape_of[order]]), budget // 2)), 1)]
            warnings.append(f"the reference leaves out the {len(order) - len(kept):,} parts that look smallest")
    bands = np.floor(np.log2(magnifications[kept])) * (full > budget)
    order = np.lexsort((bands, shape_of[kept]))
    kept, borders = kept[order], np.flatnonzero((np.diff(shape_of[kept[order]]) != 0) | (np.diff(bands[order]) != 0))
    groups = [
        _Group(members, UniformCut(shapes[i].hierarchy, readers[i]), float(magnifications[members].max()))
        for members in np.split(kept, borders + 1)
        for i in shape_of[members[:1]]
    ]
    if full <= budget:
        for group in groups:
            group.cut.refine_to(0)
    else:
        total = _refine(groups, budget)
        warnings.append(f"the reference has {total:,} of the scene's {full:,} triangles; more would not fit in memory")
    return groups, warnings


def _refine(groups: list[_Group], budget: int) -> int:
    """Wherever the error looks largest from the eye, until the budget is spent. Returns the count of triangles."""
    total = sum(group.cut.triangles * len(group.members) for group in groups)
    worst = sorted((-each.cut.error * each.magnification, i) for i, each in enumerate(groups) if not each.cut.is_finest)
    while worst and total < budget:
        i = heapq.heappop(worst)[1]
        members, cut, magnification = groups[i]
        before = cut.triangles
        if total + before * (len(members) - 1) > budget:  # a step can double every copy at once
            continue
        cut.refine()
        total += (cut.triangles - before) * len(members)
        if not cut.is_finest:
            heapq.heappush(worst, (-cut.error * magnification, i))
    return total


def _place(
    geometry: Geometry, first: tuple[int, int], mesh: Mesh, snapshot: Snapshot, members: Array, origin: Array
) -> tuple[int, int]:
    """Write copies of a mesh from a first vertex and triangle on. Returns the next ones."""
    assert mesh.normals is not None and mesh.material_slots is not None
    count, matrices = len(members), snapshot.matrices[members]
    vertices = slice(first[0], first[0] + count * len(mesh.vertices))
    triangles = slice(first[1], first[1] + count * len(mesh.triangles))
    axes = matrices[:, :3, :3].swapaxes(1, 2)
    geometry.positions[vertices] = (mesh.vertices @ axes + (matrices[:, None, :3, 3] - origin)).reshape(-1, 3)
    cofactors = np.cross(axes[:, [1, 2, 0]], axes[:, [2, 0, 1]])
    mirrors = (np.linalg.det(axes) < 0)[:, None, None]
    normals = (mesh.normals @ np.where(mirrors, -cofactors, cofactors)).reshape(-1, 3)
    geometry.normals[vertices] = normalized(normals)
    if mesh.colors is not None:
        geometry.colors[vertices, : mesh.colors.shape[1]] = np.tile(mesh.colors, (count, 1))
    for i in range(geometry.uvs.shape[1] if mesh.uvs else 0):
        geometry.uvs[vertices, i] = np.tile(mesh.uvs[i if i < len(mesh.uvs) else 0], (count, 1))
    starts = (first[0] + np.arange(count, dtype=np.int32) * len(mesh.vertices))[:, None, None]
    geometry.triangles[triangles] = (np.where(mirrors, mesh.triangles[:, ::-1], mesh.triangles) + starts).reshape(-1, 3)
    slots = snapshot.rows["first_material"][members, None] + mesh.material_slots
    geometry.materials[triangles] = snapshot.slot_materials[slots].ravel()
    if len(geometry.owners):
        geometry.owners[triangles] = np.c_[members.repeat(len(mesh.triangles)), np.tile(mesh.material_slots, count)]
    return vertices.stop, triangles.stop
