"""Our matrices as the transforms of glTF's nodes, which hold a move, a turn and a scale, but no shear."""

import math

import numpy as np

from veduta.core.arrays import Array, Mask, Matrices, Matrix
from veduta.core.transform import compose
from veduta.exporters.gltf.document import Json

# As cosines. Single precision leaves less than the first in a rotation, and double precision less than the second.
_MAX_SHEAR, _NO_SHEAR = 1e-5, 1e-12
# The Khronos validator takes a matrix apart in single precision, and allows an error that does not grow with its scale.
_MAX_MATRIX_SCALE = 4
_IDENTITY = np.eye(3)


def node_transforms(matrix: Matrix) -> list[Json]:
    """The transform of one node; or for a shear, of a parent that turns and scales and a child that turns."""
    if not is_sheared(matrix, _NO_SHEAR if _needs_factors(matrix) else _MAX_SHEAR):
        return [_transform(matrix)]
    outer, scale, inner = np.linalg.svd(matrix[:3, :3])
    return [_transform(compose(matrix[:3, 3], outer, scale)), _transform(compose((0, 0, 0), inner, (1, 1, 1)))]


def is_sheared(matrices: Matrices, cosine: float = _MAX_SHEAR) -> Mask:
    """Whether a matrix, or each of a stack of them, has axes that are not at right angles."""
    linear = matrices[..., :3, :3]
    products = linear.swapaxes(-1, -2) @ linear
    lengths = np.sqrt(products.diagonal(axis1=-2, axis2=-1))
    limits = (cosine + _IDENTITY) * lengths[..., :, None] * lengths[..., None, :]
    return (np.abs(products) > limits).any(axis=(-2, -1))


def _needs_factors(matrix: Array) -> bool:
    """Whether a node's "matrix" cannot hold it, as for a scale of zero. What is not finite is refused later."""
    lengths = [math.hypot(*axis) for axis in matrix[:3, :3].T.tolist()]
    return math.isfinite(sum(lengths)) and (min(lengths) == 0 or max(lengths) > _MAX_MATRIX_SCALE)


def _transform(matrix: Array) -> Json:
    move = {"translation": matrix[:3, 3].tolist()} if matrix[:3, 3].any() else {}
    if (matrix[:3, :3] == _IDENTITY).all():
        return move
    return move | _factors(matrix[:3, :3]) if _needs_factors(matrix) else {"matrix": matrix.T.reshape(-1).tolist()}


def _factors(linear: Array) -> Json:
    from scipy.spatial.transform import Rotation

    scale = np.hypot.reduce(linear, axis=0)
    left, _, right = np.linalg.svd(linear / np.where(scale > 0, scale, 1))
    turn = left @ right  # which gives a direction to the axes of no length too
    if np.linalg.det(turn) < 0:
        turn[:, 0], scale[0] = -turn[:, 0], -scale[0]
    return {"rotation": Rotation.from_matrix(turn).as_quat().clip(-1, 1).tolist(), "scale": scale.tolist()}
