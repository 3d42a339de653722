"""The tight box round placed shapes. The box of a turned shape's box is too large, so look at its vertices."""

from functools import lru_cache

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.extract import UniformCut
from veduta.model.model import Shape
from veduta.scene.placements import Placements

_ENOUGH_TRIANGLES = 50_000  # a larger shape is measured on a cut of this size


def tight_bounds(placements: Placements, chosen: Array | None = None) -> Array | None:
    """[min, max] of the placements, or of those `chosen`. None if there are none."""
    chosen = np.arange(len(placements.rows)) if chosen is None else chosen
    if not len(chosen):
        return None
    points = lru_cache(256)(_points)
    bounds = np.empty((2, 3))
    for side, sign in enumerate((-1, 1)):
        for axis in range(3):
            loose = sign * placements.boxes[chosen, side, axis]
            reach = -np.inf
            for i in np.argsort(-loose)[:4096]:  # those with the farthest boxes, until no box reaches farther
                if loose[i] <= reach:
                    break
                row = sign * placements.matrices[chosen[i], axis]
                if np.count_nonzero(np.abs(row[:3]) > 1e-12 * np.abs(row[:3]).max()) <= 1:
                    reach = loose[i]
                else:
                    shape = placements.shapes[placements.rows["shape"][chosen[i]]]
                    reach = max(reach, (points(shape) @ row[:3]).max() + row[3])
            bounds[side, axis] = sign * reach
    return bounds + 0.0  # no minus zero


def _points(shape: Shape) -> Array:
    cut = UniformCut(shape.hierarchy, shape.page)
    while not cut.is_finest and cut.triangles < _ENOUGH_TRIANGLES:
        cut.refine()
    return shape.hierarchy.layout.positions(cut.clusters().vertices)
