"""The task of a build: one region climbs a few levels by itself, with its rim locked.

It is a pure function of arrays, so its outcome does not depend on who runs it.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Records
from veduta.core.jobs import run_shared
from veduta.core.kernel import kernel
from veduta.core.vec import cross, dot, row, sub
from veduta.lod.arrays import PointKeys
from veduta.lod.build.coarsen import coarsen, is_long_step
from veduta.lod.build.grouping import GROUP_TRIANGLES, group_clusters
from veduta.lod.build.sharing import is_among, set_labels, shared_points
from veduta.lod.build.source import Soup, soup_clusters
from veduta.lod.build.weld import find_root, position_keys, unique_keys, unique_rows
from veduta.lod.clusters import CLUSTER, Clusters, concatenate, no_clusters, run_indices, starts
from veduta.lod.hierarchy import PAGE
from veduta.lod.integers import int64
from veduta.lod.layout import Layout
from veduta.lod.pages import encode_page

_LEVELS_PER_STAGE = 3


class Stage(NamedTuple):
    """What every task of a stage is told."""

    layout: Layout
    dense: bool  # whether to sample the source between its vertices
    first_page: int  # each task numbers its pages from here, and they are renumbered when it is done
    last: bool
    helpers: Executor | None  # threads that may take some of a region's groups, when they have nothing else to do


class Region(NamedTuple):
    """The clusters that one task simplifies."""

    clusters: Clusters
    rim: PointKeys  # the keys of at least those points that other regions have too


class Outcome(NamedTuple):
    """What a task gives back: its finished pages, and the clusters that are left for the next stage."""

    pages: list[bytes]
    counts: Records  # PAGE
    children: Indices  # the pages' children, one page's after another's
    remainder: Region
    triangles: int  # that it started with
    checksum: int = 0  # see `boundary_checksum`
    outward: bool = True

    def arrays(self) -> list[Array]:
        """The outcome as arrays of several shapes, for a workspace to store."""
        numbers = np.array([self.triangles, self.checksum, self.outward, *map(len, self.pages)], np.int64)
        data = np.frombuffer(b"".join(self.pages), np.uint8)
        return [numbers, data, self.counts, self.children, self.remainder.rim, *self.remainder.clusters]

    @staticmethod
    def from_arrays(arrays: Sequence[Array]) -> "Outcome":
        """The inverse of `arrays`."""
        numbers, data, counts, children, rim, info, *rows = arrays
        clusters = Clusters(info.view(CLUSTER), *rows)  # another release may have saved it under other field names
        triangles, checksum, outward = numbers[:3].tolist()
        pages = [each.tobytes() for each in np.split(data, np.cumsum(numbers[3:]))[:-1]]
        return Outcome(pages, counts, children, Region(clusters, rim), triangles, checksum, bool(outward))


def build_source(stage: Stage, soup: Soup) -> Outcome:
    clusters, rim, checksum = soup_clusters(soup)
    return build_region(stage, Region(clusters, rim))._replace(triangles=soup.own, checksum=checksum)


def build_region(stage: Stage, region: Region) -> Outcome:
    clusters = region.clusters
    pages: list[_Page] = []
    outward = not stage.last or (not len(region.rim) and _is_wound_outward(clusters))
    level = 0
    while len(clusters.info) and (stage.last or level < _LEVELS_PER_STAGE):
        before = len(pages)
        coarser = _climb(stage, Region(clusters, region.rim), pages)
        if len(pages) > before:
            clusters, level = concatenate(coarser), level + 1
        elif stage.last:
            pages += [_Page.of(root, stage.layout) for root in coarser]
            clusters = no_clusters(stage.layout.columns.width)
        else:
            break
    data, counts = [page.data for page in pages], np.array([page.counts for page in pages], PAGE)
    children = np.concatenate([np.empty(0, np.int32), *(page.children for page in pages)])
    remainder = Region(clusters, np.unique(region.rim))
    return Outcome(data, counts, children, remainder, len(region.clusters.triangles), outward=outward)


class _Page(NamedTuple):
    data: bytes
    children: Array
    counts: tuple[int, int, int, int]  # a PAGE

    @staticmethod
    def of(group: Clusters, layout: Layout) -> "_Page":
        data, children = encode_page(group, layout)
        return _Page(data, children, (len(group.info), len(group.triangles), len(group.vertices), len(children)))


def _climb(stage: Stage, region: Region, pages: list[_Page]) -> list[Clusters]:
    """Each group one level up. One that simplifies becomes a page; one that does not comes back as it was."""
    clusters, counts = region.clusters, region.clusters.info["vertices"]
    keys = position_keys(clusters.vertices)
    points, first = unique_keys(keys)
    groups = group_clusters(clusters, points, GROUP_TRIANGLES * (2 if is_long_step(clusters, stage.dense) else 1))
    shared = shared_points(points, first, set_labels(groups).repeat(counts))
    locked, first_vertex = (shared | is_among(keys.take(first), region.rim)).take(points), starts(counts)

    def step_up(members: Array) -> tuple[Clusters, _Page | None]:
        group, vertices = clusters.take(members), run_indices(first_vertex[members], counts[members])
        simplified = coarsen(group, locked.take(vertices), stage.layout, stage.dense)
        return (group, None) if simplified is None else (simplified, _Page.of(group, stage.layout))

    coarser = []
    for result, page in run_shared(step_up, groups, stage.helpers):
        if page:
            result.info["origin"] = stage.first_page + len(pages)
            pages.append(page)
        coarser.append(result)
    return coarser


def _is_wound_outward(clusters: Clusters) -> bool:
    points, first = unique_rows(clusters.vertices, 3)
    return bool(_shell_volumes(clusters.vertices[first], points[clusters.indexed()]).min(initial=0) >= 0)


@kernel
def _shell_volumes(points: Array, triangles: Array) -> Array:
    """Six times the volume of each connected shell, at the index of one of its points."""
    shell = np.empty(len(points), np.int64)
    for p in range(len(points)):
        shell[p] = p
    for t in range(len(triangles)):
        for k in range(1, 3):
            shell[find_root(shell, int64(triangles[t, k]))] = find_root(shell, int64(triangles[t, 0]))
    volumes = np.zeros(len(points))
    for t in range(len(triangles)):
        root = find_root(shell, int64(triangles[t, 0]))
        apex = row(points, root)
        a, b, c = row(points, triangles[t, 0]), row(points, triangles[t, 1]), row(points, triangles[t, 2])
        volumes[root] += dot(sub(a, apex), cross(sub(b, apex), sub(c, apex)))
    return volumes
