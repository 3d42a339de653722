"""Building a mesh's cluster hierarchy (after Cignoni et al. 2005, and Karis et al. 2021).

The work goes in stages. A stage cuts what is left into regions, and each region climbs a few levels by itself, with
its rim locked. The next stage cuts along other planes, so no seam stays dense. A region's task is a pure function of
arrays that fit a core's cache, so the result does not depend on who runs it.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.jobs import run_all
from veduta.core.kernel import kernel
from veduta.core.mesh import Mesh
from veduta.core.transform import euler_rotation
from veduta.core.vec import cross, dot, row, sub
from veduta.lod.clusters import Clusters, concatenate, run_indices, starts
from veduta.lod.coarsen import coarsen
from veduta.lod.grouping import group_clusters
from veduta.lod.hierarchy import PAGE, Hierarchy
from veduta.lod.integers import int64
from veduta.lod.kdtree import split_cells
from veduta.lod.layout import SMALL_MESH, Layout, choose_layout
from veduta.lod.pages import encode_page
from veduta.lod.source import Soup, gather_soup, soup_clusters, split_regions
from veduta.lod.weld import find_root, position_keys, unique_keys, unique_rows

REGION_TRIANGLES = 2**17
_LEVELS_PER_STAGE = 3


class _Page(NamedTuple):
    data: bytes
    counts: tuple[int, int, int, int]  # PAGE
    children: Array


class _Stage(NamedTuple):
    """What every task of a stage is told."""

    layout: Layout
    dense: bool  # whether to sample the source between its vertices
    first_page: int  # each task numbers its pages from here, and they are renumbered when it is done
    last: bool


class _Outcome(NamedTuple):
    pages: list[_Page]
    remainder: Clusters | None
    triangles: int  # that it started with
    checksum: int = 0
    outward: bool = True


def build_hierarchy(
    mesh: Mesh,
    write_page: Callable[[bytes], object],
    *,
    executor: Executor | None = None,
    advance: Callable[[float], object] = lambda _: None,
    region_triangles: int = REGION_TRIANGLES,
) -> Hierarchy:
    """Build, and hand each page to `write_page` in order. `advance` is told of progress, in source triangles.

    A mesh of one region is built on the calling thread, so small meshes can be tasks themselves.
    """
    if not len(mesh.triangles):
        return Hierarchy(
            Layout((0, 0, 0), 1, (0, 0, 0), 15, False, (), False), np.empty(0, PAGE), np.empty(0, np.int32), False
        )
    layout = choose_layout(mesh)
    regions = split_regions(mesh, layout, region_triangles, executor)
    stage = _Stage(layout, len(mesh.triangles) < SMALL_MESH, 0, len(regions) == 1)
    outcomes = _run(_build_source, stage, (gather_soup(mesh, region, layout) for region in regions), executor)
    counts: list[tuple[int, int, int, int]] = []
    children = [np.empty(0, np.int32)]
    checksum, outward = 0, True
    while True:
        remainders, before = [], 0
        for outcome in outcomes:
            shift = len(counts) - stage.first_page
            for page in outcome.pages:
                write_page(page.data)
                counts.append(page.counts)
                children.append(page.children + shift * (page.children >= stage.first_page))
            if outcome.remainder is not None:
                origins = outcome.remainder.info["origin"]
                origins += shift * (origins >= stage.first_page)
                remainders.append(outcome.remainder)
            checksum, outward, before = (
                checksum + outcome.checksum,
                outward and outcome.outward,
                before + outcome.triangles,
            )
            advance(outcome.triangles - (0 if outcome.remainder is None else len(outcome.remainder.triangles)))
        if not remainders:
            solid = outward and checksum % 2**64 == 0
            return Hierarchy(layout, np.array(counts, PAGE), np.concatenate(children).astype(np.int32), solid)
        clusters = concatenate(remainders)
        stalled = len(clusters.triangles) > 0.8 * before  # the rims are in the way: let all meet in one region
        count = len(clusters.triangles)
        region_count = max(-(-count // region_triangles), 2 if 4 * count > region_triangles else 1)
        region_count = 1 if stalled else min(region_count, len(clusters.info))
        stage = stage._replace(first_page=len(counts), last=region_count == 1)
        outcomes = _run(_build_region, stage, _recut(clusters, region_count, len(counts)), executor)


def _run(
    task: Callable[..., _Outcome], stage: _Stage, inputs: Iterable[object], executor: Executor | None
) -> Iterator[_Outcome]:
    bound = partial(task, stage)
    return map(bound, inputs) if stage.last else run_all(bound, inputs, executor)


def _recut(clusters: Clusters, count: int, seed: int) -> Iterator[tuple[Clusters, Array]]:
    """Regions along newly turned planes, each with the keys of the points that it shares."""
    centers = clusters.centers()
    turned = (centers - centers[0]) @ euler_rotation(np.array([37.0, 53.0, 71.0]) * (1 + seed % 5)).T
    order, _ = split_cells(turned.astype(np.float32), count)
    regions = np.split(order, np.arange(1, count) * len(order) // count)
    keys = position_keys(clusters.vertices)
    shared = _shared_vertices(clusters, *unique_keys(keys), regions)
    region_of = _labels(regions)[clusters.owners("vertices")[shared]]
    keys = keys[shared]
    for i, region in enumerate(regions):
        yield clusters.take(np.sort(region)), keys[region_of == i]


def _labels(sets: list[Array]) -> Array:
    labels = np.empty(sum(map(len, sets)), np.int32)
    labels[np.concatenate(sets)] = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
    return labels


def _shared_vertices(clusters: Clusters, points: Array, first: Array, sets: list[Array]) -> Array:
    """Which vertices lie at a point that more than one of these sets of clusters has."""
    label = np.repeat(_labels(sets), clusters.info["vertices"])
    shared = np.zeros(len(first), bool)
    shared[points[label != label[first][points]]] = True
    return shared[points]


def _build_source(stage: _Stage, soup: Soup) -> _Outcome:
    clusters, rim, checksum = soup_clusters(soup)
    outcome = _Outcome([], None, 0) if clusters is None else _build_region(stage, (clusters, rim))
    return outcome._replace(triangles=soup.own, checksum=checksum)


def _build_region(stage: _Stage, region: tuple[Clusters, Array]) -> _Outcome:
    clusters, rim = region
    pages: list[_Page] = []
    triangles = len(clusters.triangles)
    outward = not stage.last or _is_wound_outward(clusters)
    level = 0
    while stage.last or level < _LEVELS_PER_STAGE:
        keys = position_keys(clusters.vertices)
        points, first = unique_keys(keys)
        groups = group_clusters(clusters, points)
        locked = _shared_vertices(clusters, points, first, groups) | _is_among(points, keys[first], rim)
        first_vertex, counts = starts(clusters.info["vertices"]), clusters.info["vertices"]
        coarser, before = [], len(pages)
        for members in groups:
            group = clusters.take(members)
            simplified = coarsen(
                group, locked.take(run_indices(first_vertex[members], counts[members])), stage.layout, stage.dense
            )
            if simplified is not None:
                simplified.info["origin"] = stage.first_page + len(pages)
                pages.append(_page(group, stage.layout))
            coarser.append(group if simplified is None else simplified)
        if len(pages) == before:
            if stage.last:
                return _Outcome(
                    pages + [_page(root, stage.layout) for root in coarser], None, triangles, outward=outward
                )
            break
        clusters, level = concatenate(coarser), level + 1
    return _Outcome(pages, clusters, triangles)


def _is_among(points: Array, point_keys: Array, rim: Array) -> Array:
    number, _ = unique_keys(np.concatenate([point_keys, rim]))
    among = np.zeros(len(number), bool)
    among[number[len(point_keys) :]] = True
    return among[points]


def _page(group: Clusters, layout: Layout) -> _Page:
    data, children = encode_page(group, layout)
    return _Page(data, (len(group.info), len(group.triangles), len(group.vertices), len(children)), children)


def _is_wound_outward(clusters: Clusters) -> bool:
    points, first = unique_rows(clusters.vertices, 3)
    return bool(_shell_volumes(clusters.vertices[first], points[clusters.indexed()]).min() >= 0)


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
