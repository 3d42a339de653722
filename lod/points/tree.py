"""The hierarchy of a point cloud: a tree of pages, in which the splats of each voxel merge into one for the parent.

Voxels, and not counts of neighbours, decide what merges. So a stray point stays by itself, and adds to no error.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import linear_to_srgb, srgb_to_linear
from veduta.core.container import pack_array
from veduta.core.jobs import local_side
from veduta.lod.hierarchy import PAGE, Hierarchy
from veduta.lod.kdtree import split_cells
from veduta.lod.layout import GRID_BITS, Layout
from veduta.lod.points.fitting import fit_discs
from veduta.lod.points.pages import POINT_TRIANGLES, SPLAT, cluster_count, page_counts
from veduta.lod.points.points import PointCloud

_PAGE_POINTS, _ROOT_SPLATS = 1024, 16
_KEPT, _GROWTH = 0.27, 1.15  # voxels grow by steps until at most this share of a page's splats is left
_STEPS_PER_RADIUS, _LEAST_BITS = 64, 18
_LONE_RADIUS = 0.005  # where all points are one
_LINEAR = srgb_to_linear(np.arange(256) / 255)


class _Splats(NamedTuple):
    """Lengths are in steps of the grid."""

    at: Array
    normals: Array
    colors: Array  # linear
    radii: Array
    errors: Array
    weights: Array  # the sum of the squared radii of its points


def build_splats(
    cloud: PointCloud,
    write_page: Callable[[bytes], object],
    *,
    executor: Executor | None = None,
    advance: Callable[[float], object] = lambda _: None,
) -> Hierarchy:
    """As `build_hierarchy`."""
    low = cloud.vertices.min(axis=0).astype(float)
    points, leaves = cloud.vertices - low, -(-len(cloud.vertices) // _PAGE_POINTS)
    order = split_cells(points.astype(np.float32), leaves)[0]
    points, given = points[order], None if cloud.normals is None else cloud.normals[order]
    normals, radii = fit_discs(points, given, local_side(executor), lambda done: advance(done * POINT_TRIANGLES / 2))
    radii = radii if radii.any() else np.full(len(radii), _LONE_RADIUS)
    layout = _layout(low, points.max(axis=0), radii, cloud.colors is not None)
    tree = _Tree(write_page)

    def leaf(number: int) -> _Splats:
        own = slice(number * len(points) // leaves, (number + 1) * len(points) // leaves)
        at, sizes = layout.snap(points[own] + low).astype(float), np.maximum(radii[own] / layout.step, 2.0, dtype=float)
        colors = np.ones((len(at), 3)) if cloud.colors is None else _LINEAR[cloud.colors[order[own]]]
        advance(len(at) * POINT_TRIANGLES / 2)
        return _Splats(at, normals[own], colors, sizes, np.zeros(len(at)), sizes**2)

    page, splats = tree.grown(0, leaves, leaf)
    while len(splats.at) > _ROOT_SPLATS:
        page, splats = tree.added([_merged(splats)], [page])
    return Hierarchy(layout, np.array(tree.pages, PAGE), np.array(tree.children, np.int32), False)


def _layout(low: Array, sides: Array, radii: Array, has_colors: bool) -> Layout:
    """The grid is the points' box, unless they lie on a line, whose box would leave their discs no room."""
    room = float(radii.max()) if np.median(sides) < radii.min() else 0.0
    extent = float(sides.max()) + 2 * room
    step = min(float(np.quantile(radii, 0.1)) / _STEPS_PER_RADIUS, extent / 2**_LEAST_BITS)
    step = 2.0 ** math.ceil(math.log2(max(step, extent / 2 ** (GRID_BITS - 1))))
    size = np.ceil((sides + 2 * room) / step).astype(int)
    return Layout(tuple((low - room).tolist()), step, tuple(size.tolist()), 8, has_colors, (), False)


class _Tree:
    def __init__(self, write_page: Callable[[bytes], object]) -> None:
        self._write_page = write_page
        self.pages: list[tuple[int, int, int, int]] = []
        self.children: list[int] = []

    def grown(self, first: int, last: int, leaf: Callable[[int], _Splats]) -> tuple[int, _Splats]:
        """The page over these cells of `split_cells`, after all below it, and its splats."""
        if last - first == 1:
            return self.added([leaf(first)], [])
        middle = (first + last) // 2
        cuts = sorted({first, (first + middle) // 2, middle, (middle + last) // 2, last})
        below = [self.grown(start, stop, leaf) for start, stop in pairwise(cuts)]
        return self.added([_merged(splats) for _, splats in below], [page for page, _ in below])

    def added(self, runs: list[_Splats], children: list[int]) -> tuple[int, _Splats]:
        for child, run in enumerate(runs):
            order = split_cells(run.at.astype(np.float32), cluster_count(len(run.at), is_merged=bool(children)))[0]
            runs[child] = _Splats(*(each[order] for each in run))
        splats = _Splats(*map(np.concatenate, zip(*runs, strict=True)))
        rows = np.empty(len(splats.at), SPLAT)
        rows["at"], rows["normal"] = np.rint(splats.at), np.rint(127 * splats.normals)
        rows["radius"], rows["error"] = np.ceil(splats.radii), np.ceil(splats.errors)
        rows["color"] = np.rint(255 * linear_to_srgb(splats.colors))
        rows["child"] = np.repeat(np.arange(len(runs)), [len(run.at) for run in runs])
        self._write_page(pack_array(rows))
        self.pages.append(page_counts(rows, len(children)))
        self.children += children
        return len(self.pages) - 1, splats


def _merged(splats: _Splats) -> _Splats:
    """A disc covers no more than its members did.

    Its error is how far they are from it, or if more, about how far their colours have moved on average.
    """
    offsets, most = splats.at - splats.at.min(axis=0), max(_KEPT * len(splats.at), 1)
    side = max(float(np.quantile(splats.radii, 0.25)), float(offsets.max()) / 2**20)
    while (count := len(np.unique(keys := (offsets / side).astype(np.int64) @ (2**42, 2**21, 1)))) > most:
        side *= max(_GROWTH, (count / most) ** (1 / 3))
    _, firsts, owners = np.unique(keys, return_index=True, return_inverse=True)
    weights = np.bincount(owners, splats.weights)

    def mean(values: Array) -> Array:
        return np.stack([np.bincount(owners, splats.weights * each) / weights for each in values.T], axis=1)

    def largest(values: Array) -> Array:
        found = np.zeros(count)
        np.maximum.at(found, owners, values)
        return found

    leads = splats.normals[firsts]
    signs = np.where(np.einsum("ni,ni->n", splats.normals, leads[owners]) < 0, -1, 1)
    at, normals = mean(splats.at), mean(splats.normals * signs[:, None]) + 1e-6 * leads
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    moves = splats.at - at[owners]
    distances, heights = np.linalg.norm(moves, axis=1), np.abs(np.einsum("ni,ni->n", moves, normals[owners]))
    reach = largest(np.maximum(distances + 0.7 * splats.radii, splats.radii))
    radii = np.minimum(reach, np.sqrt(np.bincount(owners, splats.radii**2)))
    gaps = np.hypot(heights, (distances - radii[owners]).clip(0))
    errors = largest(np.maximum(distances / 2, gaps + splats.errors))
    return _Splats(at, normals, mean(splats.colors), radii, errors, weights)
