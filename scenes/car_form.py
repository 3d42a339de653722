"""The car's clay model, and panels taken from it. The car faces +X and stands on y = 0.

The form is a field that is negative inside: a few sweeping surfaces, blended where they meet. Outlines are drawn in
side, top or front view and projected onto it. A panel is a NURBS surface fitted to the form and trimmed to outlines.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from veduta.scenes.car_patches import Loop, Patch, fitted
from veduta.scenes.shapes import TURN, Floats, unit

FRONT_AXLE, REAR_AXLE, AXLE_HEIGHT, ARCH = 1.33, -1.17, 0.345, 0.378

# All of the skin can be seen from this point, so a direction from it names a place on the skin.
_CENTER, _PROPORTIONS = np.array([0.0, 0.42, 0.0]), np.array([2.0, 0.62, 0.85])
_SPACING = 0.024  # radians between the points that a panel is fitted to


def _sweep(*keys: tuple[float, float]) -> Callable[[Floats], Floats]:
    """The natural cubic spline through (x, value): the curve of a draughtsman's batten."""
    at, values = np.array(keys).T
    line = np.stack([np.ones_like(at), at])
    system = np.block([[np.abs(at[:, None] - at) ** 3, line.T], [line, np.zeros((2, 2))]])
    *weights, level, slope = np.linalg.solve(system, [*values, 0, 0])
    dense = np.linspace(-4, 4, 8001)
    table = np.abs(dense[:, None] - at) ** 3 @ weights + level + slope * dense
    return lambda x: np.interp(x, dense, table)


_SPINE = _sweep((2.3, 0.54), (2.0, 0.65), (1.6, 0.745), (1.0, 0.825), (0.4, 0.86), (-1.3, 0.87), (-2.2, 0.82))
_WINGS = _sweep(
    (2.2, 0.6), (1.9, 0.755), (1.3, 0.865), (0.6, 0.862), (-0.25, 0.85), (-1.1, 0.915), (-1.7, 0.88), (-2.2, 0.8)
)
_WAIST = _sweep((2.2, 0.76), (1.35, 0.885), (0.6, 0.865), (-0.2, 0.855), (-1.17, 0.925), (-1.7, 0.875), (-2.2, 0.74))
_ROOF = _sweep((0.5, 1.21), (0.0, 1.27), (-0.45, 1.275), (-0.9, 1.21), (-1.4, 1.06), (-1.8, 0.905), (-2.2, 0.74))
_CABIN = _sweep((0.6, 0.69), (-0.2, 0.73), (-0.8, 0.7), (-1.4, 0.6), (-2.1, 0.42))


def _common(blend: float, *fields: Floats) -> Floats:
    """The intersection, with its edges rounded over a few times `blend`."""
    return blend * np.logaddexp.reduce(np.array(fields) / blend)


def _bell(x: Floats, width: float) -> Floats:
    return np.exp(-((x / width) ** 2))


def field(points: Floats) -> Floats:
    x, y, z = np.moveaxis(points, -1, 0)
    spine, out = _SPINE(x), np.abs(z)
    wings = (_WINGS(x) - spine + 0.125) * (_bell(z - 0.69, 0.25) + _bell(z + 0.69, 0.25))
    top = spine - 0.26 * z**2 + wings + 0.022 * _bell(z, 0.19) * _bell(x - 1.2, 0.55)
    flares = sum(_bell(np.hypot(x - each, y - AXLE_HEIGHT) - ARCH, 0.085) for each in (FRONT_AXLE, REAR_AXLE))
    side = _WAIST(x) - (0.62 + 0.7 * _bell(x + 2.1, 0.5)) * (y - 0.56) ** 2 + 0.014 * flares
    nose = 2.24 - 0.36 * z**2 - 1.5 * (y - 0.46) ** 2
    floor = 0.08 + 0.12 * _bell(x - 2.4, 0.6) + 0.25 * _bell(x + 2.3, 0.85)
    tail = -2.1 + 0.2 * z**2 + 1.0 * (y - 0.68) ** 2
    body = _common(0.025, _common(0.042, y - top, out - side, 0.75 * (x - nose), floor - y), tail - x)

    rise = y - 0.86
    screen = 0.62 * (x - 0.64 + 1.2 * rise + 0.35 * rise**2 + 0.55 * z**2)
    windows = 0.92 * (out - _CABIN(x) + 0.3 * rise + 0.3 * rise**2)
    cabin = _common(0.032, y - _ROOF(x) + 0.2 * z**2, screen, windows, 0.68 - y, -2.0 - x)
    return -_common(0.016, -body, -cabin)


def normals(points: Floats) -> Floats:
    return unit(np.stack([field(points + step) - field(points - step) for step in 1e-3 * np.eye(3)], axis=-1))


