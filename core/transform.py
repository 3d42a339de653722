"""4 x 4 float64 transforms, for column vectors."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from veduta.core.arrays import Doubles, FloatArray, Matrix, Rotation, Vec3, Vector
from veduta.core.errors import InputError

# The rotation that stands a model with this up axis upright, as the rows of a matrix.
_UPRIGHT = {
    "y": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "z": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    "x": [[0, -1, 0], [1, 0, 0], [0, 0, 1]],
    "-y": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    "-z": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    "-x": [[0, 1, 0], [-1, 0, 0], [0, 0, 1]],
}
UP_AXES = tuple(_UPRIGHT)


def up_axis(value: object) -> str:
    """The name of an axis in its plain form: `"+Z"` is `"z"`."""
    name = value.lower().removeprefix("+") if isinstance(value, str) else None
    if name not in _UPRIGHT:
        raise InputError(f'expected an up axis, "x", "y" or "z" with an optional sign, not {value!r}')
    return name


def to_world(unit: float, up: str) -> Matrix:
    """From a file's coordinates, in steps of `unit` metres with this axis up, to metres with +Y up."""
    return compose((0, 0, 0), np.array(_UPRIGHT[up], float), (unit, unit, unit))


def compose(translation: ArrayLike, rotation: FloatArray, scale: ArrayLike) -> Doubles:
    """Scale, then turn by a 3 x 3 matrix, then move. Leading axes make a stack of transforms."""
    matrix = np.zeros((*rotation.shape[:-2], 4, 4))
    matrix[..., :3, :3] = rotation * np.asarray(scale, float)[..., None, :]
    matrix[..., :3, 3] = translation
    matrix[..., 3, 3] = 1
    return matrix


def decompose(matrix: Matrix) -> tuple[Rotation, Vector]:
    """The rotation and the scale of a transform. A mirror shows as a negative X scale."""
    scale = np.linalg.norm(matrix[:3, :3], axis=0)
    if np.linalg.det(matrix[:3, :3]) < 0:
        scale[0] = -scale[0]
    return (matrix[:3, :3] / scale if scale.all() else np.eye(3)), scale


def quaternion_rotation(xyzw: ArrayLike) -> Doubles:
    """The 3 x 3 matrix of a quaternion, or a stack of them. The zero quaternion turns nothing."""
    q = np.asarray(xyzw, float)
    x, y, z, w = np.moveaxis(normalized(q), -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def looking(ahead: Sequence[float], ups: Iterable[Sequence[float]]) -> tuple[Vec3, Vec3, Vec3]:
    """Unit vectors right, up and ahead, by the first of `ups` that does not lie along `ahead`.

    Every frame needs these, and numpy takes twenty times as long for so few numbers.
    """
    forward = _unit(ahead)
    rights = (_cross(forward, _unit(up)) for up in ups)
    right = _unit(next(each for each in rights if math.hypot(*each) > 1e-9))
    return right, _cross(right, forward), forward


def _unit(a: Sequence[float]) -> Vec3:
    size = math.hypot(*a)
    return a[0] / size, a[1] / size, a[2] / size


def _cross(a: Vec3, b: Vec3) -> Vec3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def euler_rotation(degrees: ArrayLike) -> Doubles:
    """The 3 x 3 matrix that turns about X, then Y, then Z, all fixed axes. Leading axes make a stack."""
    angles = np.moveaxis(np.radians(np.asarray(degrees, float)), -1, 0)
    (sx, sy, sz), (cx, cy, cz) = np.sin(angles), np.cos(angles)
    rows = [
        [cy * cz, sx * sy * cz - cx * sz, cx * sy * cz + sx * sz],
        [cy * sz, sx * sy * sz + cx * cz, cx * sy * sz - sx * cz],
        [-sy, sx * cy, cx * cy],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def euler_angles(rotation: Rotation) -> Vector:
    """The inverse of `euler_rotation`, in degrees."""
    level = math.hypot(rotation[0, 0], rotation[1, 0])
    pitch = math.atan2(-rotation[2, 0], level)
    if level < 1e-9:  # X and Z turn about the same line
        return np.degrees([math.atan2(-rotation[1, 2], rotation[1, 1]), pitch, 0])
    return np.degrees([math.atan2(rotation[2, 1], rotation[2, 2]), pitch, math.atan2(rotation[1, 0], rotation[0, 0])])


def transform_points(matrix: Matrix, points: FloatArray) -> Doubles:
    """Points, ... x 3, after a transform."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def transform_normals(matrix: Matrix, normals: FloatArray) -> FloatArray:
    """Unit normals after a transform, which may be uneven or mirror."""
    x, y, z = matrix[:3, :3].T
    cofactors = np.array([np.cross(y, z), np.cross(z, x), np.cross(x, y)])
    return normalized(normals @ cofactors * (-1 if x @ cofactors[0] < 0 else 1))


def normalized(vectors: FloatArray) -> FloatArray:
    """The vectors along the last axis at length one. Zero stays zero."""
    lengths = np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)


def largest_stretch(linear: FloatArray) -> FloatArray:
    """A bound on each matrix's largest singular value, exact if its columns are at right angles."""
    return np.sqrt(np.abs(linear.swapaxes(1, 2) @ linear).sum(axis=2).max(axis=1, initial=1e-300))
