"""PLY: polygons or strips, with normals, colours and textures under the names that scanners and editors give them."""

from collections.abc import Iterable
from mmap import mmap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Triangles
from veduta.core.mesh import Mesh
from veduta.core.text import map_data
from veduta.importers.arrays import ColorBytes, Coordinates, Normals, NumberRows, Numbers, Uvs
from veduta.importers.asset import Asset
from veduta.importers.ply_elements import Element, Lists, read_elements
from veduta.importers.points import make_points
from veduta.importers.polygons import strip_triangles, triangulate
from veduta.importers.reading import Reading
from veduta.importers.surface import color_bytes, counted, first_stray, flip_v, make_mesh, take
from veduta.materials.standard import Material, default_material
from veduta.materials.texture import Texture

SURFACES = ("face", "tristrips")
NORMALS = ("nx ny nz", "normal_x normal_y normal_z")
UVS = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")
_COLORS = (
    *("red green blue alpha", "red green blue", "r g b a", "r g b"),
    *("diffuse_red diffuse_green diffuse_blue diffuse_alpha", "diffuse_red diffuse_green diffuse_blue"),
)
_FIRST_HARMONIC = 0.5 / np.sqrt(np.pi)

Vertices = tuple[Coordinates, Normals | None, Uvs | None, ColorBytes | None]


