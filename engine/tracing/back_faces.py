"""Triangles that lie back to back in the same place, which is how many exporters make a surface two-sided.

A ray hits either of them by chance. It must get the one that faces it.
"""

import numpy as np

from veduta.core.arrays import Directions, Indices, Mask, Positions, Triangles
from veduta.core.kernel import kernel
from veduta.core.raycast import Hits
from veduta.core.vec import area_normal, dot, row
from veduta.tracing.geometry import Geometry

_ODD = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


def find_back_faces(geometry: Geometry, is_single_sided: Mask) -> Indices | None:
    """For each single-sided triangle, the one on the same corners that faces the other way, or -1. None if none has."""
    candidates = np.flatnonzero(is_single_sided[geometry.materials])
    if not len(candidates):
        return None
    names = geometry.positions.view(np.uint32) @ _ODD
    names = (names ^ names >> np.uint64(29)) * _ODD[0]
    a, b, c = (names ^ names >> np.uint64(32))[geometry.triangles[candidates].T]
    keys = (a + b + c) << np.uint64(1) | ((a < b) ^ (b < c) ^ (c < a))  # the last bit is the winding
    order = np.argsort(keys, kind="stable")
    keys, candidates = keys[order], candidates[order]
    others = np.minimum(np.searchsorted(keys, keys ^ np.uint64(1)), len(keys) - 1)
    back_faces = np.full(len(geometry.triangles), -1, np.int32)
    back_faces[candidates] = np.where(keys[others] == keys ^ np.uint64(1), candidates[others], -1)
    return back_faces if back_faces.max() >= 0 else None


@kernel
def prefer_fronts(
    hits: Hits, directions: Directions, positions: Positions, triangles: Triangles, back_faces: Indices
) -> None:
    """Move each hit on the back of a triangle to the same place on the triangle that faces the ray."""
    for i in range(len(directions)):
        hit = hits.triangle[i]
        if hit < 0 or back_faces[hit] < 0:
            continue
        a, b, c = (
            row(positions, triangles[hit, 0]),
            row(positions, triangles[hit, 1]),
            row(positions, triangles[hit, 2]),
        )
        if dot(area_normal(a, b, c), row(directions, i)) > 0:
            u, v, second = hits.u[i], hits.v[i], row(positions, triangles[back_faces[hit], 1])
            w = np.float32(1) - u - v
            hits.triangle[i] = back_faces[hit]
            hits.u[i], hits.v[i] = (w, v) if second == a else (u, w) if second == b else (v, u)
