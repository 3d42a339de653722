"""A cut that does not depend on a view, as one mesh: for export, and for whatever needs triangles on the CPU."""

import heapq
from collections.abc import Callable

import numpy as np

from veduta.core.arrays import Array
from veduta.core.mesh import Mesh
from veduta.lod.build.patch import keep_triangles, patch_rows, weld_patch
from veduta.lod.build.simplify import simplify
from veduta.lod.build.weld import unique_rows
from veduta.lod.clusters import SOURCE, Clusters, concatenate
from veduta.lod.hierarchy import Hierarchy
from veduta.lod.layout import NORMAL, rows_to_mesh


class UniformCut:
    """Starts at the roots, and is refined where its error is largest. Lengths are in the mesh's own units."""

    def __init__(self, hierarchy: Hierarchy, read: Callable[[int], Clusters]) -> None:
        self._layout, self._read = hierarchy.layout, read
        self._first_parent, self._parents = hierarchy.parent_lists()
        self._open: dict[int, Clusters] = {}
        self._worst: list[tuple[float, int]] = []  # a heap of (minus error, the page that would lower it)
        self._stand_ins = np.zeros(len(hierarchy.pages) + 1, np.int64)  # the triangles that stand for each page
        self.triangles = 0
        for root in hierarchy.roots():
            self.open(int(root))

    @property
    def error(self) -> float:
        """The bound on the distance from the finest level."""
        while self._worst and self._worst[0][1] in self._open:
            heapq.heappop(self._worst)
        return -self._worst[0][0] * self._layout.step if self._worst else 0.0

    @property
    def is_finest(self) -> bool:
        return self.error == 0 and not self._worst

    def refine(self) -> None:
        """Take one step. The cut must not be the finest."""
        assert not self.is_finest
        self.open(self._worst[0][1])

    def refine_to(self, tolerance: float) -> "UniformCut":
        """At a tolerance of zero or less, every source triangle comes back."""
        while not self.is_finest and (self.error > tolerance or tolerance <= 0):
            self.refine()
        return self

    def open(self, page: int) -> None:
        """Open a page, and with it all of its ancestors."""
        if page in self._open:
            return
        for parent in self._parents[self._first_parent[page] : self._first_parent[page + 1]]:
            self.open(int(parent))
        clusters = self._open[page] = self._read(page)
        info = clusters.info
        np.add.at(self._stand_ins, info["origin"], info["triangles"])
        self.triangles += len(clusters.triangles) - int(self._stand_ins[page])
        for origin in np.unique(info["origin"][info["origin"] != SOURCE]).tolist():
            heapq.heappush(self._worst, (-float(info["error"][info["origin"] == origin].max()), origin))

    def clusters(self) -> Clusters:
        is_open = np.zeros(len(self._stand_ins), bool)  # the extra entry is what SOURCE indexes
        is_open[list(self._open)] = True
        pages = (self._open[page] for page in sorted(self._open))
        return concatenate([each.take(np.flatnonzero(~is_open[each.info["origin"]])) for each in pages])

    def mesh(self, most_triangles: int | None = None, *, normals: bool = True, uvs: bool = True) -> Mesh:
        """The cut, welded, and simplified further if it has too many triangles. What is left out splits no vertex."""
        clusters, layout = self.clusters(), self._layout
        rows, triangles = clusters.vertices, clusters.indexed()
        slots = np.repeat(clusters.info["slot"], clusters.info["triangles"])
        if most_triangles is not None and len(triangles) > most_triangles:
            patch, wedge_rows = weld_patch(clusters, np.zeros(len(rows), bool), layout.columns)
            patch, heirs = simplify(patch, most_triangles, len(triangles), np.inf)
            patch = keep_triangles(patch, np.flatnonzero(heirs == np.arange(len(heirs))))
            used, corners = np.unique(patch.corner_wedges, return_inverse=True)
            rows, triangles, slots = (
                patch_rows(patch, wedge_rows, layout.columns)[used],
                corners.reshape(-1, 3),
                patch.slots,
            )
        kept = np.ones(layout.columns.width, bool)
        kept[NORMAL : NORMAL + 3], kept[layout.columns.uv : layout.columns.face] = normals, uvs
        kept[layout.columns.face :] = False
        number, first = unique_rows(np.ascontiguousarray(rows[:, kept]), int(kept.sum()))
        mesh = rows_to_mesh(rows[first], number[triangles], slots, layout)
        mesh.normals, mesh.uvs = mesh.normals if normals else None, mesh.uvs if uvs else ()
        mesh.face_ids = _face_ids(rows, triangles) if layout.faces else None
        return mesh


def _face_ids(rows: Array, triangles: Array) -> Array:
    return rows[triangles[:, 0], -1]
