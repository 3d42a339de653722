"""A mesh's attributes and materials, in the forms that files want them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import BYTE_TO_LINEAR
from veduta.core.mesh import Mesh
from veduta.core.transform import normalized
from veduta.importers.surface import compact, flip_v, rows_by_value
from veduta.materials.standard import Material, model_of
from veduta.materials.texture import Texture


class Patch(NamedTuple):
    """The triangles of one material slot, over only the vertices that they use."""

    slot: int
    used: Array  # rows of the mesh's vertices
    triangles: Array  # into `used`


def patches(mesh: Mesh) -> Iterator[Patch]:
    if mesh.material_slots is None:
        yield Patch(0, np.arange(len(mesh.vertices)), mesh.triangles)
        return
    for slot, rows in rows_by_value(mesh.material_slots):
        yield Patch(slot, *compact(mesh.triangles[rows], len(mesh.vertices)))


def unit_normals(mesh: Mesh) -> Array | None:
    """The mesh's normals, if it has any. Other programs take a zero literally, so it is made from the triangles."""
    if mesh.normals is None or not mesh.normals.any():
        return None
    normals = normalized(mesh.normals)
    if (missing := np.abs(np.einsum("ij,ij->i", normals, normals) - 1) > 1e-4).any():  # or too short to normalise
        triangles = mesh.triangles[missing[mesh.triangles].any(axis=1)]
        a, b, c = mesh.vertices[triangles.T].astype(float)
        areas = np.cross(b - a, c - a)
        sums = np.column_stack([np.bincount(triangles.ravel(), np.repeat(axis, 3), len(normals)) for axis in areas.T])
        normals[missing] = normalized(sums[missing])
        normals[~normals.any(axis=1)] = (0, 0, 1)
    return normals


def as_standard(material: Material) -> Material:
    """The nearest metal-rough material, which is all that files can hold."""
    if not (changes := model_of(material).as_standard(material)):
        return material
    settings: dict[str, Any] = {**changes, "type": "standard", "file": None}
    return replace(material, **settings)


def linear_colors(colors: Array) -> Array:
    """A mesh's colours as linear floats, with alpha if they have it."""
    if colors.dtype != np.uint8:
        return np.clip(colors, 0, 1)
    linear = BYTE_TO_LINEAR[colors]
    linear[:, 3:] = colors[:, 3:] / 255
    return linear


def baked_uvs(mesh: Mesh, used: Array, texture: Texture | None) -> Array | None:
    """Where these vertices lie on a texture's picture, from its bottom left; with no texture, their first set."""
    if (uv_set := texture.uv_set if texture else 0) >= len(mesh.uvs):
        return None
    matrix = texture.uv_matrix() if texture else np.eye(2, 3)
    return flip_v(mesh.uvs[uv_set][used] @ matrix[:, :2].T + matrix[:, 2])
