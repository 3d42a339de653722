"""Where each quad's texels lie in an atlas."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatArray, ImageMask, Indices, IntegerTable
from veduta.lod.billboards.cloud import Cloud

MARGIN = 2  # texels round a quad's faces, into which its coverage may grow


class Charts(NamedTuple):
    """Quads that are a whole number of texels in size, with the rectangles of an atlas that they show."""

    cloud: Cloud
    texel: float  # the side of a texel, in the faces' unit
    places: IntegerTable  # Q x 2: the first column and row
    counts: IntegerTable  # Q x 2: the columns and rows
    shape: tuple[int, int]  # the atlas's rows and columns

    def frames(self) -> FloatArray:
        """Q x 3 x 4: from space to the atlas's column and row, and the height above the quad."""
        linear = self.cloud.axes / self.texel
        shifts = np.c_[self.places, np.zeros(len(linear))] - np.einsum("qij,qj->qi", linear, self.cloud.origins)
        return np.concatenate([linear, shifts[..., None]], axis=2)

    def texels(self) -> tuple[Indices, Indices, Indices]:
        """The quad, row and column of each texel: one chart after another, row by row."""
        sizes = self.counts.prod(axis=1)
        quads = np.repeat(np.arange(len(sizes)), sizes)
        rows, columns = np.divmod(np.arange(sizes.sum()) - (np.cumsum(sizes) - sizes)[quads], self.counts[quads, 0])
        return quads, rows + self.places[quads, 1], columns + self.places[quads, 0]

    def cropped(self, low: IntegerTable, high: IntegerTable) -> "Charts":
        """The charts, each cut down to the atlas's columns and rows from `low` to `high`, both Q x 2."""
        cloud = self.cloud
        origins = cloud.origins + ((low - self.places)[:, None] * self.texel @ cloud.axes[:, :2])[:, 0]
        return self._replace(
            cloud=cloud._replace(origins=origins, sizes=(high - low) * self.texel), places=low, counts=high - low
        )


def lay_out(cloud: Cloud, texel: float) -> Charts:
    """Pack a cloud's quads, each with a margin, into one atlas whose texels have the side `texel`."""
    counts = np.floor(cloud.sizes / texel).astype(np.int64) + 1 + 2 * MARGIN
    origins = cloud.origins - ((counts * texel - cloud.sizes)[:, None] / 2 @ cloud.axes[:, :2])[:, 0]
    return Charts(cloud._replace(origins=origins, sizes=counts * texel), texel, *_shelves(counts))


def trimmed(charts: Charts, is_shown: ImageMask) -> Charts:
    """The charts without the parts of their margins in which no texel of the atlas `is_shown`."""
    quads, rows, columns = charts.texels()
    shown = is_shown[rows, columns]
    low, high = charts.places + MARGIN, charts.places + charts.counts - MARGIN
    for axis, places in enumerate((columns[shown], rows[shown])):
        np.minimum.at(low[:, axis], quads[shown], places)
        np.maximum.at(high[:, axis], quads[shown], places + 1)
    return charts.cropped(low, high)


def _shelves(counts: Array) -> tuple[Array, Array, tuple[int, int]]:
    """Pack rectangles, tallest first, each on the first shelf with room. Returns `Charts`' places, counts and shape.

    The atlas is nearly square, and its sides divide by four.
    """
    width = -(-max(int(counts[:, 0].max()), math.isqrt(int(counts.prod(axis=1).sum()))) // 4) * 4
    places, filled, tops = np.empty_like(counts), np.zeros(len(counts), np.int64), [0]
    for quad in np.argsort(-counts[:, 1], kind="stable").tolist():
        shelf = int((filled[: len(tops)] <= width - counts[quad, 0]).argmax())
        if shelf == len(tops) - 1:
            tops.append(tops[-1] + int(counts[quad, 1]))
        places[quad] = filled[shelf], tops[shelf]
        filled[shelf] += counts[quad, 0]
    return places, counts, (-(-tops[-1] // 4) * 4, width)
