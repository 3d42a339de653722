"""Orbiting, panning, zooming and flying a camera. No function changes the camera that it is given."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from veduta.core.arrays import Positions, Rotation, Vector
from veduta.core.transform import quaternion_rotation
from veduta.scene.camera import Camera, axes, framing, target_distance, view_height

_STEEPEST = math.radians(89.5)


def orbit(camera: Camera, right: float, down: float) -> Camera:
    """Turn the eye round the target like a turntable, for a drag of `right` and `down` radians."""
    rotation, back = _turning(camera, right, down), np.subtract(camera.eye, camera.target)
    return replace(camera, eye=camera.target + rotation @ back)


def look(camera: Camera, right: float, down: float) -> Camera:
    """Turn the view by `right` and `down` radians, with the eye where it is."""
    rotation, ahead = _turning(camera, right, down), np.subtract(camera.target, camera.eye)
    return replace(camera, target=camera.eye + rotation @ ahead)


def aim(camera: Camera, point: Vector) -> Camera:
    """Make a point the target, and so the centre of orbits."""
    return replace(camera, target=tuple(point)) if (point != camera.eye).any() else camera


def pan(camera: Camera, right: float, down: float) -> Camera:
    """Shift the camera so that what lies at the target's depth follows a drag, given in picture heights."""
    return fly(camera, np.array([-right, down, 0]) * view_height(camera))


def fly(camera: Camera, step: ArrayLike) -> Camera:
    """Shift the eye and the target by `step`: metres along the camera's right, up and back."""
    shift = np.asarray(step) @ axes(camera)
    return replace(camera, eye=camera.eye + shift, target=camera.target + shift)


def zoom(camera: Camera, point: Vector, factor: float) -> Camera:
    """Scale the distance to a point, which keeps its place in the picture. The target comes to the point's depth."""
    back = axes(camera)[2]
    depth = float((camera.eye - point) @ back)
    if not 1e-9 * max(np.abs(point).max(), 1e-6) < depth * factor < 1e12:
        return camera
    if camera.projection == "orthographic":
        shift = (point - camera.eye + back * depth) * (1 - factor)
        return replace(
            camera, eye=camera.eye + shift, target=camera.target + shift, height=view_height(camera) * factor
        )
    eye = point + (camera.eye - point) * factor
    return replace(camera, eye=eye, target=eye - back * depth * factor)


def point_at_target(camera: Camera, right: float, down: float) -> Vector:
    """The world point at the target's depth, `right` and `down` picture heights from the picture's middle."""
    return camera.target + np.array([right, -down, 0]) * view_height(camera) @ axes(camera)


def frame_all(camera: Camera, points: Positions, aspect: float) -> Camera:
    """Move the camera, without turning it, until `points` fill a picture of this width over height."""
    framed = framing(points, aspect, camera.fov, tuple(axes(camera)[2]))
    return replace(camera, eye=framed.eye, target=framed.target, height=None)


def widened(camera: Camera, factor: float) -> Camera:
    """The camera with a view that is `factor` times as high."""
    if factor == 1:
        return camera
    fov = min(2 * math.degrees(math.atan(factor * math.tan(math.radians(camera.fov) / 2))), 179)
    return replace(camera, fov=fov, height=camera.height and camera.height * factor)


def flying_speed(camera: Camera) -> float:
    """The speed of flying with the keys, in metres a second. It falls as the user zooms in on the target."""
    return 0.8 * target_distance(camera)


def _turning(camera: Camera, right: float, down: float) -> Rotation:
    side, _, back = axes(camera)
    up = np.divide(camera.up, np.linalg.norm(camera.up))
    elevation = math.asin(np.clip(back @ up, -1, 1))
    rise = min(max(elevation + down, -_STEEPEST), _STEEPEST) - elevation
    return _about(up, -right) @ _about(side, -rise)


def _about(axis: Vector, angle: float) -> Rotation:
    return quaternion_rotation([*(axis * math.sin(angle / 2)), math.cos(angle / 2)])
