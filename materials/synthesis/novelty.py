"""Keep a picture from becoming a copy: of the sample, or of another tile.

A patch's *shift* is its place in the sample less its place in the picture. Two pictures' irregular detail correlates
as far as their shifts are the same, or differ by one at which the sample is like itself.
"""

from collections.abc import Sequence

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.synthesis.sample import EMPTY, Sample

_BY_CHANCE = 0.2  # a correlation below this is not counted
_RIVALRY = 1.5


class Novelty:
    """For a picture that starts with these sources, at `corner`. Its `rivals` are finished ones of the same shape."""

    def __init__(self, sample: Sample, sources: Array, corner: Array, rivals: Sequence[Array] = ()) -> None:
        self._sample, self._corner, self._rivals = sample, corner, rivals
        self._size = np.array([sample.height, sample.width])
        known = np.argwhere(sources[::8, ::8] != EMPTY) * 8
        self._shifts = np.unique(self._shifts_at(sources, known), axis=0)
        self._agreement, self._patches = np.zeros(len(rivals)), 0

    def look_at(self, corner: Array, is_empty: Array) -> None:
        """The next patch is for this window."""
        self._near = self._shifts[(abs(self._shifts + corner - self._size / 2) < self._size).all(axis=1)]
        self._theirs = np.empty((0, 1, 2), int)
        if self._rivals and is_empty.any():
            empty = np.argwhere(is_empty) + corner - self._corner
            some = empty[(np.arange(5) * 0.382 % 1 * len(empty)).astype(int) - len(empty) // 7]
            self._theirs = np.array([self._shifts_at(each, some) for each in self._rivals])

    def distances(self, shifts: Array) -> Array:
        """To add to that of the overlap, which is nothing for a patch that only continues its neighbour."""
        return 1.5 * self._sample.variance * np.sqrt(self._likeness(shifts, self._near).sum(axis=1))

    def costs(self, shifts: Array) -> Array:
        """For agreeing with a rival, and most with one that has been agreed with before."""
        if not len(self._theirs):
            return np.zeros(len(shifts))
        weights = 0.2 + 3 * self._agreement / (self._patches + 2)
        return _RIVALRY * np.linalg.norm(self._agreeing(shifts) * weights, axis=1)

    def note(self, shift: Array) -> None:
        self._shifts, self._patches = np.vstack([self._shifts, shift]), self._patches + 1
        if len(self._theirs):
            self._agreement += self._agreeing(shift[None])[0]

    def _shifts_at(self, sources: Array, places: Array) -> Array:
        return np.stack(np.divmod(sources[tuple(places.T)], self._sample.width), axis=1) - places - self._corner

    def _agreeing(self, shifts: Array) -> Array:
        return self._likeness(shifts, self._theirs.reshape(-1, 2)).reshape(len(shifts), len(self._theirs), -1).mean(2)

    def _likeness(self, shifts: Array, others: Array) -> Array:
        down, across = (np.clip(shifts[:, [i]] - others[:, i], -side, side) for i, side in enumerate(self._size))
        return np.maximum(self._sample.correlation[down, across] - _BY_CHANCE, 0)
