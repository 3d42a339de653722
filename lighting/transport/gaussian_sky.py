"""An environment under ever wider Gaussians, so that the light of a lobe is one lookup (Green et al. 2006)."""

from functools import cache

import numpy as np

from veduta.core.arrays import Array
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import resampled, row_weights

_DEVIATION = 1.41  # texels. With the texel's own box and its interpolation, that is the 1.5 of `gaussians.wgsl`
_REACH = 5  # rows
_NARROWEST = 8


def gaussian_levels(radiance: LatLong) -> list[LatLong]:
    """The picture itself, then at half the size again and again, each blurred by the same count of its own texels."""
    width = 1024 if radiance.shape[1] > 128 else 256
    source = radiance if radiance.shape[1] == 2 * len(radiance) in (2048, 4096) else resampled(radiance, width)
    while source.shape[1] > width:
        source = _halved(source)
    levels = [source]
    while source.shape[1] > _NARROWEST:
        levels.append(_blurred(source := _halved(source)))
    return levels


def _halved(radiance: Array) -> Array:
    weights = row_weights(len(radiance)).reshape(-1, 1, 2)
    weights = (weights / (2 * weights.sum(axis=2, keepdims=True))).astype(np.float32)
    rows = (weights @ radiance.reshape(len(weights), 2, -1)).reshape(len(weights), -1, 2, 3)
    return rows[:, :, 0] + rows[:, :, 1]


def _blurred(radiance: Array) -> Array:
    """A level under its Gaussian. Each pair of rows is a circular convolution, and only close pairs count."""
    height, width, _ = radiance.shape
    spectrum = np.fft.rfft(np.pad(radiance.swapaxes(1, 2), ((_REACH, _REACH), (0, 0), (0, 0))).astype(float))
    parts, total = spectrum.view(float), np.zeros((height, 3, width + 2))
    for step, response in enumerate(_responses(height)):
        total += parts[step : step + height] * response[:, None]
    return np.maximum(np.fft.irfft(total.view(complex), width), 0).swapaxes(1, 2).astype(np.float32)


@cache
def _responses(height: int) -> Array:
    """For each step from a row to another, each row, and both parts of each frequency."""
    rows = np.arange(height) + np.arange(2 * _REACH + 1)[:, None]
    polar = ((rows - _REACH + 0.5) * np.pi / height)[..., None]
    around = np.cos(np.arange(2 * height) * np.pi / height)
    cosines = np.cos(polar) * np.cos(polar[_REACH]) + np.sin(polar) * np.sin(polar[_REACH]) * around
    weights = np.exp(np.maximum((cosines - 1) * (height / (np.pi * _DEVIATION)) ** 2, -40))
    weights *= np.pad(row_weights(height), _REACH)[rows, None]
    return np.fft.rfft(weights / weights.sum(axis=(0, 2), keepdims=True)).real.repeat(2, axis=2)
