"""Real spherical harmonics about +Y, the pole of a lat-long picture. Order n has n² of them; (l, m) is l² + l + m."""

import math
from functools import cache

import numpy as np

from veduta.core.arrays import Array, FloatArray, FloatTable, Integers, Rotation
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import resampled, solid_angles

ORDER = 5
COUNT = ORDER**2
_LEAST_WIDTH = 256  # of a picture whose texels may count as points


def harmonics(directions: FloatArray, order: int = ORDER) -> FloatArray:
    """... x order²: each harmonic in each unit direction, by the recurrences of Sloan 2013."""
    x, y, z = (np.ascontiguousarray(each) for each in np.moveaxis(directions, -1, 0))
    values = np.empty((order**2, *x.shape), directions.dtype)
    cosine, sine, corner = np.ones_like(x), np.zeros_like(x), 1.0  # of m azimuths, times the ring's radius to the m
    for m in range(order):
        before, legendre = np.zeros_like(x), np.full_like(x, corner)
        for band in range(m, order):
            norm = (2 * band + 1) * (1 + (m > 0)) / (4 * math.pi) * math.factorial(band - m) / math.factorial(band + m)
            values[band**2 + band - m] = math.sqrt(norm) * legendre * sine
            values[band**2 + band + m] = math.sqrt(norm) * legendre * cosine
            before, legendre = legendre, ((2 * band + 1) * y * legendre - (band + m) * before) / (band + 1 - m)
        cosine, sine, corner = -z * cosine - x * sine, x * cosine - z * sine, corner * (2 * m + 1)
    return np.moveaxis(values, 0, -1)


def bands(order: int = ORDER) -> Integers:
    """The band l of each of the order² harmonics."""
    return np.repeat(np.arange(order), 2 * np.arange(order) + 1)


def project(radiance: LatLong, order: int = ORDER) -> FloatTable:
    """The order² x 3 coefficients of a picture. A harmonic is a wave along each row times a function of the row."""
    radiance = resampled(radiance, _LEAST_WIDTH) if radiance.shape[1] < _LEAST_WIDTH else radiance
    height, width, _ = radiance.shape
    polar, azimuth = (np.arange(height) + 0.5) * np.pi / height, (np.arange(width) + 0.5) * 2 * np.pi / width - np.pi
    band, turns = bands(order), np.arange(1 - order, order)[:, None]
    m = np.arange(order**2) - band**2 - band
    meridian = harmonics(np.stack([0 * polar, np.cos(polar), -np.sin(polar)], axis=1), order)[
        :, band**2 + band + abs(m)
    ]
    waves = np.where(turns < 0, np.sin(-turns * azimuth), np.cos(turns * azimuth)).astype(np.float32)
    return np.einsum(
        "yk,ykc->kc", meridian * solid_angles(height, width)[:, None], (waves @ radiance)[:, m + order - 1]
    )


def rotation(turn: Rotation, order: int = ORDER) -> FloatTable:
    """The matrix that turns a function's coefficients as the 3 x 3 `turn` does directions.

    A turned harmonic stays within its band, so a fit in a few directions is exact.
    """
    directions, inverse = _probes(order)
    return inverse @ harmonics(directions @ turn, order)


@cache
def _probes(order: int) -> tuple[Array, Array]:
    steps = np.arange(2 * order**2 + 8) + 0.5
    y, azimuth = 1 - 2 * steps / len(steps), steps * math.pi * (3 - math.sqrt(5))
    directions = np.stack([np.sqrt(1 - y * y) * np.cos(azimuth), y, np.sqrt(1 - y * y) * np.sin(azimuth)], axis=1)
    return directions, np.linalg.pinv(harmonics(directions, order))
