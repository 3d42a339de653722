"""The fractional Fourier transform: waves of any frequency, whether or not they fit the picture whole.

A frequency is (x, y) in cycles a texel. A wave is the real part of its coefficient times exp(2πi f·p), with p counted
from the picture's middle. All sums are separable, so they are products of matrices.
"""

import numpy as np
from scipy import fft, ndimage

from veduta.core.arrays import Array

PADDING = 2  # a spectrum has this many samples for each whole frequency
_TAPER = 0.15  # of each side. More would merge the harmonics of a sample that has only two periods
_FLOOR = 1e-7  # of the strongest power: a generated picture may have no noise at all


def waves(frequencies: Array, coefficients: Array, x: Array, y: Array) -> Array:
    """C x len(y) x len(x): the sum of K waves with K x C coefficients."""
    across, down = _turns(x, frequencies[:, 0]), _turns(y, frequencies[:, 1])
    rows = down * np.ascontiguousarray(coefficients.T, np.complex64)[:, None]
    return rows.view(np.float32) @ across.conj().view(np.float32).T


def _turns(places: Array, frequencies: Array) -> Array:
    return np.exp(2j * np.pi * np.outer(places, frequencies)).astype(np.complex64)


def centered(count: int) -> Array:
    return np.arange(count) - (count - 1) / 2


class Signal:
    """The channels of a picture, C x H x W, under a window that keeps its borders out of the spectrum."""

    def __init__(self, channels: Array) -> None:
        height, width = channels.shape[1:]
        self.size = np.array([width, height])
        self._x, self._y = centered(width), centered(height)
        self._across, self._down = _window(width), _window(height)
        means = channels @ self._across @ self._down
        self.channels = np.ascontiguousarray(channels - means[:, None, None], np.float32)

    def transform(self, channels: Array, frequencies: Array, moment: tuple[int, int] = (0, 0)) -> Array:
        """K x C coefficients. `moment` weighs each texel by these powers of its x and y."""
        across = _turns(self._x, -frequencies[:, 0]) * (self._across * self._x ** moment[0]).astype("f4")[:, None]
        down = _turns(self._y, -frequencies[:, 1]) * (self._down * self._y ** moment[1]).astype("f4")[:, None]
        return 2 * ((channels @ across.view(np.float32)).view(np.complex64) * down).sum(axis=1).T

    def without(self, frequencies: Array, coefficients: Array) -> Array:
        return self.channels - waves(frequencies, coefficients, self._x, self._y)

    def fit(self, frequencies: Array, rounds: int = 2) -> tuple[Array, Array]:
        """The coefficients of these waves together, and what they leave. Each round undoes more of their leakage."""
        coefficients, rest = np.zeros((len(frequencies), len(self.channels)), np.complex64), self.channels
        for _ in range(rounds):
            coefficients += self.transform(rest, frequencies)
            rest = self.without(frequencies, coefficients)
        return coefficients, rest

    def sharpened(self, frequencies: Array) -> tuple[Array, Array]:
        """The frequencies after a Gauss-Newton step towards the least residual, and their powers."""
        coefficients, rest = self.fit(frequencies)
        power = (abs(coefficients) ** 2).sum(axis=1) + 1e-30
        slopes = [(coefficients.conj() * self.transform(rest, frequencies, each)).imag for each in ((1, 0), (0, 1))]
        spread = np.array([self._across @ self._x**2, self._down @ self._y**2])
        steps = np.sum(slopes, axis=2).T / (2 * np.pi * spread * power[:, None])
        return frequencies + np.clip(steps, -0.3 / self.size, 0.3 / self.size), power

    def spectrum(self, channels: Array) -> Array:
        """The power of all channels, with frequency zero first, as `fft2` has it."""
        window = np.outer(self._down, self._across).astype(np.float32)
        shape = PADDING * self.size[::-1]
        half = sum(4 * abs(fft.rfft2(each * window, shape)) ** 2 for each in channels)
        return np.hstack([half, np.roll(np.flip(half), 1, axis=0)[:, 1:-1]])

    def at(self, spectrum: Array, frequencies: Array) -> Array:
        """The nearest samples of a spectrum, whatever its resolution."""
        x, y = (np.rint(frequencies * spectrum.shape[::-1]).astype(int) % spectrum.shape[::-1]).T
        return spectrum[y, x]


def background(spectrum: Array) -> Array:
    """The mean power of the irregular detail about each whole frequency. It averages logarithms, to ignore peaks."""
    logarithms = np.log(spectrum[::PADDING, ::PADDING] + _FLOOR * spectrum.max())
    return np.exp(ndimage.uniform_filter(logarithms, 7, mode="wrap") + np.euler_gamma)


def surroundings(spectrum: Array) -> Array:
    """Like `background`, for a spectrum without peaks. It follows steep slopes and ridges more closely."""
    power = spectrum[::PADDING, ::PADDING] + _FLOOR * spectrum.max()
    return np.maximum(*(ndimage.uniform_filter(power, shape, mode="wrap") for shape in ((3, 7), (7, 3))))


def _window(count: int) -> Array:
    """Tukey's, with a sum of 1."""
    inside = (count / 2 - abs(centered(count))) / (_TAPER * count)
    weights = np.sin(np.pi / 2 * np.minimum(inside, 1)) ** 2
    return weights / weights.sum()
