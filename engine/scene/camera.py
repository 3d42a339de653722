"""Cameras that frame a scene. `Camera` itself lies in `core`, since models carry cameras too."""

import math

import numpy as np

from veduta.core.arrays import Positions, Vec3
from veduta.core.camera import Camera, axes, box_corners, target_distance, view_height

__all__ = ["THREE_QUARTER", "Camera", "axes", "box_corners", "framing", "target_distance", "view_height"]

# Where a framing camera stands, seen from the model: in front, to the right and a little above.
THREE_QUARTER = (0.55, 0.38, 1.0)
_FILL = 0.88  # of the picture, which leaves a little air


def framing(points: Positions, aspect: float, fov: float = 35.0, side: Vec3 = THREE_QUARTER) -> Camera:
    """A camera that looks at the middle of some points from `side`, and is as near as shows them all."""
    center = (points.min(axis=0) + points.max(axis=0)) / 2 if len(points) else np.zeros(3)
    offsets = points - center if (points != center).any() else box_corners(np.array([[-0.5] * 3, [0.5] * 3]))
    rotation = axes(Camera(eye=side))
    x, y, z = (offsets @ rotation.T).T
    slope = math.tan(math.radians(fov) / 2) * _FILL
    distance = max((z + np.maximum(np.abs(x) / aspect, np.abs(y)) / slope).max(), 1.2 * z.max())
    return Camera(eye=center + rotation[2] * distance, target=center, fov=fov)
