"""Fitting the coverage of texels, so that from every side a cloud hides what its source hides.

Flattening loses the area of leaves that lean, opens cracks between quads, and lets their corners stick out. All three
are mended by one means, the algebraic reconstruction of tomography (Gordon et al. 1970): view after view, what the
cloud lacks or has too much of at a pixel is shared among the texels on that pixel's ray.
"""

import copy
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from veduta.core.arrays import Array, Directions, FloatTable, ImageMask, Mask
from veduta.core.kernel import kernel
from veduta.lod.billboards.charts import MARGIN, Charts
from veduta.lod.billboards.cloud import spiral_directions, tangents
from veduta.lod.billboards.raster import Faces, Picture, draw

VIEWS = 96
_FIRST_STEP, _LAST_STEP = 1.2, 0.15
_DAMPING = 0.1
_SLACK = 4.0  # texels that a quad may lie behind the wall that it stands for
_WALL, _STEEPEST = 5, 2.0  # its least width in texels, and its slope
_CRACK_WEIGHT = 6.0  # a hole in a wall is worse than an outline that is as much too wide
_FULL = 0.9999  # so that a texel can be divided out of what its ray lets through
_SNAP = 0.04


class Silhouette(NamedTuple):
    """The source as it is seen from one direction, in H x W pixels."""

    frame: FloatTable  # 3 x 4: to a column, a row, and the height towards the eye
    covered: FloatTable  # H x W: the share of each pixel that the source covers
    walls: FloatTable  # the height behind which nothing shows in a pixel, or minus infinity

    def halved(self) -> "Silhouette":
        covered, walls = self.covered[::2] + self.covered[1::2], np.minimum(self.walls[::2], self.walls[1::2])
        return Silhouette(
            self.frame / 2, (covered[:, ::2] + covered[:, 1::2]) / 4, np.minimum(walls[:, ::2], walls[:, 1::2]) / 2
        )


class Fit:
    """The coverage of one atlas while it is fitted.

    `alphas` is an atlas of what the faces cover when flattened, and `is_near` marks texels that may gain.
    """

    def __init__(self, charts: Charts, is_sided: Mask, alphas: FloatTable, is_near: ImageMask) -> None:
        self._charts, self._is_sided = charts, is_sided
        self._alphas = np.minimum(alphas, _FULL).astype(np.float64).ravel()
        is_inner = ndimage.minimum_filter(alphas, 3) >= 1
        freedom = np.maximum(ndimage.uniform_filter(alphas, 3), 0.15)
        self._freedom = np.where(is_inner, 0, freedom).ravel()
        self.is_near = is_near
        self._fragments = np.empty((2, 2 * np.count_nonzero(is_near) + 64), np.int64)

    @property
    def alphas(self) -> FloatTable:
        """The atlas of coverage so far, with values near 0 or 1 snapped to those."""
        alphas = self._alphas.reshape(self._charts.shape)
        return np.where(alphas > 1 - _SNAP, 1, np.where(alphas < _SNAP / 4, 0, alphas))

    def copy(self) -> "Fit":
        """A fit in the same state, which can take steps by itself."""
        other: Fit = copy.copy(self)
        other._alphas, other._fragments = self._alphas.copy(), np.empty_like(self._fragments)
        return other

    def step(self, source: Silhouette, size: float) -> None:
        """Correct the coverage towards one view, by a step of this `size`.

        The view's pixels must be as large as the texels.
        """
        walls = _smooth_walls(source.walls)
        pixels, texels = self._seen(source.frame, walls)
        clear = 1 - self._alphas[texels]
        through = np.exp(np.bincount(pixels, np.log(clear), walls.size))
        effects = through[pixels] / clear
        moves = effects * self._freedom[texels]
        # Blurred, since a quad may show a thing an error away from its place.
        lack = ndimage.uniform_filter(source.covered - 1 + through.reshape(walls.shape), 3).ravel()[pixels]
        power = ndimage.uniform_filter(np.bincount(pixels, effects * moves, walls.size).reshape(walls.shape), 3)
        lack += np.where(walls.ravel()[pixels] > -np.inf, _CRACK_WEIGHT * through[pixels], 0)
        changes = size * lack * moves / (power.ravel()[pixels] + _DAMPING)
        self._alphas[texels] = np.clip(1 - clear + changes, 0, _FULL)

    def _seen(self, frame: Array, walls: Array) -> Array:
        """The pixel and the texel of each fragment."""
        cloud, texel = self._charts.cloud, self._charts.texel
        quads = np.stack([cloud.origins, texel * cloud.axes[:, 0], texel * cloud.axes[:, 1]], axis=1) @ frame[:, :3].T
        quads[:, 0] += frame[:, 3]
        boxes = np.c_[self._charts.places, self._charts.counts]
        return self._fragments[:, : _fragments(self._fragments, quads, boxes, self._is_sided, self.is_near, walls)]


