"""Extracting a scene's visible meshes at a tolerance or a count of triangles, and writing them as a model."""

import heapq
import math
from pathlib import Path

import numpy as np

from veduta.core.arrays import Floats, Integers, Matrix
from veduta.core.assembly import Part
from veduta.core.errors import FileError
from veduta.core.mesh import Mesh
from veduta.core.progress import Task
from veduta.core.transform import largest_stretch, transform_normals, transform_points
from veduta.exporters.formats import write_model
from veduta.importers.asset import Asset
from veduta.lod.select.extract import UniformCut
from veduta.model.model import Exact, Shape
from veduta.scene.graph import ROOT
from veduta.scene.snapshot import Snapshot
from veduta.scene.state import SceneState

_ROUGH = 0.02  # of the whole: below this tolerance, even a small CAD part keeps all its faces
_WELDED_FORMATS = (".ply", ".stl")  # written without normals and UVs, so that no crease or seam splits a vertex


def write_visible(
    scene: SceneState, path: Path, frame: Matrix, metres: float | None = None, most: int | None = None
) -> int:
    """Write all that is visible, within `metres` or in `most` triangles. Returns the count of triangles.

    `frame` takes the world's coordinates to the file's.
    """
    snapshot = scene.snapshot().visible_only()
    if not len(snapshot.rows):
        raise FileError(path, "nothing is visible, so there are no triangles to write")
    used, shape_of, copies = np.unique(snapshot.rows["shape"], return_inverse=True, return_counts=True)
    scales = np.zeros(len(used))
    np.maximum.at(scales, shape_of, largest_stretch(snapshot.matrices[:, :3, :3]))
    shapes, attributes = [snapshot.shapes[i] for i in used], path.suffix.lower() not in _WELDED_FORMATS
    is_rough = snapshot.bounds is not None and (metres or 0) >= _ROUGH * math.dist(*snapshot.bounds)
    with Task("Extracting", len(shapes)) as task:
        if most is None:
            meshes = []
            for shape, scale in zip(shapes, scales, strict=True):
                meshes.append(_within(shape, metres and metres / scale, attributes, is_rough))
                task.advance()
        else:
            meshes = _at_most(shapes, scales, copies, most, attributes)
    total = sum(len(mesh.triangles) * int(count) for mesh, count in zip(meshes, copies, strict=True))
    if most is not None and total > most:
        scene.warnings.append(f"{path}: has {total:,} triangles, since fewer would drop parts")
    write_model(_asset(scene, snapshot, dict(zip(shapes, meshes, strict=True)), frame), path)
    return total


def _within(shape: Shape, tolerance: float | None, attributes: bool, is_rough: bool) -> Mesh:
    if shape.exact and tolerance:
        return _tessellated(shape.exact, tolerance, attributes, is_rough)
    slack = (tolerance or 0) - shape.hierarchy.layout.step
    return UniformCut(shape.hierarchy, shape.page).refine_to(slack).mesh(normals=attributes, uvs=attributes)


def _tessellated(exact: Exact, tolerance: float, attributes: bool, is_rough: bool) -> Mesh:
    from veduta.lod.build.weld import unique_rows
    from veduta.nurbs.tessellation import tessellate

    mesh = tessellate(exact.shell(), tolerance, vanish=is_rough, threads=True).mesh
    if attributes:
        mesh.uvs = tuple(each * np.float32(exact.uv_scale) for each in mesh.uvs)
        return mesh
    number, first = unique_rows((mesh.vertices + 0.0).view(np.int32), 6)  # adding zero clears the sign of a zero
    triangles = number[mesh.triangles]
    kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    slots = None if mesh.material_slots is None else mesh.material_slots[kept]
    return Mesh(mesh.vertices[first], triangles[kept], material_slots=slots)


def _at_most(shapes: list[Shape], scales: Floats, copies: Integers, most: int, attributes: bool) -> list[Mesh]:
    """Refine where the error is worst until there are too many triangles, then simplify all by the same share."""
    cuts = [UniformCut(shape.hierarchy, shape.page) for shape in shapes]
    total = sum(cut.triangles * int(count) for cut, count in zip(cuts, copies, strict=True))
    worst = sorted((-cut.error * scales[i], i) for i, cut in enumerate(cuts) if not cut.is_finest)
    while worst and total < most:
        i = heapq.heappop(worst)[1]
        total -= cuts[i].triangles * int(copies[i])
        cuts[i].refine()
        total += cuts[i].triangles * int(copies[i])
        if not cuts[i].is_finest:
            heapq.heappush(worst, (-cuts[i].error * scales[i], i))
    meshes = {}
    for i in sorted(range(len(cuts)), key=lambda i: cuts[i].triangles):  # the large make up for what the small cannot
        cut, count = cuts[i], int(copies[i])
        meshes[i] = cut.mesh(max(cut.triangles * most // total, 4), normals=attributes, uvs=attributes)
        total, most = total - cut.triangles * count, most - len(meshes[i].triangles) * count
    return [meshes[i] for i in range(len(cuts))]


def _asset(scene: SceneState, snapshot: Snapshot, meshes: dict[Shape, Mesh], frame: Matrix) -> Asset:
    graph, inverse = scene.graph, np.linalg.inv(frame)
    first_material = dict(snapshot.rows[["node", "first_material"]].tolist())
    asset = Asset([], [], snapshot.materials)
    part_of, mesh_of = {ROOT: -1}, {}
    needed = {each for shown in first_material for each in graph.lineage(shown)}
    for node in filter(needed.__contains__, graph.subtree(ROOT)):
        entry = graph.entries[node]
        part = Part(entry.name, part_of[graph.parent(node)], frame @ graph.local[node] @ inverse)
        part.instances = None if entry.instances is None else frame @ entry.instances @ inverse
        if (content := entry.content) is not None and node in first_material:
            if (key := (content.shape, content.frame.tobytes())) not in mesh_of:
                mesh_of[key] = len(asset.meshes)
                asset.meshes.append(_moved(meshes[content.shape], frame @ content.frame))
            slots = snapshot.slot_materials[first_material[node] :][: content.shape.slots]
            part.shape, part.materials = mesh_of[key], tuple(slots.tolist())
        part_of[node] = len(asset.parts)
        asset.parts.append(part)
    return asset


def _moved(mesh: Mesh, matrix: Matrix) -> Mesh:
    return Mesh(
        transform_points(matrix, mesh.vertices),
        mesh.triangles,
        normals=None if mesh.normals is None else transform_normals(matrix, mesh.normals),
        uvs=mesh.uvs,
        colors=mesh.colors,
        material_slots=mesh.material_slots,
    )
