"""Choose the clusters to draw: the coarsest cut of each hierarchy that stays within a pixel error."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import length
from veduta.lod.clusters import SOURCE

ABSENT = -1

# What the cut knows of a resident cluster. The sphere and the error are in steps of its shape's grid.
BOUND = np.dtype(
    [(name, np.int32) for name in ("x", "y", "z", "origin", "triangles", "slot", "address", "vertex_address")]
    + [("radius", np.float32), ("error", np.float32)]
)


class Lens(NamedTuple):
    """A view from the origin down -Z. At depth d it spans `half + slope * d` to each side."""

    slope_x: float
    slope_y: float
    half_x: float
    half_y: float
    near: float
    height: float  # in pixels
    pixel_error: float


class Forest(NamedTuple):
    """The hierarchies of all shapes, with their pages numbered through. A resident page's parents are resident."""

    first_page: Array  # of each shape
    first_root: Array  # of each shape, in `roots`
    roots: Array
    floor: Array  # of each shape: how far even its finest level may be from the truth, in steps
    first_parent: Array  # of each page, in `parents`
    parents: Array
    first_cluster: Array  # of each page, in `bounds`; or ABSENT
    cluster_count: Array
    bounds: Array  # BOUND; `origin` counts from the shape's first page
    need: Array  # of each page, raised by each cut: the pixel error that it would take away, or a child's if more
    visit: Array  # of each page, the last walk that opened it; one more entry counts the walks


class Placed(NamedTuple):
    """Where shapes stand."""

    shapes: Array
    matrices: Array  # N x 3 x 4, from the shape's grid to view space
    scales: Array  # the most that each stretches
    finest: Array  # whether to draw it at full detail, whatever the error


class Cut(NamedTuple):
    clusters: Array  # rows of `Forest.bounds`
    placements: Array  # for each, ascending
    pixel_error: float  # the largest among them


def select_cut(forest: Forest, placed: Placed, lens: Lens) -> Cut:
    """The clusters in view. Where a page is absent its stand-ins are drawn, and its `need` is raised."""
    return Cut(*_select(forest, placed, lens))


@kernel
def _select(forest: Forest, placed: Placed, lens: Lens) -> tuple[Array, Array, float]:
    opened = np.empty(len(forest.need), np.int32)
    clusters, placements = np.empty(4096, np.int32), np.empty(4096, np.int32)
    count, worst = 0, 0.0
    for i in range(len(placed.shapes)):
        pages = _open_pages(forest, placed, i, lens, opened)
        room = count
        for k in range(pages):
            room += forest.cluster_count[opened[k]]
        if room > len(clusters):
            clusters, placements = _grown(clusters, 2 * room), _grown(placements, 2 * room)
        stop, error = _emit(forest, placed, i, lens, opened[:pages], clusters, count)
        for k in range(count, stop):
            placements[k] = i
        count, worst = stop, max(worst, error)
    return clusters[:count], placements[:count], worst


@kernel
def _grown(values: Array, size: int) -> Array:
    more = np.empty(size, np.int32)
    for i in range(len(values)):
        more[i] = values[i]
    return more


@inline
def projected_error(error: float, center: Vec3, radius: float, lens: Lens) -> float:
    """Pixels that `error` can cover anywhere in the part of a sphere that is in view, or -1 if no part is."""
    depth = -center[2]
    if (
        depth + radius < lens.near
        or abs(center[0]) - lens.half_x - lens.slope_x * depth > radius * math.sqrt(1 + lens.slope_x**2)
        or abs(center[1]) - lens.half_y - lens.slope_y * depth > radius * math.sqrt(1 + lens.slope_y**2)
    ):
        return -1.0
    # A sphere beside the eye reaches depth zero, but not within the view, whose corners lean by a known angle.
    by_distance = (length(center) - radius) / math.sqrt(1 + lens.slope_x**2 + lens.slope_y**2)
    nearest = max(depth - radius, by_distance, lens.near)
    return error * lens.height / (2 * (lens.half_y + lens.slope_y * nearest))


@inline
def _cluster_error(forest: Forest, cluster: int, placed: Placed, i: int, lens: Lens) -> float:
    bound, m = forest.bounds[cluster], placed.matrices
    center = (
        m[i, 0, 0] * bound.x + m[i, 0, 1] * bound.y + m[i, 0, 2] * bound.z + m[i, 0, 3],
        m[i, 1, 0] * bound.x + m[i, 1, 1] * bound.y + m[i, 1, 2] * bound.z + m[i, 1, 3],
        m[i, 2, 0] * bound.x + m[i, 2, 1] * bound.y + m[i, 2, 2] * bound.z + m[i, 2, 3],
    )
    error = bound.error + forest.floor[placed.shapes[i]]
    return projected_error(error * placed.scales[i], center, (bound.radius + error) * placed.scales[i], lens)


@inner
def _open_pages(forest: Forest, placed: Placed, i: int, lens: Lens, opened: Array) -> int:
    """List the open pages of one placement: the roots, those that are needed and resident, and all their parents."""
    shape, count, done = placed.shapes[i], 0, 0
    forest.visit[-1] += 1
    for k in range(forest.first_root[shape], forest.first_root[shape + 1]):
        count = _open(forest, forest.roots[k], opened, count)
    while done < count:
        page, done = opened[done], done + 1
        for k in range(forest.first_parent[page], forest.first_parent[page + 1]):
            count = _open(forest, forest.parents[k], opened, count)
        for cluster in range(forest.first_cluster[page], forest.first_cluster[page] + forest.cluster_count[page]):
            if forest.bounds[cluster].origin != SOURCE:
                error = _cluster_error(forest, cluster, placed, i, lens)
                if error > lens.pixel_error or (placed.finest[i] and error >= 0):
                    child = forest.first_page[shape] + forest.bounds[cluster].origin
                    forest.need[child] = max(forest.need[child], error, 1e-30)
                    if forest.first_cluster[child] != ABSENT:
                        count = _open(forest, child, opened, count)
    return count


@inline
def _open(forest: Forest, page: int, opened: Array, count: int) -> int:
    if forest.visit[page] == forest.visit[-1]:
        return count
    forest.visit[page], opened[count] = forest.visit[-1], page
    return count + 1


@inner
def _emit(
    forest: Forest, placed: Placed, i: int, lens: Lens, opened: Array, clusters: Array, count: int
) -> tuple[int, float]:
    worst, first_page = 0.0, forest.first_page[placed.shapes[i]]
    is_true = forest.floor[placed.shapes[i]] < 1  # its finest level is the surface itself, but for rounding
    for page in opened:
        for cluster in range(forest.first_cluster[page], forest.first_cluster[page] + forest.cluster_count[page]):
            origin = forest.bounds[cluster].origin
            if origin == SOURCE or forest.visit[first_page + origin] != forest.visit[-1]:
                error = _cluster_error(forest, cluster, placed, i, lens)
                if error >= 0:
                    clusters[count], count = cluster, count + 1
                    worst = worst if origin == SOURCE and is_true else max(worst, error)
    return count, worst


@kernel
def needed_pages(need: Array, first_parent: Array, parents: Array) -> Array:
    """Raise each page's need to its children's, and list the pages that have any, parents first."""
    pages, count = np.empty(len(need), np.int32), 0
    for page in range(len(need)):
        if need[page] > 0:
            count += 1
            pages[-count] = page
            for k in range(first_parent[page], first_parent[page + 1]):
                need[parents[k]] = max(need[parents[k]], need[page])
    return pages[len(pages) - count :]
