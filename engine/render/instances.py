"""Placements as the cut and the GPU take them: from each shape's integer grid to the space round the eye."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import largest_stretch
from veduta.lod.cut import Placed
from veduta.model.model import Shape
from veduta.render.records import INSTANCE
from veduta.render.view import View
from veduta.scene.graph import LOD_MODES
from veduta.scene.placements import Placements
from veduta.streaming.packing import vertex_texels


class Instances:
    """Holds what does not depend on the view. `shown` says which of `shapes` each placement is drawn with."""

    def __init__(self, placements: Placements, shapes: list[Shape], shown: Array) -> None:
        self.placements, self.shown = placements, shown
        layouts = [shape.hierarchy.layout for shape in shapes]
        origins = np.array([each.origin for each in layouts], float).reshape(-1, 3)[shown]
        linear = placements.matrices[:, :3, :3]
        self.vertex_texels = np.array([vertex_texels(each) for each in layouts], np.int32)[shown]
        self._sizes = np.array([each.size for each in layouts], float).reshape(-1, 3)[shown]
        self._solid = np.array([shape.hierarchy.solid for shape in shapes], bool)[shown]
        self._finest = placements.rows["lod"] == LOD_MODES.index("none")
        self._origins = np.einsum("nij,nj->ni", linear, origins) + placements.matrices[:, :3, 3]
        steps = np.array([each.step for each in layouts], float)[shown]
        self.stretches = largest_stretch(linear)
        self._linear, self._scales = linear * steps[:, None, None], self.stretches * steps
        self._inverses, self._handedness = _inverses(self._linear / self._scales[:, None, None])
        self._inverses /= self._scales[:, None, None]

    def placed(self, view: View) -> Placed:
        matrices = np.concatenate([self._linear, (self._origins - view.eye)[:, :, None]], axis=2)
        return Placed(self.shown, view.axes @ matrices, self._scales, self._finest)

    def least_allowed(self, chosen: Array, view: View) -> Array:
        """The error that these placements may have where they are nearest, in their own units; infinite out of view."""
        lens, planes, boxes = view.lens, view.planes(), self.placements.boxes[chosen] - view.eye
        centers, halves = boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2
        is_seen = (centers @ planes[:, :3].T + halves @ np.abs(planes[:, :3]).T + planes[:, 3] >= 0).all(axis=1)
        distances = np.linalg.norm(np.maximum(np.abs(centers) - halves, 0), axis=1)
        depths = np.maximum(
            -centers @ view.axes[2] - halves @ np.abs(view.axes[2]),
            np.maximum(distances / np.sqrt(1 + lens.slope_x**2 + lens.slope_y**2), lens.near),
        )
        allowed = 2 * lens.pixel_error * (lens.half_y + lens.slope_y * depths) / lens.height
        return np.where(is_seen, allowed / self.stretches[chosen], np.inf)

    def records(self, chosen: Array, view: View) -> tuple[Array, Array]:
        """The `INSTANCE`s of these placements, and for each whether it is a solid that is seen from outside."""
        offsets, linear, sizes = self._origins[chosen] - view.eye, self._linear[chosen], self._sizes[chosen]
        eyes = -np.einsum("nij,nj->ni", self._inverses[chosen], offsets)
        anchors = np.rint(np.clip(eyes, 0, sizes))
        to_anchor = np.einsum("nij,nj->ni", linear, anchors) + offsets
        records = np.empty(len(chosen), INSTANCE)
        records["rows"][:, :, :3], records["rows"][:, :, 3] = linear, to_anchor
        records["anchor"], records["scale"] = anchors, self._scales[chosen] * self._handedness[chosen]
        if view.is_orthographic:
            records["eye"][:, :3] = self._inverses[chosen] @ view.axes[2] * self._scales[chosen, None]
        else:
            records["eye"][:, :3] = eyes - anchors
        records["eye"][:, 3] = not view.is_orthographic
        # The near plane cuts a solid open, unless the solid's box lies beyond it, or clear of its part in view.
        along = -view.axes[2] @ linear * sizes
        is_beyond = np.minimum(along, 0).sum(axis=1) - offsets @ view.axes[2] > view.lens.near
        lens = view.lens
        reach = np.hypot(np.hypot(lens.slope_x, lens.slope_y), 1) * lens.near + np.hypot(lens.half_x, lens.half_y)
        is_clear = np.linalg.norm(to_anchor, axis=1) > 2 * (reach + self._scales[chosen])
        return records, self._solid[chosen] & (is_beyond | is_clear)


def _inverses(linear: Array) -> tuple[Array, Array]:
    """Also the sign of each determinant. A flattened placement gets the inverse of one that is very thin."""
    x, y, z = linear.transpose(2, 0, 1)
    cofactors = np.stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)], axis=1)
    determinants = np.einsum("ni,ni->n", x, cofactors[:, 0])
    signs = np.where(determinants < 0, -1.0, 1.0)
    return cofactors / (signs * np.maximum(np.abs(determinants), 1e-18))[:, None, None], signs
