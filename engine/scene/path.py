"""Flights of the camera: through named views, or round the scene."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.camera import Camera, view_height
from veduta.core.checked import Checked, flag, number, setting
from veduta.core.errors import InputError
from veduta.core.transform import euler_rotation


def _stops(value: Any) -> tuple[Camera | str, ...]:
    if not isinstance(value, list | tuple) or not value or not all(isinstance(each, Camera | str) for each in value):
        raise InputError(f"expected a list of one or more cameras' names, not {value!r}")
    return tuple(value)


@dataclass(eq=False)
class CameraPath(Checked):
    """A smooth flight through cameras, or the names of a scene's. Each leg takes the same time.

    Meanwhile the environment makes a `turn` of so many degrees about +Y.
    """

    cameras: tuple[Camera | str, ...] = setting(_stops)
    seconds: float = setting(number(0, exclusive=True), 10.0)
    loop: bool = setting(flag, False)
    turn: float = setting(number(-1e6, 1e6), 0.0)

    def at(self, seconds: float, cameras: Mapping[str, Camera] | None = None) -> Camera:
        """The view at a time. Names are looked up in `cameras`: pass `scene.cameras`."""
        if cameras is None and any(isinstance(each, str) for each in self.cameras):
            raise InputError("the path names its cameras, so pass the scene's: path.at(seconds, scene.cameras)")
        stops = [each if isinstance(each, Camera) else (cameras or {})[each] for each in self.cameras]
        legs = len(stops) - (not self.loop)
        along = legs * (seconds / self.seconds % 1 if self.loop else min(max(seconds / self.seconds, 0), 1))
        leg = min(int(along), max(legs - 1, 0))
        near = [stops[i % len(stops) if self.loop else min(max(i, 0), legs)] for i in range(leg - 1, leg + 3)]
        keys = np.array([[*each.eye, *each.target, *each.up, each.fov, view_height(each)] for each in near])
        mixed, start = _monotone_cubic(keys, along - leg), near[1 if along - leg < 1 else 2]
        if (mixed[0:3] == mixed[3:6]).all() or not mixed[6:9].any():
            return replace(start)
        height = None if start.height is None else mixed[10]
        return replace(start, eye=mixed[0:3], target=mixed[3:6], up=mixed[6:9], fov=mixed[9], height=height)


def _monotone_cubic(keys: Array, t: float) -> Array:
    """Between the middle two of four keys, without overshoot (Fritsch and Butland 1984), so no camera hits a wall."""
    steps = np.diff(keys, axis=0)
    product, total = steps[:-1] * steps[1:], steps[:-1] + steps[1:]
    slopes = np.divide(2 * product, total, out=np.zeros_like(total), where=product > 0)
    slopes = np.where((steps[::2] == 0).all(axis=1, keepdims=True), steps[1], slopes)  # an end of the path
    return keys[1] + steps[1] * t * t * (3 - 2 * t) + t * (1 - t) * (slopes[0] * (1 - t) - slopes[1] * t)


def orbited(camera: Camera, turns: float) -> Camera:
    """The camera, carried round the vertical through its target."""
    rotation = euler_rotation((0, math.fmod(360 * turns, 360), 0))
    eye = camera.target + rotation @ np.subtract(camera.eye, camera.target)
    return replace(camera, eye=eye, up=rotation @ camera.up)
