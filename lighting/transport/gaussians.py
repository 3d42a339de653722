"""Glossy transport as a few Gaussian lobes for each of 92 views (Green et al. 2006).

The lobes lie among the half vectors, where a highlight is round and much the same from every view. A half vector is a
complex number: its stereographic projection, over the `spread` of the surface's roughness. The fit is by expectation
maximisation. Its priors keep each lobe like the same lobe in the views and at the points beside it.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from veduta.core.arrays import Array, Coordinates, Directions, FloatArray, FloatTable, IntegerArray, Labels
from veduta.core.kernel import kernel
from veduta.lighting.arrays import HalfVectors
from veduta.lighting.transport.hemisphere import stratified, to_square, view_grid

RINGS = 1, 6, 11, 15, 18, 20, 21  # of views, from the normal down. These and the next are also in `gaussians.wgsl`
RING_STEP = 0.25  # radians
MOST_LOBES = 3
TILTS = RING_STEP * np.arange(len(RINGS))
_RING_OF = np.repeat(np.arange(len(RINGS)), RINGS)
_TURNS = np.concatenate([np.exp(2j * np.pi * np.arange(count) / count) for count in RINGS])

BLUR = 0.13  # radians, of what a point sees: less would alias between the views. A pixel sharpens it again
SPLITS = 3  # each way, of a bin of the hemisphere, for the rays that find what a point sees
_NODES = 33  # each way across the blurred hemisphere
_ROOTS, _SECTORS = 96, 16  # of the half vectors on one side of the plane of incidence
_POINTS = 96  # that stand for a lobe
# For each count of lobes, in medians of the points' distance: their first widths, and how much of the tail they hold.
_FIRST_WIDTHS, _TAILS = {1: [1.0], 2: [0.6, 2.0], 3: [0.45, 1.0, 2.5]}, {1: 2.0, 2: 5.0, 3: 20.0}
_COHERENCE = 0.12  # what the neighbours count for, beside a lobe that is not hidden at all
_ROUNDS, _NEIGHBOURS = 3, 4


class Lobes(NamedTuple):
    """A mixture of Gaussians among the half vectors."""

    shares: FloatArray  # ... x lobes, which add up to 1
    means: HalfVectors  # ... x lobes
    variances: FloatArray  # ... x lobes


class Highlight(NamedTuple):
    """A material's lobe with nothing in its way, for each ring of views. The view leans towards the real axis."""

    points: HalfVectors  # rings x points, which carry equal shares of it
    lobes: Lobes
    spread: float


def spread(roughness: float) -> float:
    """About how far the half vectors of a highlight lie from the normal."""
    return roughness**2 / math.hypot(1, 2 * roughness**2)


def ring_views(tilts: FloatArray = TILTS) -> FloatArray:
    """The view, ... x 3, at each of these angles from the normal, leaning towards +x."""
    return np.stack([np.sin(tilts), 0 * tilts, np.cos(tilts)], axis=-1)


@cache
def views() -> Directions:
    """The 92 views for which lobes are fitted, about a normal along z."""
    across = np.sin(TILTS)[_RING_OF] * _TURNS
    return np.stack([across.real, across.imag, np.cos(TILTS)[_RING_OF]], axis=1)


def mirrored(view: FloatArray, places: HalfVectors) -> FloatArray:
    """The light that the half vector at each stereographic place reflects along the view."""
    squares = abs(places) ** 2
    halves = np.stack([4 * places.real, 4 * places.imag, 4 - squares], axis=-1) / (4 + squares[..., None])
    return 2 * (view * halves).sum(axis=-1, keepdims=True) * halves - view


@cache
def quadrature() -> tuple[FloatArray, FloatArray]:
    """Lights, rings x roots x sectors x 3, that crowd round the mirror direction, and the solid angle of each."""
    edges = np.linspace(0, 1, _ROOTS + 1)
    places = _place((edges[1:, None] + edges[:-1, None]) / 2, (np.arange(_SECTORS) + 0.5) / _SECTORS)
    view = ring_views()[:, None, None]
    lights = mirrored(view, places)
    areas = -np.diff(np.cos(edges**2 * np.pi / 2))[:, None] * 2 * np.pi / _SECTORS
    return lights, 2 * np.linalg.norm(view + lights, axis=-1) * areas * (lights[..., 2] > 0)


def _place(roots: Array, turns: Array) -> Array:
    return 2 * np.tan(roots**2 * np.pi / 4) * np.exp(1j * np.pi * turns)


