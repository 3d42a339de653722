"""Linear blend skinning, done once."""

import numpy as np

from veduta.core.arrays import Directions, Matrices
from veduta.core.transform import normalized
from veduta.importers.arrays import Coordinates, IntegerRows, Normals, NumberRows


def skin(
    positions: Coordinates, normals: Normals | None, matrices: Matrices, joints: IntegerRows, weights: NumberRows
) -> tuple[Coordinates, Directions | None]:
    """Move each vertex by the weighted mean of its joints' matrices. One that has no weights stays."""
    weights = np.where(weights > 0, weights, 0).astype(float)
    totals = weights.sum(axis=1)
    blended = np.zeros((len(positions), 3, 4))
    for joint, weight in zip(joints.T, weights.T, strict=True):
        blended += matrices[joint, :3] * (weight / np.maximum(totals, 1e-300))[:, None, None]
    blended[totals == 0] = np.eye(4)[:3]
    x, y, z, offset = np.moveaxis(blended, 2, 0)
    moved = x * positions[:, :1] + y * positions[:, 1:2] + z * positions[:, 2:] + offset
    if normals is None:
        return moved, None
    yz = np.cross(y, z)
    turned = yz * normals[:, :1] + np.cross(z, x) * normals[:, 1:2] + np.cross(x, y) * normals[:, 2:]
    turned *= np.sign((x * yz).sum(axis=1, keepdims=True))
    return moved, normalized(turned)
