"""What a collapse costs: the quadric metric (Garland and Heckbert 1997), with attributes (Hoppe 1999).

A point's quadric sums squared distances to planes. Planes are not weighted by area: the aim is a small largest error,
and a narrow wall beside a wide floor matters as much as the floor. An attribute is a linear function over each
triangle; its squared error splits into a part in position alone, kept with the point, and a part kept with the wedge.
The cost only orders the collapses. The error that is stored is measured afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatTable, Vec3
from veduta.core.kernel import inline, kernel
from veduta.core.vec import add, add_to_row, cross, dot, length, normalize, row, scale, sub
from veduta.lod.build.patch import Patch
from veduta.lod.build.weld import BORDER, TANGLE, following, triangle_of
from veduta.lod.integers import int64, uint64

# An open border that moves opens a crack to whatever abutted it, or thins a leaf, so it counts this many times.
BORDER_WEIGHT = 4.0
# A change of 1 in an attribute, over a triangle, counts as this share of the triangle's width.
NORMAL_WEIGHT = 0.5
COLOR_WEIGHT = 2.0
SHORTEST_UV_EDGE = 16.0  # grid steps: a triangle's UVs can all be one texel
_STAY = 1e-4  # a slight pull towards its own place: on a plane, short edges go first

Quadric = tuple[float, ...]  # a row of `Quadrics.points`
_ZERO = (0.0,) * 10


class Quadrics(NamedTuple):
    """The quadrics of a patch's P points, and of its W wedges with K attributes each."""

    points: FloatTable  # P x 10: xx, yy, zz, xy, xz, yz, x, y, z, 1
    wedges: FloatTable  # W K x 5: the weighted gradient and offset of each attribute, and the weight


@kernel
def patch_quadrics(patch: Patch) -> Quadrics:
    quadrics = Quadrics(np.zeros((len(patch.points), 10)), np.zeros((patch.attributes.size, 5)))
    _accumulate(patch, quadrics, np.empty((len(patch.slots), 3)))
    return quadrics


@inline
def point_cost(quadrics: FloatTable, i: int, at: Vec3) -> float:
    """The value of point i's quadric at the position `at`."""
    x, y, z = at
    return (
        x * (quadrics[i, 0] * x + 2 * (quadrics[i, 3] * y + quadrics[i, 4] * z + quadrics[i, 6]))
        + y * (quadrics[i, 1] * y + 2 * (quadrics[i, 5] * z + quadrics[i, 7]))
        + z * (quadrics[i, 2] * z + 2 * quadrics[i, 8])
        + quadrics[i, 9]
    )


@inline
def wedge_cost(quadrics: FloatTable, wedge: int, at: Vec3, attributes: FloatTable, target: int) -> float:
    """The rest of the cost of giving a wedge the position `at` and the attributes of the wedge `target`."""
    cost = 0.0
    for k in range(attributes.shape[1]):
        i, value = uint64(wedge * attributes.shape[1] + k), attributes[uint64(target), k]
        cost += value * (value * quadrics[i, 4] - 2 * (dot(row(quadrics, i), at) + quadrics[i, 3]))
    return cost


@inline
def merge_points(quadrics: Quadrics, p: int, into: int) -> None:
    own = quadrics.points[p]
    add_to_row(quadrics.points, into, (own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7], own[8], own[9]))


@inline
def merge_wedges(quadrics: Quadrics, wedge: int, into: int, attribute_count: int) -> None:
    """Add a wedge's quadrics to those of `into`. Its own are emptied, so that doing it again adds nothing."""
    for k in range(attribute_count):
        own = quadrics.wedges[wedge * attribute_count + k]
        add_to_row(quadrics.wedges, into * attribute_count + k, (own[0], own[1], own[2], own[3], own[4]))
        own[0] = own[1] = own[2] = own[3] = own[4] = 0.0


@inline
def longest_uv_edge(attributes: FloatTable, wedges: tuple[int, int, int], k: int) -> float:
    """The length of a triangle's longest edge in the UV set that starts at attribute k."""
    a, b, c = wedges
    ab = (attributes[a, k] - attributes[b, k]) ** 2 + (attributes[a, k + 1] - attributes[b, k + 1]) ** 2
    bc = (attributes[b, k] - attributes[c, k]) ** 2 + (attributes[b, k + 1] - attributes[c, k + 1]) ** 2
    ca = (attributes[c, k] - attributes[a, k]) ** 2 + (attributes[c, k + 1] - attributes[a, k + 1]) ** 2
    return max(math.sqrt(max(ab, bc, ca)), SHORTEST_UV_EDGE)


@inline
def _plus_square(q: Quadric, gradient: Vec3, offset: float, weight: float) -> Quadric:
    """Add weight * (gradient · x + offset)²."""
    x, y, z = gradient
    a, b, c = x * weight, y * weight, z * weight
    squares, products = (q[0] + a * x, q[1] + b * y, q[2] + c * z), (q[3] + a * y, q[4] + a * z, q[5] + b * z)
    return *squares, *products, q[6] + a * offset, q[7] + b * offset, q[8] + c * offset, q[9] + weight * offset * offset


@inline
def _accumulate(patch: Patch, quadrics: Quadrics, normals: Array) -> None:
    for t in range(len(patch.slots)):
        normals[t, 0], normals[t, 1], normals[t, 2] = _add_triangle(patch, quadrics, t)
    for corner in range(len(patch.corner_points)):
        weight = _edge_weight(patch, normals, corner)
        if weight > 0:  # hold the edge in place with a plane that stands on it
            p, q = patch.corner_points[corner], patch.corner_points[following(corner)]
            start = row(patch.points, p)
            normal = row(normals, triangle_of(corner))
            side = normalize(cross(sub(row(patch.points, q), start), normal))
            held = _plus_square(_ZERO, side, -dot(side, start), weight)
            held = _plus_square(held, normal, -dot(normal, start), weight - 1)
            add_to_row(quadrics.points, p, held)
            add_to_row(quadrics.points, q, held)
    for p in range(len(patch.points)):
        x, y, z = row(patch.points, p)
        pull = -_STAY * x, -_STAY * y, -_STAY * z, _STAY * (x * x + y * y + z * z)
        add_to_row(quadrics.points, p, (_STAY, _STAY, _STAY, 0.0, 0.0, 0.0, *pull))


@inline
def _add_triangle(patch: Patch, quadrics: Quadrics, t: int) -> Vec3:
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
    total, width = _plus_square(_ZERO, normal, -dot(normal, a), 1.0), area / longest
    attributes = patch.attributes
    for k in range(attributes.shape[1]):
        if k < patch.uv_start:
            weight = ((NORMAL_WEIGHT if k < 3 else COLOR_WEIGHT) * width) ** 2
        else:  # how far the texture slides over the surface; less on a sliver, whose gradient is not to be trusted
            weight = area / longest_uv_edge(attributes, wedges, k - (k - patch.uv_start) % 2) ** 2
        value = attributes[wedges[0], k]
        gradient = add(
            scale(along_u, attributes[wedges[1], k] - value), scale(along_v, attributes[wedges[2], k] - value)
        )
        offset = value - dot(gradient, a)
        total = _plus_square(total, gradient, offset, weight)
        terms = (gradient[0] * weight, gradient[1] * weight, gradient[2] * weight, offset * weight, weight)
        for i in range(3):
            add_to_row(quadrics.wedges, wedges[i] * attributes.shape[1] + k, terms)
    for i in range(3):
        add_to_row(quadrics.points, points[i], total)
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