def _smooth_walls(walls: Array) -> Array:
    """Where one surface fills a pixel and all round it, the height below which no quad can stand for it."""
    low, high = ndimage.minimum_filter(walls, _WALL), ndimage.maximum_filter(walls, _WALL)
    return np.where(high < low + _STEEPEST * _WALL, low - _SLACK, -np.inf)


def silhouettes(faces: Faces, pixel: float, ways: Directions, multiple: int = 1) -> Iterator[Silhouette]:
    """The faces' silhouette from each of the directions `ways`, in pixels of this side."""
    for frame, picture in pictures(faces, pixel, ways, multiple):
        yield Silhouette(frame, (picture.heights > -np.inf).astype(np.float32), picture.heights)


def pictures(
    faces: Faces, pixel: float, ways: Directions, multiple: int = 1, *, culls: bool = True
) -> Iterator[tuple[FloatTable, Picture]]:
    """The faces from each of the directions `ways`, with room round them: a 3 x 4 frame, and its picture.

    A picture's sides are multiples of `multiple`.
    """
    points, frame_of = faces.corners.reshape(-1, 3), np.zeros(len(faces.corners), np.int64)
    box = np.stack(np.meshgrid(*[(each.min(), each.max()) for each in points.T]), axis=-1).reshape(-1, 3)
    radius = math.sqrt(np.einsum("ni,ni->n", points, points).max())
    for axes in tangents(ways):
        reach = np.minimum(np.abs(box @ axes[:2].T).max(axis=0), radius) / pixel
        columns, rows = (np.ceil(2 * (reach + MARGIN) / multiple).astype(int) + 2) * multiple
        frame = np.c_[axes / pixel, (columns / 2, rows / 2, 0)]
        yield frame, draw(faces, frame[None], frame_of, (rows, columns), culls=culls)


def fit_coverage(faces: Faces, fits: list[Fit], texel: float, advance: Callable[[], object]) -> float:
    """The first fit has texels of this size, and each later one twice the last's. Returns the mean area covered."""
    sizes, pixels = np.geomspace(_FIRST_STEP, _LAST_STEP, VIEWS), 0.0
    views = silhouettes(faces, texel, spiral_directions(VIEWS), 2 ** (len(fits) - 1))
    for size, source in zip(sizes, views, strict=True):
        pixels += float(source.covered.sum())
        for level, fit in enumerate(fits):
            source = source.halved() if level else source
            fit.step(source, size)
        advance()
    return pixels * texel**2 / VIEWS


@kernel
def _fragments(found: Array, quads: Array, boxes: Array, is_sided: Array, is_near: Array, walls: Array) -> int:
    count = 0
    for q in range(len(quads)):
        origin, u, v, width, height = quads[q, 0], quads[q, 1], quads[q, 2], boxes[q, 2], boxes[q, 3]
        area = u[0] * v[1] - u[1] * v[0]
        if abs(area) < 1e-6 or (area < 0 and is_sided[q]):
            continue
        left = origin[0] + min(u[0] * width, 0.0) + min(v[0] * height, 0.0)
        top = origin[1] + min(u[1] * width, 0.0) + min(v[1] * height, 0.0)
        right, bottom = left + abs(u[0]) * width + abs(v[0]) * height, top + abs(u[1]) * width + abs(v[1]) * height
        for y in range(max(int(top), 0), min(int(bottom) + 1, walls.shape[0])):
            for x in range(max(int(left), 0), min(int(right) + 1, walls.shape[1])):
                dx, dy = (x + 0.5 - origin[0]) / area, (y + 0.5 - origin[1]) / area
                s, t = dx * v[1] - dy * v[0], dy * u[0] - dx * u[1]
                if 0 <= s < width and 0 <= t < height and origin[2] + s * u[2] + t * v[2] > walls[y, x]:
                    column, row = boxes[q, 0] + int(s), boxes[q, 1] + int(t)
                    if is_near[row, column] and count < found.shape[1]:
                        found[0, count], found[1, count] = y * walls.shape[1] + x, row * is_near.shape[1] + column
                        count += 1
    return count
