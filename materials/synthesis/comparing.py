"""How well a window of the result would match the sample at many places, judged by a few short runs of texels."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inline, kernel

_LONGEST_RUN = 8


@inline
def distance(a: Array, i: int, b: Array, j: int, count: int) -> int:
    """Squared, between `count` numbers of two arrays. Unsigned indices and narrow sums make it vector instructions."""
    total = np.int32(0)
    for k in range(count):
        step = np.int32(np.int16(a[np.uint64(i) + np.uint64(k)] - b[np.uint64(j) + np.uint64(k)]))
        total = np.int32(total + step * step)
    return int(total)


@kernel
def _distances(sample: Array, places: Array, steps: Array, window: Array, starts: Array, count: int) -> Array:
    sums = np.empty(len(places))
    for i in range(len(places)):
        total = 0
        for j in range(len(steps)):
            total += distance(sample, places[i] + steps[j], window, starts[j], count)
        sums[i] = total
    return sums


def spread(count: int, most: int, random: np.random.Generator) -> Array:
    """At most `most` numbers below `count`, in order, spread evenly but with no pattern."""
    if count <= most:
        return np.arange(count)
    return ((np.arange(most) + random.random(most)) * (count / most)).astype(int).clip(max=count - 1)


def shrunk(values: Array, factor: int) -> Array:
    """The means of whole blocks of an H x W x C array. For truth values that is whether all are true."""
    rows, columns = len(values) // factor, values.shape[1] // factor
    bands = values[: rows * factor, : columns * factor].reshape(rows, factor, -1).sum(axis=1, dtype=np.int32)
    return (bands.reshape(rows, columns, factor, -1).sum(axis=2) // factor**2).astype(values.dtype)


class Comparison:
    """Of a window with the sample, both H x W x C, at the window's texels that are known."""

    def __init__(self, sample: Array, window: Array, is_known: Array) -> None:
        self._sample, self._window = sample, np.ascontiguousarray(window)
        self._run = int(np.clip(window.shape[1] // 8, 1, _LONGEST_RUN))
        missing = np.pad(np.cumsum(~is_known, axis=1), ((0, 0), (1, 0)))
        self._runs = np.argwhere(missing[:, self._run :] == missing[:, : -self._run])

    def __call__(self, places: Array, runs: int, random: np.random.Generator) -> Array:
        """The mean squared distance of a texel, with the window's top left at each of these rows and columns."""
        some, channels = self._runs[spread(len(self._runs), runs, random)], self._sample.shape[2]
        strides, own = (np.array([each.shape[1], 1]) * channels for each in (self._sample, self._window))
        flat = self._sample.ravel(), places @ strides, some @ strides, self._window.ravel(), some @ own
        return _distances(*flat, self._run * channels) / max(len(some) * self._run, 1)
