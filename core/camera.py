"""Where a picture is taken from."""

import math
from dataclasses import dataclass

import numpy as np

from veduta.core.arrays import Array, Point, Positions, Rotation
from veduta.core.checked import Checked, choice, direction, number, optional, position, positive_length, setting
from veduta.core.errors import InputError
from veduta.core.transform import looking

_CORNERS = np.arange(8)[:, None] >> np.arange(3) & 1


@dataclass(eq=True)
class Camera(Checked):
    """An eye that looks at a target. `fov` is vertical, in degrees.

    An orthographic camera shows `height` metres from bottom to top: by default, what `fov` spans at the target.
    Nothing nearer than `near` is drawn; by default that is a thousandth of the way to the target, or less.
    """

    eye: Point = setting(position)
    target: Point = setting(position, (0.0, 0.0, 0.0))
    fov: float = setting(number(0, 180, exclusive=True), 45.0)
    up: Point = setting(direction, (0.0, 1.0, 0.0))
    projection: str = setting(choice("perspective", "orthographic"), "perspective")
    height: float | None = setting(optional(positive_length), None)
    near: float | None = setting(optional(positive_length), None)

    def __post_init__(self) -> None:
        axes(self)


def axes(camera: Camera) -> Rotation:
    """The rotation from world to view space: its rows are right, up and back."""
    ahead = [end - start for start, end in zip(camera.eye, camera.target, strict=True)]
    if not any(ahead):
        raise InputError("a camera's eye and target cannot be the same point")
    right, up, (x, y, z) = looking(ahead, (tuple(camera.up), (0, 0, 1 if ahead[1] > 0 else -1), (1, 0, 0)))
    return np.array([right, up, (-x, -y, -z)])


def target_distance(camera: Camera) -> float:
    """Metres from the eye to the target."""
    return math.dist(camera.eye, camera.target)


def view_height(camera: Camera) -> float:
    """Metres from the bottom of the picture to its top, at the target."""
    if camera.projection == "orthographic" and camera.height is not None:
        return camera.height
    return 2 * target_distance(camera) * math.tan(math.radians(camera.fov) / 2)


def box_corners(bounds: Array) -> Positions:
    """The eight corners of a 2 x 3 box. Bits 0, 1 and 2 of a corner's number choose its x, y and z."""
    return bounds[_CORNERS, (0, 1, 2)]
