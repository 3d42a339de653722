"""Casting rays at triangles, many at a time, with Embree. Any number of threads may cast at once."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Coordinates, Floats, Indices, Mask, Triangles
from veduta.core.errors import VedutaError, how_to_install

FAR = 1e30  # the length of a ray with no end


class Hits(NamedTuple):
    """A hit lies at `(1 - u - v) * a + u * b + v * c` in its triangle. Only `triangle` has a meaning for a miss."""

    triangle: Indices  # -1 for a miss
    distance: Floats
    u: Floats
    v: Floats


class RayCaster:
    """Watertight, two-sided, and in single precision: give coordinates relative to a point near the subject."""

    def __init__(self, vertices: Coordinates, triangles: Triangles) -> None:
        try:
            from embreex import mesh_construction, rtcore_scene
        except ImportError as error:
            raise VedutaError(f"casting rays needs embreex ({error}); {how_to_install('embreex')}") from error

        self._scene = rtcore_scene.EmbreeScene(robust=True)
        if len(triangles):
            mesh_construction.TriangleMesh(self._scene, _floats(vertices), np.ascontiguousarray(triangles, np.int32))
        self.nearest(np.zeros((1, 3)), np.ones((1, 3)))  # the first cast builds the tree, and threads must not race to

    def nearest(self, origins: Coordinates, directions: Coordinates, lengths: Floats | None = None) -> Hits:
        """The first hit of each ray. Distances and lengths count in multiples of its direction."""
        found = self._scene.run(_floats(origins), _floats(directions), _lengths(lengths), output=True)
        return Hits(found["primID"], found["tfar"], found["u"], found["v"])

    def blocked(self, origins: Coordinates, directions: Coordinates, lengths: Floats | None = None) -> Mask:
        """Whether each ray hits anything, which is quicker to find."""
        return self._scene.run(_floats(origins), _floats(directions), _lengths(lengths), query="OCCLUDED") >= 0


def _floats(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)


def _lengths(lengths: Array | None) -> Array | float:
    return FAR if lengths is None else np.array(lengths, np.float32)  # a copy, since embreex writes to it
