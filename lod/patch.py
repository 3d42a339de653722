"""A group of clusters welded into one small mesh, in the form that the simplifier works on.

A *point* is a position. A *wedge* is a point with attributes: a point on a seam has several. Adjacency and locks go by
points alone, so seams cannot tear.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.clusters import Clusters
from veduta.lod.layout import COLOR, NORMAL, NORMAL_ONE, Columns
from veduta.lod.weld import twin_corners, unique_rows


class Patch(NamedTuple):
    points: Array  # P x 3 float64: grid steps from `base`
    base: Array  # the grid point that keeps coordinates small
    locked: Array  # P: shared with triangles outside the patch
    attributes: Array  # W x K float64: a row's columns from the normal on, times `attribute_scales`
    corner_points: Array  # 3T
    corner_wedges: Array  # 3T
    twins: Array  # 3T: see `twin_corners`
    slots: Array  # T
    uv_start: int  # the first attribute that is a texture coordinate


def attribute_scales(columns: Columns) -> Array:
    """From a row's integers to attributes: unit normals, colours from 0 to 1, and UVs in steps of their grid."""
    scales = np.ones(columns.face)
    scales[NORMAL:COLOR], scales[COLOR : columns.uv] = 1 / NORMAL_ONE, 1 / 255
    return scales[NORMAL:]


def weld_patch(clusters: Clusters, locked: Array, columns: Columns) -> tuple[Patch, Array]:
    """Weld clusters, with `locked` saying which vertices must stay. Also returns each wedge's row."""
    rows, info = clusters.vertices, clusters.info
    slotted = rows
    if (info["slot"] != info["slot"][0]).any():  # the border of a material is a seam like any other
        slotted = np.column_stack([rows, np.repeat(info["slot"], info["vertices"])])
    wedge_of, first_vertex = unique_rows(slotted, slotted.shape[1])
    wedge_rows = rows.take(first_vertex, axis=0)
    point_of, first_wedge = unique_rows(wedge_rows, 3)
    corner_wedges = wedge_of.take(clusters.indexed().ravel())
    corner_points = point_of.take(corner_wedges)
    base = rows[0, :3].astype(np.float64)
    patch = Patch(
        points=wedge_rows.take(first_wedge, axis=0)[:, :3] - base,
        base=base,
        locked=locked[first_vertex[first_wedge]],
        attributes=wedge_rows[:, NORMAL : columns.face] * attribute_scales(columns),
        corner_points=corner_points,
        corner_wedges=corner_wedges,
        twins=twin_corners(corner_points, len(first_wedge)),
        slots=np.repeat(info["slot"], info["triangles"]),
        uv_start=columns.uv - NORMAL,
    )
    return patch, wedge_rows


def keep_triangles(patch: Patch, kept: Array) -> Patch:
    """The patch with only these triangles, in this order."""
    corner_points = patch.corner_points.reshape(-1, 3).take(kept, axis=0).ravel()
    return patch._replace(
        corner_points=corner_points,
        corner_wedges=patch.corner_wedges.reshape(-1, 3).take(kept, axis=0).ravel(),
        twins=twin_corners(corner_points, len(patch.points)),
        slots=patch.slots[kept],
    )


def patch_rows(patch: Patch, wedge_rows: Array, columns: Columns) -> Array:
    """The wedges' rows, with the positions and attributes that they have now."""
    point_of = np.zeros(len(wedge_rows), np.int32)
    point_of[patch.corner_wedges] = patch.corner_points
    rows = wedge_rows.copy()
    rows[:, :3] = patch.points.take(point_of, axis=0) + patch.base
    rows[:, NORMAL : columns.face] = np.rint(patch.attributes / attribute_scales(columns))
    return rows
