"""Fit a simplified patch to its error samples by least squares.

Half-edge collapses leave vertices on the source, so the simplified surface lies inside every bump, and its normals are
point samples of detail that it cannot carry. Moving vertices along the normal, and averaging normals and colours over
what they now stand for, lowers the error for the same triangles.
"""

import numpy as np

from veduta.core.arrays import Array, Vector
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, add_to_row, dot, normalize, row, set_row, sub
from veduta.lod.build.error_samples import ErrorSamples
from veduta.lod.build.nearest import Surface, point_at
from veduta.lod.build.patch import Patch
from veduta.lod.build.weld import following
from veduta.lod.integers import int64

_ROUNDS = 2
_INERTIA = 0.5  # in error samples: a vertex that few of them speak about stays near where it is


@kernel
def refit(patch: Patch, surface: Surface, samples: ErrorSamples, grid_size: Vector) -> None:
    """Move the free vertices of `patch`, in place, to grid points. Those on borders, seams and creases stay."""
    wedge_of = np.empty(len(patch.points), np.int32)
    _find_free_wedges(patch, wedge_of)
    for first in range(0, min(patch.uv_start, 6), 3):  # the normal with the height along it, then the colour if any
        equations = np.zeros((3 * len(patch.slots), 8))
        _sum_residuals(patch, surface, samples, first, equations)
        changes = np.zeros((len(patch.points), 4))
        for _ in range(_ROUNDS):
            _relax(patch, equations, changes, np.zeros((len(patch.points), 5)), wedge_of)
        for p in range(len(patch.points)):
            if wedge_of[p] >= 0 and first == 0:
                _move(patch, p, wedge_of[p], changes, grid_size)
            elif wedge_of[p] >= 0:
                for k in range(4):
                    patch.attributes[wedge_of[p], 3 + k] = min(
                        max(patch.attributes[wedge_of[p], 3 + k] + changes[p, k], 0.0), 1.0
                    )


@inline
def _find_free_wedges(patch: Patch, wedge_of: Array) -> None:
    """The one wedge of each point that may move, and -1 for the others."""
    for p in range(len(wedge_of)):
        wedge_of[p] = -1
    for corner in range(len(patch.corner_points)):
        wedge_of[patch.corner_points[corner]] = patch.corner_wedges[corner]
    for corner in range(len(patch.corner_points)):
        p = patch.corner_points[corner]
        if patch.twins[corner] < 0:
            wedge_of[p] = wedge_of[patch.corner_points[following(corner)]] = -1
        if patch.locked[p] or wedge_of[p] != patch.corner_wedges[corner]:
            wedge_of[p] = -1


@inline
def _residual(patch: Patch, samples: ErrorSamples, i: int, k: int) -> float:
    t, u, v = samples.triangles[i], samples.feet[i, 0], samples.feet[i, 1]
    a, b, c = patch.corner_wedges[3 * t], patch.corner_wedges[3 * t + 1], patch.corner_wedges[3 * t + 2]
    here = (1 - u - v) * patch.attributes[a, k] + u * patch.attributes[b, k] + v * patch.attributes[c, k]
    return samples.values[i, 3 + k] - here


@inline
def _sum_residuals(patch: Patch, surface: Surface, samples: ErrorSamples, first: int, equations: Array) -> None:
    """Each corner's share of the normal equations: the pulls of four channels from attribute `first` on, the masses
    of its triangle's corners, and their sum."""
    for i in range(len(samples.areas)):
        t, u, v = int64(samples.triangles[i]), samples.feet[i, 0], samples.feet[i, 1]
        x, y, z = (
            _residual(patch, samples, i, first),
            _residual(patch, samples, i, first + 1),
            _residual(patch, samples, i, first + 2),
        )
        if first == 0:
            seen = samples.values[i, 3], samples.values[i, 4], samples.values[i, 5]
            normal = sub(seen, (x, y, z))
            if dot(normal, seen) < 0.5:  # an error sample of some other face
                continue
            last = dot(sub(row(samples.values, i), point_at(surface.frames, t, u, v)), normal)
        else:
            last = _residual(patch, samples, i, first + 3)
        weights = 1 - u - v, u, v
        for j in range(3):
            w = weights[j]
            add_to_row(equations, 3 * t + j, (w * x, w * y, w * z, w * last, w * weights[0], w * u, w * v, w))


@inner
def _relax(patch: Patch, equations: Array, changes: Array, sums: Array, wedge_of: Array) -> None:
    """One Jacobi step with a lumped mass matrix, which cannot overshoot."""
    for t in range(len(patch.slots)):
        corners = patch.corner_points[3 * t], patch.corner_points[3 * t + 1], patch.corner_points[3 * t + 2]
        a, b, c = changes[corners[0]], changes[corners[1]], changes[corners[2]]
        for j in range(3):
            own = equations[3 * t + j]
            left = _left(own, a, b, c, 0), _left(own, a, b, c, 1), _left(own, a, b, c, 2), _left(own, a, b, c, 3)
            add_to_row(sums, corners[j], (*left, own[7]))
    for p in range(len(changes)):
        share = (wedge_of[p] >= 0) / (sums[p, 4] + _INERTIA)
        for k in range(4):
            changes[p, k] += share * sums[p, k]


@inline
def _left(equation: Array, a: Array, b: Array, c: Array, k: int) -> float:
    """What is left of a corner's pull in channel k, after the changes a, b and c at its triangle's corners."""
    return equation[k] - (equation[4] * a[k] + equation[5] * b[k] + equation[6] * c[k])


@inline
def _move(patch: Patch, p: int, wedge: int, changes: Array, grid_size: Array) -> None:
    set_row(patch.attributes, wedge, normalize(add(row(patch.attributes, wedge), row(changes, p))))
    for k in range(3):
        moved = np.rint(patch.points[p, k] + changes[p, 3] * patch.attributes[wedge, k])
        patch.points[p, k] = min(max(moved, -patch.base[k]), grid_size[k] - patch.base[k])
