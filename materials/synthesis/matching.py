"""Choose the patch of the sample that best continues what is there, follows the guide, and has been used least.

Many places are tried roughly in a small copy of the sample, and ever fewer ever more closely.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter

from veduta.core.arrays import Array
from veduta.materials.synthesis.comparing import Comparison, shrunk, spread
from veduta.materials.synthesis.mask import Mask
from veduta.materials.synthesis.novelty import Novelty
from veduta.materials.synthesis.sample import EMPTY, UNIT, Sample

_PLACES, _ALIGNED = 10000, 150
_COARSE_PATCH = 24  # the least side of a patch in the small copy
_CELLS = 32  # along the sample's shorter side, for counting its use
# A cost is the logarithm of the distance in the overlap, plus:
_STRICTNESS = 24.0  # times the mask's share, times the distance from the guide
_WEAR = 0.6  # for each standard deviation by which that part of the sample has been used more than the mean
_CHANCE = 0.1


class Matcher:
    """Counts the use of the sample. `mask` is the result's, and `patch` the longest side that it will be asked for."""

    def __init__(self, sample: Sample, mask: Mask | None, patch: int, random: np.random.Generator) -> None:
        self.sample, self.patch, self.random, self.mask = sample, patch, random, mask
        self._size = np.array([sample.height, sample.width])
        self._factor = max(patch // _COARSE_PATCH, 1)
        self._copies = {by: (shrunk(sample.features, by), shrunk(sample.guide, by)) for by in {1, self._factor}}
        self._cell = max(min(self._size) // _CELLS, 1)
        self._use = np.zeros(-(-self._size // self._cell))

    def choose(self, sources: Array, guide: Array, corner: Array, novelty: Novelty) -> Array:
        """New sources for a window of the result, whose top left texel is at the row and column `corner`."""
        last, wear = self._size - sources.shape, self._wear(sources.shape)
        factor = self._factor if min(sources.shape) >= 4 * self._factor else 1
        roughly, closely = (self._judge(sources, guide, wear, by) for by in (factor, 1))

        novelty.look_at(corner, sources == EMPTY)

        def best(count: int, places: Array, judge: Callable[..., Array], runs: int) -> Array:
            costs = judge(places, runs, novelty.distances(places - corner)) + novelty.costs(places - corner)
            return places[np.argsort(costs, kind="stable")[:count]]

        grid = last // factor + 1
        places = np.stack(np.divmod(spread(grid.prod(), _PLACES, self.random), grid[1]), axis=1) * factor
        aligned = self._aligned(places[spread(len(places), _ALIGNED, self.random)], corner, sources.shape, last)
        places = best(24, places[np.argsort(roughly(places, 24, 0.0), kind="stable")[:300]], roughly, 96)
        places = best(8, np.vstack([places, aligned]), closely, 96)
        for level in reversed(range(factor.bit_length())):
            places = best(4, _about(places, 2**level, last), closely, 192)
        novelty.note(places[0] - corner)
        rows, columns = (start + np.arange(count) for start, count in zip(places[0], sources.shape, strict=True))
        return rows[:, None] * self.sample.width + columns

    def note_use(self, sources: Array, times: int) -> None:
        """These texels have been put into the result, or with -1, taken out."""
        rows, columns = np.divmod(sources[sources != EMPTY], self.sample.width)
        cells = rows // self._cell * self._use.shape[1] + columns // self._cell
        self._use += times * np.bincount(cells, minlength=self._use.size).reshape(self._use.shape) / self._cell**2

    def _judge(self, sources: Array, guide: Array, wear: Array, factor: int) -> Callable[..., Array]:
        """A function that gives the costs of places, from the copy of the sample that is smaller by this factor."""
        features, own_guide = self._copies[factor]
        there = self.sample.features.reshape(-1, features.shape[2]).take(sources, axis=0)
        is_known = shrunk(sources[..., None] != EMPTY, factor)[..., 0]
        overlap = Comparison(features, shrunk(there, factor), is_known)
        astray = Comparison(own_guide, shrunk(guide, factor), np.ones_like(is_known))

        def costs(places: Array, runs: int, copying: Array | float) -> Array:
            total = np.log(overlap(places // factor, runs, self.random) + copying + 1)
            if self.mask:
                total += _STRICTNESS * self.mask.share * astray(places // factor, runs, self.random) / UNIT**2
            return total + wear[tuple(places.T // self._cell)]

        return costs

    def _aligned(self, places: Array, corner: Array, shape: tuple[int, ...], last: Array) -> Array:
        """The places, moved to where the sample's lattice has the phase that the window's has at its middle."""
        if not (self.mask and self.sample.mask):
            return places[:0]
        half = np.array(shape) / 2
        moved = self.sample.mask.nearest_in_phase((places + half)[:, ::-1], self.mask.phases((corner + half)[::-1]))
        return _distinct(np.clip(np.rint(moved[:, ::-1] - half).astype(int), 0, last))

    def _wear(self, shape: tuple[int, ...]) -> Array:
        """A cost for the patch that starts in each cell. Left alone, the blandest parts always win."""
        cells = [max(each // self._cell, 1) for each in shape]
        use = uniform_filter(self._use, cells, origin=[-(each // 2) for each in cells], mode="nearest")
        excess = (use - self._use.mean()) / np.sqrt(1 + self._use.mean())
        return _WEAR * excess + _CHANCE * self.random.random(use.shape)


def _about(places: Array, step: int, last: Array) -> Array:
    around = np.mgrid[-1:2, -1:2].reshape(2, -1).T * step
    return _distinct(np.clip(places[:, None] + around, 0, last).reshape(-1, 2))


def _distinct(places: Array) -> Array:
    return places[np.unique(places @ (2**20, 1), return_index=True)[1]]
