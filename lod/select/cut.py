"""Choose the clusters to draw: the coarsest cut of each hierarchy that stays within a pixel error."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Floats, Indices, Integers, Records, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.lod.clusters import SOURCE
from veduta.lod.select.lens import (
    DROPPED_PIXELS,
    HIDDEN,
    Lens,
    Occluder,
    pixel_bounds,
    pixels_per_metre,
    transformed,
    visibility,
)

ABSENT = -1
_NEIGHBOURHOOD = 3.0  # radii
_HIDDEN_ERROR = 8.0  # pixel errors, for what an earlier frame's pyramid hides only narrowly
_WELL_HIDDEN = 1.5  # radii: what such a pyramid hides with this much round it is not refined at all
_MOST_LEVELS_AHEAD = 3.0

# What the cut knows of a resident cluster. Lengths are in steps of its shape's grid, and a step spans `uv_step` of UV.
BOUND = np.dtype(
    [(name, np.int32) for name in ("x", "y", "z", "origin", "triangles", "slot", "address", "vertex_address", "color")]
    + [(name, np.float32) for name in ("radius", "error", "area", "uv_step")]
)


class ClusterTables(NamedTuple):
    """The hierarchies of all shapes, with their pages numbered through. A resident page's parents are resident."""

    first_page: Indices  # of each shape
    first_root: Indices  # of each shape, in `roots`
    roots: Indices
    floor: Floats  # of each shape: how far even its finest level may be from the truth, in steps
    first_parent: Indices  # of each page, in `parents`
    parents: Indices
    first_cluster: Indices  # of each page, in `bounds`; or ABSENT
    cluster_count: Integers
    bounds: Records  # BOUND; `origin` counts from the shape's first page
    need: Floats  # of each page, raised by each cut: the pixel error that it would take away, or a child's if more
    visit: Integers  # of each page, the last walk that opened it; one more entry counts the walks

    def with_own_scratch(self) -> "ClusterTables":
        """For a cut that asks for no page, and may be made while another thread makes one."""
        return self._replace(need=np.zeros(len(self.need), np.float32), visit=np.zeros(len(self.visit), np.int64))


class Placed(NamedTuple):
    """Where shapes stand."""

    shapes: Indices
    matrices: Floats  # N x 3 x 4, from the shape's grid to view space
    scales: Floats  # the most that each stretches
    sharpest: Floats  # the most pixels that a metre of it covers, by its box: a large cluster's sphere says more
    shares: Floats  # of the pixel error, that each is held to; negative for full detail, whatever the error


class Cut(NamedTuple):
    clusters: Indices  # rows of `ClusterTables.bounds`
    instances: Indices  # for each, the row of `Placed`
    scales: Floats  # for each, the most pixels that a step covers
    pixel_error: float  # the largest among those that are not hidden
    has_hidden: bool = False  # whether the occluder hid any


def select_cut(tables: ClusterTables, placed: Placed, lens: Lens, occluder: Occluder) -> Cut:
    """The clusters in view. Where a page is absent its parents are drawn, and unless hidden, its `need` is raised.

    What an exact occluder hides is left out. What an earlier frame's hides may show after all, so only small clusters
    are left out for that, and the others stay, coarser.
    """
    found, worst, hidden = _select(tables, placed, lens, occluder)
    return Cut(found[0::3], found[1::3], found.view(np.float32)[2::3], worst, hidden > 0)


@kernel
def _select(tables: ClusterTables, placed: Placed, lens: Lens, occluder: Occluder) -> tuple[Array, float, int]:
    opened, found = np.empty(len(tables.need), np.int32), np.empty(3 * 4096, np.int32)
    count, worst, hidden = 0, 0.0, 0
    for i in range(len(placed.shapes)):
        pages = _open_pages(tables, placed, i, lens, occluder, opened)
        room = count
        for k in range(pages):
            room += 3 * tables.cluster_count[opened[k]]
        if room > len(found):
            found = _grown(found, 2 * room)
        count, error, own = _emit(
            tables, placed, i, lens, occluder, opened[:pages], (found, found.view(np.float32), count)
        )
        worst, hidden = max(worst, error), hidden + own
    return found[:count], worst, hidden


@kernel
def _grown(values: Array, size: int) -> Array:
    more = np.empty(size, np.int32)
    for i in range(len(values)):
        more[i] = values[i]
    return more


@inline
def _sphere(tables: ClusterTables, cluster: int, placed: Placed, i: int) -> tuple[Vec3, float, float]:
    """The centre and the radius, in view space, of what the cluster stands for, and its error in metres."""
    bound = tables.bounds[cluster]
    error = (bound.error + tables.floor[placed.shapes[i]]) * placed.scales[i]
    center = transformed(placed.matrices[i], (1.0 * bound.x, 1.0 * bound.y, 1.0 * bound.z))
    return center, bound.radius * placed.scales[i] + error, error


@inline
def _is_hidden(center: Vec3, radius: float, occluder: Occluder) -> bool:
    return visibility(transformed(occluder.matrix, center), (radius, radius, radius), occluder) == HIDDEN


@inner
def _may_stay_closed(center: Vec3, radius: float, is_absent: bool, excess: float, occluder: Occluder) -> bool:
    """Whether a cluster is too well hidden to be refined. `excess` is its error over the tolerance; negative if none.

    Opening a page refines its neighbours too, so they must be hidden with it. For a still that decides only what is
    loaded, since its hidden clusters are left out anyway. A moving frame draws them, so it keeps them coarse.
    """
    if occluder.is_exact or excess < 0:
        return is_absent and _is_hidden(center, _NEIGHBOURHOOD * radius, occluder)
    return _is_hidden(center, radius * (1.0 if excess <= _HIDDEN_ERROR else _WELL_HIDDEN), occluder)


