"""Our meshes as glTF's: a primitive for each material slot, with vertices that are stored once."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vector
from veduta.core.mesh import Mesh
from veduta.exporters.attributes import Patch, as_standard, linear_colors, patches, unit_normals
from veduta.exporters.gltf.document import INDEX_DATA, VERTEX_DATA, Document, Json
from veduta.exporters.gltf.materials import add_material
from veduta.exporters.placing import bounds
from veduta.importers.asset import Asset
from veduta.materials.standard import TEXTURE_SLOTS

VARIANTS = "KHR_materials_variants"
# Further than this many of its own sizes from the origin, a mesh is stored about its middle.
_MAX_REMOTENESS = 10


class _Shape(NamedTuple):
    origin: Vector
    primitives: list[tuple[int, Json]]  # each with its slot, and without a material


class Meshes:
    """glTF ties materials to a mesh: parts that differ in them get meshes of their own, over the same accessors."""

    def __init__(self, document: Document, asset: Asset) -> None:
        self._document, self._asset = document, asset
        self._shapes: dict[int, _Shape] = {}
        self._meshes: dict[object, int] = {}
        self._materials: dict[int, int] = {}

    def of_part(self, index: int) -> tuple[int, Vector]:
        """The glTF mesh that a part shows, and where the origin of that is in the part's space."""
        part = self._asset.parts[index]
        if part.shape not in self._shapes:
            self._shapes[part.shape] = self._shape(self._asset.meshes[part.shape])
        shape = self._shapes[part.shape]
        variants = [tuple(changes.get(index, part.materials)) for changes in self._asset.variants.values()]
        if (key := (part.shape, tuple(part.materials), *variants)) not in self._meshes:
            primitives = [
                self._dressed(primitive, part.materials[slot], [each[slot] for each in variants])
                for slot, primitive in shape.primitives
            ]
            self._meshes[key] = self._document.add("meshes", {"name": part.name, "primitives": primitives})
        return self._meshes[key], shape.origin

    def _shape(self, mesh: Mesh) -> _Shape:
        origin = np.zeros(3)
        if mesh.vertices.dtype != np.float32:
            box = bounds(mesh.vertices)
            if np.abs(box).max() > _MAX_REMOTENESS * (box[1] - box[0]).max():
                origin = box.mean(axis=0)
        tables = {
            "POSITION": (mesh.vertices - origin if origin.any() else mesh.vertices).astype(np.float32, copy=False),
            "NORMAL": unit_normals(mesh),
            "COLOR_0": None if mesh.colors is None else linear_colors(mesh.colors),
            **{f"TEXCOORD_{n}": uvs for n, uvs in enumerate(mesh.uvs)},
        }
        return _Shape(origin, [(patch.slot, self._primitive(tables, patch)) for patch in patches(mesh)])

    def _primitive(self, tables: dict[str, Array | None], patch: Patch) -> Json:
        attributes = {}
        for name, table in tables.items():
            if table is not None:
                rows = table if len(patch.used) == len(table) else table[patch.used]
                box = dict(zip(("min", "max"), bounds(rows).tolist(), strict=True)) if name == "POSITION" else {}
                attributes[name] = self._document.accessor(rows, "<f4", VERTEX_DATA, **box)
        dtype = "<u2" if len(patch.used) < 2**16 else "<u4"  # the highest index is reserved, to restart strips
        indices = self._document.accessor(patch.triangles.reshape(-1, 1), dtype, INDEX_DATA)
        return {"attributes": attributes, "indices": indices}

    def _dressed(self, bare: Json, usual: int, by_variant: list[int]) -> Json:
        primitive = {**bare, "attributes": dict(bare["attributes"]), "material": self._material(usual)}
        if others := sorted(set(by_variant) - {usual}):
            mappings = [
                {"material": self._material(other), "variants": [n for n, own in enumerate(by_variant) if own == other]}
                for other in others
            ]
            self._document.extend(primitive, VARIANTS, {"mappings": mappings})
        self._add_missing_uvs(primitive["attributes"], [usual, *others])
        return primitive

    def _add_missing_uvs(self, attributes: Json, materials: list[int]) -> None:
        """A texture without coordinates makes the file invalid."""
        textures = (getattr(self._asset.materials[index], slot) for index in materials for slot in TEXTURE_SLOTS)
        count = self._document.root["accessors"][attributes["POSITION"]]["count"]
        for n in range(max((texture.uv_set + 1 for texture in textures if texture), default=0)):
            if f"TEXCOORD_{n}" not in attributes:
                attributes[f"TEXCOORD_{n}"] = self._document.accessor(np.zeros((count, 2)), "<f4", VERTEX_DATA)

    def _material(self, index: int) -> int:
        if index not in self._materials:
            self._materials[index] = add_material(self._document, as_standard(self._asset.materials[index]))
        return self._materials[index]
