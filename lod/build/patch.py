"""A group of clusters welded into one small mesh, in the form that the simplifier works on.

A *point* is a position. A *wedge* is a point with attributes: a point on a seam has several. Adjacency and locks go by
points alone, so seams cannot tear.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Floats, FloatTable, Indices, Mask, Vector
from veduta.core.kernel import kernel
from veduta.lod.arrays import GridPositions, Slots, VertexRows
from veduta.lod.build.weld import take_rows, twin_corners, unique_rows, unique_wedges
from veduta.lod.clusters import Clusters, starts
from veduta.lod.layout import COLOR, NORMAL, NORMAL_ONE, Columns


class Patch(NamedTuple):
    """A mesh of P points, W wedges with K attributes each, and T triangles."""

    points: GridPositions  # P, counted from `base`
    base: Vector  # the grid point that keeps coordinates small
    locked: Mask  # P: shared with triangles outside the patch
    attributes: FloatTable  # W x K float64: a row's columns from the normal on, times `attribute_scales`
    corner_points: Indices  # 3T: the point at each corner
    corner_wedges: Indices  # 3T: the wedge at each corner
    twins: Indices  # 3T: see `twin_corners`
    slots: Slots  # T
    uv_start: int  # the first attribute that is a texture coordinate


@cache
def attribute_scales(columns: Columns) -> Floats:
    """From a row's integers to attributes: unit normals, colours from 0 to 1, and UVs in steps of their grid."""
    scales = np.ones(columns.face)
    scales[NORMAL:COLOR], scales[COLOR : columns.uv] = 1 / NORMAL_ONE, 1 / 255
    return scales[NORMAL:]


def weld_patch(clusters: Clusters, locked: Mask, columns: Columns) -> tuple[Patch, VertexRows]:
    """Weld clusters, with `locked` saying which vertices must stay. Also returns each wedge's row."""
    rows, info = clusters.vertices, clusters.info
    slotted = rows
    if (info["slot"] != info["slot"][0]).any():  # the border of a material is a seam like any other
        slotted = np.column_stack([rows, info["slot"].repeat(info["vertices"])])
    point_of, first_at_point = unique_rows(rows, 3)
    wedge_of, first_of_wedge = unique_wedges(slotted, point_of, len(first_at_point))
    corner_points, corner_wedges = _corners(
        clusters.triangles, info["triangles"].copy(), starts(info["vertices"]), point_of, wedge_of
    )
    wedge_rows = take_rows(rows, first_of_wedge)
    points, attributes = _as_floats(rows, first_at_point, wedge_rows, attribute_scales(columns))
    patch = Patch(
        points=points,
        base=rows[0, :3].astype(np.float64),
        locked=locked.take(first_at_point),
        attributes=attributes,
        corner_points=corner_points,
        corner_wedges=corner_wedges,
        twins=twin_corners(corner_points),
        slots=info["slot"].repeat(info["triangles"]),
        uv_start=columns.uv - NORMAL,
    )
    return patch, wedge_rows


@kernel
def _corners(
    triangles: Array, sizes: Array, first_vertices: Array, point_of: Array, wedge_of: Array
) -> tuple[Array, Array]:
    points, wedges = np.empty(triangles.size, np.int32), np.empty(triangles.size, np.int32)
    first = 0
    for cluster in range(len(sizes)):
        for t in range(first, first + sizes[cluster]):
            for k in range(3):
                vertex = first_vertices[cluster] + triangles[t, k]
                points[3 * t + k], wedges[3 * t + k] = point_of[vertex], wedge_of[vertex]
        first += sizes[cluster]
    return points, wedges


@kernel
def _as_floats(rows: Array, first_at_point: Array, wedge_rows: Array, scales: Array) -> tuple[Array, Array]:
    points, attributes = np.empty((len(first_at_point), 3)), np.empty((len(wedge_rows), len(scales)))
    for p in range(len(points)):
        for k in range(3):
            points[p, k] = rows[first_at_point[p], k] - rows[0, k]
    for wedge in range(len(attributes)):
        for k in range(len(scales)):
            attributes[wedge, k] = wedge_rows[wedge, NORMAL + k] * scales[k]
    return points, attributes


def keep_triangles(patch: Patch, kept: Indices) -> Patch:
    """The patch with only these triangles, in this order."""
    corner_points = take_rows(patch.corner_points.reshape(-1, 3), kept).ravel()
    return patch._replace(
        corner_points=corner_points,
        corner_wedges=take_rows(patch.corner_wedges.reshape(-1, 3), kept).ravel(),
        twins=twin_corners(corner_points),
        slots=patch.slots.take(kept),
    )


def patch_rows(patch: Patch, wedge_rows: VertexRows, columns: Columns) -> VertexRows:
    """The wedges' rows, with the positions and attributes that they have now."""
    rows = wedge_rows.copy()
    _as_integers(patch, attribute_scales(columns), rows)
    return rows


@kernel
def _as_integers(patch: Patch, scales: Array, rows: Array) -> None:
    for corner in range(len(patch.corner_points)):
        for k in range(3):
            rows[patch.corner_wedges[corner], k] = patch.points[patch.corner_points[corner], k] + patch.base[k]
    for wedge in range(len(rows)):
        for k in range(len(scales)):
            rows[wedge, NORMAL + k] = np.rint(patch.attributes[wedge, k] / scales[k])
