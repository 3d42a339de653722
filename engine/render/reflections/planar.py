"""Flat mirrors: the scene from the mirrored eye, clipped at the mirror by an oblique near plane (Lengyel 2005)."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Box, Matrix, Records, Vector
from veduta.render.reflections.windows import Plane, Rect, corner_rays, moved, narrowed
from veduta.render.view import View
from veduta.scene.camera import box_corners


class Mirrored(NamedTuple):
    """The camera behind a flat mirror.

    Its picture is flipped from left to right, which keeps its axes a rotation, and front faces in front.
    """

    view: View
    rect: Rect  # of the flipped picture
    plane: Plane  # facing the scene, and lifted clear of the mirror itself
    sight: View  # a frustum round `rect` alone, for LOD selection
    reach: float  # metres that the scene extends in front of the plane

    @classmethod
    def of(cls, view: View, plane: Plane, thickness: float, rect: Rect, bounds: Box) -> "Mirrored":
        """For a mirror that covers `rect` of the view, and strays from `plane` by `thickness` metres at most."""
        normal, height = plane[:3], float(plane[:3] @ view.eye + plane[3])
        axes = (view.axes - 2 * np.outer(view.axes @ normal, normal)) * np.array([[-1], [1], [1]])
        lens = view.lens._replace(near=view.lens.near / 2)
        flipped, rect = moved(view, view.eye - 2 * height * normal, axes, lens), rect.flipped(view.size[0])
        if view.whole:
            flipped.corner = view.whole[0] - view.corner[0] - view.size[0], view.corner[1]
        lifted = plane - (0, 0, 0, 2 * thickness + 1e-5 * abs(height))
        reach = float((box_corners(bounds) @ normal).max() + plane[3])
        return cls(flipped, rect, lifted, narrowed(flipped, rect), reach)

    def record(self, whole: Records) -> Records:
        """From the `VIEW` of the whole flipped picture, one that draws `rect` alone. Depth is 1 at the mirror."""
        record, clip = whole.copy(), whole["to_clip"].T.astype(float)
        plane = np.append(self.plane[:3], self.plane[:3] @ self.view.eye + self.plane[3])
        starts, rays = corner_rays(self.view, self.rect)
        steepest = self.reach if self.view.is_orthographic else float((rays @ plane[:3]).max())
        clip[2] = clip[3] - plane * 0.99 / max(steepest, 1e-9)
        record["to_clip"] = (self.rect.crop(self.view.size) @ clip).T
        inwards = np.cross(np.roll(starts + rays, -1, axis=0) - starts, rays)
        inwards /= -np.linalg.norm(inwards, axis=1, keepdims=True)
        record["planes"] = np.vstack([np.c_[inwards, -(inwards * starts).sum(axis=1)], plane])
        return record

    def to_position(self, record: Records, origin: Vector) -> Matrix:
        """The matrix from (x, y, stored depth, 1) of a pixel to its homogeneous position, relative to `origin`."""
        x, y, width, height = self.rect
        to_clip, shift = np.diag([2 / width, -2 / height, 1, 1]), np.eye(4)
        to_clip[:2, 3], shift[:3, 3] = (-1 - 2 * x / width, 1 + 2 * y / height), self.view.eye - origin
        return shift @ np.linalg.inv(record["to_clip"].T.astype(float)) @ to_clip
