"""Patch-based synthesis: overlapping patches of the sample, each joined to the earlier ones along a graph cut."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.progress import Task
from veduta.materials.synthesis.matching import Matcher
from veduta.materials.synthesis.novelty import Novelty
from veduta.materials.synthesis.sample import EMPTY
from veduta.materials.synthesis.seams import cheapest_cut


class Canvas(NamedTuple):
    sources: Array
    is_locked: Array
    guide: Array
    wraps: bool
    corner: tuple[int, int]  # the row and column of its first texel, in the mask

    @classmethod
    def empty(cls, guide: Array, wraps: bool = False, corner: tuple[int, int] = (0, 0)) -> "Canvas":
        shape = guide.shape[:2]
        return cls(np.full(shape, EMPTY, np.int32), np.zeros(shape, bool), guide, wraps, corner)


def overlap_of(patch: int) -> int:
    return max(patch // 3, 2)


def fill(canvas: Canvas, matcher: Matcher, task: Task, *, cuts: bool = True, rivals: Sequence[Array] = ()) -> Array:
    """Cover the empty texels with patches, and return the sources. `task` advances by those texels."""
    is_empty = canvas.sources == EMPTY
    spans = [_spans(is_empty.any(axis=1 - axis), matcher.patch, canvas.wraps) for axis in (0, 1)]
    novelty = Novelty(matcher.sample, canvas.sources, np.array(canvas.corner), rivals)
    for rows, columns in itertools.product(*spans):
        window = np.ix_(rows, columns)
        old = canvas.sources[window]
        new = matcher.choose(old, canvas.guide[window], np.add(canvas.corner, (rows[0], columns[0])), novelty)
        changes = _changes(matcher.sample.features, old, new, canvas.is_locked[window]) if cuts else old == EMPTY
        matcher.note_use(old[changes], -1)
        matcher.note_use(new[changes], 1)
        canvas.sources[window] = np.where(changes, new, old)
        task.advance(int(np.sum(old == EMPTY)))
    return canvas.sources


def _spans(is_empty: Array, patch: int, wraps: bool) -> list[Array]:
    """The texels of each patch along one axis: evenly spaced over the empty stretch, and overlapping its ends."""
    count, overlap, empty = len(is_empty), overlap_of(patch), np.flatnonzero(is_empty)
    if wraps:
        side = min(patch, max(2 * count // 3, 1))
        starts = np.linspace(0, count, math.ceil(count / max(side - overlap_of(side), 1)), endpoint=False)
    else:
        first, end = max(empty[0] - overlap, 0), min(empty[-1] + 1 + overlap, count)
        side = min(patch, end - first)
        starts = np.linspace(first, end - side, 1 + math.ceil((end - first - side) / (patch - overlap)))
    return [(int(start) + np.arange(side)) % count for start in starts]


def _changes(features: Array, old: Array, new: Array, is_locked: Array) -> Array:
    is_empty = old == EMPTY
    if is_empty.all() or not is_empty.any():
        return is_empty
    flat = features.reshape(-1, features.shape[2])
    steps = (flat.take(old, axis=0) - flat.take(new, axis=0)).astype(np.float32)
    difference = np.einsum("ijk,ijk->ij", steps, steps)
    difference[is_empty] = 2 * difference[~is_empty].mean()  # unknown, so a seam had better not end up beside them
    is_rim = np.pad(np.zeros(np.maximum(np.array(old.shape) - 2, 0), bool), 1, constant_values=True)
    return cheapest_cut(difference, (is_rim[: len(old), : old.shape[1]] | is_locked) & ~is_empty, is_empty)
