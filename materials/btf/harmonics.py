"""Distant light and a BTF's response to it, in spherical harmonics (after Müller, Meseth and Klein 2004).

Of the harmonics of order 5, those that vanish on the horizon are by themselves a basis for the upper hemisphere, and
the first is the cosine. So a matt surface is lit exactly, and no light leaks in from below. Radiance is then

    sum over the harmonics of (the light's coefficient) * (the response's coefficient) / π
"""

import math

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.btf.directions import Directions

# Degree and order. A positive order goes with the cosine of the azimuth, and its negative with the sine.
HARMONICS = ((1, 0), (2, 1), (2, -1), (3, 0), (3, 2), (3, -2), (4, 1), (4, -1), (4, 3), (4, -3))


def harmonics(ways: Array) -> Array:
    """... x HARMONICS, for unit directions about z. They are orthonormal over the hemisphere, and zero below it."""
    from scipy.special import lpmv

    z, azimuth, columns = ways[..., 2].clip(0, 1), np.arctan2(ways[..., 1], ways[..., 0]), []
    for degree, order in HARMONICS:
        m = abs(order)
        norm = (2 * degree + 1) / (2 * math.pi) * math.factorial(degree - m) / math.factorial(degree + m)
        around = np.sin(m * azimuth) if order < 0 else np.cos(m * azimuth)
        columns.append((-1) ** m * math.sqrt(norm * (2 if m else 1)) * lpmv(m, degree, z) * around)
    return np.stack(columns, axis=-1)


def hemisphere(count: int = 4096) -> Array:
    """Directions that each stand for 2π / `count` steradians."""
    z, azimuth = (np.arange(count) + 0.5) / count, np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.c_[np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z]


def projection(lights: Directions) -> Array:
    """HARMONICS x lights: from values under the measured lights, such as an eigen-BRDF's, to their coefficients."""
    ways = hemisphere()
    indices, weights = lights.blend_lit(ways)
    shares = np.zeros((len(ways), len(lights)))
    np.add.at(shares, (np.arange(len(ways))[:, None], indices), weights)
    return (harmonics(ways).T @ shares * (2 * math.pi / len(ways))).astype(np.float32)