def highlight(energies: FloatArray, spread: float, count: int) -> Highlight:
    """Fit `count` lobes to the energy that a material reflects of each light of the `quadrature`."""
    steps = np.arange(_POINTS // 2) + 0.5
    points = np.stack([_drawn(each + 1e-20, steps / len(steps), steps * 0.6180339887 % 1) for each in energies])
    points = np.c_[points, points.conj()] / spread
    middles = points.mean(axis=1, keepdims=True)
    distances = abs(points - middles)
    median = np.median(distances, axis=1, keepdims=True)
    points = middles + (points - middles) / np.maximum(distances / (median * _TAILS[count]), 1)
    variances = (median * _FIRST_WIDTHS[count]) ** 2
    lobes = Lobes(np.full(variances.shape, 1 / count), middles.repeat(count, axis=1), variances)
    for _ in range(12):
        lobes = _maximised(_moments(points, np.ones(points.shape, np.float32), *lobes), lobes, 1e-3)
    return Highlight(points, lobes, spread)


def _drawn(energies: Array, first: Array, second: Array) -> Array:
    """Places that are as dense as the energy, from two even numbers for each."""
    rings = np.r_[0, energies.sum(axis=1).cumsum()]
    roots = np.interp(first, rings / rings[-1], np.linspace(0, 1, _ROOTS + 1))
    own = energies[(roots * _ROOTS).astype(int)]
    own /= own.sum(axis=1, keepdims=True)
    turns = np.clip((second[:, None] - own.cumsum(axis=1)) / own + 1, 0, 1).mean(axis=1)
    return _place(roots, turns)


def fit(
    clear: FloatTable, positions: Coordinates, highlights: list[Highlight], kinds: Labels
) -> tuple[FloatTable, Lobes]:
    """For N neighbouring points and each view: the share of the highlight that shows, and its lobes.

    `clear` is the share of the sky that each sees along `stratified(SPLITS)`. `kinds` number `highlights`.
    """
    blurred, seen = _blur() @ clear.T, np.empty((len(clear), len(_TURNS), _POINTS), np.float32)
    turned = np.stack([each.points[_RING_OF] * _TURNS[:, None] for each in highlights])
    for kind, each in enumerate(highlights):
        found = _interpolation(mirrored(views()[:, None], turned[kind] * each.spread)) @ blurred[:, kinds == kind]
        seen[kinds == kind] = found.T.reshape(-1, *seen.shape[1:])
    free = Lobes(*(np.stack(each)[:, _RING_OF][kinds] for each in zip(*(h.lobes for h in highlights), strict=True)))
    lobes = free = free._replace(means=free.means * _TURNS[:, None])
    points, beside = turned[kinds].reshape(-1, _POINTS), _neighbourhood(positions, _NEIGHBOURS)
    around = _neighbourhood(views(), 6)

    def smoothed(change: Array) -> Array:
        return (around @ change + (beside @ change.reshape(len(change), -1)).reshape(change.shape)) / 2

    for _ in range(_ROUNDS):
        sums = _moments(points, seen.reshape(points.shape), *(each.reshape(len(points), -1) for each in lobes))
        prior = Lobes(
            free.shares * np.exp(smoothed(np.log(lobes.shares / free.shares))),
            free.means + smoothed(lobes.means - free.means),
            free.variances * np.exp(smoothed(np.log(lobes.variances / free.variances))),
        )
        lobes = _maximised(sums.reshape(4, *free.shares.shape), prior, _COHERENCE)
    return seen.mean(axis=2), lobes


def packed(shown: FloatArray, lobes: Lobes) -> IntegerArray:
    """Four bytes for each lobe, as `gaussian_sample.wgsl` reads them."""
    width = (np.log2(lobes.variances) / 2 + 1) / 4
    parts = lobes.means.real / 4, lobes.means.imag / 4, width, 2 * np.sqrt(shown[..., None] * lobes.shares) - 1
    return np.rint(np.stack(parts, axis=-1).clip(-1, 1) * 127).astype(np.int8).view(np.uint32)[..., 0]


def _maximised(sums: Array, prior: Lobes, strength: float) -> Lobes:
    total, x, y, squares = sums
    pull = strength * prior.shares
    means = (x + 1j * y + pull * prior.means) / (total + pull)
    squares = (squares + pull * (2 * prior.variances + abs(prior.means) ** 2)) / (total + pull)
    shares = (total + pull) / (total + pull).sum(axis=-1, keepdims=True)
    return Lobes(shares, means, np.maximum((squares - abs(means) ** 2) / 2, 1e-3))


@kernel
def _moments(points: Array, weights: Array, shares: Array, means: Array, variances: Array) -> Array:
    """4 x N x lobes: the weight that falls to each lobe, times 1, x, y and the square of the place."""
    sums, odds = np.zeros((4, len(points), shares.shape[1])), np.empty(shares.shape[1])
    for i in range(len(points)):
        for j in range(points.shape[1]):
            if weights[i, j] < 1e-3:
                continue
            x, y, total = points[i, j].real, points[i, j].imag, 1e-300
            for k in range(len(odds)):
                square = (x - means[i, k].real) ** 2 + (y - means[i, k].imag) ** 2
                odds[k] = shares[i, k] / variances[i, k] * math.exp(-square / (2 * variances[i, k]))
                total += odds[k]
            for k in range(len(odds)):
                share = odds[k] / total * weights[i, j] / points.shape[1]
                sums[0, i, k] += share
                sums[1, i, k] += share * x
                sums[2, i, k] += share * y
                sums[3, i, k] += share * (x * x + y * y)
    return sums


def _neighbourhood(places: Array, count: int) -> Array:
    """The matrix that averages over each place and those nearest to it."""
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    is_near = distances <= np.sort(distances, axis=1)[:, min(count, len(places) - 1), None]
    return is_near / is_near.sum(axis=1, keepdims=True)


def blurring(targets: Directions, sources: Directions, angle: float) -> FloatTable:
    """The matrix that averages values along the `sources` in a Gaussian round each of the `targets`."""
    weights = np.exp(np.maximum((targets @ sources.T - 1) / angle**2, -30))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@cache
def _blur() -> Array:
    return blurring(view_grid(_NODES), stratified(SPLITS).reshape(-1, 3), BLUR)


def _interpolation(directions: Array) -> Any:
    """The sparse matrix that interpolates from the nodes of the blurred hemisphere to these directions."""
    nodes, shares = np.divmod(np.minimum(to_square(directions.reshape(-1, 3)), 0.9999) * (_NODES - 1), 1)
    columns = (nodes[0] * _NODES + nodes[1]).astype(int)[:, None] + (0, 1, _NODES, _NODES + 1)
    weights = np.einsum("in,jn->nij", *np.stack([1 - shares, shares], axis=1)).astype(np.float32)
    return csr_array((weights.ravel(), columns.ravel(), 4 * np.arange(len(columns) + 1)), (len(columns), _NODES**2))
