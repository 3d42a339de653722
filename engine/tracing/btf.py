"""BTFs in the path tracer. It takes them for matt surfaces, and each ray that leaves one is then weighted anew.

A measurement's lobes are broad, so the cosine draws directions well enough, and no kernel has to know of BTFs.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Colors, Directions, Indices, Records
from veduta.core.raycast import Hits
from veduta.materials.btf.lookup import Lookup, make_lookup
from veduta.materials.btf.mapping import box_uvs, frames, surface_steps
from veduta.materials.standard import btf_of
from veduta.model.btf_stretch import shape_stretch
from veduta.scene.snapshot import Snapshot
from veduta.tracing.geometry import Geometry


class Landings(NamedTuple):
    """Where each point of a wave lies on its BTF. Where `btfs` is -1, the point has none, and the rest is not set."""

    btfs: Array
    places: Array  # in repeats
    frames: Array
    views: Array  # in those frames
    colors: Array  # of the matt stand-in
    lookups: list[Lookup]

    def weights(self, points: Indices, ways: Directions) -> Colors:
        """The weights of rays that leave these points: what the BTF reflects, over what its matt colour does."""
        factors = np.ones((len(points), 3), np.float32)
        for number, look_up in enumerate(self.lookups):
            rays = np.flatnonzero(self.btfs[points] == number)
            lights = np.einsum("nij,nj->ni", self.frames[points[rays]], ways[rays])
            rays, lights = rays[lights[:, 2] > 0], lights[lights[:, 2] > 0]  # the others pass a back that is not drawn
            own = points[rays]
            values = look_up(self.places[own], self.views[own], lights)
            factors[rays] = values / (self.colors[own] * lights[:, 2:]).clip(1e-20)
        return factors


class BtfSurfaces:
    """How a scene's BTFs lie on its triangles. `origin` is the world position of the geometry's origin."""

    def __init__(self, snapshot: Snapshot, geometry: Geometry, origin: Array) -> None:
        materials, self._geometry = snapshot.materials, geometry
        btfs = [btf_of(each) for each in materials]
        distinct = list(dict.fromkeys(filter(None, btfs)))
        self._lookups = [make_lookup(each) for each in distinct]
        self._btf_of = np.array([*(distinct.index(each) if each else -1 for each in btfs), -1])  # the last is a miss's
        self._repeats = np.array([btf.repeat(each.size) if btf else (1, 1) for btf, each in zip(btfs, materials)])  # noqa: B905
        self._is_boxed = np.array([each.mapping == "box" for each in materials])
        self._axes = snapshot.matrices[:, :3, :3].copy()
        self._offsets, self._shape_of = snapshot.matrices[:, :3, 3] - origin, snapshot.rows["shape"].copy()
        self._first_slot = np.cumsum([0, *(shape.slots for shape in snapshot.shapes)])
        self._stretch = np.zeros((self._first_slot[-1], 2, 3))
        for i in np.unique(self._shape_of[geometry.owners[self._btf_of[geometry.materials] >= 0, 0]]):
            self._stretch[self._first_slot[i] : self._first_slot[i + 1]] = shape_stretch(snapshot.shapes[i])

    def land(self, hits: Hits, points: Records, directions: Directions) -> Landings:
        """Find the place, the tangent frame and the view on its BTF for each hit."""
        btfs = self._btf_of[points["material"]]
        landings = Landings(
            btfs, np.empty((len(btfs), 2)), np.empty((len(btfs), 3, 3)), -directions, points["color"], self._lookups
        )
        own = np.flatnonzero(btfs >= 0)
        weights = np.c_[1 - hits.u[own] - hits.v[own], hits.u[own], hits.v[own]]
        corners, metres = self._mapped(hits.triangle[own], weights)
        landings.places[own] = np.einsum("nk,nkc->nc", weights, metres) / self._repeats[points["material"][own]]
        landings.frames[own] = frames(surface_steps(corners, metres), points["normal"][own].astype(float))
        landings.views[own] = np.einsum("nij,nj->ni", landings.frames[own], landings.views[own])
        return landings

    def _mapped(self, triangles: Array, weights: Array) -> tuple[Array, Array]:
        """The corners of the triangles, and where those lie in the material, in metres."""
        geometry = self._geometry
        vertices, (placement, slot) = geometry.triangles[triangles], geometry.owners[triangles].T
        corners, sizes = geometry.positions[vertices].astype(float), np.linalg.norm(self._axes[placement], axis=1)
        axes = self._axes[placement] / sizes[:, None].clip(1e-300)
        normals = np.einsum("nk,nkc->nc", weights, geometry.normals[vertices])
        metres = box_uvs((corners - self._offsets[placement, None]) @ axes, np.einsum("nc,nck->nk", normals, axes))
        scales = np.linalg.norm(
            self._stretch[self._first_slot[self._shape_of[placement]] + slot] * sizes[:, None], axis=2
        )
        if (has_uvs := scales.all(axis=1) & ~self._is_boxed[geometry.materials[triangles]]).any():
            metres[has_uvs] = geometry.uvs[vertices[has_uvs], 0] * scales[has_uvs, None]
        return corners, metres
