"""Find the base frequencies of a near-regular picture: those of which all its strong frequencies are whole multiples.

A *basis* is 1 x 2 for stripes and 2 x 2 for a pattern that repeats both ways, in cycles a texel. It may be turned and
sheared. Inside this module frequencies are in cycles a picture, in which every peak is about 1 wide.
"""

import numpy as np
from scipy import ndimage

from veduta.core.arrays import Array
from veduta.materials.synthesis.fourier import Signal

_SURPRISE = 4.0  # noise makes a peak of such prominence, at so low a frequency, in one picture of exp(this)
_SIDE_LOBE = 0.08  # the window's are below this share of their peak's power
_FEWEST_PERIODS = 1.7
_TOLERANCE = 0.25  # between a peak and its place on the lattice
_MOST_PEAKS = 48
_SEEDS = 5


def strongest_peaks(signal: Signal, noise: Array) -> tuple[Array, Array]:
    """The intensity filter: frequencies, and their amplitudes beyond what noise could give, strongest first.

    Each round looks at what the last has left, so that one peak's leakage is not taken for another.
    """
    found, power, rest = np.empty((0, 2)), np.empty(0), signal.channels
    for _ in range(4):
        new = _summits(signal, signal.spectrum(rest), noise, found)[: _MOST_PEAKS - len(found)]
        if not len(new):
            break
        found, power = signal.sharpened(signal.sharpened(np.vstack([found, new]))[0])
        rest = signal.fit(found)[1]
    amplitudes = np.maximum(power - by_chance(signal, noise, found), 0) / np.sqrt(power)
    order = np.argsort(-amplitudes)[: np.count_nonzero(amplitudes)]
    return found[order], amplitudes[order]


def by_chance(signal: Signal, noise: Array, frequencies: Array) -> Array:
    """The power that a peak must pass. The higher its frequency, the more others could have done so by luck."""
    return (_SURPRISE + np.log(1 + 3 * ((frequencies * signal.size) ** 2).sum(axis=1))) * signal.at(noise, frequencies)


def _summits(signal: Signal, spectrum: Array, noise: Array, known: Array) -> Array:
    rows, columns = np.nonzero(spectrum == ndimage.maximum_filter(spectrum, 3, mode="wrap"))
    frequencies = (np.c_[columns, rows] / spectrum.shape[::-1] + 0.5) % 1 - 0.5
    power = spectrum[rows, columns]
    is_peak = (power > by_chance(signal, noise, frequencies)) & (abs(frequencies).max(axis=1) < 0.48)
    is_peak &= np.hypot(*(frequencies * signal.size).T) >= _FEWEST_PERIODS
    taken, least = list(known), 0.0
    for i in np.flatnonzero(is_peak)[np.argsort(-power[is_peak], kind="stable")][: 20 * _MOST_PEAKS]:
        others = np.reshape(taken, (-1, 2))
        gaps = abs(np.vstack([others, -others]) - frequencies[i]) * signal.size
        if power[i] >= least and (gaps.max(axis=1) > 1.3).all():
            taken.append(frequencies[i])
            least = max(least, _SIDE_LOBE * power[i])
    return np.reshape(taken[len(known) :], (-1, 2))


def base_frequencies(peaks: Array, weights: Array, size: Array) -> Array | None:
    """The coarsest lattice that holds most of the peaks' weight. It is grown from each of the strongest in turn."""
    cycles = peaks * size
    grown = [_grown(seed[None], cycles, weights) for seed in cycles[:_SEEDS]]
    return reduced(max(grown, key=lambda basis: _score(basis, cycles, weights)) / size) if grown else None


def _grown(basis: Array, cycles: Array, weights: Array) -> Array:
    for _ in range(6):
        basis = _refitted(basis, cycles, weights)
        strays = cycles[_misses(basis, cycles) > _TOLERANCE][:8]
        finer = [_refitted(each, cycles, weights) for stray in strays for each in _holding(basis, stray)]
        best = max(finer, key=lambda each: _score(each, cycles, weights), default=basis)
        if _score(best, cycles, weights) < _score(basis, cycles, weights) + 0.04:
            break
        basis = best
    return basis


