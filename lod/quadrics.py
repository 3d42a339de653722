"""What a collapse costs: the quadric metric (Garland and Heckbert 1997), with attributes (Hoppe 1999).

A point's quadric sums squared distances to planes. Planes are not weighted by area: the aim is a small largest error,
and a narrow wall beside a wide floor matters as much as the floor. An attribute is a linear function over each
triangle; its squared error splits into a part in position alone, kept with the point, and a part kept with the wedge.
The cost only orders the collapses. The error that is stored is measured afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, kernel
from veduta.core.vec import add, cross, dot, length, normalize, row, scale, sub
from veduta.lod.integers import int64
from veduta.lod.patch import Patch
from veduta.lod.weld import BORDER, TANGLE, following, triangle_of

# An open border that moves opens a crack to whatever abutted it, or thins a leaf, so it counts this many times.
BORDER_WEIGHT = 4.0
# A change of 1 in an attribute, over a triangle, counts as this share of the triangle's width.
NORMAL_WEIGHT = 0.5
COLOR_WEIGHT = 2.0
SHORTEST_UV_EDGE = 16.0  # grid steps: a triangle's UVs can all be one texel
_STAY = 1e-4  # a slight pull towards its own place: on a plane, short edges go first


class Quadrics(NamedTuple):
    points: Array  # P x 10: xx, yy, zz, xy, xz, yz, x, y, z, 1
    wedges: Array  # W x K x 5: the weighted gradient and offset of each attribute, and the weight


@kernel
def patch_quadrics(patch: Patch) -> Quadrics:
    quadrics = Quadrics(np.zeros((len(patch.points), 10)), np.zeros((*patch.attributes.shape, 5)))
    _accumulate(patch, quadrics, np.empty((1, 10)), np.empty((len(patch.slots), 3)))
    return quadrics


@inline
def point_cost(quadrics: Array, i: int, at: Vec3) -> float:
    x, y, z = at
    return (
        x * (quadrics[i, 0] * x + 2 * (quadrics[i, 3] * y + quadrics[i, 4] * z + quadrics[i, 6]))
        + y * (quadrics[i, 1] * y + 2 * (quadrics[i, 5] * z + quadrics[i, 7]))
        + z * (quadrics[i, 2] * z + 2 * quadrics[i, 8])
        + quadrics[i, 9]
    )


@inline
def wedge_cost(quadrics: Array, wedge: int, at: Vec3, attributes: Array, target: int) -> float:
    """The rest of the cost of giving a wedge the position `at` and the attributes of the wedge `target`."""
    cost = 0.0
    for k in range(attributes.shape[1]):
        expected = quadrics[wedge, k, 0] * at[0] + quadrics[wedge, k, 1] * at[1] + quadrics[wedge, k, 2] * at[2]
        value = attributes[target, k]
        cost += value * (value * quadrics[wedge, k, 4] - 2 * (expected + quadrics[wedge, k, 3]))
    return cost


@inline
def longest_uv_edge(attributes: Array, wedges: tuple[int, int, int], k: int) -> float:
    """In the UV set that starts at attribute k."""
    a, b, c = wedges
    ab = (attributes[a, k] - attributes[b, k]) ** 2 + (attributes[a, k + 1] - attributes[b, k + 1]) ** 2
    bc = (attributes[b, k] - attributes[c, k]) ** 2 + (attributes[b, k + 1] - attributes[c, k + 1]) ** 2
    ca = (attributes[c, k] - attributes[a, k]) ** 2 + (attributes[c, k + 1] - attributes[a, k + 1]) ** 2
    return max(math.sqrt(max(ab, bc, ca)), SHORTEST_UV_EDGE)


@inline
def _add_square(quadrics: Array, i: int, gradient: Vec3, offset: float, weight: float) -> None:
    """Add weight * (gradient · x + offset)²."""
    x, y, z = gradient
    a, b, c = x * weight, y * weight, z * weight
    quadrics[i, 0] += a * x
    quadrics[i, 1] += b * y
    quadrics[i, 2] += c * z
    quadrics[i, 3] += a * y
    quadrics[i, 4] += a * z
    quadrics[i, 5] += b * z
    quadrics[i, 6] += a * offset
    quadrics[i, 7] += b * offset
    quadrics[i, 8] += c * offset
    quadrics[i, 9] += weight * offset * offset


@inline
def _accumulate(patch: Patch, quadrics: Quadrics, scratch: Array, normals: Array) -> None:
    for t in range(len(patch.slots)):
        normals[t, 0], normals[t, 1], normals[t, 2] = _add_triangle(patch, quadrics, t, scratch)
    for corner in range(len(patch.corner_points)):
        weight = _edge_weight(patch, normals, corner)
        if weight > 0:  # hold the edge in place with a plane that stands on it
            p, q = patch.corner_points[corner], patch.corner_points[following(corner)]
            start = row(patch.points, p)
            normal = row(normals, triangle_of(corner))
            side = normalize(cross(sub(row(patch.points, q), start), normal))
            for point in (p, q):
                _add_square(quadrics.points, int64(point), side, -dot(side, start), weight)
                _add_square(quadrics.points, int64(point), normal, -dot(normal, start), weight - 1)
    for p in range(len(patch.points)):
        for k in range(3):
            quadrics.points[p, k] += _STAY
            quadrics.points[p, 6 + k] -= _STAY * patch.points[p, k]
            quadrics.points[p, 9] += _STAY * patch.points[p, k] ** 2


@inline
def _add_triangle(patch: Patch, quadrics: Quadrics, t: int, total: Array) -> Vec3:
    points = patch.corner_points[3 * t], patch.corner_points[3 * t + 1], patch.corner_points[3 * t + 2]
    wedges = patch.corner_wedges[3 * t], patch.corner_wedges[3 * t + 1], patch.corner_wedges[3 * t + 2]
    a = row(patch.points, points[0])
    u, v = sub(row(patch.points, points[1]), a), sub(row(patch.points, points[2]), a)
    normal = cross(u, v)
    area = length(normal)
    if area == 0:
        return normal
    normal = scale(normal, 1 / area)
    longest = math.sqrt(max(dot(u, u), dot(v, v), dot(sub(u, v), sub(u, v))))
    along_u, along_v = scale(cross(v, normal), 1 / area), scale(cross(normal, u), 1 / area)
    for k in range(10):
        total[0, k] = 0.0
    _add_square(total, int64(0), normal, -dot(normal, a), 1.0)
    attributes = patch.attributes
    for k in range(attributes.shape[1]):
        if k < patch.uv_start:
            weight = ((NORMAL_WEIGHT if k < 3 else COLOR_WEIGHT) * area / longest) ** 2
        else:  # how far the texture slides over the surface; less on a sliver, whose gradient is not to be trusted
            weight = area / longest_uv_edge(attributes, wedges, k - (k - patch.uv_start) % 2) ** 2
        value = attributes[wedges[0], k]
        gradient = add(
            scale(along_u, attributes[wedges[1], k] - value), scale(along_v, attributes[wedges[2], k] - value)
        )
        offset = value - dot(gradient, a)
        _add_square(total, int64(0), gradient, offset, weight)
        terms = (gradient[0] * weight, gradient[1] * weight, gradient[2] * weight, offset * weight, weight)
        for wedge in wedges:
            for i in range(5):
                quadrics.wedges[wedge, k, i] += terms[i]
    for point in points:
        for k in range(10):
            quadrics.points[point, k] += total[0, k]
    return normal


@inline
def is_seam(patch: Patch, corner: int) -> bool:
    """Whether the attributes or the material differ across a corner's edge."""
    twin = int64(patch.twins[corner])
    if twin < 0:
        return twin == TANGLE
    opposed = patch.corner_points[twin] != patch.corner_points[corner]
    start, end = (following(twin), twin) if opposed else (twin, following(twin))
    wedges = patch.corner_wedges
    return wedges[start] != wedges[corner] or wedges[end] != wedges[following(corner)]


@inline
def _edge_weight(patch: Patch, normals: Array, corner: int) -> float:
    """Above zero for an edge that the triangles' planes do not hold: a border, a tangle, a seam or a fold."""
    twin = int64(patch.twins[corner])
    if twin == BORDER:
        return BORDER_WEIGHT**2
    if is_seam(patch, corner):
        return 1.0
    sign = 1 if patch.corner_points[twin] != patch.corner_points[corner] else -1
    return 1.0 if sign * dot(row(normals, triangle_of(corner)), row(normals, triangle_of(twin))) < -0.5 else 0.0
