"""Pixel-based synthesis by k-coherence (Tong et al. 2002), from coarse to fine.

A texel takes the source whose neighbourhood is most like its own, out of a few: those that would continue a
neighbour, and the places in the sample that look like these. Coarse levels are blurred but not shrunk (Lefebvre and
Hoppe 2005), so a source is exact at every level, and a lattice need not fit a pyramid.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from veduta.core.arrays import Array
from veduta.core.kernel import inline, kernel
from veduta.core.progress import Task
from veduta.materials.synthesis.comparing import distance
from veduta.materials.synthesis.matching import Matcher
from veduta.materials.synthesis.patches import Canvas, fill
from veduta.materials.synthesis.sample import Sample, principal_axes

_REACH = 2  # a neighbourhood is 5 x 5
_TAPS = (2 * _REACH + 1) ** 2
_SIMILAR = 3  # k - 1
_MOST_CELLS = 128  # along a side of the sample: the texels of a cell share their jumps to similar places
_CHOICES = 6000  # places among which each similar one is sought
_JUMP_COST = 1.25  # coherence keeps detail sharp
_PASSES = 2


class _Level(NamedTuple):
    """The sample for texels that are `spacing` apart, with a margin for their neighbourhoods."""

    texels: Array  # flat: the features of each, its guide, and zeros up to `channels`
    features: int
    channels: int
    steps: Array  # from a texel's row to those of its neighbourhood, margin included
    jumps: Array  # cells down x cells across x _SIMILAR x 2
    wear: Array  # for each cell, a factor on the cost
    cell: int
    spacing: int
    height: int
    width: int


def grow(matcher: Matcher, guide: Array) -> Array:
    """Sources for a picture that wraps. The coarsest level starts as blocks that follow the guide."""
    sample, (height, width) = matcher.sample, guide.shape[:2]
    spacings = [2**level for level in range(max((matcher.patch // 8).bit_length(), 1))][::-1]
    with Task("Synthesizing", 3 * height * width) as task:
        blocks = fill(Canvas.empty(guide, wraps=True), matcher, task, cuts=False)
        places = np.dstack(np.divmod(blocks[:: spacings[0], :: spacings[0]], sample.width))
        for spacing in spacings:
            level = _level(sample, spacing, matcher.random)
            wanted = np.ascontiguousarray(_blurred(guide, spacing, "wrap")[::spacing, ::spacing])
            if spacing < spacings[0]:
                places = _doubled(places, level, wanted.shape[:2])
            for _ in range(_PASSES if spacing == 1 else 2 * _PASSES):
                _correct(level._replace(wear=_wear(places, level)), places, wanted)
            task.advance(1.5 * height * width / spacing**2)
    return (places @ (sample.width, 1)).astype(np.int32)


def _blurred(values: Array, spacing: int, mode: str) -> Array:
    return ndimage.uniform_filter(values, (spacing | 1, spacing | 1, 1), mode=mode) if spacing > 1 else values


def _level(sample: Sample, spacing: int, random: np.random.Generator) -> _Level:
    margin = _REACH * spacing
    both = _blurred(np.dstack([sample.features, sample.guide]), spacing, "mirror")
    padded = np.pad(both, ((margin,), (margin,), (0,)), "reflect")
    taps = np.arange(2 * _REACH + 1) * spacing
    rows, steps = padded.reshape(-1, padded.shape[2]), (taps[:, None] * padded.shape[1] + taps).ravel()
    cell = max(spacing // 2, -(-max(sample.height, sample.width) // _MOST_CELLS))
    corners = np.moveaxis(np.mgrid[: sample.height : cell, : sample.width : cell], 0, -1)

    def neighborhoods(places: Array) -> Array:
        around = rows.take((places @ (padded.shape[1], 1))[:, None] + steps, axis=0)
        return around.reshape(len(places), -1).astype(np.float32)

    choices = random.integers((sample.height, sample.width), size=(_SIMILAR, _CHOICES, 2))
    axes = principal_axes(neighborhoods(choices[0, :2000]), 8)
    asked = neighborhoods(corners.reshape(-1, 2)) @ axes
    found = [each[KDTree(neighborhoods(each) @ axes).query(asked, eps=1)[1]] for each in choices]
    jumps = np.stack(found, axis=1).reshape(*corners.shape[:2], _SIMILAR, 2) - corners[:, :, None]
    texels, wear = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 8))), np.ones(corners.shape[:2])
    sizes = sample.features.shape[2], texels.shape[1]
    return _Level(texels.ravel(), *sizes, steps, jumps, wear, cell, spacing, sample.height, sample.width)


def _doubled(places: Array, level: _Level, shape: tuple[int, ...]) -> Array:
    y, x = np.mgrid[: shape[0], : shape[1]]
    finer = places[y // 2, x // 2] + np.dstack([y % 2, x % 2]) * level.spacing
    return np.minimum(finer, (level.height - 1, level.width - 1))


def _wear(places: Array, level: _Level) -> Array:
    """Parts of the sample that are used more than the rest cost more. Left alone, the blandest take over."""
    cells = (places // level.cell) @ (level.wear.shape[1], 1)
    use = np.bincount(cells.ravel(), minlength=level.wear.size).reshape(level.wear.shape) * 1.0
    use = ndimage.gaussian_filter(use, max(1.5 * level.spacing / level.cell, 1))
    return (0.5 + use / use.mean()) ** 0.5


@kernel
def _correct(level: _Level, places: Array, guide: Array) -> None:
    """One pass over the picture, in four interleaved parts so that no direction is favoured."""
    height, width = places.shape[0], places.shape[1]
    wanted, tried = np.zeros(_TAPS * level.channels, np.int16), np.empty(9, np.int64)
    for part in range(4):
        for y in range(part & 1, height, 2):
            for x in range((part ^ part >> 1) & 1, width, 2):
                if _gather(level, places, guide, y, x, wanted):
                    places[y, x, 0], places[y, x, 1] = _best(level, places, y, x, wanted, tried)


@inline
def _row(level: _Level, y: int, x: int) -> int:
    """Of the first texel of the neighbourhood."""
    return y * (level.width + 2 * _REACH * level.spacing) + x


@inline
def _around(index: int, count: int) -> int:
    return index if 0 <= index < count else index % count


@inline
def _gather(level: _Level, places: Array, guide: Array, y: int, x: int, wanted: Array) -> bool:
    """Fills in a texel's neighbourhood. Returns whether it has a seam: a piece of the sample cannot be bettered."""
    own, has_seam = _row(level, places[y, x, 0], places[y, x, 1]), False
    for tap in range(_TAPS):
        v = _around(y + tap // (2 * _REACH + 1) - _REACH, places.shape[0])
        u = _around(x + tap % (2 * _REACH + 1) - _REACH, places.shape[1])
        row = _row(level, places[v, u, 0], places[v, u, 1]) + level.steps[_TAPS // 2]
        has_seam |= row != own + level.steps[tap]
        for channel in range(level.features):
            wanted[tap * level.channels + channel] = level.texels[row * level.channels + channel]
        for channel in range(guide.shape[2]):
            wanted[tap * level.channels + level.features + channel] = guide[v, u, channel]
    return has_seam


@inline
def _mismatch(level: _Level, row: int, wanted: Array) -> int:
    """Without the middle texel, which would only vote for what it is."""
    total, channels = 0, level.channels
    for tap in range(_TAPS):
        if tap != _TAPS // 2:
            total += distance(level.texels, (row + level.steps[tap]) * channels, wanted, tap * channels, channels)
    return total


@inline
def _best(level: _Level, places: Array, y: int, x: int, wanted: Array, tried: Array) -> tuple[int, int]:
    best, least, count = (places[y, x, 0], places[y, x, 1]), np.inf, 0
    for neighbor in range(9):
        down, across = neighbor // 3 - 1, neighbor % 3 - 1
        v, u = _around(y + down, places.shape[0]), _around(x + across, places.shape[1])
        top = min(max(places[v, u, 0] - down * level.spacing, 0), level.height - 1)
        left = min(max(places[v, u, 1] - across * level.spacing, 0), level.width - 1)
        tried[count], earlier = _row(level, top, left), 0
        while tried[earlier] != tried[count]:
            earlier += 1
        if earlier < count:
            continue
        count += 1
        for jump in range(-1, _SIMILAR):
            row, column, factor = top, left, 1.0
            if jump >= 0:
                row += level.jumps[top // level.cell, left // level.cell, jump, 0]
                column += level.jumps[top // level.cell, left // level.cell, jump, 1]
                factor = _JUMP_COST
            if row < level.height and column < level.width:
                cost = _mismatch(level, _row(level, row, column), wanted)
                factor *= level.wear[row // level.cell, column // level.cell]
                if cost * factor < least:
                    best, least = (row, column), cost * factor
    return best
