"""Merging all that a scene shows into one mesh, from which one billboard cloud is baked."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.core.transform import largest_stretch
from veduta.model.billboards.source import Source, unit
from veduta.model.billboards.twins import source_cut
from veduta.scene.snapshot import Snapshot

_MOST_TRIANGLES = 6_000_000


def merge(snapshot: Snapshot, error: float) -> tuple[Source, float]:
    """All rows as the source of a cloud that is within `error` metres, and the metres by which the source is off."""
    shapes, pieces, slack, total = snapshot.rows["shape"], [], 0.0, 0
    triangles = snapshot.triangles_of(snapshot.visible)
    for number in np.unique(shapes):
        shape, rows = snapshot.shapes[number], np.flatnonzero(shapes == number)
        stretch = max(float(largest_stretch(snapshot.matrices[rows, :3, :3]).max()), 1e-30)
        cut = source_cut(shape, error / stretch, _MOST_TRIANGLES // 4 * shape.triangles // triangles)
        slack, total = max(slack, (cut.error + shape.error) * stretch), total + cut.triangles * len(rows)
        if total > _MOST_TRIANGLES or slack > error / 2:
            raise InputError("error: too small for a model as detailed as this; allow a larger one")
        pieces.append(_placed(cut.mesh(), snapshot, rows))
    uv_sets = max(len(each.uvs) for each in pieces)
    firsts = np.cumsum([0, *(len(each.vertices) for each in pieces)])
    mesh = Mesh(
        np.concatenate([each.vertices for each in pieces]),
        np.concatenate([each.triangles + first for each, first in zip(pieces, firsts, strict=False)]),
        normals=np.concatenate([each.normals for each in pieces]),
        uvs=[np.concatenate([_uv_set(each, i) for each in pieces]) for i in range(uv_sets)],
        colors=np.concatenate([each.colors for each in pieces]),
        material_slots=np.concatenate([each.material_slots for each in pieces]),
    )
    is_solid = all(snapshot.shapes[number].hierarchy.solid for number in np.unique(shapes))
    return Source(mesh, snapshot.materials, is_solid), slack


def _placed(mesh: Mesh, snapshot: Snapshot, rows: Array) -> Mesh:
    """A copy for each row, whose slots are the scene's materials."""
    assert mesh.normals is not None and mesh.material_slots is not None
    matrices, count = snapshot.matrices[rows], len(mesh.vertices)
    axes = matrices[:, :3, :3].swapaxes(1, 2)
    mirrors = (np.linalg.det(axes) < 0)[:, None, None]
    cofactors = np.cross(axes[:, [1, 2, 0]], axes[:, [2, 0, 1]]) * np.where(mirrors, -1, 1)
    triangles = np.where(mirrors, mesh.triangles[:, ::-1], mesh.triangles) + count * np.arange(len(rows))[:, None, None]
    colors = np.full((count, 4), 255, np.uint8) if mesh.colors is None else mesh.colors
    return Mesh(
        (mesh.vertices @ axes + matrices[:, None, :3, 3]).reshape(-1, 3),
        triangles.reshape(-1, 3),
        normals=unit(mesh.normals @ (cofactors / np.abs(cofactors).max(initial=1e-300))).reshape(-1, 3),
        uvs=[np.tile(each, (len(rows), 1)) for each in mesh.uvs],
        colors=np.tile(colors, (len(rows), 1)),
        material_slots=snapshot.slot_materials[
            snapshot.rows["first_material"][rows, None] + mesh.material_slots
        ].ravel(),
    )


def _uv_set(mesh: Mesh, number: int) -> Array:
    return mesh.uvs[number if number < len(mesh.uvs) else 0] if mesh.uvs else np.zeros((len(mesh.vertices), 2))
