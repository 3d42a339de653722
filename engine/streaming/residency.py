"""Which pages of which shapes are in the pool, and where."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from veduta.core.arrays import Array, Indices, Integers, Mask, PoolTexels, Records
from veduta.lod.clusters import starts
from veduta.lod.select.cut import ABSENT, BOUND, ClusterTables
from veduta.model.model import Shape
from veduta.streaming.packing import Packed, page_texels
from veduta.streaming.ranges import Ranges

_ROUNDING = 0.87  # steps: half the diagonal of a cell of the grid
SMALL_ROOT = 64  # triangles

_FIRST_CLUSTER, _CLUSTERS, _ADDRESS, _TEXELS = range(4)  # the rows of the table of pages


class Memory(Protocol):
    """The part of `Pool` that residency needs."""

    @property
    def capacity(self) -> int: ...
    def store(self, texels: PoolTexels) -> int | None: ...
    def release(self, address: int, count: int) -> None: ...


class Residency:
    """Keeps the cluster `tables` in step with the pool. Pages are numbered through all the shapes that it holds."""

    def __init__(self, pool: Memory) -> None:
        self.pool = pool
        self.shapes: dict[Shape, slice] = {}  # the pages of each
        self.small_roots: dict[Shape, Packed] = {}  # the CPU keeps a copy, to merge far objects from
        self._pages = np.empty((4, 0), np.int32)
        self._bounds = np.empty(0, BOUND)
        self._bound_ranges = Ranges()
        self.arrivals = self.evictions = 0  # so far. A cut stays valid until the next eviction
        self.hold([])

    def hold(self, shapes: Sequence[Shape]) -> None:
        """Serve these shapes from now on. Those of their pages that are resident stay so."""
        for shape in self.shapes.keys() - set(shapes):
            self.evict_shape(shape)
        pages = [self._pages[:, self.shapes[each]] if each in self.shapes else _absent_pages(each) for each in shapes]
        first_page = starts(np.array([each.shape[1] for each in pages], np.int32))
        self._pages = np.ascontiguousarray(np.concatenate([self._pages[:, :0], *pages], axis=1))
        self._order = list(shapes)
        self.shapes = {shape: slice(*first_page[i : i + 2].tolist()) for i, shape in enumerate(shapes)}
        self.tables = _plant(shapes, first_page, self._pages, self._bounds)

    @property
    def texels(self) -> Integers:
        """For each page, the room that it takes or would take."""
        return self._pages[_TEXELS]

    def is_resident(self, pages: Indices | slice | int) -> Mask:
        return self.tables.first_cluster[pages] != ABSENT

    def can_store(self, page: int) -> bool:
        parents = self.tables.parents[self.tables.first_parent[page] : self.tables.first_parent[page + 1]]
        return bool(self.is_resident(parents).all())

    def locate(self, page: int) -> tuple[Shape, int]:
        """The page's shape, and its number there."""
        shape = self._order[int(np.searchsorted(self.tables.first_page, page, "right")) - 1]
        return shape, page - self.shapes[shape].start

    def store(self, pages: Indices, cluster_counts: Integers, packed: Packed) -> bool:
        """Put in absent pages, whose clusters follow one another. Returns whether there was room."""
        if (address := self.pool.store(packed.texels)) is None:
            return False
        count, self.arrivals = len(packed.bounds), self.arrivals + 1
        while (first := self._bound_ranges.take(count)) is None:
            self._bounds = np.concatenate([self._bounds, np.empty(max(len(self._bounds), 1024), BOUND)])
            self._bound_ranges.grow(len(self._bounds))
            self.tables = self.tables._replace(bounds=self._bounds)
        bounds = self._bounds[first : first + count]
        bounds[:] = packed.bounds
        bounds["address"] += address
        bounds["vertex_address"] += address
        firsts = starts(cluster_counts)
        addresses = np.append(bounds["address"], address + len(packed.texels))[firsts]
        self._pages[:, pages] = first + firsts[:-1], cluster_counts, addresses[:-1], addresses[1:] - addresses[:-1]
        return True

    def keep_small_roots(self, pages: list[int], roots: list[Packed]) -> None:
        shapes = np.searchsorted(self.tables.first_page, pages, "right") - 1
        is_alone = self.tables.first_root[shapes + 1] - self.tables.first_root[shapes] == 1
        for shape, root, alone in zip(shapes.tolist(), roots, is_alone.tolist(), strict=True):
            if alone and sum(root.bounds["triangles"].tolist()) <= SMALL_ROOT:
                self.small_roots[self._order[shape]] = root

    def evict_shape(self, shape: Shape) -> None:
        self.small_roots.pop(shape, None)
        span = self.shapes[shape]
        for page in span.start + np.flatnonzero(self.is_resident(span)):
            self.evict(page)

    def evict(self, page: int) -> None:
        """Take a page out of the pool. None of its children may be resident."""
        first, count, address, texels = self._pages[:, page].tolist()
        if first != ABSENT:
            self.evictions += 1
            self.pool.release(address, texels)
            self._bound_ranges.release(first, count)
            is_root = self.tables.first_parent[page] == self.tables.first_parent[page + 1]
            self._pages[:, page] = ABSENT, 0, 0, 0 if is_root else texels  # a root that goes is not wanted back


def _absent_pages(shape: Shape) -> Array:
    pages = np.zeros((4, len(shape.hierarchy.pages)), np.int32)
    pages[_FIRST_CLUSTER], pages[_TEXELS] = ABSENT, page_texels(shape.hierarchy.pages, shape.hierarchy.layout)
    return pages


def _plant(shapes: Sequence[Shape], first_page: Array, pages: Indices, bounds: Records) -> ClusterTables:
    none, count = np.empty(0, np.int32), pages.shape[1]
    hierarchies = [shape.hierarchy for shape in shapes]
    children = np.concatenate([none, *(each.children + first_page[i] for i, each in enumerate(hierarchies))])
    child_counts = np.concatenate([none, *(each.pages["children"] for each in hierarchies)])
    parent_counts = np.bincount(children, minlength=count)
    roots = np.flatnonzero(parent_counts == 0).astype(np.int32)
    return ClusterTables(
        first_page=first_page,
        first_root=np.searchsorted(roots, first_page),
        roots=roots,
        floor=np.array([_ROUNDING + shape.error / shape.hierarchy.layout.step for shape in shapes], float),
        first_parent=starts(parent_counts),
        parents=np.repeat(np.arange(count, dtype=np.int32), child_counts)[np.argsort(children, kind="stable")],
        first_cluster=pages[_FIRST_CLUSTER],
        cluster_count=pages[_CLUSTERS],
        bounds=bounds,
        need=np.zeros(count, np.float32),
        visit=np.zeros(count + 1, np.int64),
    )
