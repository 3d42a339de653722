"""The error of each new cluster: how far it is from the source, both ways, and how far its look has changed.

All are lengths, so one rule in pixels chooses the cut. A change of attribute over a triangle counts as a share of the
triangle's width: it stops mattering when the triangle is a few pixels wide.
"""

import math

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import row
from veduta.lod.nearest import Foot, Surface, foot_on, point_at, search, triangle_size, walk
from veduta.lod.patch import Patch
from veduta.lod.quadrics import BORDER_WEIGHT, COLOR_WEIGHT, NORMAL_WEIGHT, longest_uv_edge
from veduta.lod.weld import BORDER, following
from veduta.lod.witnesses import Witnesses, record_foot

_NEAR_BORDER = 0.1  # as a barycentric coordinate
# Where a triangle is probed: its middle and the middle of each edge.
_PROBES = ((1 / 3, 1 / 3), (0.5, 0.0), (0.5, 0.5), (0.0, 0.5))


@kernel
def distance_from_source(patch: Patch, surface: Surface, witnesses: Witnesses, orphaned: Array, owners: Array) -> Array:
    """For each cluster, the distance of its farthest witness. `owners` gives each triangle's cluster."""
    worst = np.zeros(owners[-1] + 1)
    _measure_witnesses(patch, surface, witnesses, orphaned, owners, worst)
    return worst


@inner
def _measure_witnesses(
    patch: Patch, surface: Surface, witnesses: Witnesses, orphaned: Array, owners: Array, worst: Array
) -> None:
    for i in range(len(orphaned)):
        point = row(witnesses.values, i)
        foot = foot_on(surface.frames, np.int64(witnesses.triangles[i]), point)
        # A local minimum does no harm unless it sets a record, and records are few.
        if _weighted(patch, foot, orphaned[i]) > worst[owners[foot.triangle]]:
            foot = search(surface, foot, point)
            worst[owners[foot.triangle]] = max(worst[owners[foot.triangle]], _weighted(patch, foot, orphaned[i]))
        record_foot(witnesses, i, foot)


@inline
def _is_open(patch: Patch, corner: int) -> bool:
    """Whether the corner's edge is a border of the mesh, and not just of the patch."""
    ends = patch.corner_points[corner], patch.corner_points[following(corner)]
    return patch.twins[corner] == BORDER and not (patch.locked[ends[0]] and patch.locked[ends[1]])


@inline
def _weighted(patch: Patch, foot: Foot, orphaned: bool) -> float:
    corner = 3 * foot.triangle
    at_border = (
        (foot.v < _NEAR_BORDER and _is_open(patch, corner))
        or (1 - foot.u - foot.v < _NEAR_BORDER and _is_open(patch, corner + 1))
        or (foot.u < _NEAR_BORDER and _is_open(patch, corner + 2))
    )
    return math.sqrt(foot.squared) * (BORDER_WEIGHT if orphaned or at_border else 1.0)


@kernel
def distance_to_finer(patch: Patch, surface: Surface, finer: Surface, former: Array, owners: Array) -> Array:
    """For each cluster, how far it strays from the level below, where each triangle was number `former`.

    This finds what no witness can: a surface stretched across a hole or a gap.
    """
    worst = np.zeros(owners[-1] + 1)
    _probe_triangles(patch, surface, finer, former, owners, worst)
    return worst


@inner
def _probe_triangles(
    patch: Patch, surface: Surface, finer: Surface, former: Array, owners: Array, worst: Array
) -> None:
    for t in range(len(owners)):
        start = np.int64(former[t])
        for k in range(4):
            if k > 0 and patch.twins[3 * t + k - 1] > 3 * t:
                continue  # the neighbour probes this edge
            point = point_at(surface.frames, t, _PROBES[k][0], _PROBES[k][1])
            weight = BORDER_WEIGHT if k > 0 and _is_open(patch, 3 * t + k - 1) else 1.0
            foot = walk(finer, start, point)
            if foot.squared * weight**2 > worst[owners[t]] ** 2:
                foot = search(finer, foot, point)
                worst[owners[t]] = max(worst[owners[t]], math.sqrt(foot.squared) * weight)
            if k == 0:
                start = foot.triangle


@kernel
def appearance_error(patch: Patch, surface: Surface, witnesses: Witnesses, owners: Array) -> Array:
    """For each cluster, its triangles' worst change of shading, colour or texture position, by root mean square."""
    worst = np.zeros(owners[-1] + 1)
    sums = np.zeros((len(owners), 4))
    for t in range(len(owners)):
        sums[t, 2], sums[t, 3] = triangle_size(surface.frames, t)
    _sum_changes(patch, witnesses, sums)
    for t in range(len(owners)):
        area = max(sums[t, 1], sums[t, 2] * sums[t, 3] / 2, 1e-30)
        worst[owners[t]] = max(worst[owners[t]], math.sqrt(sums[t, 0] / area))
    return worst


@inner
def _sum_changes(patch: Patch, witnesses: Witnesses, sums: Array) -> None:
    """A row of `sums` is: squared change times area, area, the triangle's longest edge, its width."""
    attributes = patch.attributes
    for i in range(len(witnesses.areas)):
        t, u, v = witnesses.triangles[i], witnesses.feet[i, 0], witnesses.feet[i, 1]
        a, b, c = patch.corner_wedges[3 * t], patch.corner_wedges[3 * t + 1], patch.corner_wedges[3 * t + 2]
        longest, width = sums[t, 2], sums[t, 3]
        look = slide = 0.0
        for k in range(attributes.shape[1]):
            change = witnesses.values[i, 3 + k] - (
                (1 - u - v) * attributes[a, k] + u * attributes[b, k] + v * attributes[c, k]
            )
            if k < patch.uv_start:
                look += (change * width * (NORMAL_WEIGHT if k < 3 else COLOR_WEIGHT)) ** 2
            else:
                slide += (change * longest / longest_uv_edge(attributes, (a, b, c), k - (k - patch.uv_start) % 2)) ** 2
        sums[t, 0] += witnesses.areas[i] * (look + min(slide, width**2))  # another chart's UVs are not a distance
        sums[t, 1] += witnesses.areas[i]
