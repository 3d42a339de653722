"""A sample as synthesis sees it: a few numbers a texel, whatever it is a picture of.

Synthesis copies texels. Its result is an array of *sources*: for each new texel, row * width + column in the sample.
"""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from veduta.core.arrays import Array
from veduta.materials.synthesis.mask import Mask

UNIT = 256  # the deviation of all features together, as 16-bit integers
EMPTY = -1  # the source of a texel that has none yet
_FARTHEST = 8 * UNIT  # so that the squared distance between 96 numbers fits 32 bits
_MOST_FEATURES, _MOST_GUIDES = 12, 4


def principal_features(pictures: Iterable[Array]) -> Array:
    """H x W x few, from pictures of H x W x C. Each counts the same, however faint its contrast."""
    columns = []
    for picture in pictures:
        values = (picture - picture.mean(axis=(0, 1), dtype=np.float64)).astype(np.float32)
        deviation = np.sqrt(np.mean(np.square(values, dtype=np.float64)) * values.shape[2])
        columns.append(values / np.float32(deviation) if np.ptp(picture, axis=(0, 1)).any() else 0 * values)
    stacked = np.concatenate(columns, axis=2)
    flat = stacked.reshape(-1, stacked.shape[2])
    return (flat @ principal_axes(flat, _MOST_FEATURES)).reshape(*stacked.shape[:2], -1)


def principal_axes(rows: Array, most: int) -> Array:
    """C x few: projects rows about zero on the axes that matter, to a total variance of 1."""
    variances, axes = (each[..., ::-1][..., :most] for each in np.linalg.eigh(rows.T @ rows / len(rows)))
    count = max(np.count_nonzero(variances > 1e-3 * variances[0]), 1)
    return (axes[:, :count] / np.sqrt(max(variances[:count].sum(), 1e-20))).astype(np.float32)


def _quantized(values: Array) -> Array:
    return np.ascontiguousarray(np.rint(np.clip(values * UNIT, -_FARTHEST, _FARTHEST)), np.int16)


class Sample:
    """Its `features`, and its `guide`: the mask's picture, which a result must follow too. With no mask it is zero."""

    def __init__(self, features: Array, mask: Mask | None) -> None:
        self.height, self.width = features.shape[:2]
        self.features, self.mask = _quantized(features), mask
        regular = mask.picture((self.width, self.height)) if mask else np.zeros_like(features)
        self._axes = principal_axes(regular.reshape(-1, features.shape[2]), _MOST_GUIDES)
        self.guide = _quantized(regular @ self._axes)
        shape = 2 * self.height, 2 * self.width
        power = sum(abs(fft.rfft2(each, shape)) ** 2 for each in np.moveaxis(features - regular, -1, 0))
        covariance = fft.irfft2(power, shape) * (UNIT**2 / (self.height * self.width))
        self.variance = float(covariance[0, 0]) + 1e-9  # of the irregular detail
        self.correlation = covariance / self.variance  # of that with itself at each shift: 2H x 2W, wrapped

    def guide_for(self, mask: Mask | None, size: tuple[int, int]) -> Array:
        """The guide of a result of this width and height, from the sample's mask or a stretched one."""
        if mask is None:
            return np.zeros((*size[::-1], self.guide.shape[2]), np.int16)
        return _quantized(mask.mixed(self._axes).picture(size))
