"""Binary PLY. It has no materials: their colours go to the vertices, and their colour textures beside the file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Matrices
from veduta.core.color import linear_to_srgb
from veduta.core.mesh import Mesh
from veduta.exporters.attributes import Patch, as_standard, baked_uvs, linear_colors, patches, unit_normals
from veduta.exporters.output import Output
from veduta.exporters.placing import Placed, chunks, measure, place
from veduta.importers.asset import Asset
from veduta.materials.image import Image
from veduta.materials.standard import Material, coverage_mode, default_material

# Further than this many of its own sizes from the origin, a part needs double precision.
_MAX_REMOTENESS = 100
_TYPE_NAMES = {"<f4": "float", "<f8": "double", "|u1": "uchar"}
_PROPERTIES = {"position": "x y z", "normal": "nx ny nz", "uv": "s t", "color": "red green blue alpha"}


class _Piece(NamedTuple):
    """Triangles that look alike, and the matrices of their copies."""

    mesh: Mesh
    patch: Patch
    material: Material
    matrices: Matrices

    @property
    def image(self) -> Image | None:
        texture = self.material.color_texture
        return texture.image if texture and texture.uv_set < len(self.mesh.uvs) else None


def write_ply(asset: Asset, output: Output) -> None:
    placed = place(asset, output)
    pieces = [piece for each in placed for piece in _pieces(each, asset.materials)]
    vertex_count = sum(len(each.patch.used) * len(each.matrices) for each in pieces)
    if vertex_count >= 2**31:
        raise output.error(f"{vertex_count:,} vertices are too many; write glTF, which stores a repeated mesh once")
    normals = {mesh: unit_normals(mesh) for mesh in {each.mesh for each in placed}}
    images = list(dict.fromkeys(each.image for each in pieces))
    numbers = {image: number for number, image in enumerate(filter(None, images))}
    has_normals = all(each is not None for each in normals.values())
    vertex = _vertex_type(pieces, measure(placed).remoteness > _MAX_REMOTENESS, has_normals)
    face = np.dtype([("size", "u1"), ("indices", "<i4", 3), *[("texnumber", "<i4")] * (len(images) > 1)])

    header = ["ply", "format binary_little_endian 1.0"]
    header += [f"comment TextureFile {output.picture(image)}" for image in numbers]
    header += [f"element vertex {vertex_count}", *_property_lines(vertex)]
    header += [f"element face {sum(each.triangle_count for each in placed)}", "property list uchar int vertex_indices"]
    header += ["property int texnumber"] * (len(images) > 1)
    output.stream.write("\n".join([*header, "end_header\n"]).encode())
    for piece in pieces:
        output.stream.writelines(_vertex_rows(piece, normals[piece.mesh] if has_normals else None, vertex))
    start = 0
    for piece in pieces:
        output.stream.writelines(_face_rows(piece, start, numbers[piece.image] if piece.image else -1, face))
        start += len(piece.patch.used) * len(piece.matrices)


def _pieces(placed: Placed, materials: list[Material]) -> list[_Piece]:
    """A mesh is cut along its material slots only if they would look different."""
    part, mesh, matrices = placed
    own = [materials[index] for index in part.materials]
    if len({(_tint(each), each.color_texture) for each in own}) == 1:
        return [_Piece(mesh, Patch(0, np.arange(len(mesh.vertices)), mesh.triangles), own[0], matrices)]
    return [_Piece(mesh, patch, own[patch.slot], matrices) for patch in patches(mesh)]


def _tint(material: Material) -> tuple[float, ...]:
    return *as_standard(material).color, 1.0 if coverage_mode(material) == "opaque" else material.opacity


def _vertex_type(pieces: list[_Piece], is_remote: bool, has_normals: bool) -> np.dtype:
    fields = [("position", "<f8" if is_remote else "<f4", (3,)), *[("normal", "<f4", (3,))] * has_normals]
    textured = any(each.image for each in pieces)
    if textured or all(each.mesh.uvs for each in pieces):
        fields.append(("uv", "<f4", (2,)))
    tints = {_tint(each.material) for each in pieces}
    widths = [each.mesh.colors.shape[1] for each in pieces if each.mesh.colors is not None]
    if widths or tints != {_tint(default_material(textured))}:
        fields.append(("color", "u1", (4 if 4 in widths or any(tint[3] < 1 for tint in tints) else 3,)))
    return np.dtype(fields)


def _property_lines(vertex: np.dtype) -> Iterator[str]:
    for field in vertex.names or ():
        for name in _PROPERTIES[field].split()[: vertex[field].shape[0]]:
            yield f"property {_TYPE_NAMES[vertex[field].base.str]} {name}"


def _vertex_rows(piece: _Piece, normals: Array | None, vertex: np.dtype) -> Iterator[memoryview]:
    mesh, fields = piece.mesh, vertex.names or ()
    for chunk in chunks(piece.matrices, len(piece.patch.used)):
        used, chunk = piece.patch.used[chunk.rows], chunk._replace(rows=slice(None))
        rows = np.zeros(len(used) * len(chunk.matrices), vertex)
        rows["position"] = chunk.points(mesh.vertices.take(used, axis=0))
        if normals is not None:
            rows["normal"] = chunk.normals(normals[used])
        if "uv" in fields and (uvs := baked_uvs(mesh, used, piece.material.color_texture)) is not None:
            rows["uv"] = chunk.repeated(uvs)
        if "color" in fields:
            rows["color"] = chunk.repeated(_color_bytes(piece, used)[:, : vertex["color"].shape[0]])
        yield rows.data


def _color_bytes(piece: _Piece, used: Array) -> Array:
    colors = np.tile(np.array(_tint(piece.material), np.float32), (len(used), 1))
    if (own := piece.mesh.colors) is not None:
        colors[:, : own.shape[1]] *= linear_colors(own[used])
    colors[:, :3] = linear_to_srgb(np.minimum(colors[:, :3], 1))
    return np.rint(255 * colors).astype(np.uint8)


def _face_rows(piece: _Piece, start: int, texture: int, face: np.dtype) -> Iterator[memoryview]:
    for chunk in chunks(piece.matrices, len(piece.patch.triangles)):
        indices = chunk.triangles(piece.patch.triangles, start, len(piece.patch.used)).reshape(-1, 3)
        rows = np.empty(len(indices), face)
        rows["size"], rows["indices"] = 3, indices
        if "texnumber" in (face.names or ()):
            rows["texnumber"] = texture
        yield rows.data
