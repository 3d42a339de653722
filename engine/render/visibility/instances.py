"""Placements as the cut and the GPU take them: from each shape's integer grid to the space round the eye."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import (
    Box,
    Boxes,
    Floats,
    Indices,
    Integers,
    Mask,
    Matrices,
    Positions,
    Records,
    Rotation,
    Vec3,
)
from veduta.core.kernel import inline, kernel
from veduta.core.vec import add, cross, dot, length, row, scale, sub
from veduta.lod.layout import SMALL_MESH
from veduta.lod.select.cut import Placed
from veduta.lod.select.lens import Lens
from veduta.model.model import Shape
from veduta.render.records import INSTANCE
from veduta.render.view import View
from veduta.scene.graph import LOD_MODES
from veduta.scene.section import depths_in
from veduta.scene.snapshot import Snapshot
from veduta.streaming.packing import vertex_texels

Columns = tuple[Vec3, Vec3, Vec3]
_SHARES = np.array([-1.0 if mode == "none" else 1.0 for mode in LOD_MODES])


class Grids(NamedTuple):
    """The integer grid of each shape: its `origins` and `steps` in the shape's units, and its `sizes` in steps."""

    origins: Positions
    sizes: Positions
    steps: Floats
    is_solid: Mask
    vertex_texels: Integers
    is_scan: Mask  # or any other large mesh

    @classmethod
    def of(cls, shapes: list[Shape]) -> "Grids":
        layouts = [shape.hierarchy.layout for shape in shapes]
        return cls(
            np.array([each.origin for each in layouts], float).reshape(-1, 3),
            np.array([each.size for each in layouts], float).reshape(-1, 3),
            np.array([each.step for each in layouts], float),
            np.array([shape.hierarchy.solid for shape in shapes], bool),
            np.array([vertex_texels(each) for each in layouts], np.int32),
            np.array([each.triangles >= SMALL_MESH and not (each.exact or each.points) for each in shapes], bool),
        )


class Instances(NamedTuple):
    """Some placements, with their matrices for one view: as the cut takes them, and as the GPU does."""

    rows: Indices  # of the placements
    placed: Placed
    records: Records  # INSTANCE
    hides_back: Mask  # whether each is a solid that is seen from outside
    is_cut: Mask  # whether a section crosses each


def instantiate(snapshot: Snapshot, rows: Indices, shapes: Indices, grids: Grids, view: View) -> Instances:
    """`shapes` says which of the grids each of these rows is drawn with."""
    count = len(rows)
    shares = _SHARES[snapshot.rows["lod"][rows]]
    sections = snapshot.sections
    is_cut = depths_in(sections, snapshot.boxes[rows])[1] > 0 if len(sections) else np.zeros(count, bool)
    placed = Placed(shapes, np.empty((count, 3, 4)), np.empty(count), np.empty(count), shares)
    instances = Instances(rows, placed, np.empty(count, INSTANCE), np.empty(count, bool), is_cut)
    axes = np.ascontiguousarray(view.axes)  # a transposed one would compile the kernel again
    _instantiate(instances, snapshot.matrices, snapshot.boxes, grids, tuple(view.eye.tolist()), axes, view.lens)
    return instances


@inline
def times(m: Columns, v: Vec3) -> Vec3:
    return add(add(scale(m[0], v[0]), scale(m[1], v[1])), scale(m[2], v[2]))


@inline
def stretch_of(m: Columns) -> float:
    """An upper bound on how much a matrix stretches any length, as `largest_stretch` gives for arrays."""
    xy, yz, zx = abs(dot(m[0], m[1])), abs(dot(m[1], m[2])), abs(dot(m[2], m[0]))
    return math.sqrt(max(dot(m[0], m[0]) + xy + zx, dot(m[1], m[1]) + xy + yz, dot(m[2], m[2]) + yz + zx, 1e-300))


@inline
def _solve(m: Columns, determinant: float, v: Vec3) -> Vec3:
    return scale((dot(cross(m[1], m[2]), v), dot(cross(m[2], m[0]), v), dot(cross(m[0], m[1]), v)), 1 / determinant)


@inline
def _clamped(value: float, most: float) -> float:
    return np.rint(min(max(value, 0.0), most))


@inline
def _box_distance(box: Box, point: Vec3) -> float:
    below, above = sub(row(box, 0), point), sub(point, row(box, 1))
    return length((max(below[0], above[0], 0.0), max(below[1], above[1], 0.0), max(below[2], above[2], 0.0)))


@kernel
def _instantiate(
    instances: Instances, matrices: Matrices, boxes: Boxes, grids: Grids, eye: Vec3, axes: Rotation, lens: Lens
) -> None:
    back, is_perspective = row(axes, 2), lens.slope_y > 0
    lean = length((lens.slope_x, lens.slope_y, 1.0))  # distance over depth, in a corner of the view
    reach = lean * lens.near + length((lens.half_x, lens.half_y, 0.0))
    for i in range(len(instances.rows)):
        world, shape, record = matrices[instances.rows[i]].T, instances.placed.shapes[i], instances.records[i]
        step, size = grids.steps[shape], row(grids.sizes, shape)
        corner = add(
            sub(row(world, 3), eye), times((row(world, 0), row(world, 1), row(world, 2)), row(grids.origins, shape))
        )
        m = scale(row(world, 0), step), scale(row(world, 1), step), scale(row(world, 2), step)
        stretch, determinant = stretch_of(m), dot(m[0], cross(m[1], m[2]))
        determinant = math.copysign(max(abs(determinant), 1e-18 * stretch**3, 1e-300), determinant)  # flat is very thin
        seen_from = _solve(m, -determinant, corner)
        anchor = _clamped(seen_from[0], size[0]), _clamped(seen_from[1], size[1]), _clamped(seen_from[2], size[2])
        to_anchor = add(times(m, anchor), corner)
        nearest = -dot(corner, back)
        for k in range(3):
            for j in range(3):
                record.rows[j, k], instances.placed.matrices[i, j, k] = m[k][j], dot(row(axes, j), m[k])
            record.rows[k, 3], instances.placed.matrices[i, k, 3] = to_anchor[k], dot(row(axes, k), corner)
            record.anchor[k] = anchor[k]
            nearest += min(-dot(m[k], back) * size[k], 0.0)
        record.scale = math.copysign(stretch, determinant)
        instances.placed.scales[i] = stretch
        depth = max(nearest - lens.slack, (_box_distance(boxes[instances.rows[i]], eye) - lens.slack) / lean, lens.near)
        instances.placed.sharpest[i] = lens.height / (2 * (lens.half_y + lens.slope_y * depth))
        # The near plane cuts a solid open, unless the solid's box lies beyond it, or clear of its part in view.
        is_beyond = nearest - lens.slack > lens.near and not (is_perspective and lens.slack)  # a turn changes depths
        is_whole = is_beyond or length(to_anchor) > 2 * (reach + stretch + lens.slack)
        instances.hides_back[i] = grids.is_solid[shape] and is_whole
