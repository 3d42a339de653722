"""The primitives of a glTF mesh as one `Mesh`, with its morph targets and its skin applied."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Matrices, Triangles
from veduta.core.mesh import Mesh
from veduta.importers.arrays import NumberRows
from veduta.importers.gltf import schema
from veduta.importers.gltf.accessors import Accessors
from veduta.importers.gltf.document import Document
from veduta.importers.gltf.materials import Materials, Slot
from veduta.importers.gltf.skinning import skin
from veduta.importers.polygons import fan_triangles, strip_triangles
from veduta.importers.surface import check_slots, compact, counted, first_stray, make_mesh

_BYTES_PER_INDEX = 12  # about what a mesh takes, with its vertices
_BYTES_PER_JOINT_SET = 32  # for a vertex; any number of sets may share two accessors


class Shape(NamedTuple):
    mesh: Mesh
    slots: list[Slot]


class Pose(NamedTuple):
    weights: tuple[float, ...]  # of the morph targets
    joints: Matrices | None  # of each joint, from the mesh to its node's space


@dataclass
class _Piece:
    """One primitive, over only the vertices that it uses."""

    triangles: Triangles
    attributes: dict[str, NumberRows]


class Shapes:
    def __init__(self, document: Document, accessors: Accessors, materials: Materials) -> None:
        self.points = 0  # how many were left out
        self._document, self._reading = document, document.reading
        self._accessors, self._materials = accessors, materials
        self._uv_names = [f"TEXCOORD_{each}" for each in materials.uv_sets]
        self._widths = {"POSITION": (3,), "NORMAL": (3,), "COLOR_0": (3, 4), **dict.fromkeys(self._uv_names, (2,))}

    def shape(self, index: int, pose: Pose) -> Shape | None:
        """Mesh `index` in this pose, unless it has no triangles."""
        pieces: list[_Piece] = []
        slots: dict[Slot, int] = {}
        numbers = []
        for p, primitive in enumerate(self._document.root.meshes[index].primitives):
            place = f"meshes[{index}].primitives[{p}]"
            if piece := self._piece(primitive, pose, place):
                pieces.append(piece)
                numbers.append(slots.setdefault(self._materials.slot(primitive, place), len(slots)))
        check_slots(self._reading, len(slots), f"meshes[{index}]")
        mesh = self._merged(pieces, numbers, f"meshes[{index}]") if pieces else None
        return Shape(mesh, list(slots)) if mesh else None

    def _piece(self, primitive: schema.Primitive, pose: Pose, place: str) -> _Piece | None:
        if "POSITION" not in primitive.attributes:
            self._reading.warn("left out a primitive with no positions", place)
            return None
        if primitive.mode < schema.TRIANGLES:
            self._leave_out(primitive, place)
            return None
        count = len(self._accessors.attribute(primitive, "POSITION", (3,), place).values)
        used, triangles = compact(self._triangles(primitive, count, place), count)
        if not len(triangles):
            return None
        rows = slice(count) if len(used) == count else used

        def read(name: str, widths: tuple[int, ...]) -> Array:
            return self._accessors.attribute(primitive, name, widths, place, count).floats(rows)

        attributes = {name: read(name, widths) for name, widths in self._widths.items() if name in primitive.attributes}
        for t, (target, weight) in enumerate(zip(primitive.targets, pose.weights, strict=False)):
            for name in attributes.keys() & target.keys() if weight else ():
                table = self._accessors.table(target[name], self._widths[name], f"{place}.targets[{t}].{name}", count)
                if (width := table.values.shape[1]) > attributes[name].shape[1]:  # a colour's alpha is 1 until then
                    attributes[name] = np.pad(attributes[name], ((0, 0), (0, 1)), constant_values=1)
                attributes[name][:, :width] += weight * table.floats(rows)
        names = primitive.attributes.keys()
        sets = [n for n in range(len(names)) if {f"JOINTS_{n}", f"WEIGHTS_{n}"} <= names]
        if pose.joints is not None and sets:
            self._document.spend(len(used) * (len(sets) - 1) * _BYTES_PER_JOINT_SET, place)
            joints, weights = (np.hstack([read(f"{kind}_{n}", (4,)) for n in sets]) for kind in ("JOINTS", "WEIGHTS"))
            self._skin(attributes, pose.joints, joints, weights, place)
        return _Piece(triangles, attributes)

    def _triangles(self, primitive: schema.Primitive, vertex_count: int, place: str) -> Array:
        mode = primitive.mode
        if (indices := self._accessors.draco_triangles(primitive, place)) is not None:
            indices, mode = indices.reshape(-1), schema.TRIANGLES
        elif primitive.indices is not None:
            indices = self._accessors.table(primitive.indices, (1,), f"{place}.indices").values[:, 0]
        count = vertex_count if indices is None else len(indices)
        self._document.spend(count * _BYTES_PER_INDEX * (1 if mode == schema.TRIANGLES else 3), place)
        if indices is None:
            indices = np.arange(count, dtype=np.int32)
        elif (stray := first_stray(indices, vertex_count)) is not None:
            cause = f"index {stray:,} is {indices[stray]}, but the vertices run from 0 to {vertex_count - 1}"
            raise self._reading.error(cause, place)
        indices = indices.astype(np.int32, copy=False)
        if mode != schema.TRIANGLES:
            return strip_triangles(indices) if mode == schema.TRIANGLE_STRIP else fan_triangles(indices)
        if count % 3:
            self._reading.warn(f"left out {counted(count % 3, 'corner')} beyond the last whole triangle", place)
        return indices[: count - count % 3].reshape(-1, 3)

    def _leave_out(self, primitive: schema.Primitive, place: str) -> None:
        index = primitive.attributes["POSITION"] if primitive.indices is None else primitive.indices
        count = self._document.item(self._document.root.accessors, index, "accessor", place).count
        if primitive.mode == schema.POINTS:
            self.points += count
            self._reading.warn(f"left out {counted(count, 'point')}", place)
        else:
            lines = {schema.LINES: count // 2, schema.LINE_LOOP: count, schema.LINE_STRIP: max(count - 1, 0)}
            self._reading.warn(f"left out {counted(lines[primitive.mode], 'line')}", place)

    def _skin(self, attributes: dict[str, Array], matrices: Array, joints: Array, weights: Array, place: str) -> None:
        joints = np.where(weights > 0, joints, 0).reshape(-1)  # a joint of no weight may be anything
        if (stray := first_stray(joints, len(matrices))) is not None:
            raise self._reading.error(f"uses joint {joints[stray]:.12g}, but its skin has {len(matrices)}", place)
        joints = joints.astype(np.int32).reshape(weights.shape)
        attributes["POSITION"], normals = skin(
            attributes["POSITION"], attributes.get("NORMAL"), matrices, joints, weights
        )
        if normals is not None:
            attributes["NORMAL"] = normals

    def _merged(self, pieces: list[_Piece], slots: list[int], place: str) -> Mesh | None:
        def joined(name: str, blank: float) -> Array | None:
            return _joined([each.attributes.get(name) for each in pieces], counts, blank)

        counts = [len(each.attributes["POSITION"]) for each in pieces]
        vertices, colors = joined("POSITION", 0), joined("COLOR_0", 1)
        assert vertices is not None
        starts = np.cumsum([0, *counts[:-1]]).tolist()
        triangles = np.concatenate([each.triangles + start for each, start in zip(pieces, starts, strict=True)])
        uvs = [joined(name, 0) for name in self._uv_names]
        while uvs and uvs[-1] is None:
            uvs.pop()
        return make_mesh(
            self._reading,
            vertices,
            triangles,
            normals=joined("NORMAL", 0),
            uvs=[np.zeros((len(vertices), 2), np.float32) if each is None else each for each in uvs],
            colors=None if colors is None else np.clip(colors, 0, 1),
            slots=np.repeat(np.array(slots, np.int32), [len(each.triangles) for each in pieces]),
            place=place,
        )


def _joined(tables: Sequence[Array | None], counts: list[int], blank: float) -> Array | None:
    """Tables one below another, with `blank` where one is missing or narrow."""
    present = [each for each in tables if each is not None]
    if not present or len(tables) == 1:
        return tables[0]
    dtype = np.result_type(*{each.dtype for each in present})
    joined, start = np.full((sum(counts), max(each.shape[1] for each in present)), blank, dtype), 0
    for table, count in zip(tables, counts, strict=True):
        if table is not None:
            joined[start : start + count, : table.shape[1]] = table
        start += count
    return joined