class Faces(NamedTuple):
    """Triangles, with what the file says of each and not of its vertices."""

    triangles: Triangles
    colors: ColorBytes | None = None
    corner_uvs: Uvs | None = None
    textures: Numbers | None = None

    def applied(self, vertices: Vertices, *, by_face: bool) -> tuple[Triangles, Vertices]:
        """Triangles and vertices. Each corner is a vertex of its own if it has UVs, or takes its colour `by_face`."""
        if not by_face and self.corner_uvs is None:
            return self.triangles, vertices
        (positions, normals, uvs, colors), corners = vertices, self.triangles.reshape(-1)
        colors = take(self.colors, np.arange(len(corners)) // 3) if by_face else take(colors, corners)
        uvs = take(uvs, corners) if self.corner_uvs is None else self.corner_uvs
        triangles = np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
        return triangles, (positions[corners], take(normals, corners), uvs, colors)

    def slots(self, textures: int) -> Indices | None:
        """A face without one of so many textures takes the slot after theirs."""
        if not textures or self.textures is None:
            return None
        return np.where(np.isin(self.textures, range(textures)), self.textures, textures).astype(np.int32)


def read_ply(path: Path) -> Asset:
    reading = Reading(path)
    return reading.single(*parse_ply(reading, map_data(path), or_points=True))


def parse_ply(reading: Reading, data: bytes | mmap, or_points: bool = False) -> tuple[Mesh | None, list[Material], int]:
    """The mesh if there are triangles, `or_points`, the material of each slot, and the count of vertices."""
    elements, comments = read_elements(reading, data)
    if not elements:
        return None, [], 0
    vertex = elements.get("vertex", Element("vertex", 0))
    if (vertices := columns_of(vertex, "x y z")) is None:
        raise reading.error('has no vertices with properties "x", "y" and "z"')
    normals, uvs, colors = columns_of(vertex, *NORMALS), columns_of(vertex, *UVS), _colors(vertex)
    faces = Faces(np.empty((0, 3), np.int32))
    if "face" in elements:
        faces = polygon_faces(reading, elements["face"], vertices)
    if "tristrips" in elements:
        strips = strip_faces(reading, elements["tristrips"], len(vertices))
        faces = Faces(np.concatenate([faces.triangles, strips.triangles]))
    warn_of_other_tables(reading, elements.values())
    if or_points and not elements.keys() & {*SURFACES}:
        if colors is None and (harmonics := columns_of(vertex, "f_dc_0 f_dc_1 f_dc_2")) is not None:
            reading.warn("Gaussian splats are shown as plain points, without their shapes and opacities")
            colors = color_bytes(0.5 + _FIRST_HARMONIC * harmonics, 1)
        intensities = vertex.scalars.get("intensity", vertex.scalars.get("scalar_intensity"))
        return *make_points(reading, vertices, normals, colors, intensities), len(vertices)
    del data, elements, vertex  # they hold on to the whole file

    by_face = faces.colors is not None and (colors is None or bool((colors == colors[0]).all()))
    triangles, (vertices, normals, uvs, colors) = faces.applied((vertices, normals, uvs, colors), by_face=by_face)
    materials = [textured(reading, name, colors is not None) for name in texture_names(comments) if uvs is not None]
    slots = faces.slots(len(materials))
    if not materials or (slots is not None and (slots == len(materials)).any()):
        materials.append(default_material(colors is not None))
    uv_sets = [] if uvs is None else [flip_v(uvs)]
    mesh = make_mesh(reading, vertices, triangles, normals=normals, uvs=uv_sets, colors=colors, slots=slots)
    return mesh, materials, len(vertices)


def warn_of_other_tables(reading: Reading, elements: Iterable[Element]) -> None:
    """Warn of the unread elements that would have changed the picture. A scanner's camera, say, would not."""
    for element in elements:
        has_lists = any(each.size_type for each in element.properties.values())
        if element.name == "edge":
            reading.warn(f"left out {counted(element.rows, 'line')}")
        elif element.name == "material" or (has_lists and element.name not in ("vertex", *SURFACES)):
            reading.warn(f'left out {counted(element.rows, "row")} of "{element.name}"')


def columns_of(element: Element, *spellings: str) -> NumberRows | None:
    """The first of these sets of properties that an element has, side by side, as floats that lose nothing."""
    for names in map(str.split, spellings):
        if all(name in element.scalars for name in names):
            columns = [element.scalars[name] for name in names]
            return np.stack(columns, axis=1, dtype=np.result_type(np.float32, *columns))
    return None


def color_columns(element: Element) -> tuple[NumberRows, str] | None:
    """An element's colours as the file stores them, with their type; None if it has none."""
    for names in map(str.split, _COLORS):
        if all(name in element.scalars for name in names):
            return np.column_stack([element.scalars[name] for name in names]), element.properties[names[0]].type
    return None


def white_of(type: str, highest: float) -> int | None:
    """The value of white in colours of this type, or None where only the values can tell.

    Some files keep bytes in shorts, which the `highest` value gives away.
    """
    return 65535 if type == "u2" and highest > 255 else None if type[0] == "f" else 255


def texture_names(comments: list[str]) -> list[str]:
    named = (each[len("TextureFile") :] for each in comments if each.lower().startswith("texturefile"))
    return [each.strip().strip('"') for each in named][: 2**15]


def index_list(reading: Reading, element: Element, vertex_count: int, first_row: int = 0) -> str:
    """The name of the list that holds the vertices of faces or strips, all of which exist."""
    name = next((each for each in ("vertex_indices", "vertex_index", *element.lists) if each in element.lists), None)
    if name is None:
        raise reading.error(f'"{element.name}" has no list "vertex_indices"')
    sizes, indices = element.lists[name]
    if (stray := first_stray(indices, vertex_count, lowest=-(element.name == "tristrips"))) is not None:
        row = first_row + np.searchsorted(np.cumsum(sizes), stray, "right")
        cause = f"uses vertex {indices[stray]:.12g}, but they run from 0 to {vertex_count - 1}"
        raise reading.error(cause, f"{element.name} {row:,}")
    return name


def _colors(element: Element) -> Array | None:
    if (found := color_columns(element)) is None:
        return None
    values, type = found
    return color_bytes(values, white_of(type, values.max()))


def _indices(reading: Reading, element: Element, vertex_count: int) -> Lists:
    sizes, indices = element.lists[index_list(reading, element, vertex_count)]
    return Lists(sizes, indices.astype(np.int32, copy=False))


def polygon_faces(reading: Reading, face: Element, vertices: Coordinates) -> Faces:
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
        return Faces(indices.reshape(-1, 3), colors, uvs, textures)
    corners, polygons = triangulate(reading, vertices, sizes, indices)
    return Faces(indices[corners], take(colors, polygons), take(uvs, corners.reshape(-1)), take(textures, polygons))


def strip_faces(reading: Reading, strips: Element, vertex_count: int) -> Faces:
    sizes, indices = _indices(reading, strips, vertex_count)
    return Faces(strip_triangles(np.insert(indices, np.cumsum(sizes, dtype=np.int64), -1)))


def textured(reading: Reading, name: str, has_colors: bool) -> Material:
    if (image := reading.image(name)) is None:
        return default_material(has_colors)
    return Material(name=Path(image.name).stem, color=(1.0, 1.0, 1.0), roughness=0.7, color_texture=Texture(image))
