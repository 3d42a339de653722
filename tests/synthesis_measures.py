"""Patterns with a known lattice, and measures of a synthesized picture that use nothing of the synthesis."""

import numpy as np
from scipy import ndimage, signal


def pattern(periods, size=(200, 180), noise=0.3, seed=0):
    """H x W: sharp blobs on a lattice with these two shifts, each (x, y), under white and cloudy noise."""
    random = np.random.default_rng(seed)
    y, x = np.mgrid[: size[1], : size[0]]
    u, v = np.moveaxis(2 * np.pi * (np.dstack([x, y]) @ np.linalg.inv(periods) + random.random(2)), -1, 0)
    regular = np.tanh(3 * (np.cos(u) + 0.8 * np.cos(v) + 0.4 * np.sin(u + v) - 0.5))
    clouds = ndimage.gaussian_filter(random.normal(size=x.shape), 2)
    return regular / regular.std() + noise * (random.normal(size=x.shape) + clouds / clouds.std()) / np.sqrt(2)


def turned(periods, degrees):
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return np.asarray(periods) @ [[cos, sin], [-sin, cos]]


def lattice_error(found, true):
    """The largest relative error of a true period, or infinity if the lattice found is another."""
    whole = np.rint(true @ np.linalg.pinv(found))
    if whole.shape != (2, 2) or round(abs(np.linalg.det(whole))) != 1:
        return np.inf
    return max(np.linalg.norm(whole @ found - true, axis=1) / np.linalg.norm(true, axis=1))


def grey(picture):
    return picture.mean(axis=2) if picture.ndim == 3 else picture.astype(float)


def peak_near(picture, frequency, within=0.12):
    """The strongest frequency near this one, in cycles a texel, and its amplitude."""
    values = grey(picture) - grey(picture).mean()
    down, across = (np.hanning(count) / np.hanning(count).sum() for count in values.shape)
    steps = np.linspace(-within, within, 241) * np.hypot(*frequency)
    rows = np.exp(-2j * np.pi * np.outer(frequency[1] + steps, np.arange(len(down)))) * down
    columns = np.exp(-2j * np.pi * np.outer(frequency[0] + steps, np.arange(len(across)))) * across
    amplitudes = abs(rows @ values @ columns.T)
    y, x = np.unravel_index(amplitudes.argmax(), amplitudes.shape)
    return frequency + steps[[x, y]], amplitudes[y, x]


def detail(picture, periods=None):
    """The irregular part: less the mean of all texels at the same phase of the lattice."""
    values = grey(picture) - grey(picture).mean()
    if periods is None:
        return values
    y, x = np.mgrid[: values.shape[0], : values.shape[1]]
    phases = np.dstack([x, y]) @ np.linalg.pinv(periods) + 1e-6
    bins = np.rint(np.linalg.norm(periods, axis=1)).astype(int)
    cells = np.ravel_multi_index(np.moveaxis((phases % 1 * bins).astype(int) % bins, -1, 0), bins)
    return values - (np.bincount(cells.ravel(), values.ravel()) / np.maximum(np.bincount(cells.ravel()), 1))[cells]


def highest_correlation(a, b, least_overlap=0.5):
    """Over all shifts at which they overlap by this share of the smaller."""

    def summed(first, second):
        return signal.fftconvolve(first, second[::-1, ::-1])

    ones_a, ones_b = np.ones_like(a), np.ones_like(b)
    count = np.maximum(summed(ones_a, ones_b), 1)
    sum_a, sum_b = summed(a, ones_b), summed(ones_a, b)
    spread = (summed(a * a, ones_b) - sum_a**2 / count) * (summed(ones_a, b * b) - sum_b**2 / count)
    correlation = (summed(a, b) - sum_a * sum_b / count) / np.sqrt(np.maximum(spread, 1e-12))
    return correlation[count >= least_overlap * min(a.size, b.size) - 0.5].max()


def statistics(picture):
    """3 x C: each channel's mean, deviation and mean gradient."""
    values = np.atleast_3d(picture).astype(float)
    gradient = np.hypot(np.diff(values, axis=0)[:, 1:], np.diff(values, axis=1)[1:])
    return np.array([values.mean(axis=(0, 1)), values.std(axis=(0, 1)), gradient.mean(axis=(0, 1))])


def drift(sample, result):
    """The largest relative change, over the channels, of the mean, of the deviation and of the mean gradient."""
    return abs(statistics(result) / statistics(sample) - 1).max(axis=1)


def border_step(picture, tile):
    """The mean step across the borders of tiles of this (width, height), over that between other neighbours."""
    borders, others = [], []
    for axis, side in ((1, tile[0]), (0, tile[1])):
        steps = np.moveaxis(abs(np.diff(picture.astype(float), axis=axis)), axis, 0)
        is_border = np.arange(1, len(steps) + 1) % side == 0
        borders.append(steps[is_border].mean())
        others.append(steps[~is_border].mean())
    return sum(borders) / sum(others)
