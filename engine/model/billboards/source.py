"""What a cloud is baked from: a mesh with its materials, and how that looks at any point."""

from functools import cache
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import BYTE_TO_LINEAR
from veduta.core.mesh import Mesh
from veduta.lod.billboards.cloud import Soup, members
from veduta.lod.billboards.raster import NONE, Faces
from veduta.materials.image import Image
from veduta.materials.standard import Material, coverage_mode, model_of, transmission_of
from veduta.materials.texture import Texture

# The channels of a look. A finish is occlusion, roughness and metalness, as in glTF.
# `PLANE` is the face's own normal, which says what side of it shows: foliage often bends its shading normals far.
CHANNELS = 15
COLOR, NORMAL, FINISH, EMISSIVE, PLANE = (slice(i, i + 3) for i in range(0, CHANNELS, 3))
_GLASS = 0.7  # the share of what lies behind clear glass that shows


class Source:
    """`mesh` has normals and slots, and its colours are bytes, as a cut gives them. It is moved to `center`."""

    def __init__(self, mesh: Mesh, materials: list[Material], is_solid: bool) -> None:
        assert mesh.material_slots is not None
        self.mesh, self.materials, self.slots = mesh, materials, mesh.material_slots
        low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
        self.center, self.size = (low + high) / 2, float((high - low).max())
        self.soup = Soup.of_triangles((mesh.vertices - self.center)[mesh.triangles])
        self.sided = np.array([not each.double_sided or (is_solid and is_opaque(each)) for each in materials])
        self._pixels = cache(Image.pixels)

    def faces(self) -> Faces:
        count = len(self.slots)
        opacities, stencils, uvs = np.ones(count, np.float32), np.full(count, NONE), np.zeros((count, 3, 2), np.float32)
        table, alphas = [(0, 0, 0, 0, 0)], [np.empty(0, np.uint8)]
        for material, own in self._by_material(np.arange(count)):
            mode, texture = coverage_mode(material), material.color_texture
            opacities[own] = 1 - _GLASS * transmission_of(material)
            if mode == "opaque":
                continue
            opacity = material.opacity * self._vertex_alphas(own)
            if mode == "blend" or texture is None:
                opacities[own] *= opacity if mode == "blend" else opacity >= material.alpha_cutoff
            if texture is not None:
                alpha = self._pixels(texture.image)[..., 3]
                if mode == "mask":
                    alpha = np.where(alpha * opacity.mean() >= 255 * material.alpha_cutoff, 255, 0).astype(np.uint8)
                repeats = np.array([1 + (each == "mirror") for each in texture.wrap])
                alpha = np.pad(alpha, np.c_[(0, 0), (repeats[::-1] - 1) * alpha.shape], "symmetric")
                stencils[own], uvs[own] = len(table), self._uvs(texture, own) / repeats
                u, v = (each == "clamp" for each in texture.wrap)
                table.append((sum(map(len, alphas)), alpha.shape[1], alpha.shape[0], u, v))
                alphas.append(alpha.ravel())
        is_sided = self.sided[self.slots]
        return Faces(self.soup.corners, is_sided, opacities, stencils, uvs, np.array(table), np.concatenate(alphas))

    def looks(self, faces: Array, weights: Array, *, with_factors: bool) -> Array:
        """At points given by the weights of their faces' last two corners. Without factors, what multiplies those."""
        looks = np.ones((len(faces), CHANNELS), np.float32)
        weights = np.c_[1 - weights.sum(axis=1), weights].astype(np.float32)
        for material, own in self._by_material(faces):
            look = self._look(material, _Points(faces[own], weights[own]))
            if with_factors:
                look *= (*material.color, 1, 1, 1, 1, *_finish(material), *material.emissive, 1, 1, 1)
            looks[own] = look
        looks[:, PLANE] = self.soup.normals[faces]
        return looks

    def _look(self, material: Material, points: "_Points") -> Array:
        mesh, look = self.mesh, np.ones((len(points.faces), CHANNELS), np.float32)
        assert mesh.normals is not None
        corners = mesh.triangles[points.faces]
        look[:, NORMAL] = unit(points.blend(mesh.normals[corners]))
        if mesh.colors is not None:
            look[:, COLOR] = points.blend(BYTE_TO_LINEAR[mesh.colors[corners, :3]])
        if texture := material.color_texture:
            look[:, COLOR] *= BYTE_TO_LINEAR[self._read(texture, points)]
        if texture := material.emissive_texture:
            look[:, EMISSIVE] = BYTE_TO_LINEAR[self._read(texture, points)]
        if texture := material.metallic_roughness_texture:
            look[:, FINISH][:, 1:] = self._read(texture, points)[:, 1:] / 255
        if texture := material.occlusion_texture:
            look[:, FINISH][:, 0] = 1 + material.occlusion_strength * (self._read(texture, points)[:, 0] / 255 - 1)
        if texture := material.normal_texture:
            bumps = (self._read(texture, points) / 127.5 - 1) * (material.normal_scale, material.normal_scale, 1)
            look[:, NORMAL] = _bumped(
                look[:, NORMAL], bumps, self.soup.corners[points.faces], self._uvs(texture, points.faces)
            )
        return look

    def _by_material(self, faces: Array) -> list[tuple[Material, Array]]:
        """Each material, with the places in `faces` of those that have it."""
        first, order = members(self.slots[faces])
        return [(self.materials[i], own) for i, own in enumerate(np.split(order, first[1:-1])) if len(own)]

    def _vertex_alphas(self, faces: Array) -> Array:
        colors = self.mesh.colors
        if colors is None or colors.shape[1] < 4:
            return np.ones(len(faces))
        return colors[self.mesh.triangles[faces], 3].mean(axis=1) / 255

    def _uvs(self, texture: Texture, faces: Array) -> Array:
        """Of the faces' corners in the picture, from 0 to 1."""
        sets, matrix = self.mesh.uvs, texture.uv_matrix().astype(np.float32)
        if not sets:
            return np.broadcast_to(matrix[:, 2], (len(faces), 3, 2))
        uvs = sets[texture.uv_set if texture.uv_set < len(sets) else 0]
        return (uvs @ matrix[:, :2].T + matrix[:, 2])[self.mesh.triangles[faces]]

    def _read(self, texture: Texture, points: "_Points") -> Array:
        """RGB bytes of the nearest texels. Several points to a baked texel do the filtering."""
        places = np.nan_to_num(points.blend(self._uvs(texture, points.faces)), posinf=0, neginf=0)
        x, y = map(_wrapped, places.T, texture.image.size, texture.wrap)
        return self._pixels(texture.image)[y, x, :3]


