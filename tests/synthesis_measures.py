"""Patterns with a known lattice, and measures of synthesized pictures."""

from itertools import combinations

import numpy as np
from scipy import ndimage, signal

from veduta.core.kernel import kernel
from veduta.materials.synthesis.layout import tile_grid, tiled


def pattern(periods, size=(200, 180), noise=0.3, seed=0):
    """H x W: sharp blobs on a lattice with these two shifts, each (x, y), under white and cloudy noise."""
    random = np.random.default_rng(seed)
    y, x = np.mgrid[: size[1], : size[0]]
    u, v = np.moveaxis(2 * np.pi * (np.dstack([x, y]) @ np.linalg.inv(periods) + random.random(2)), -1, 0)
    regular = np.tanh(3 * (np.cos(u) + 0.8 * np.cos(v) + 0.4 * np.sin(u + v) - 0.5))
    blotches = ndimage.gaussian_filter(random.normal(size=x.shape), 2)
    return regular / regular.std() + noise * (random.normal(size=x.shape) + blotches / blotches.std()) / np.sqrt(2)


def clouds(side=64):
    """Side x side x 3 bytes, with no regular structure."""
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side, side, 3)), (1.5, 1.5, 0))
    return (128 + 30 * noise / noise.std()).clip(0, 255).astype(np.uint8)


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


def period_near(picture, shift, within=0.1):
    """The shift (x, y) near this one at which the picture is most like itself, to a fraction of a texel."""
    values, ones = grey(picture) - grey(picture).mean(), np.ones(picture.shape[:2])
    likeness = signal.fftconvolve(values, values[::-1, ::-1]) / signal.fftconvolve(ones, ones)
    reach = int(within * np.hypot(*shift)) + 2
    x, y = np.rint(shift).astype(int) + values.shape[::-1] - 1
    near = ndimage.spline_filter(likeness[y - reach : y + reach + 1, x - reach : x + reach + 1], mode="mirror")
    fine = np.mgrid[0 : 2 * reach : 0.05, 0 : 2 * reach : 0.05].reshape(2, -1)
    best = ndimage.map_coordinates(near, fine, prefilter=False, mode="mirror").argmax()
    return np.rint(shift) + fine[::-1, best] - reach


def wander(picture, course, width):
    """How far, in texels and RMS, level courses of this height stray from straight lines, in strips of this width."""
    values = np.atleast_3d(picture)[:, : picture.shape[1] // width * width].astype(float)
    profiles = values.reshape(len(values), -1, width, values.shape[2]).mean(axis=2)
    profiles -= profiles.mean(axis=0)
    lifts, middle = np.arange(-course / 2, course / 2, 0.1), profiles[:, profiles.shape[1] // 2]
    likeness = [np.einsum("yc,ysc->s", ndimage.shift(middle, (lift, 0), mode="nearest"), profiles) for lift in lifts]
    heights = np.unwrap(lifts[np.argmax(likeness, axis=0)], period=course)
    return signal.detrend(heights).std()


def detail(picture, periods=None):
    """The irregular part: less the mean of the picture moved by up to 48 of the lattice's shifts."""
    values = grey(picture) - grey(picture).mean()
    if periods is None:
        return values
    if len(periods) == 1:
        periods = np.vstack([periods, turned(periods, 90)])
    middle = np.ceil(3 * abs(periods).sum(axis=0)[::-1]).astype(int) + 1
    comb = np.zeros(2 * middle + 1)
    for shift in np.mgrid[-3:4, -3:4].reshape(2, -1).T @ periods:
        corner, (a, b) = np.floor(shift).astype(int), shift % 1
        for x, y in np.ndindex(2, 2):
            comb[middle[0] + corner[1] + y, middle[1] + corner[0] + x] += abs(1 - x - a) * abs(1 - y - b)
    total, count = (signal.fftconvolve(each, comb, "same") for each in (values, np.ones_like(values)))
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


def likest_insides(atlas, count):
    """The highest correlation between two tiles, less an eighth at each side."""
    columns, rows = tile_grid(count)
    tiles = [each for row in np.vsplit(atlas, rows) for each in np.hsplit(row, columns)]
    down, across = np.array(tiles[0].shape) // 8
    return max(highest_correlation(*pair) for pair in combinations([t[down:-down, across:-across] for t in tiles], 2))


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


@kernel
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


def border_step(picture, tile, shifts=None):
    """The mean step across the borders of tiles of this (width, height), over that between other neighbours.

    With `shifts`, one for each axis, the others are only those so far from a border: at the same phase of a lattice.
    """
    borders, others = [], []
    for i, side in enumerate(tile):
        steps = np.moveaxis(abs(np.diff(picture.astype(float), axis=1 - i)), 1 - i, 0)
        steps, places = steps.reshape(len(steps), -1).mean(axis=1), np.arange(1, len(steps) + 1) % side
        inside = np.arange(1, side) if shifts is None else np.rint(np.arange(shifts[i], side - 1, shifts[i]))
        borders.append(steps[places == 0].mean())
        others.append(steps[np.isin(places, inside)].mean())
    return sum(borders) / sum(others)
