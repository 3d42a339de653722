"""Make a set of corner tiles: first a patch for each colour of corner, then the borders between them, then the insides.

A border is synthesized as one strip, and cut down its middle. So where two tiles meet there is no seam at all.
"""

import itertools

import numpy as np

from veduta.core.arrays import Array
from veduta.core.progress import Task
from veduta.materials.synthesis.layout import corner_colors
from veduta.materials.synthesis.matching import Matcher
from veduta.materials.synthesis.patches import Canvas, fill, overlap_of

_RIVALS = 32  # the earlier tiles that each is kept unlike


def shared_margin(patch: int) -> int:
    """Tiles that may meet have the same texels this far to each side of their border."""
    return max(patch // 8, 2)


def plainest_corner(features: Array) -> Array:
    """The (x, y) in the sample where a column and a row of borders would be least remarkable.

    With a lattice, all borders have one phase. On a joint's edge, they would draw the eye to what tiles share.
    """
    corner = []
    for axis in (1, 0):
        steps = abs(np.diff(features, axis=axis)).mean(axis=1 - axis) + 1e-6
        corner.append(1 + np.argmin(np.log(steps / steps.mean(axis=0)) ** 2 @ steps.mean(axis=0)))
    return np.array(corner)


def make_tiles(matcher: Matcher, guide: Array, count: int) -> Array:
    """The sources of the atlas. `guide` is that of one tile, and wraps. A patch is at most a third of a tile."""
    (height, width), colors, patch = guide.shape[:2], corner_colors(count), matcher.patch
    half = shared_margin(patch) + overlap_of(patch)  # of a strip. Beyond the margin, an inside may overwrite it
    arm = half + overlap_of(patch)  # half of a corner's patch, which the strips overlap in turn
    palette = range(colors.max() + 1)
    with Task("Making tiles", count * (height - 2 * half) * (width - 2 * half)) as task:
        around = np.ix_(np.arange(-arm, arm) % height, np.arange(-arm, arm) % width)
        corners = [fill(Canvas.empty(guide[around], corner=(-arm, -arm)), matcher, Task("")) for _ in palette]
        across, down = (
            {
                (a, b): _strip(matcher, guide, (corners[a], corners[b]), half, axis)
                for a, b in itertools.product(palette, repeat=2)
            }
            for axis in (1, 0)
        )
        wrapped = np.pad(colors, (0, 1), "wrap")
        tiles: list[Array] = []
        for row, column in np.ndindex(colors.shape):
            (a, b), (c, d) = wrapped[row : row + 2, column : column + 2]
            canvas = Canvas.empty(guide)
            canvas.sources[:half], canvas.sources[-half:] = across[a, b][half:], across[c, d][:half]
            canvas.sources[:, :half], canvas.sources[:, -half:] = down[a, c][:, half:], down[b, d][:, :half]
            inside = slice(shared_margin(patch), -shared_margin(patch))
            canvas.is_locked[:] = True
            canvas.is_locked[inside, inside] = False
            tiles.append(fill(canvas, matcher, task, rivals=tiles[-_RIVALS:]))
    return np.reshape(tiles, (*colors.shape, height, width)).swapaxes(1, 2).reshape(len(colors) * height, -1)


def _strip(matcher: Matcher, guide: Array, ends: tuple[Array, Array], half: int, axis: int) -> Array:
    """The border that runs along `axis`, from the middle of one corner's patch to the middle of the other's."""
    corner, arm = (-half, 0) if axis else (0, -half), len(ends[0]) // 2
    canvas = Canvas.empty(np.take(guide, range(-half, half), 1 - axis, mode="wrap"), corner=corner)
    sources, is_locked, first, last = (np.moveaxis(each, axis, 0) for each in (*canvas[:2], *ends))
    middle = slice(arm - half, arm + half)
    sources[:arm], sources[-arm:] = first[arm:, middle], last[:arm, middle]
    is_locked[:half] = is_locked[-half:] = True
    return fill(canvas, matcher, Task(""))