class _Points(NamedTuple):
    faces: Array
    weights: Array

    def blend(self, corners: Array) -> Array:
        return np.einsum("ni,nij->nj", self.weights, corners)


def is_opaque(material: Material) -> bool:
    return coverage_mode(material) == "opaque" and not transmission_of(material)


def unit(vectors: Array) -> Array:
    return vectors / np.sqrt(np.maximum(np.einsum("...i,...i", vectors, vectors), 1e-30))[..., None]


def _finish(material: Material) -> tuple[float, float]:
    """The roughness and metalness of the standard material that is most like it."""
    return model_of(material).factors(material)[:2]


def _wrapped(places: Array, count: int, mode: str) -> Array:
    places = places % 1 if mode == "repeat" else 1 - np.abs(places % 2 - 1) if mode == "mirror" else places
    return np.clip(places * count, 0, count - 1).astype(np.int64)


def _bumped(normals: Array, bumps: Array, corners: Array, uvs: Array) -> Array:
    """As `bumped` in `texturing.wgsl`."""
    edges, steps = corners[:, 1:] - corners[:, :1], (uvs[:, 1:] - uvs[:, :1])[..., None]
    handedness = np.sign(steps[:, 0, 0] * steps[:, 1, 1] - steps[:, 1, 0] * steps[:, 0, 1])
    along_u = unit(edges[:, 0] * steps[:, 1, 1] - edges[:, 1] * steps[:, 0, 1]) * handedness
    along_v = (edges[:, 1] * steps[:, 0, 0] - edges[:, 0] * steps[:, 1, 0]) * handedness
    tangents = unit(along_u - normals * np.einsum("ni,ni->n", normals, along_u)[:, None])
    downs = np.cross(normals, tangents)
    downs *= np.sign(np.einsum("ni,ni->n", downs, along_v))[:, None]
    return unit(bumps[:, :1] * tangents - bumps[:, 1:2] * downs + np.maximum(bumps[:, 2:], 0.01) * normals)
