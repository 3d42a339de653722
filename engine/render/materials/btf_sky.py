"""The environment as BTFs take it: a stack of small lat-long pictures, which `btf_sky.wgsl` reads.

First come the coefficients of the light that reaches a surface with each normal, one picture for each harmonic, in a
frame whose x points east. A pixel turns them about its normal into its own frame. When the environment turns, only
the lookup moves. There follow the environment under lobes that narrow by half octaves, and for reflectance fields a
table that replaces a lobe times the cosine, cut off at the horizon, by one such round lobe.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from veduta.core.arrays import Array, RadianceImage
from veduta.lighting.latlong import directions, resampled, solid_angles
from veduta.materials.btf.fields import SHARPEST
from veduta.materials.btf.harmonics import harmonics, hemisphere

WIDTH, HEIGHT = 64, 33  # the first and the last row are the poles
_EXPONENTS = 2 ** np.arange(0, np.log2(SHARPEST) + 0.1, 0.5)


def sky_stack(radiance: RadianceImage, *, for_fields: bool) -> Array:
    """The prefiltered pictures of an environment, one above another: (pictures x HEIGHT) x WIDTH x 3."""
    radiance = resampled(radiance, WIDTH)
    lobes = _correlated(radiance, _round_lobes) / _correlated(np.ones_like(radiance), _round_lobes)
    pictures = [_correlated(radiance, harmonics), lobes, *([_stand_ins()] if for_fields else [])]
    return np.concatenate(pictures).reshape(-1, WIDTH, 3)


def _round_lobes(ways: Array) -> Array:
    return ways[..., 2:].clip(0) ** _EXPONENTS


def _correlated(radiance: Array, functions: Callable[[Array], Array]) -> Array:
    """The integral of the light times each function, for every normal. Along a row that is a circular correlation."""
    spectrum = np.einsum("nrkf,rkc->fnkc", _responses(functions), np.fft.rfft(radiance, axis=1), optimize=True)
    return np.fft.irfft(spectrum, WIDTH, axis=2)


@cache
def _responses(functions: Callable[[Array], Array]) -> Array:
    """Normal's row x light's row x frequency x function, for the normals of the first column."""
    polar, azimuth = np.linspace(0, np.pi, HEIGHT), np.pi / WIDTH - np.pi
    normals = np.c_[np.sin(polar) * np.sin(azimuth), np.cos(polar), -np.sin(polar) * np.cos(azimuth)]
    east = np.broadcast_to((np.cos(azimuth), 0, np.sin(azimuth)), normals.shape)
    local = np.einsum("nij,rkj->nrki", np.stack([east, np.cross(normals, east), normals], axis=1), directions(WIDTH))
    return np.fft.rfft(functions(local) * solid_angles(WIDTH // 2, WIDTH)[:, None, None], axis=2).conj()


@cache
def _stand_ins() -> Array:
    """By a lobe's exponent and its axis' z: its integral times n + 1, and the z and the picture of its stand-in."""
    ways, rise = hemisphere(), np.linspace(-1, 1, WIDTH)
    cosines = (np.c_[np.sqrt(1 - rise**2), 0 * rise, rise] @ ways.T).clip(1e-30)
    table = np.empty((1, HEIGHT, WIDTH, 3))
    for i, exponent in enumerate(np.geomspace(1, SHARPEST, HEIGHT)):
        weights = np.exp((exponent * np.log(cosines)).clip(-60)) * ways[:, 2]
        mean = weights @ ways / weights.sum(axis=1, keepdims=True)
        length = np.linalg.norm(mean, axis=1).clip(2 / 3, (SHARPEST + 1) / (SHARPEST + 2))  # (n + 1) / (n + 2)
        integrals = weights.mean(axis=1) * 2 * np.pi * (exponent + 1)
        rises = mean[:, 2] / np.linalg.norm(mean, axis=1)
        table[0, i] = np.c_[integrals, rises, 2 * np.log2((2 * length - 1) / (1 - length))]
    return table