def lifted(points: Floats, height: float) -> Floats:
    return points + height * normals(points)


def cast(origins: ArrayLike, ways: ArrayLike, depth: float = 0.0) -> Floats:
    """Where rays from inside leave the form, or the form shrunk by `depth`."""
    start, step = np.broadcast_arrays(np.asarray(origins, float), 3 * unit(ways))
    if (field(start) > -depth).any():
        raise ValueError(f"the ray from {start[field(start) > -depth][0]} starts outside the car")
    for _ in range(26):
        step = step / 2
        start = start + step * (field(start + step) < -depth)[..., None]
    return start


def from_side(outline: ArrayLike) -> Floats:
    """(x, y) projected onto the right side."""
    return _projected(np.insert(np.asarray(outline, float), 2, 1.2, axis=-1), (0, 0, -1))


def from_above(outline: ArrayLike) -> Floats:
    """(x, z) projected down."""
    return _projected(np.insert(np.asarray(outline, float), 1, 1.5, axis=-1), (0, -1, 0))


def from_end(outline: ArrayLike, end: int = 1) -> Floats:
    """(z, y) projected onto the front, or for -1 the rear."""
    return _projected(np.insert(np.asarray(outline, float)[..., ::-1], 0, 2.4 * end, axis=-1), (-end, 0, 0))


def _projected(starts: Floats, way: tuple[int, int, int]) -> Floats:
    steps = starts[..., None, :] + np.arange(0, 3, 0.02)[:, None] * way
    first = np.argmax(field(steps) < 0, axis=-1)
    inside, step = starts + 0.02 * first[..., None] * way, -0.02 * np.array(way)
    if not first.all():
        raise ValueError(f"the ray from {starts[first == 0][0]} misses the car")
    for _ in range(20):
        step = step / 2
        inside = inside + step * (field(inside + step) < 0)[..., None]
    return inside


def rounded(*corners: tuple[float, float, float]) -> Floats:
    """A closed outline from (a, b, reach): each corner is cut by a curve that starts `reach` before it."""
    points, reach = np.array(corners)[:, :2], np.array(corners)[:, 2:]
    starts = points + reach * unit(np.roll(points, 1, axis=0) - points)
    ends = points + reach * unit(np.roll(points, -1, axis=0) - points)
    t = np.linspace(0, 1, 24)[:, None, None]
    dense = ((1 - t) ** 2 * starts + 2 * t * (1 - t) * points + t**2 * ends).swapaxes(0, 1).reshape(-1, 2)
    dense = np.concatenate([dense, dense[:1]])
    along = np.cumsum([0, *np.linalg.norm(np.diff(dense, axis=0), axis=1)])
    even = np.linspace(0, along[-1], int(np.clip(along[-1] / 0.02, 48, 160)))
    return np.column_stack([np.interp(even, along, each) for each in dense.T])


def symmetric(*corners: tuple[float, float, float], axis: int) -> Floats:
    """`rounded`, given the corners on one side of the car. `axis` says which coordinate runs across it."""
    others = [(-a, b, r) if axis == 0 else (a, -b, r) for a, b, r in reversed(corners) if (a, b)[axis]]
    return rounded(*corners, *others)


def oval(center: ArrayLike, radii: ArrayLike, power: float = 2.0) -> Floats:
    angle = np.linspace(0, TURN, 49)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    return circle / np.linalg.norm(circle, power, axis=1, keepdims=True) * np.asarray(radii) + center


def mirrored(points: Floats) -> Floats:
    return points * (1, 1, -1)


def panel(outline: Loop, *holes: Floats, depth: float = 0.0) -> Patch:
    """The skin within an outline, less the holes; or a lining `depth` below it."""
    loops = [[_chart(run) for run in loop] for loop in (outline, *([each] for each in holes))]
    low, high = np.concatenate(loops[0]).min(axis=0) - 0.02, np.concatenate(loops[0]).max(axis=0) + 0.02
    steps = (np.linspace(a, b, max(12, round((b - a) / _SPACING))) for a, b in zip(low, high, strict=True))
    u, v = np.meshgrid(*steps, indexing="ij")
    angle = np.hypot(u, v)
    ways = np.stack([u * np.sinc(angle / np.pi), np.cos(angle), v * np.sinc(angle / np.pi)], axis=-1)
    trims = [[(run - low) / (high - low) for run in loop] for loop in loops]
    return fitted(cast(_CENTER, ways * _PROPORTIONS, depth), trims)


def _chart(points: Floats) -> Floats:
    """The azimuthal equidistant map about the roof, which has neither a pole nor a seam on the skin."""
    ways = unit((points - _CENTER) / _PROPORTIONS)
    return ways[:, ::2] / np.sinc(np.arccos(ways[:, 1:2]) / np.pi)