def _holding(basis: Array, peak: Array) -> list[Array]:
    """Lattices that hold this one and the peak, and still repeat within the picture."""
    place, options = peak @ np.linalg.pinv(basis), []
    if len(basis) == 1 and np.linalg.norm(place @ basis - peak) > 2 * _TOLERANCE:
        options.append(np.vstack([basis, peak]))
    for parts in range(2, 9):
        steps = np.rint(place * parts).astype(int)
        if np.linalg.norm(steps / parts @ basis - peak) < 1.5 * _TOLERANCE and (steps % parts).any():
            options.append(_spanned(steps, parts) / parts @ basis)
            break
    return [each for each in map(reduced, options) if _repeats(each)]


def _spanned(steps: Array, parts: int) -> Array:
    """A basis of the whole vectors that `steps` and `parts` times each axis add up to, by Euclid's algorithm."""
    if len(steps) == 1:
        return np.gcd(steps, parts)[None]
    first, second = np.array([parts, 0]), steps
    while second[0]:
        first, second = second, first - first[0] // second[0] * second
    return np.array([first, [0, np.gcd(second[1], parts)]])


def _repeats(basis: Array) -> bool:
    """Whether the picture overlaps itself well when moved by each period."""
    return bool(abs(periods_of(basis)).max() <= 1 / _FEWEST_PERIODS and np.hypot(*basis[0]) >= _FEWEST_PERIODS)


def _misses(basis: Array, cycles: Array) -> Array:
    return np.linalg.norm(multiples(basis, cycles) @ basis - cycles, axis=1)


def _score(basis: Array, cycles: Array, weights: Array) -> float:
    """The share of the weight that lies on the lattice, less what would by chance."""
    chance = np.pi * _TOLERANCE**2 / abs(np.linalg.det(basis)) if len(basis) == 2 else 0.0
    closeness = np.maximum(1 - (_misses(basis, cycles) / (1.5 * _TOLERANCE)) ** 2, 0)
    return float(closeness @ weights / weights.sum() - 3 * chance)


def _refitted(basis: Array, cycles: Array, weights: Array) -> Array:
    for _ in range(2):
        is_near = _misses(basis, cycles) < _TOLERANCE
        basis = fitted(basis, cycles[is_near], weights[is_near] ** 2)
    return basis


def multiples(basis: Array, frequencies: Array) -> Array:
    """The whole numbers that name the harmonic nearest to each frequency."""
    return np.rint(frequencies @ np.linalg.pinv(basis))


def fitted(basis: Array, frequencies: Array, weights: Array) -> Array:
    """The basis whose harmonics are nearest to these frequencies. What they leave open stays as it is."""
    whole, root = multiples(basis, frequencies), np.sqrt(weights)[:, None]
    return basis + np.linalg.lstsq(whole * root, (frequencies - whole @ basis) * root, rcond=1e-6)[0]


def reduced(basis: Array) -> Array:
    """The same lattice by its shortest vectors, shortest first (Lagrange)."""
    if len(basis) == 1:
        return basis
    short, long = basis
    while True:
        long = long - np.rint(long @ short / max(short @ short, 1e-30)) * short
        if long @ long >= short @ short:
            return np.array([short, long])
        short, long = long, short


def periods_of(basis: Array) -> Array:
    """The shortest shifts, in texels, that leave the pattern as it is."""
    return reduced(np.linalg.pinv(basis).T)


def harmonics(basis: Array) -> Array:
    """Every multiple below the Nyquist limit, but only one of each opposite pair."""
    reach = np.ceil(abs(np.linalg.pinv(basis)).sum(axis=0) / 2).astype(int)
    whole = np.stack(np.meshgrid(*(np.arange(-n, n + 1) for n in reach), indexing="ij"), -1).reshape(-1, len(basis))
    frequencies = whole[len(whole) // 2 + 1 :] @ basis
    return frequencies[abs(frequencies).max(axis=1) < 0.49]


def wrapping(basis: Array, size: Array) -> Array | None:
    """The nearest basis that fits a whole number of times into this width and height, if any is like it."""
    whole = np.rint(basis * size) / size
    return whole if strain(basis, whole) < 0.3 else None


def strain(basis: Array, other: Array) -> float:
    """How much the pattern is stretched or turned from one basis to the other, as a share."""
    return float(np.linalg.norm(np.linalg.pinv(basis) @ (other - basis), 2))
