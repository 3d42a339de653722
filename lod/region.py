"""The task of a build: one region climbs a few levels by itself, with its rim locked.

It is a pure function of arrays, so its outcome does not depend on who runs it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import kernel
from veduta.core.vec import cross, dot, row, sub
from veduta.lod.clusters import Clusters, concatenate, no_clusters, run_indices, starts
from veduta.lod.coarsen import coarsen
from veduta.lod.grouping import group_clusters
from veduta.lod.hierarchy import PAGE
from veduta.lod.integers import int64
from veduta.lod.layout import Layout
from veduta.lod.pages import encode_page
from veduta.lod.sharing import is_among, set_labels, shared_points
from veduta.lod.source import Soup, soup_clusters
from veduta.lod.weld import find_root, position_keys, unique_keys, unique_rows

_LEVELS_PER_STAGE = 3


class Stage(NamedTuple):
    """What every task of a stage is told."""

    layout: Layout
    dense: bool  # whether to sample the source between its vertices
    first_page: int  # each task numbers its pages from here, and they are renumbered when it is done
    last: bool


class Region(NamedTuple):
    clusters: Clusters
    rim: Array  # the keys of at least those points that other regions have too


class Outcome(NamedTuple):
    pages: list[bytes]
    counts: Array  # PAGE
    children: Array
    remainder: Region
    triangles: int  # that it started with
    checksum: int = 0  # see `boundary_checksum`
    outward: bool = True

    def arrays(self) -> list[Array]:
        numbers = np.array([self.triangles, self.checksum, self.outward, *map(len, self.pages)], np.int64)
        data = np.frombuffer(b"".join(self.pages), np.uint8)
        return [numbers, data, self.counts, self.children, self.remainder.rim, *self.remainder.clusters]

    @staticmethod
    def from_arrays(arrays: Sequence[Array]) -> "Outcome":
        numbers, data, counts, children, rim, *clusters = arrays
        triangles, checksum, outward = numbers[:3].tolist()
        pages = [each.tobytes() for each in np.split(data, np.cumsum(numbers[3:]))[:-1]]
        return Outcome(pages, counts, children, Region(Clusters(*clusters), rim), triangles, checksum, bool(outward))


def build_source(stage: Stage, soup: Soup) -> Outcome:
    clusters, rim, checksum = soup_clusters(soup)
    return build_region(stage, Region(clusters, rim))._replace(triangles=soup.own, checksum=checksum)


def build_region(stage: Stage, region: Region) -> Outcome:
    clusters, pages = region.clusters, _Pages(stage)
    outward = not stage.last or (not len(region.rim) and _is_wound_outward(clusters))
    level = 0
    while len(clusters.info) and (stage.last or level < _LEVELS_PER_STAGE):
        before = len(pages.data)
        coarser = _climb(stage, Region(clusters, region.rim), pages)
        if len(pages.data) > before:
            clusters, level = concatenate(coarser), level + 1
        elif stage.last:
            for root in coarser:
                pages.add(root)
            clusters = no_clusters(stage.layout.columns.width)
        else:
            break
    counts, children = np.array(pages.counts, PAGE), np.array(pages.children, np.int32)
    remainder = Region(clusters, np.unique(region.rim))
    return Outcome(pages.data, counts, children, remainder, len(region.clusters.triangles), outward=outward)


class _Pages:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self.data: list[bytes] = []
        self.counts: list[tuple[int, int, int, int]] = []
        self.children: list[int] = []

    def add(self, group: Clusters) -> int:
        """Returns the page's number."""
        data, children = encode_page(group, self._stage.layout)
        self.data.append(data)
        self.counts.append((len(group.info), len(group.triangles), len(group.vertices), len(children)))
        self.children += children.tolist()
        return self._stage.first_page + len(self.data) - 1


def _climb(stage: Stage, region: Region, pages: _Pages) -> list[Clusters]:
    """Each group one level up. One that simplifies becomes a page; one that does not comes back as it was."""
    clusters, counts = region.clusters, region.clusters.info["vertices"]
    keys = position_keys(clusters.vertices)
    points, first = unique_keys(keys)
    groups = group_clusters(clusters, points)
    shared = shared_points(points, first, set_labels(groups).repeat(counts))
    locked, first_vertex = (shared | is_among(keys.take(first), region.rim)).take(points), starts(counts)
    coarser = []
    for members in groups:
        group, vertices = clusters.take(members), run_indices(first_vertex[members], counts[members])
        simplified = coarsen(group, locked.take(vertices), stage.layout, stage.dense)
        if simplified is not None:
            simplified.info["origin"] = pages.add(group)
        coarser.append(group if simplified is None else simplified)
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
