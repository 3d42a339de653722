"""Geometry that other libraries have made: trimesh, geomdl, CadQuery and build123d. None of them is imported here."""

from typing import Any

import numpy as np

from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.core.transform import to_world
from veduta.materials.standard import Material, default_material
from veduta.materials.texture import Texture
from veduta.scene.graph import Content

_CAD_UNIT, _CAD_UP = 1e-3, "z"  # as CadQuery and build123d have them


def content_of(source: Any, reading: dict[str, Any]) -> Content:
    """Takes the keys that it has used out of `reading`."""
    from veduta.model.building import mesh_shape  # a run that only reads built files need not load the builder

    frame, material = np.eye(4), None
    if isinstance(source, Mesh):
        mesh = source
    elif _is_from(source, "trimesh") and hasattr(source, "faces"):
        mesh, material = _from_trimesh(source)
    elif _is_from(source[0] if isinstance(source, list | tuple) and source else source, "geomdl"):
        from veduta.importers.cad import geomdl_mesh

        mesh = geomdl_mesh(source, reading.pop("sew_tolerance"))
    elif shapes := _opencascade_shapes(source):
        from veduta.importers.cad import opencascade_mesh

        unit = reading.pop("unit") or _CAD_UNIT
        frame = to_world(unit, reading.pop("up") or _CAD_UP)
        mesh = opencascade_mesh(shapes, unit, reading.pop("sew_tolerance"))
    else:
        kinds = "a Mesh, the path of a model, a Trimesh, geomdl surfaces, or a shape of CadQuery or build123d"
        raise InputError(f"expected {kinds}, not {type(source).__name__}")
    shape = mesh_shape(mesh)
    return Content(shape, frame, (material or default_material(mesh.colors is not None),) * shape.slots)


def _is_from(value: Any, library: str) -> bool:
    return any(each.__module__.startswith(f"{library}.") for each in type(value).__mro__)


def _from_trimesh(source: Any) -> tuple[Mesh, Material | None]:
    vertices, faces, visual = np.array(source.vertices), np.array(source.faces).reshape(-1, 3), source.visual
    if visual.kind == "face":
        corners = np.arange(faces.size).reshape(-1, 3)
        return Mesh(vertices[faces.ravel()], corners, colors=np.repeat(visual.face_colors, 3, axis=0)), None
    if visual.kind == "vertex":
        return Mesh(vertices, faces, colors=np.array(visual.vertex_colors)), None
    if visual.kind != "texture" or visual.uv is None:
        return Mesh(vertices, faces), None
    image = getattr(visual.material, "baseColorTexture", None) or getattr(visual.material, "image", None)
    pixels: Any = image and np.array(image.convert("RGBA"))
    material = image and Material(color=(1, 1, 1), color_texture=Texture(pixels))
    return Mesh(vertices, faces, uvs=visual.uv * (1, -1) + (0, 1)), material


def _opencascade_shapes(source: Any) -> list[Any]:
    if _is_from(source, "OCP"):
        return [source] * hasattr(source, "ShapeType")
    if hasattr(source, "toCompound"):  # a CadQuery assembly
        return _opencascade_shapes(source.toCompound())
    if _is_from(source, "cadquery") and hasattr(source, "vals"):
        return [shape for each in source.vals() for shape in _opencascade_shapes(each)]
    inner = getattr(source, "wrapped", None) or (
        getattr(source, "part", None) if _is_from(source, "build123d") else None
    )
    return [] if inner is None else _opencascade_shapes(inner)
