"""The error of each new cluster's shape: how far it is from the source, both ways."""

import math

import numpy as np

from veduta.core.arrays import Indices, Labels, Mask
from veduta.core.kernel import inline, kernel
from veduta.core.vec import row
from veduta.lod.arrays import Errors
from veduta.lod.build.error_samples import ErrorSamples, record_foot
from veduta.lod.build.nearest import Foot, Surface, confirm, foot_on, point_at, walk
from veduta.lod.build.patch import Patch
from veduta.lod.build.quadrics import BORDER_WEIGHT
from veduta.lod.build.weld import BORDER, following
from veduta.lod.integers import int64

_NEAR_BORDER = 0.1  # as a barycentric coordinate
# Where a triangle is probed: its middle and the middle of each edge. In a small patch, whose triangles span more
# bumps, also the middles of the three corner quarters, and a quarter of the way along each edge.
_PROBES = (
    *((1 / 3, 1 / 3), (0.5, 0.0), (0.5, 0.5), (0.0, 0.5)),
    *((1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3), (0.25, 0.0), (0.75, 0.25), (0.0, 0.75)),
)
SMALL_PATCH = 800  # triangles


@kernel
def distance_from_source(
    patch: Patch, surface: Surface, samples: ErrorSamples, orphaned: Mask, owners: Labels
) -> Errors:
    """For each cluster, the distance of its farthest error sample. `owners` gives each triangle's cluster."""
    worst = np.zeros(owners[-1] + 1)
    for i in range(len(orphaned)):
        point = row(samples.values, i)
        foot = foot_on(surface.frames, int64(samples.triangles[i]), point)
        # A local minimum does no harm unless it sets a record, and records are few.
        if _weighted(patch, foot, orphaned[i]) > worst[owners[foot.triangle]]:
            nearest = confirm(surface, foot, point, worst[owners[foot.triangle]])
            owner = owners[nearest.triangle]
            worst[owner] = max(worst[owner], _weighted(patch, nearest, orphaned[i]))
            if 4 * nearest.squared < foot.squared:  # else it stays on its own side of a thin wall
                foot = nearest
        record_foot(samples, i, foot)
    return worst


@inline
def _is_open(patch: Patch, corner: int) -> bool:
    """Whether the corner's edge is a border of the mesh, and not just of the patch."""
    ends = patch.corner_points[corner], patch.corner_points[following(corner)]
    return patch.twins[corner] == BORDER and not (patch.locked[ends[0]] and patch.locked[ends[1]])


@inline
def _weighted(patch: Patch, foot: Foot, orphaned: bool) -> float:
    corner = 3 * foot.triangle
    at_border = min(patch.twins[corner], patch.twins[corner + 1], patch.twins[corner + 2]) < 0 and (
        (foot.v < _NEAR_BORDER and _is_open(patch, corner))
        or (1 - foot.u - foot.v < _NEAR_BORDER and _is_open(patch, corner + 1))
        or (foot.u < _NEAR_BORDER and _is_open(patch, corner + 2))
    )
    return math.sqrt(foot.squared) * (BORDER_WEIGHT if orphaned or at_border else 1.0)


@kernel
def distance_to_finer(patch: Patch, surface: Surface, finer: Surface, former: Indices, owners: Labels) -> Errors:
    """For each cluster, how far it strays from the level below, where each triangle was number `former`.

    This finds what no error sample can: a surface stretched across a hole or a gap.
    """
    worst = np.zeros(owners[-1] + 1)
    for t in range(len(owners)):
        start = int64(former[t])
        for k in range(len(_PROBES) if len(owners) < SMALL_PATCH else 4):
            if 0 < k < 4 and patch.twins[3 * t + k - 1] > 3 * t:
                continue  # the neighbour probes this edge
            point = point_at(surface.frames, t, _PROBES[k][0], _PROBES[k][1])
            weight = BORDER_WEIGHT if 0 < k < 4 and _is_open(patch, 3 * t + k - 1) else 1.0
            foot = walk(finer, start, point)
            if foot.squared * weight**2 > worst[owners[t]] ** 2:
                foot = confirm(finer, foot, point, worst[owners[t]])
                worst[owners[t]] = max(worst[owners[t]], math.sqrt(foot.squared) * weight)
            if k == 0:
                start = foot.triangle
    return worst
