"""A Bézier patch that stands for a curved reflector: its height over its mean plane, fitted to points and normals."""

from math import comb
from typing import Annotated, NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from veduta.core.arrays import Array, Directions, Matrix, Positions, Vector

ORDER = 8  # one more than the highest degree
MARGIN = 1.1  # the patch is used so far out, where the reflector reaches from -1 to 1
_GOOD_ENOUGH, _WORTH_A_DEGREE = 5e-5, 0.8  # an error in radians, and the ratio by which a higher degree must lower it
_STIFFNESS = 1e-5  # keeps the patch calm where the reflector does not fill its square
_HEIGHT_WEIGHT = 0.3  # radians that a height counts for, if it is off by half the patch's size
_STEEPEST = 0.3  # the least cosine between a normal and the mean one
_MOST_POINTS, _SAMPLES = 1500, 23


class Patch(NamedTuple):
    """The point at (u, v) is `frame @ (u, v, height, 1)`, in the shape's coordinates."""

    frame: Matrix
    powers: Annotated[NDArray[np.float64], "ORDER x ORDER: the coefficients of u^i v^j in the height"]
    box: Matrix  # like `frame`, but the reflector's height too runs from -1 to 1
    error: float  # radians between its normals and the reflector's, with the heights weighed in
    # On a grid of (u, v) out to the margin, and before `frame`:
    samples: Annotated[NDArray[np.float64], "3 x N x N x 3: points, and their derivatives by u and by v"]
    is_near: Annotated[NDArray[np.bool_], "N x N: whether each is within the margin of the reflector's outline"]


def fit_patch(points: Positions, normals: Directions, mean_normal: Vector) -> Patch | None:
    """The patch of the lowest degree that fits well, or None if the surface turns too far to be a height field."""
    if (normals @ mean_normal).min() < _STEEPEST:
        return None
    frame = _frame(points, mean_normal)
    local = np.linalg.solve(frame[:3, :3], (points - frame[:3, 3]).T).T
    chosen = np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]
    turned, lengths = normals[chosen] @ frame[:3, :3], np.linalg.norm(frame[:3, :3], axis=0)
    best = np.zeros((ORDER, ORDER)), np.inf
    for degree in range(2, ORDER):
        fit = _fit(local[chosen], -turned[:, :2] / turned[:, 2:], lengths[2] / lengths[:2], degree)
        best = fit if fit[1] < _WORTH_A_DEGREE * best[1] else best
        if best[1] < _GOOD_ENOUGH:
            break
    box = frame @ np.diag([1, 1, np.abs(local[:, 2]).max() + 0.005, 1])
    return Patch(frame, best[0], box, best[1], *_sampled(best[0], local[:, :2]))


def _frame(points: Array, normal: Array) -> Array:
    """The 4 x 4 frame in which the smallest rectangle round the points, across `normal`, runs from -1 to 1."""
    first = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    first /= np.linalg.norm(first)
    angles = np.radians(np.arange(0, 90, 3))[:, None]
    rights = np.cos(angles) * first + np.sin(angles) * np.cross(normal, first)
    ups = np.cross(normal, rights)
    best = (np.ptp(points @ rights.T, axis=0) * np.ptp(points @ ups.T, axis=0)).argmin()
    axes = np.array([rights[best], ups[best], normal])
    low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
    halves = (high - low)[:2] / 2
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = axes.T * (*halves, halves.max()), (low + high) / 2 @ axes
    return frame


def _bernstein(degree: int) -> Array:
    """Each row holds the powers of one Bernstein polynomial over -1 to 1."""
    falling, rising = polynomial.Polynomial((0.5, -0.5)), polynomial.Polynomial((0.5, 0.5))
    return np.array([(comb(degree, i) * rising**i * falling ** (degree - i)).coef for i in range(degree + 1)])


def _fit(points: Array, slopes: Array, to_radians: Array, degree: int) -> tuple[Array, float]:
    """A patch's `powers` and `error`, by least squares. Normals count most, since they aim the reflection."""
    basis, identity = _bernstein(degree), np.eye(degree + 1)
    (u, du), (v, dv) = (
        [polynomial.polyval(each, polynomial.polyder(basis.T, order)).T for order in (0, 1)] for each in points.T[:2]
    )
    value, along, across = ((a[:, :, None] * b[:, None]).reshape(len(a), -1) for a, b in ((u, v), (du, v), (u, dv)))
    tilt, wanted = np.vstack([along * to_radians[0], across * to_radians[1]]), (slopes * to_radians).T.ravel()
    third = np.diff(identity, 3, axis=0) * _STIFFNESS * len(points) ** 0.5
    rows = np.vstack([tilt, _HEIGHT_WEIGHT * value, np.kron(third, identity), np.kron(identity, third)])
    goals = np.concatenate([wanted, _HEIGHT_WEIGHT * points[:, 2], np.zeros(2 * third.size)])
    net = np.linalg.lstsq(rows, goals, rcond=None)[0]
    misses = np.linalg.norm((rows @ net - goals)[: 3 * len(points)].reshape(3, -1), axis=0)
    powers = np.zeros((ORDER, ORDER))
    powers[: degree + 1, : degree + 1] = basis.T @ net.reshape(degree + 1, -1) @ basis
    return powers, float(np.quantile(misses, 0.98))


def _sampled(powers: Array, places: Array) -> tuple[Array, Array]:
    """A patch's `samples` and `is_near`. `places` are the (u, v) of the reflector's points."""
    u, v = np.meshgrid(*[np.linspace(-MARGIN, MARGIN, _SAMPLES)] * 2, indexing="ij")
    height, along, across = (
        polynomial.polyval2d(u, v, each)
        for each in (powers, polynomial.polyder(powers, axis=0), polynomial.polyder(powers, axis=1))
    )
    zero, one = np.zeros_like(u), np.ones_like(u)
    samples = np.array([(u, v, height), (one, zero, along), (zero, one, across)]).transpose(0, 2, 3, 1)
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ways = np.array([np.cos(angles), np.sin(angles)])
    reach = (places @ ways).max(axis=0) + 1.5 * (MARGIN - 1)
    return samples, (samples[0, ..., :2] @ ways <= reach).all(axis=-1)
