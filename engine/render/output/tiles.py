"""Pictures too large for the device's textures, drawn tile by tile and put together on the CPU."""

import copy
from collections.abc import Iterator
from itertools import product

import numpy as np

from veduta.core.jobs import spans
from veduta.render.output.readback import Readback
from veduta.render.view import View

LONGEST, MOST_PIXELS = 65_500, 2**27  # of any picture: JPEG's limit, and 4 GB for all its passes
_MOST_AT_ONCE, _SIDE = 8192 * 4096, 4096
_MARGIN = 32  # pixels drawn round a tile, for the passes that look at their neighbours

Place = tuple[slice, slice]


def needs_tiles(size: tuple[int, int], longest: int) -> bool:
    return max(size) > longest or size[0] * size[1] > _MOST_AT_ONCE


def tiles_of(view: View, longest: int) -> Iterator[tuple[View, Place, Place]]:
    """Each tile's view, the part of it that is used, and where that goes. All views have one size."""
    side = min(longest, _SIDE)
    for (top, bottom), (left, right) in product(*(spans(each, side - 2 * _MARGIN) for each in view.size[::-1])):
        tile = copy.copy(view)
        tile.size = width, height = min(view.size[0], side), min(view.size[1], side)
        x, y = min(max(left - _MARGIN, 0), view.size[0] - width), min(max(top - _MARGIN, 0), view.size[1] - height)
        tile.corner, tile.whole = (x, y), view.size
        yield tile, np.s_[top - y : bottom - y, left - x : right - x], np.s_[top:bottom, left:right]


class Mosaic(Readback):
    """Holds its pictures from the start."""

    def __init__(self, size: tuple[int, int]) -> None:
        shape = size[::-1]
        self.picture, self.radiance = np.empty((*shape, 4), np.uint8), np.empty((*shape, 4), np.float16)
        self.ids, self.geometry = np.empty((*shape, 2), np.int32), np.empty((*shape, 2), np.int32)
        self.placement_of_draw, self.cluster_of_draw = np.array([-1]), np.array([0])

    def paste(self, tile: Readback, used: Place, place: Place) -> None:
        self.targets, self.exposure, self.in_flight = tile.targets, tile.exposure, tile.in_flight
        for name in ("picture", "radiance", "ids", "geometry"):
            getattr(self, name)[place] = getattr(tile, name)[used]
        draws = self.ids[place][..., 0]
        draws += np.where(draws >= 0, len(self.placement_of_draw) - 1, 0).astype(np.int32)
        self.placement_of_draw = np.concatenate([self.placement_of_draw[:-1], tile.placement_of_draw])
        self.cluster_of_draw = np.concatenate([self.cluster_of_draw[:-1], tile.cluster_of_draw])
