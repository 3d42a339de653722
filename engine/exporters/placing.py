"""For formats with no hierarchy: every copy of every mesh, moved to where it stands, a chunk at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Box, Directions, Mask, Matrices, Triangles
from veduta.core.assembly import Part
from veduta.core.mesh import Mesh
from veduta.core.transform import normalized
from veduta.exporters.output import Output
from veduta.importers.arrays import Coordinates, Normals, NumberRows
from veduta.importers.asset import Asset

MAX_TRIANGLES = 2**31 - 1
CHUNK_ROWS = 2**17


class Placed(NamedTuple):
    """A part that shows something, with a 4 x 4 world matrix for each of its copies."""

    part: Part
    mesh: Mesh
    matrices: Matrices

    @property
    def triangle_count(self) -> int:
        return len(self.matrices) * len(self.mesh.triangles)


class Chunk(NamedTuple):
    """Some `rows` of a mesh's vertices or triangles, for each of its copies from number `first` on."""

    first: int
    matrices: Matrices
    rows: slice

    def repeated(self, table: NumberRows) -> NumberRows:
        return np.tile(table[self.rows], (len(self.matrices), 1))

    def points(self, vertices: Coordinates) -> Coordinates:
        return moved(self.matrices, vertices[self.rows]).reshape(-1, 3)

    def normals(self, normals: Normals) -> Directions:
        x, y, z = np.moveaxis(self.matrices[:, :3, :3], 2, 0)
        cofactors = np.stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)], axis=1)
        cofactors[self.mirrored()] *= -1
        return normalized((normals[self.rows] @ cofactors).reshape(-1, 3))

    def triangles(self, triangles: Triangles, start: int = 0, stride: int = 0) -> Triangles:
        """K x M x 3 indices, counted from `start + stride × copy`. A mirrored copy is wound the other way."""
        starts = start + stride * (self.first + np.arange(len(self.matrices), dtype=np.int64))
        indices, mirrored = triangles[self.rows] + starts[:, None, None], self.mirrored()
        indices[mirrored] = indices[mirrored][..., (0, 2, 1)]
        return indices

    def mirrored(self) -> Mask:
        return np.linalg.det(self.matrices[:, :3, :3]) < 0


def copy_counts(asset: Asset) -> list[int]:
    """How many times each part stands in the model."""
    counts: list[int] = []
    for part in asset.parts:
        own = 1 if part.instances is None else len(part.instances)
        counts.append(own * (counts[part.parent] if part.parent >= 0 else 1))
    return counts


def place(asset: Asset, output: Output) -> list[Placed]:
    shown = [(part, count) for part, count in zip(asset.parts, copy_counts(asset), strict=True) if part.shape >= 0]
    total = sum(count * len(asset.meshes[part.shape].triangles) for part, count in shown)
    if not total:
        raise output.error("there are no triangles to write")
    if total > MAX_TRIANGLES:
        raise output.error(f"{total:,} triangles are too many; write glTF, which stores a repeated mesh once")
    worlds: list[Array] = []
    for part in asset.parts:
        local = part.matrix[None] if part.instances is None else part.matrix @ part.instances
        worlds.append(local if part.parent < 0 else (worlds[part.parent][:, None] @ local).reshape(-1, 4, 4))
    placed = zip(asset.parts, worlds, strict=True)
    return [Placed(part, asset.meshes[part.shape], world) for part, world in placed if part.shape >= 0 and len(world)]


def chunks(matrices: Array, row_count: int) -> Iterator[Chunk]:
    """Copy by copy and row by row: many copies of a small table at once, or a slice of one copy of a large one."""
    copies = max(CHUNK_ROWS // row_count, 1)
    for first in range(0, len(matrices), copies):
        for row in range(0, row_count, CHUNK_ROWS):
            yield Chunk(first, matrices[first : first + copies], slice(row, row + CHUNK_ROWS))


def moved(matrices: Matrices, points: Coordinates) -> Coordinates:
    """K x N x 3, from K matrices and N points."""
    return points @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]


def bounds(vertices: Coordinates) -> Box:
    """The least and the greatest corner. Column by column is several times as fast as along an axis."""
    return np.array([[column.min() for column in vertices.T], [column.max() for column in vertices.T]], float)


class Scale(NamedTuple):
    """What decides how many digits coordinates need."""

    smallest: float  # the size of the smallest copy of a mesh
    remoteness: float  # the most that a copy is from the origin, in its own sizes


def measure(placed: list[Placed]) -> Scale:
    boxes = {mesh: bounds(mesh.vertices) for mesh in {each.mesh for each in placed}}
    sizes, distances = [], []
    for _, mesh, matrices in placed:
        sizes.append((np.abs(matrices[:, :3, :3]) @ (boxes[mesh][1] - boxes[mesh][0])).max(axis=1))
        distances.append(np.abs(moved(matrices, boxes[mesh])).max(axis=(1, 2)))
    size, distance = np.concatenate(sizes), np.concatenate(distances)
    if not (solid := size > 0).any():
        return Scale(1.0, 0.0)
    return Scale(float(size[solid].min()), float((distance[solid] / size[solid]).max()))
