"""An environment, convolved ahead of time for matt and rough surfaces (the split sum of Karis 2013).

A lobe that is round about its axis looks the same all along a row of a lat-long picture, so each pair of rows is a
circular convolution, which an FFT does exactly. Nothing is sampled, and a sun of one texel keeps its energy.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import resampled, row_weights

# A level 1024 / 2**k wide has roughness (k / 6) ** 1.5, which keeps its lobe about a texel wide or more.
REFERENCE_WIDTH = 1024
ROUGHEST_LEVEL = 6
_LEAST_SOURCE_WIDTH = 64


class Prefiltered(NamedTuple):
    """An environment as shaders look it up."""

    levels: list[LatLong]  # the picture, then at half the size again and again, ever rougher
    diffuse: LatLong  # what a white matt surface with each normal reflects


def prefilter(radiance: LatLong) -> Prefiltered:
    """Convolve an environment for each level of roughness, and for matt surfaces."""
    width = int(np.clip(2 ** round(np.log2(radiance.shape[1])), REFERENCE_WIDTH // 2, 2 * REFERENCE_WIDTH))
    source, levels = radiance, []
    while (level := round(np.log2(REFERENCE_WIDTH / width))) <= ROUGHEST_LEVEL:
        source = resampled(source, max(width, _LEAST_SOURCE_WIDTH))
        alpha = (max(level, 0) / ROUGHEST_LEVEL) ** 3
        levels.append(resampled(_convolved(source, alpha), width) if level > 1 else source)
        width //= 2
    return Prefiltered(levels, diffuse_map(source))


def diffuse_map(radiance: LatLong) -> LatLong:
    """What a white matt surface with each normal reflects, as a small lat-long picture."""
    return _convolved(resampled(radiance, _LEAST_SOURCE_WIDTH), 1.0)


def _convolved(radiance: Array, alpha: float) -> Array:
    height, width, _ = radiance.shape
    spectrum = np.fft.rfft(radiance.astype(np.float64), axis=1).swapaxes(0, 1)  # frequency, row, colour
    result = _responses(height, width, alpha) @ np.ascontiguousarray(spectrum).view(np.float64)
    return np.maximum(np.fft.irfft(result.view(complex).swapaxes(0, 1), width, axis=1), 0).astype(np.float32, order="C")


@cache
def _responses(height: int, width: int, alpha: float) -> Array:
    """The spectrum of the GGX lobe seen along the normal, by frequency, row and source row.

    For an alpha of 1 the lobe is the cosine.
    """
    polar = (np.arange(height) + 0.5) * np.pi / height
    steps = np.arange(width // 2 + 1)  # a lobe is the same east and west, so half of each row gives its spectrum
    waves = np.cos(np.outer(steps, steps) * (2 * np.pi / width)) * np.where(steps % steps[-1], 2, 1)
    sin, cos, around, rows = np.sin(polar), np.cos(polar), np.cos(steps * (2 * np.pi / width)), row_weights(height)
    responses = np.empty((len(steps), height, height))
    for y in range(height // 2):  # the southern rows see the same lobes, upside down
        cosine = (cos[y] * cos)[:, None] + (sin[y] * sin)[:, None] * around
        lobe = np.maximum(cosine, 0) / np.square((1 + cosine) / 2 * (alpha * alpha - 1) + 1)
        spectra = waves @ lobe.T * rows
        responses[:, y] = spectra / spectra[0].sum()
        responses[:, -1 - y] = responses[:, y, ::-1]
    return responses
