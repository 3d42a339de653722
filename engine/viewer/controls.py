"""Turning a canvas's mouse and key events into camera movement."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from veduta.core.arrays import Vector
from veduta.scene.camera import Camera
from veduta.viewer import navigation

Event = dict[str, Any]

LEFT, RIGHT, MIDDLE = 1, 2, 3
_RADIANS_PER_HEIGHT = 4.0
_ZOOM_PER_NOTCH = 1.25
_FLYING = {"w": (0, 0, -1), "s": (0, 0, 1), "a": (-1, 0, 0), "d": (1, 0, 0), "q": (0, -1, 0), "e": (0, 1, 0)}
_LONGEST_STEP = 0.5  # seconds: a stalled frame must not throw the camera far away


class Controls:
    """Orbits, pans, zooms and flies `camera`.

    `pick` returns the scene's point under a place in the picture, given as shares of its width and height.
    """

    def __init__(self, camera: Camera, pick: Callable[[float, float], Vector | None]) -> None:
        self.camera, self._pick = camera, pick
        self._pointer = 0.0, 0.0
        self._held: dict[str, float] = {}  # each flying key, and the time up to which it has been flown
        self._is_hurried = False

    @property
    def is_flying(self) -> bool:
        return bool(self._held)

    def handle(self, event: Event, size: tuple[float, float], widening: float = 1.0) -> None:
        """Move the camera for one event.

        `size` is the picture's, in points. The picture shows `widening` times the height of the camera's own view.
        """
        kind = event["event_type"]
        if kind in ("key_down", "key_up"):
            self._is_hurried = "Shift" in event["modifiers"]
            self.fly()
            if (key := event["key"].lower()) in _FLYING and kind == "key_down":
                self._held[key] = time.perf_counter() - 0.05  # a tap moves too
            else:
                self._held.pop(key, None)
            return
        (x, y), (width, height) = (event["x"], event["y"]), size
        unit = height / widening
        right, down = (x - self._pointer[0]) / unit, (y - self._pointer[1]) / unit
        self._pointer = x, y
        if kind == "pointer_move" and (right or down):
            self._drag(event["buttons"], "Shift" in event["modifiers"], right, down)
        elif kind == "wheel":
            if (point := self._pick(x / width, y / height)) is None:
                point = navigation.point_at_target(self.camera, (x - width / 2) / unit, (y - height / 2) / unit)
            self.camera = navigation.zoom(self.camera, point, _ZOOM_PER_NOTCH ** np.clip(event["dy"] / 100, -10, 10))
        elif kind == "double_click" and (point := self._pick(x / width, y / height)) is not None:
            self.camera = navigation.aim(self.camera, point)

    def fly(self) -> None:
        """Move the camera for as long as the flying keys have been held since the last call."""
        now, speed = time.perf_counter(), navigation.flying_speed(self.camera) * (4 if self._is_hurried else 1)
        for key, since in self._held.items():
            self.camera = navigation.fly(
                self.camera, np.multiply(_FLYING[key], speed * min(now - since, _LONGEST_STEP))
            )
            self._held[key] = now

    def _drag(self, buttons: tuple[int, ...], is_shifted: bool, right: float, down: float) -> None:
        if MIDDLE in buttons or (LEFT in buttons and is_shifted):
            self.camera = navigation.pan(self.camera, right, down)
        elif LEFT in buttons:
            self.camera = navigation.orbit(self.camera, right * _RADIANS_PER_HEIGHT, down * _RADIANS_PER_HEIGHT)
        elif RIGHT in buttons:
            self.camera = navigation.look(self.camera, right * _RADIANS_PER_HEIGHT / 3, down * _RADIANS_PER_HEIGHT / 3)
