"""A CAD shape's live tessellation as pages of the pool: each patch is a root page of its own."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from veduta.core.arrays import Indices, Integers
from veduta.core.mesh import Mesh
from veduta.lod.clusters import CLUSTER_TRIANGLES, make_clusters, plan_clusters, starts
from veduta.lod.hierarchy import PAGE, Hierarchy
from veduta.lod.layout import GRID_BITS, vertex_rows
from veduta.lod.select.cut import BOUND
from veduta.model.model import Shape
from veduta.streaming.packing import Packed, pack


class Patches(NamedTuple):
    """New pages for some patches, one after another."""

    numbers: Indices  # of the patches
    cluster_counts: Integers  # of each
    packed: Packed


class LiveShape(Shape):
    """The shape that is drawn in place of `base` while its exact surface is tessellated for the view.

    Its pages are never read: they are replaced. Its grid is as fine as the integers allow, for any zoom.
    """

    def __init__(self, base: Shape) -> None:
        assert base.exact is not None
        coarse, (low, high) = base.hierarchy.layout, base.bounds
        margin = 0.05 * (high - low).max() + 2 * base.exact.error  # the base may fall short of the surface
        step = 2.0 ** math.ceil(math.log2(((high - low).max() + 2 * margin) / 2**GRID_BITS))
        size = tuple(np.ceil((high - low + 2 * margin) / step).astype(int).tolist())
        layout = msgspec.structs.replace(coarse, origin=tuple((low - margin).tolist()), step=step, size=size)
        hierarchy = Hierarchy(layout, np.zeros(base.exact.faces, PAGE), np.empty(0, np.int32), base.hierarchy.solid)
        super().__init__(base.source, hierarchy, base.blocks, 0, base.triangles, base.slots)
        self._uv_scale = base.exact.uv_scale

    def pack(self, numbers: Indices, mesh: Mesh | None) -> Patches:
        """The pages of the patches `numbers`, which ascend. The mesh's `face_ids` are among them."""
        if mesh is None or mesh.face_ids is None or not len(mesh.triangles):
            nothing = Packed(np.empty((0, 4), np.uint32), np.empty(0, BOUND))
            return Patches(numbers, np.zeros(len(numbers), int), nothing)
        layout = self.hierarchy.layout
        uvs = [each * self._uv_scale for each in mesh.uvs]
        scaled = Mesh(mesh.vertices, mesh.triangles, normals=mesh.normals, uvs=uvs)
        rows = vertex_rows(scaled, np.arange(len(mesh.vertices)), layout)
        rows[mesh.triangles, layout.columns.face] = mesh.face_ids[:, None]
        order = np.argsort(mesh.face_ids, kind="stable")
        counts = np.bincount(np.searchsorted(numbers, mesh.face_ids), minlength=len(numbers))
        cluster_counts = -(-counts // CLUSTER_TRIANGLES)
        sizes = np.repeat(counts, cluster_counts).astype(np.int32)
        first, first_cluster = starts(counts), starts(cluster_counts)
        for i in np.flatnonzero(cluster_counts > 1):
            own = order[first[i] : first[i + 1]]
            shuffle, own_sizes = plan_clusters(rows, mesh.triangles[own], np.zeros(len(own), np.int32))
            sizes[first_cluster[i] : first_cluster[i + 1]] = own_sizes
            own[:] = own[shuffle]
        slots = np.zeros(len(order), np.int32) if mesh.material_slots is None else mesh.material_slots[order]
        clusters = make_clusters(rows, mesh.triangles[order], np.minimum(slots, self.slots - 1), sizes)
        return Patches(numbers, cluster_counts, pack(clusters, layout))
