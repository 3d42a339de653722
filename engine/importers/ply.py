"""PLY: polygons or strips, with normals, colours and textures under the names that scanners and editors give them."""

from mmap import mmap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.mesh import Mesh
from veduta.core.text import map_data
from veduta.importers.asset import Asset
from veduta.importers.ply_elements import Element, Lists, read_elements
from veduta.importers.points import make_points
from veduta.importers.polygons import strip_triangles, triangulate
from veduta.importers.reading import Reading
from veduta.importers.surface import color_bytes, counted, first_stray, flip_v, make_mesh, take
from veduta.materials.standard import Material, default_material
from veduta.materials.texture import Texture

_NORMALS = ("nx ny nz", "normal_x normal_y normal_z")
_UVS = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")
_COLORS = (
    *("red green blue alpha", "red green blue", "r g b a", "r g b"),
    *("diffuse_red diffuse_green diffuse_blue diffuse_alpha", "diffuse_red diffuse_green diffuse_blue"),
)


class _Faces(NamedTuple):
    """Triangles, with what the file says of each and not of its vertices."""

    triangles: Array
    colors: Array | None = None
    corner_uvs: Array | None = None
    textures: Array | None = None


def read_ply(path: Path) -> Asset:
    reading = Reading(path)
    return reading.single(*parse_ply(reading, map_data(path), or_points=True))


def parse_ply(reading: Reading, data: bytes | mmap, or_points: bool = False) -> tuple[Mesh | None, list[Material], int]:
    """The mesh if there are triangles, `or_points`, the material of each slot, and the count of vertices."""
    elements, comments = read_elements(reading, data)
    if not elements:
        return None, [], 0
    vertex = elements.get("vertex", Element("vertex", 0))
    if (vertices := _columns(vertex, "x y z")) is None:
        raise reading.error('has no vertices with properties "x", "y" and "z"')
    normals, uvs, colors = _columns(vertex, *_NORMALS), _columns(vertex, *_UVS), _colors(vertex)
    faces = _Faces(np.empty((0, 3), np.int32))
    if "face" in elements:
        faces = _polygons(reading, elements["face"], vertices)
    if "tristrips" in elements:
        faces = _Faces(np.concatenate([faces.triangles, _strips(reading, elements["tristrips"], len(vertices))]))
    if "edge" in elements:
        reading.warn(f"left out {counted(elements['edge'].rows, 'line')}")
    if or_points and not elements.keys() & {"face", "tristrips"}:
        intensities = vertex.scalars.get("intensity", vertex.scalars.get("scalar_intensity"))
        return *make_points(reading, vertices, normals, colors, intensities), len(vertices)
    del data, elements, vertex  # they hold on to the whole file

    triangles = faces.triangles
    by_face = faces.colors is not None and (colors is None or (colors == colors[0]).all())
    if by_face or faces.corner_uvs is not None:
        corners, triangles = triangles.reshape(-1), np.arange(triangles.size, dtype=np.int32).reshape(-1, 3)
        vertices, normals = vertices[corners], take(normals, corners)
        colors = take(faces.colors, np.arange(len(corners)) // 3) if by_face else take(colors, corners)
        uvs = take(uvs, corners) if faces.corner_uvs is None else faces.corner_uvs

    names = [
        each[len("TextureFile") :].strip().strip('"') for each in comments if each.lower().startswith("texturefile")
    ]
    materials = [_textured(reading, name, colors is not None) for name in names[: 2**15] if uvs is not None]
    slots = None
    if materials and faces.textures is not None:
        slots = np.where(np.isin(faces.textures, range(len(materials))), faces.textures, len(materials)).astype(
            np.int32
        )
    if not materials or (slots is not None and (slots == len(materials)).any()):
        materials.append(default_material(colors is not None))
    uv_sets = [] if uvs is None else [flip_v(uvs)]
    mesh = make_mesh(reading, vertices, triangles, normals=normals, uvs=uv_sets, colors=colors, slots=slots)
    return mesh, materials, len(vertices)


def _columns(element: Element, *spellings: str) -> Array | None:
    """The first of these sets of properties that an element has, side by side, as floats that lose nothing."""
    for names in map(str.split, spellings):
        if all(name in element.scalars for name in names):
            columns = [element.scalars[name] for name in names]
            return np.stack(columns, axis=1, dtype=np.result_type(np.float32, *columns))
    return None


def _colors(element: Element) -> Array | None:
    for names in map(str.split, _COLORS):
        if all(name in element.scalars for name in names):
            values, type = np.column_stack([element.scalars[name] for name in names]), element.properties[names[0]].type
            full = 65535 if type == "u2" and values.max() > 255 else None if type[0] == "f" else 255
            return color_bytes(values, full)
    return None


def _indices(reading: Reading, element: Element, vertex_count: int, lowest: int = 0) -> Lists:
    names: list[str] = [name for name in ("vertex_indices", "vertex_index") if name in element.lists] or list(
        element.lists
    )
    if not names:
        raise reading.error(f'"{element.name}" has no list "vertex_indices"')
    sizes, indices = element.lists[names[0]]
    if (stray := first_stray(indices, vertex_count, lowest)) is not None:
        row = np.searchsorted(np.cumsum(sizes), stray, "right")
        cause = f"uses vertex {indices[stray]:.12g}, but they run from 0 to {vertex_count - 1}"
        raise reading.error(cause, f"{element.name} {row:,}")
    return Lists(sizes, indices.astype(np.int32, copy=False))


def _polygons(reading: Reading, face: Element, vertices: Array) -> _Faces:
    sizes, indices = _indices(reading, face, len(vertices))
    colors, textures, uvs = _colors(face), face.scalars.get("texnumber"), None
    if "texcoord" in face.lists:
        uv_sizes, numbers = face.lists["texcoord"]
        whole = uv_sizes == 2 * sizes.astype(np.int64)  # a face without a texture has an empty list
        if (~whole & (uv_sizes > 0)).any():
            reading.warn('left out "texcoord" where it does not have two numbers for each corner')
        uvs = np.zeros((len(indices), 2), np.result_type(np.float32, numbers))
        uvs[np.repeat(whole, sizes.astype(int))] = numbers[np.repeat(whole, uv_sizes.astype(int))].reshape(-1, 2)
    if (sizes == 3).all():
        return _Faces(indices.reshape(-1, 3), colors, uvs, textures)
    corners, polygons = triangulate(reading, vertices, sizes, indices)
    return _Faces(indices[corners], take(colors, polygons), take(uvs, corners.reshape(-1)), take(textures, polygons))


def _strips(reading: Reading, strips: Element, vertex_count: int) -> Array:
    sizes, indices = _indices(reading, strips, vertex_count, lowest=-1)
    return strip_triangles(np.insert(indices, np.cumsum(sizes, dtype=np.int64), -1))


def _textured(reading: Reading, name: str, has_colors: bool) -> Material:
    if (image := reading.image(name)) is None:
        return default_material(has_colors)
    return Material(name=Path(image.name).stem, color=(1.0, 1.0, 1.0), roughness=0.7, color_texture=Texture(image))