@inner
def _open_pages(tables: ClusterTables, placed: Placed, i: int, lens: Lens, occluder: Occluder, opened: Indices) -> int:
    """List the open pages of one placement: the roots, those that are needed and resident, and all their parents."""
    shape, count, done = placed.shapes[i], 0, 0
    tables.visit[-1] += 1
    for k in range(tables.first_root[shape], tables.first_root[shape + 1]):
        count = _open(tables, tables.roots[k], opened, count)
    while done < count:
        page, done = opened[done], done + 1
        for k in range(tables.first_parent[page], tables.first_parent[page + 1]):
            count = _open(tables, tables.parents[k], opened, count)
        for cluster in range(tables.first_cluster[page], tables.first_cluster[page] + tables.cluster_count[page]):
            if tables.bounds[cluster].origin != SOURCE:
                center, radius, error = _sphere(tables, cluster, placed, i)
                error *= min(pixels_per_metre(center, radius, lens), placed.sharpest[i])
                if error >= 0 and error > lens.pixel_error * placed.shares[i]:
                    child = tables.first_page[shape] + tables.bounds[cluster].origin
                    is_absent = tables.first_cluster[child] == ABSENT
                    tolerance = lens.pixel_error * placed.shares[i]
                    if _may_stay_closed(center, radius, is_absent, error / tolerance, occluder):
                        continue
                    if not is_absent:
                        count = _open(tables, child, opened, count)
                    tables.need[child] = max(tables.need[child], error, 1e-30)
    return count


@inline
def _open(tables: ClusterTables, page: int, opened: Indices, count: int) -> int:
    if tables.visit[page] == tables.visit[-1]:
        return count
    tables.visit[page], opened[count] = tables.visit[-1], page
    return count + 1


@inner
def _emit(
    tables: ClusterTables,
    placed: Placed,
    i: int,
    lens: Lens,
    occluder: Occluder,
    opened: Indices,
    out: tuple[Array, Array, int],
) -> tuple[int, float, int]:
    """Append three words for each cluster. Returns the count of words, the worst error that shows, and how many hid."""
    hidden, worst, first_page, (words, floats, count) = 0, 0.0, tables.first_page[placed.shapes[i]], out
    is_true = tables.floor[placed.shapes[i]] < 1  # its finest level is the surface itself, but for rounding
    for page in opened:
        for cluster in range(tables.first_cluster[page], tables.first_cluster[page] + tables.cluster_count[page]):
            origin = tables.bounds[cluster].origin
            if origin == SOURCE or tables.visit[first_page + origin] != tables.visit[-1]:
                center, radius, error = _sphere(tables, cluster, placed, i)
                scale = min(pixels_per_metre(center, radius, lens), placed.sharpest[i])
                if scale < 0:
                    continue
                error = 0.0 if origin == SOURCE and is_true else error * scale
                may_drop = occluder.is_exact or radius * scale < DROPPED_PIXELS
                is_hidden = (may_drop or error > lens.pixel_error) and _is_hidden(center, radius, occluder)
                hidden, worst = hidden + is_hidden, worst if is_hidden else max(worst, error)
                if not (is_hidden and may_drop):
                    words[count], words[count + 1], floats[count + 2] = cluster, i, scale * placed.scales[i]
                    count += 3
    return count, worst, hidden


def cut_bounds(tables: ClusterTables, placed: Placed, lens: Lens, cut: Cut) -> tuple[float, float, float, float]:
    """Left, right, top and bottom of the pixels that a cut can cover."""
    return _cut_bounds(tables, placed, lens, cut.clusters.copy(), cut.instances.copy())


@kernel
def _cut_bounds(
    tables: ClusterTables, placed: Placed, lens: Lens, clusters: Indices, instances: Indices
) -> tuple[float, float, float, float]:
    left, right, top, bottom = math.inf, -math.inf, math.inf, -math.inf
    for k in range(len(clusters)):
        center, radius, _ = _sphere(tables, clusters[k], placed, instances[k])
        radius += lens.slack
        own = pixel_bounds(center, (radius, radius, radius), lens)
        left, right, top, bottom = min(left, own[0]), max(right, own[1]), min(top, own[2]), max(bottom, own[3])
    return left, right, top, bottom


@kernel
def needed_pages(need: Floats, first_parent: Indices, parents: Indices) -> Indices:
    """Raise each page's need to its children's, and list the pages that have any, parents first."""
    pages, count = np.empty(len(need), np.int32), 0
    for page in range(len(need)):
        if need[page] > 0:
            count += 1
            pages[-count] = page
            for k in range(first_parent[page], first_parent[page + 1]):
                need[parents[k]] = max(need[parents[k]], need[page])
    return pages[len(pages) - count :]


@kernel
def need_descendants(tables: ClusterTables, pixel_error: float, need: float) -> None:
    """Where a needed page is absent and the error is many times too large, give the pages below it this need.

    Which of them the view will need is known only when their parents have come, and that takes a frame for each level.
    """
    levels = np.zeros(len(tables.need), np.int8)
    for page in range(len(levels) - 1, -1, -1):
        for k in range(tables.first_parent[page], tables.first_parent[page + 1]):
            if levels[tables.parents[k]] > 0:
                levels[page] = max(levels[page], levels[tables.parents[k]] - 1)
                tables.need[page] = max(tables.need[page], need)
        if tables.first_cluster[page] == ABSENT and tables.need[page] > 3 * pixel_error:
            levels[page] = max(levels[page], min(math.log2(tables.need[page] / pixel_error), _MOST_LEVELS_AHEAD))
