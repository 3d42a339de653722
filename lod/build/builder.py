"""Building a mesh's cluster hierarchy (after Cignoni et al. 2005, and Karis et al. 2021).

The work goes in stages. A stage cuts what is left into regions, and each region climbs a few levels by itself, with
its rim locked. The next stage cuts along other planes, so no seam stays dense. Whatever grows with the mesh lies in a
workspace, so the same steps give the same bytes in memory and on disk.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

import numpy as np

from veduta.core.arrays import Array
from veduta.core.jobs import local_side, own_threads, run_all
from veduta.core.mesh import Mesh
from veduta.lod.build.partition import Partition
from veduta.lod.build.recut import Recut, label_clusters
from veduta.lod.build.region import Outcome, Region, Stage, build_region, build_source
from veduta.lod.build.workspace import FolderWorkspace, Workspace
from veduta.lod.hierarchy import PAGE, Hierarchy
from veduta.lod.layout import SMALL_MESH, Layout, choose_layout

REGION_TRIANGLES = 2**17
LARGEST_REGION = 2 * REGION_TRIANGLES
_STALLED = 0.8  # of a stage's triangles: if more are left, the rims are in the way
_STUCK = 0.97

T = TypeVar("T")


def build_hierarchy(
    mesh: Mesh,
    write_page: Callable[[bytes], object],
    *,
    executor: Executor | None = None,
    advance: Callable[[float], object] = lambda _: None,
    region_triangles: int = REGION_TRIANGLES,
    workspace: Workspace | None = None,
) -> Hierarchy:
    """Build, and hand each page to `write_page` in order. `advance` is told of progress, in source triangles.

    A mesh of one region is built on the calling thread, so small meshes can be tasks themselves. Regions whose outcome
    the `workspace` holds from an earlier run are not built again.
    """
    if not len(mesh.triangles):
        layout = Layout((0, 0, 0), 1, (0, 0, 0), 15, False, (), False)
        return Hierarchy(layout, np.empty(0, PAGE), np.empty(0, np.int32), False)
    layout, workspace = choose_layout(mesh), workspace or Workspace()
    build = _Build(write_page, advance, executor, workspace)
    partition = Partition(mesh, layout, region_triangles, local_side(executor), workspace)
    stage = Stage(layout, len(mesh.triangles) < SMALL_MESH, 0, len(partition) == 1, own_threads(executor))
    if len(partition) > 1 and not isinstance(workspace, FolderWorkspace):  # whose memory is counted
        _keep_freed_memory()
    build.run_stage(build_source, stage, partition.soup, len(partition))
    del partition
    while build.left:
        info, centers = np.concatenate(build.info), np.concatenate(build.centers)
        count, last = _next_regions(int(info["triangles"].sum()), build.triangles, region_triangles)
        count = min(count, len(info))
        labels = label_clusters(centers, count, build.stages)
        recut = Recut(build.remainders(), info, labels, layout.columns.width, workspace)
        stage = stage._replace(first_page=build.page_count, last=last or count == 1)
        build.run_stage(build_region, stage, recut.__getitem__, count)
    solid = build.outward and build.checksum % 2**64 == 0
    return Hierarchy(layout, np.concatenate(build.counts), np.concatenate(build.children), solid)


def _keep_freed_memory() -> None:
    """glibc would give each region's arrays back to the system, and fault them in again for the next.

    Once it has freed a block of nearly 32 MiB, it keeps twice that for each thread. The block is never touched.
    """
    np.empty(31 << 20, np.uint8)


def _next_regions(left: int, before: int, region_triangles: int) -> tuple[int, bool]:
    """How many regions the next stage has, and whether what they leave becomes roots however much it is."""
    if left > _STALLED * before and left <= LARGEST_REGION:
        return 1, True
    least = 2 if 4 * left > region_triangles else 1  # the last stage has one core
    return max(-(-left // region_triangles), least), left > _STUCK * before


class _Build:
    """Runs stages, and keeps the little that must stay in memory."""

    def __init__(
        self,
        write_page: Callable[[bytes], object],
        advance: Callable[[float], object],
        executor: Executor | None,
        workspace: Workspace,
    ) -> None:
        self._write_page, self._advance, self._executor, self._workspace = write_page, advance, executor, workspace
        self.stages = self.page_count = self.checksum = 0
        self.outward = True
        self.counts: list[Array] = []
        self.children: list[Array] = []
        # Of the latest stage: the triangles that it started with, and the clusters that it left.
        self.triangles = 0
        self.left: list[tuple[str, int, int]] = []  # an outcome's name, its first page, and that page's true number
        self.info: list[Array] = []
        self.centers: list[Array] = []

    def run_stage(
        self, task: Callable[[Stage, T], Outcome], stage: Stage, region: Callable[[int], T], count: int
    ) -> None:
        self.triangles, self.left, self.info, self.centers = 0, [], [], []
        names = [f"{self.stages}-{number}" for number in range(count)]
        kept = [self._workspace.has(name) for name in names]
        inputs, bound = (region(number) for number in range(count) if not kept[number]), partial(task, stage)
        fresh = map(bound, inputs) if count == 1 else run_all(bound, inputs, self._executor)
        for name, is_kept in zip(names, kept, strict=True):
            if is_kept:
                outcome = Outcome.from_arrays(self._workspace.load(name))
            else:
                outcome = next(fresh)
                self._workspace.save(name, outcome.arrays())
            self._accept(name, outcome, stage.first_page)
        self.stages += 1

    def remainders(self) -> Iterator[Region]:
        for name, first_page, number in self.left:
            remainder = Outcome.from_arrays(self._workspace.load(name)).remainder
            self._workspace.release(name)
            info = remainder.clusters.info
            info["origin"] = _renumbered(info["origin"], first_page, number)
            yield remainder

    def _accept(self, name: str, outcome: Outcome, first_page: int) -> None:
        for page in outcome.pages:
            self._write_page(page)
        self.counts.append(outcome.counts)
        self.children.append(_renumbered(outcome.children, first_page, self.page_count))
        clusters = outcome.remainder.clusters
        if len(clusters.info):
            self.left.append((name, first_page, self.page_count))
            self.info.append(clusters.info)
            self.centers.append(clusters.centers())
        self.page_count += len(outcome.pages)
        self.triangles += outcome.triangles
        self.checksum += outcome.checksum
        self.outward &= outcome.outward
        self._advance(outcome.triangles - len(clusters.triangles))


def _renumbered(pages: Array, first_page: int, number: int) -> Array:
    return np.where(pages >= first_page, pages + (number - first_page), pages)
