"""The directions above a surface, whose normal is z, as a square of equal areas (Shirley and Chiu 1997)."""

import numpy as np

from veduta.core.arrays import Directions, FloatArray, IntegerArray

SIDE = 16
BINS = SIDE**2  # in which the light that reaches a point is held, row by row
BIN_ANGLE = 2 * np.pi / BINS
_LOWEST_VIEW = 0.06  # a cosine


def from_square(u: FloatArray, v: FloatArray) -> FloatArray:
    """The unit directions, ... x 3, at points of the unit square."""
    a, b = 2 * u - 1, 2 * v - 1
    is_wide = abs(a) > abs(b)
    radius = np.where(is_wide, a, b)
    lean = np.where(is_wide, b, a) / np.where(radius == 0, 1, radius) * (np.pi / 4)
    ring = radius * np.sqrt(2 - radius**2)
    along, across = ring * np.cos(lean), ring * np.sin(lean)
    return np.stack([np.where(is_wide, along, across), np.where(is_wide, across, along), 1 - radius**2], axis=-1)


def to_square(directions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The inverse of `from_square`, and the CPU reference of `transport_view.wgsl`.

    A direction below the surface goes to the square's edge.
    """
    x, y, z = np.moveaxis(directions, -1, 0)
    radius, share = np.sqrt(np.clip(1 - z, 0, 1)), np.arctan2(abs(y), abs(x)) * (4 / np.pi)
    a, b = np.copysign(radius * np.minimum(2 - share, 1), x), np.copysign(radius * np.minimum(share, 1), y)
    return (a + 1) / 2, (b + 1) / 2


def bin_of(directions: FloatArray) -> IntegerArray:
    """Which of the `BINS` cells of the square each unit direction, ... x 3, falls in."""
    row, column = (np.minimum(each * SIDE, SIDE - 1).astype(np.int32) for each in to_square(directions))
    return row * SIDE + column


def stratified(splits: int, jitter: FloatArray | float = 0.5) -> FloatArray:
    """... x BINS x splits² x 3: evenly spread directions in each bin. `jitter` is 2 x ... x BINS x splits²."""
    rows, columns = np.divmod(np.arange(BINS, dtype=np.float32)[:, None], SIDE)
    down, across = np.divmod(np.arange(splits**2, dtype=np.float32), splits)
    first, second = jitter if isinstance(jitter, np.ndarray) else (jitter, jitter)
    return from_square((rows + (down + first) / splits) / SIDE, (columns + (across + second) / splits) / SIDE)


def view_grid(side: int) -> Directions:
    """side² x 3: views to interpolate between, from edge to edge of the square, and lifted off the horizon."""
    views = from_square(*np.meshgrid(*[np.linspace(0, 1, side)] * 2, indexing="ij")).reshape(-1, 3)
    views[:, 2] = np.maximum(views[:, 2], _LOWEST_VIEW)
    return views / np.linalg.norm(views, axis=1, keepdims=True)
