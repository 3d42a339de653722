"""Patterns with a known lattice, and measures of synthesized pictures."""

import numba
import numpy as np
from scipy import ndimage, signal

from veduta.materials.synthesis.layout import tile_grid, tiled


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


def peak_near(picture, frequency, within=0.06):
    """The strongest frequency near this one, in cycles a texel, and its amplitude."""
    values = grey(picture) - grey(picture).mean()
    down, across = (np.hanning(count) / np.hanning(count).sum() for count in values.shape)
    steps = np.linspace(-within, within, 241) * np.hypot(*frequency)
    rows = np.exp(-2j * np.pi * np.outer(frequency[1] + steps, np.arange(len(down)))) * down
    columns = np.exp(-2j * np.pi * np.outer(frequency[0] + steps, np.arange(len(across)))) * across
    amplitudes = abs(rows @ values @ columns.T)
    y, x = np.unravel_index(amplitudes.argmax(), amplitudes.shape)
    return frequency + steps[[x, y]], amplitudes[y, x]


def strongest_frequencies(picture):
    """The two strongest that point different ways, of those that repeat at least about twice. In cycles a texel."""
    values = grey(picture) - grey(picture).mean()
    window = np.outer(*(signal.windows.tukey(count, 0.3) for count in values.shape))
    amplitudes = abs(np.fft.fft2(values * window, np.multiply(values.shape, 2)))
    frequencies = np.dstack(np.meshgrid(*map(np.fft.fftfreq, amplitudes.shape[::-1]))).reshape(-1, 2)
    cycles = np.hypot(*(frequencies * values.shape[::-1]).T)
    amplitudes = amplitudes.ravel() * np.sqrt(cycles) * (cycles > 1.8)  # blotches are strongest at low frequencies
    first = frequencies[amplitudes.argmax()]
    is_across = abs(frequencies @ first) < 0.9 * np.hypot(*first) * np.hypot(*frequencies.T)
    return [peak_near(picture, each)[0] for each in (first, frequencies[(amplitudes * is_across).argmax()])]


def wander(picture, frequency, block):
    """How far, in texels and RMS, the crests of a wave stray from straight lines, judged in blocks of this side."""
    y, x = np.mgrid[: picture.shape[0], : picture.shape[1]]
    wave = (grey(picture) - grey(picture).mean()) * np.exp(-2j * np.pi * (x * frequency[0] + y * frequency[1]))
    local = signal.fftconvolve(wave, np.outer(np.hanning(block), np.hanning(block)), "valid")
    return np.sqrt(np.mean(np.angle(local * local.mean().conj()) ** 2)) / (2 * np.pi * np.hypot(*frequency))


def detail(picture, periods=None):
    """The irregular part: less the mean of the picture moved by up to 48 of the lattice's shifts."""
    values = grey(picture) - grey(picture).mean()
    if periods is None:
        return values
    if len(periods) == 1:
        periods = np.vstack([periods, turned(periods, 90)])
    total, count = np.zeros_like(values), np.zeros_like(values)
    for shift in np.mgrid[-3:4, -3:4].reshape(2, -1).T @ periods:
        total += ndimage.shift(values, shift[::-1].round(2), order=1)
        count += ndimage.shift(np.ones_like(values), shift[::-1].round(2), order=1)
    return values - total / count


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


def seam_step(picture, sources, sample):
    """The mean step across the seams between patches, over that from the same texels to their own neighbours."""
    flat, seams, own = sample.reshape(-1, *sample.shape[2:]).astype(float), [], []
    for axis, stride in ((1, sample.shape[1]), (0, 1)):
        places, values = np.moveaxis(sources, 1 - axis, 0), np.moveaxis(picture.astype(float), 1 - axis, 0)
        is_seam = np.diff(places, axis=0) != stride
        before = places[:-1][is_seam]
        seams.append(abs(np.diff(values, axis=0))[is_seam].sum())
        own.append(abs(flat[np.minimum(before + stride, len(flat) - 1)] - flat[before]).sum())
    return sum(seams) / sum(own)


@numba.njit
def tile_at(x, y, columns, rows):
    """The row and column in the atlas of the tile that the shader lays in this place."""
    u, v = tiled((x + 0.5) / columns, (y + 0.5) / rows, columns, rows)
    return int(v * rows), int(u * columns)


def laid(atlas, count, across):
    """So many tiles each way."""
    columns, rows = tile_grid(count)
    tiles = [np.hsplit(each, columns) for each in np.vsplit(atlas, rows)]
    places = [[tile_at(x, y, columns, rows) for x in range(across)] for y in range(across)]
    return np.vstack([np.hstack([tiles[row][column] for row, column in line]) for line in places])


def border_step(picture, tile):
    """The mean step across the borders of tiles of this (width, height), over that between other neighbours."""
    borders, others = [], []
    for axis, side in ((1, tile[0]), (0, tile[1])):
        steps = np.moveaxis(abs(np.diff(picture.astype(float), axis=axis)), axis, 0)
        is_border = np.arange(1, len(steps) + 1) % side == 0
        borders.append(steps[is_border].mean())
        others.append(steps[~is_border].mean())
    return sum(borders) / sum(others)
