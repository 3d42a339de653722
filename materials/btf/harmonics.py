"""Distant light and a BTF's response to it, in spherical harmonics (after Müller, Meseth and Klein 2004).

Of the harmonics of order 5, those that vanish on the horizon are by themselves a basis for the upper hemisphere, and
the first is the cosine. So a matt surface is lit exactly, and no light leaks in from below. Radiance is then

    sum over the harmonics of (the light's coefficient) * (the response's coefficient) / π

They are too smooth for a highlight. So each view has one more function, its *sheen*: a round lobe, less what the
harmonics hold of it. The light's coefficient for that comes from a prefiltered environment.
"""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.btf.directions import Directions

# Degree and order. A positive order goes with the cosine of the azimuth, and its negative with the sine.
HARMONICS = ((1, 0), (2, 1), (2, -1), (3, 0), (3, 2), (3, -2), (4, 1), (4, -1), (4, 3), (4, -3))

_SHEEN_EXPONENTS = 8, 16, 32, 64
_LEAST_RISE = 1.9  # of a lobe's axis, in its deviations: a prefiltered environment has light from below too


class Sheens(NamedTuple):
    """For each view."""

    axes: Array
    exponents: Array
    held: Array  # x HARMONICS: the coefficients of the lobe, whose integral is 1
    projection: Array  # x lights: from values under the measured lights to the sheen's coefficient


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
    return (harmonics(hemisphere()).T @ _integrating(lights)).astype(np.float32)


def sheens(lights: Directions, values: Array) -> Sheens:
    """Those that explain most of these views x lights values."""
    ways, some = hemisphere().astype(np.float32), hemisphere(300).astype(np.float32)
    choices = [(axis, n) for n in _SHEEN_EXPONENTS for axis in some if axis[2] > _LEAST_RISE / math.sqrt(n)]
    axes, exponents = (np.array(each, np.float32) for each in zip(*choices, strict=True))
    lobes, smooth = np.exp(exponents[:, None] * np.log((axes @ ways.T).clip(0.4))), harmonics(ways).astype(np.float32)
    lobes /= lobes.mean(axis=1, keepdims=True) * (2 * math.pi)
    held = lobes @ smooth * (2 * math.pi / len(ways))
    lobes -= held @ smooth.T
    sizes, rows = 2 * math.pi * (lobes**2).mean(axis=1, keepdims=True), lobes @ _integrating(lights)
    best = (rows @ values.T / np.sqrt(sizes)).argmax(axis=0)
    return Sheens(axes[best], exponents[best], held[best], (rows / sizes)[best])


def _integrating(lights: Directions) -> Array:
    """Directions of `hemisphere` x lights: the weights that interpolate there, times the solid angle."""
    ways = hemisphere()
    indices, weights = lights.blend_lit(ways)
    shares = np.zeros((len(ways), len(lights)), np.float32)
    np.add.at(shares, (np.arange(len(ways))[:, None], indices), weights)
    return shares * (2 * math.pi / len(ways))
