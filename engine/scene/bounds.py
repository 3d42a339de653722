"""The tight box round placed shapes. The box of a turned shape's box is too large, so look at its vertices."""

import math
from functools import cache, lru_cache

import numpy as np

from veduta.core.arrays import Box, Indices, Positions
from veduta.core.camera import box_corners
from veduta.core.transform import transform_points
from veduta.lod.select.extract import UniformCut
from veduta.model.model import Shape
from veduta.scene.snapshot import Snapshot

_ENOUGH_TRIANGLES = 50_000  # a larger shape is measured on a cut of this size
_FEW_PLACEMENTS = 500
_OUTLINE_TRIANGLES, _OUTLINE_ERROR = 4000, 0.01


def tight_bounds(snapshot: Snapshot, chosen: Indices | None = None) -> Box | None:
    """[min, max] of the visible placements, or of the `chosen` rows. None if there are none."""
    chosen = np.flatnonzero(snapshot.visible) if chosen is None else chosen
    if not len(chosen):
        return None
    points = lru_cache(256)(_points)
    bounds = np.empty((2, 3))
    for side, sign in enumerate((-1, 1)):
        for axis in range(3):
            loose = sign * snapshot.boxes[chosen, side, axis]
            reach = -np.inf
            for i in np.argsort(-loose)[:4096]:  # those with the farthest boxes, until no box reaches farther
                if loose[i] <= reach:
                    break
                row = sign * snapshot.matrices[chosen[i], axis]
                if np.count_nonzero(np.abs(row[:3]) > 1e-12 * np.abs(row[:3]).max()) <= 1:
                    reach = loose[i]
                else:
                    shape = snapshot.shapes[snapshot.rows["shape"][chosen[i]]]
                    reach = max(reach, (points(shape) @ row[:3]).max() + row[3])
            bounds[side, axis] = sign * reach
    return bounds + 0.0  # no minus zero


def outline_points(snapshot: Snapshot) -> Positions:
    """Points that show roughly how far the visible placements reach in every direction: enough to frame it."""
    if np.count_nonzero(snapshot.visible) > _FEW_PLACEMENTS:
        return box_corners(snapshot.bounds) if snapshot.bounds is not None else np.empty((0, 3))
    coarse = cache(lambda shape: _points(snapshot.shapes[shape], _OUTLINE_TRIANGLES, _OUTLINE_ERROR))
    shapes, matrices = snapshot.rows["shape"][snapshot.visible].tolist(), snapshot.matrices[snapshot.visible]
    return np.concatenate([np.empty((0, 3)), *map(transform_points, matrices, map(coarse, shapes))])


def _points(shape: Shape, triangles: int = _ENOUGH_TRIANGLES, share: float = -1.0) -> Positions:
    """The vertices of a cut that has so many triangles, or is within this share of the shape's diagonal."""
    cut, enough = UniformCut(shape.hierarchy, shape.page), share * math.dist(*shape.bounds)
    while not cut.is_finest and cut.triangles < triangles and cut.error > enough:
        cut.refine()
    return shape.hierarchy.layout.positions(cut.clusters().vertices)
