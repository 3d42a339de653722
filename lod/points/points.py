"""A point cloud, as a reader gives it."""

from veduta.core.arrays import Array
from veduta.core.mesh import Mesh


class PointCloud(Mesh):
    """A mesh whose vertices are all that it has. Its colours are three bytes."""

    __slots__ = ()

    def __init__(self, points: Array, normals: Array | None = None, colors: Array | None = None) -> None:
        super().__init__(points, [], normals=normals, colors=colors)
