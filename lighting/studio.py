"""The built-in light: a grey studio with soft boxes, which shows form on matt and glossy things alike."""

from functools import cache

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.color import LUMINANCE
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import directions, row_weights

# Where each box is, half its width and height as tangents, and its radiance.
_SOFT_BOXES: tuple[tuple[Vec3, float, float, Vec3], ...] = (
    ((-0.65, 0.75, 0.75), 0.36, 0.27, (17.0, 16.4, 15.5)),  # key
    ((1.0, 0.25, 0.15), 0.14, 0.5, (3.6, 3.8, 4.2)),  # fill
    ((0.45, 0.55, -1.0), 0.5, 0.11, (10.5, 10.7, 11.0)),  # rim
    ((-1.0, 0.2, -0.6), 0.1, 0.45, (5.0, 5.0, 5.0)),  # side strip
    ((0.0, 1.0, -0.12), 0.6, 0.16, (4.0, 4.0, 4.0)),  # ceiling strip
)


@cache
def studio() -> LatLong:
    """The studio's picture. Its mean luminance is 1."""
    ways = directions(512)
    height = ways[..., 1:2]
    radiance = (0.2 + 0.22 * _smooth(height / 0.12 + 0.5) + 0.14 * np.maximum(height, 0)) * np.ones(3, np.float32)
    for place, half_width, half_height, color in _SOFT_BOXES:
        forward = np.divide(place, np.linalg.norm(place))
        right = np.cross(forward, (0, 1, 0))
        right = right / np.linalg.norm(right)
        x, y, z = np.moveaxis(ways @ np.array([right, np.cross(right, forward), forward], np.float32).T, -1, 0)
        z = np.maximum(z, 1e-6)
        inside = _smooth((half_width - np.abs(x) / z) / 0.06 + 0.5) * _smooth(
            (half_height - np.abs(y) / z) / 0.06 + 0.5
        )
        radiance += inside[..., None] * np.array(color, np.float32)
    return radiance / np.float32(row_weights(len(radiance)) @ radiance.mean(axis=1) @ LUMINANCE)


def _smooth(t: Array) -> Array:
    t = np.clip(t, 0, 1)
    return t * t * (3 - 2 * t)
