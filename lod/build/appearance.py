"""The error of each new cluster's look, as a length, so that one rule in pixels chooses the cut.

A change of normal or colour over a triangle counts as a share of the triangle's width: it stops mattering when the
triangle is a few pixels wide. A texture's error is how far it has slid over the surface. An error sample of another
face, chart or material says instead that a seam has moved, and counts as its distance from that seam.
"""

import math

import numpy as np

from veduta.core.arrays import Array, Labels
from veduta.core.kernel import inline, kernel
from veduta.core.vec import length, lerp, row, sub
from veduta.lod.arrays import Errors
from veduta.lod.build.error_samples import ErrorSamples
from veduta.lod.build.nearest import Surface, along_segment, point_at, triangle_size
from veduta.lod.build.patch import Patch
from veduta.lod.build.quadrics import COLOR_WEIGHT, NORMAL_WEIGHT, is_seam, longest_uv_edge
from veduta.lod.build.weld import following
from veduta.lod.integers import int64

_FOREIGN = 0.25  # of a triangle's width: beside a seam, a greater change is an error sample of the seam's other side
# What is summed for each triangle.
_LONGEST, _WIDTH, _AREA, _CHANGE, _FOREIGN_AREA, _FOREIGN_DEPTH = range(6)


@kernel
def appearance_error(patch: Patch, surface: Surface, samples: ErrorSamples, owners: Labels) -> Errors:
    """Each cluster's worst triangle's root mean square change of appearance, or shift of a seam.

    `owners` gives the cluster of each triangle.
    """
    sums, on_seam = np.zeros((len(owners), 6)), np.zeros(len(patch.points), np.bool_)
    for t in range(len(owners)):
        sums[t, _LONGEST], sums[t, _WIDTH] = triangle_size(surface.frames, t)
    for corner in range(len(patch.twins)):
        if is_seam(patch, corner):
            on_seam[patch.corner_points[corner]] = on_seam[patch.corner_points[following(corner)]] = True
    for i in range(len(samples.areas)):
        t, area = int64(samples.triangles[i]), samples.areas[i]
        if area == 0:
            continue
        change = _squared_change(patch, samples, i, sums[t, _LONGEST], sums[t, _WIDTH])
        depth = _distance_to_seam(patch, surface, on_seam, t, samples.feet[i, 0], samples.feet[i, 1])
        if samples.slots[i] != patch.slots[t] or change > max(depth, _FOREIGN * sums[t, _WIDTH]) ** 2:
            sums[t, _FOREIGN_AREA] += area
            sums[t, _FOREIGN_DEPTH] = max(sums[t, _FOREIGN_DEPTH], depth)
        else:
            sums[t, _AREA] += area
            sums[t, _CHANGE] += area * min(change, depth**2)
    worst = np.zeros(owners[-1] + 1)
    for t in range(len(owners)):
        area = max(sums[t, _AREA], sums[t, _LONGEST] * sums[t, _WIDTH] / 2, 1e-30)
        shift = min(sums[t, _FOREIGN_DEPTH], math.sqrt(sums[t, _FOREIGN_AREA]))  # a speck counts as its own size
        worst[owners[t]] = max(worst[owners[t]], math.sqrt(sums[t, _CHANGE] / area), shift)
    return worst


@inline
def _squared_change(patch: Patch, samples: ErrorSamples, i: int, longest: float, width: float) -> float:
    """The squared error of appearance between error sample i and its triangle, which is `longest` by `width`."""
    t, u, v = samples.triangles[i], samples.feet[i, 0], samples.feet[i, 1]
    a, b, c = patch.corner_wedges[3 * t], patch.corner_wedges[3 * t + 1], patch.corner_wedges[3 * t + 2]
    attributes = patch.attributes
    front = back = color = slide = 0.0
    for k in range(attributes.shape[1]):
        here = (1 - u - v) * attributes[a, k] + u * attributes[b, k] + v * attributes[c, k]
        there = samples.values[i, 3 + k]
        if k < 3:  # a face seen from behind is shaded with its normal turned round
            front, back = front + (there - here) ** 2, back + (there + here) ** 2
        elif k < patch.uv_start:
            color += (there - here) ** 2
        else:
            slide += ((there - here) / longest_uv_edge(attributes, (a, b, c), k - (k - patch.uv_start) % 2)) ** 2
    look = min(front, back) * NORMAL_WEIGHT**2 + color * COLOR_WEIGHT**2
    return look * width**2 + min(slide * longest**2, width**2)  # another chart's UVs are not a distance


@inline
def _distance_to_seam(patch: Patch, surface: Surface, on_seam: Array, t: int, u: float, v: float) -> float:
    """From a point of a triangle to the nearest of its edges and corners that lie on a seam."""
    nearest = np.inf
    for corner in range(3 * t, 3 * t + 3):
        if on_seam[patch.corner_points[corner]]:
            point, start = point_at(surface.frames, t, u, v), row(patch.points, patch.corner_points[corner])
            if is_seam(patch, corner):
                end = row(patch.points, patch.corner_points[following(corner)])
                start = lerp(start, end, along_segment(start, end, point))
            nearest = min(nearest, length(sub(point, start)))
    return nearest
