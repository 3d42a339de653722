"""Fit a simplified patch to its witnesses by least squares.

Half-edge collapses leave vertices on the source, so the simplified surface lies inside every bump, and its normals are
point samples of detail that it cannot carry. Moving vertices along the normal, and averaging normals and colours over
what they now stand for, lowers the error for the same triangles.
"""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inner, kernel
from veduta.core.vec import dot, normalize, row, set_row, sub
from veduta.lod.nearest import Surface, point_at
from veduta.lod.patch import Patch
from veduta.lod.weld import following
from veduta.lod.witnesses import Witnesses

_ROUNDS = 2
_INERTIA = 0.5  # in witnesses: a vertex that few of them speak about stays near where it is


@kernel
def refit(patch: Patch, surface: Surface, witnesses: Witnesses, grid_size: Array) -> None:
    """Move the free vertices of `patch`, in place, to grid points. Those on borders, seams and creases stay."""
    wedge_of = np.empty(len(patch.points), np.int32)
    free = np.empty(len(patch.points), np.bool_)
    wedge_of[:], free[:] = -1, True
    for corner in range(len(patch.corner_points)):
        p, wedge = patch.corner_points[corner], patch.corner_wedges[corner]
        if patch.twins[corner] < 0:
            free[p] = free[patch.corner_points[following(corner)]] = False
        if patch.locked[p] or (wedge_of[p] >= 0 and wedge_of[p] != wedge):
            free[p] = False
        wedge_of[p] = wedge
    # Channel 0 is the height along the normal; the others are the normal and the colour.
    residuals = np.empty((len(witnesses.areas), 1 + patch.uv_start))
    changes = np.zeros((len(patch.points), 1 + patch.uv_start))
    _find_residuals(patch, surface, witnesses, residuals)
    for _ in range(_ROUNDS):
        _relax(patch, witnesses, residuals, changes, np.zeros((len(patch.points), 2 + patch.uv_start)), free)
    for p in range(len(patch.points)):
        if free[p] and wedge_of[p] >= 0:
            _apply(patch, p, wedge_of[p], changes[p], grid_size)


@inner
def _find_residuals(patch: Patch, surface: Surface, witnesses: Witnesses, residuals: Array) -> None:
    for i in range(len(residuals)):
        t, u, v = witnesses.triangles[i], witnesses.feet[i, 0], witnesses.feet[i, 1]
        a, b, c = patch.corner_wedges[3 * t], patch.corner_wedges[3 * t + 1], patch.corner_wedges[3 * t + 2]
        for k in range(patch.uv_start):
            here = (1 - u - v) * patch.attributes[a, k] + u * patch.attributes[b, k] + v * patch.attributes[c, k]
            residuals[i, 1 + k] = witnesses.values[i, 3 + k] - here
        normal = sub(row(witnesses.values[:, 3:], i), row(residuals[:, 1:], i))
        residuals[i, 0] = dot(sub(row(witnesses.values, i), point_at(surface.frames, t, u, v)), normal)
        if dot(normal, row(witnesses.values[:, 3:], i)) < 0.5:  # a witness of some other face
            for k in range(residuals.shape[1]):
                residuals[i, k] = 0.0


@inner
def _relax(patch: Patch, witnesses: Witnesses, residuals: Array, changes: Array, sums: Array, free: Array) -> None:
    """One Jacobi step with a lumped mass matrix, which cannot overshoot."""
    channels = residuals.shape[1]
    for i in range(len(residuals)):
        t, u, v = witnesses.triangles[i], witnesses.feet[i, 0], witnesses.feet[i, 1]
        a, b, c = patch.corner_points[3 * t], patch.corner_points[3 * t + 1], patch.corner_points[3 * t + 2]
        w = 1 - u - v
        for k in range(channels):
            left = residuals[i, k] - (w * changes[a, k] + u * changes[b, k] + v * changes[c, k])
            sums[a, k] += w * left
            sums[b, k] += u * left
            sums[c, k] += v * left
        sums[a, channels] += w
        sums[b, channels] += u
        sums[c, channels] += v
    for p in range(len(changes)):
        if free[p]:
            for k in range(channels):
                changes[p, k] += sums[p, k] / (sums[p, channels] + _INERTIA)


@inner
def _apply(patch: Patch, p: int, wedge: int, change: Array, grid_size: Array) -> None:
    for k in range(patch.uv_start):
        patch.attributes[wedge, k] += change[1 + k]
        if k >= 3:
            patch.attributes[wedge, k] = min(max(patch.attributes[wedge, k], 0.0), 1.0)
    set_row(patch.attributes, wedge, normalize(row(patch.attributes, wedge)))
    for k in range(3):
        moved = np.rint(patch.points[p, k] + change[0] * patch.attributes[wedge, k])
        patch.points[p, k] = min(max(moved, -patch.base[k]), grid_size[k] - patch.base[k])
