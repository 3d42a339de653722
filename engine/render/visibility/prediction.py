"""Guessing where the camera is going, so that pages are there before it is."""

import copy
import time
from collections.abc import Iterator

import numpy as np

from veduta.render.view import View

_JUMP = np.cos(np.radians(25))  # a turn of more than this between frames is a cut to another view
_LEAD = 4  # load times: a page's children are known only when it has come
_FEWEST_FRAMES, _MOST_FRAMES, _REST_FRAMES = 8, 40, 2
_WIDER, _FINER = 1.15, 0.8


class CameraPrediction:
    """The last step, repeated. A rigid motion repeats as a screw, which follows an orbit as well as a straight line."""

    def __init__(self) -> None:
        self._last: View | None = None
        self._at, self._period = 0.0, 0.05
        self._resting = 0

    def rest(self) -> None:
        """All that was foreseen is there, so the next frames need not look."""
        self._resting = _REST_FRAMES

    def views(self, view: View, load_seconds: float) -> Iterator[View]:
        """At the time by which what is asked for now can have come, and halfway there. None if the camera rests."""
        now, last = time.perf_counter(), self._last
        self._period += 0.3 * (min(now - self._at, 0.5) - self._period)
        self._last, self._at = view, now
        self._resting -= 1
        if (
            last is None
            or self._resting >= 0
            or view.same_as(last)
            or (view.axes * last.axes).sum(axis=1).min() < _JUMP
        ):
            return iter(())
        step = np.eye(4)
        step[:3, :3], step[:3, 3] = last.axes @ view.axes.T, last.axes @ (view.eye - last.eye)
        frames = int(min(max(_LEAD * load_seconds / self._period, _FEWEST_FRAMES), _MOST_FRAMES))
        return (_moved(view, np.linalg.matrix_power(step, each)) for each in (frames, frames // 2))


def _moved(view: View, motion: np.ndarray) -> View:
    ahead, lens = copy.copy(view), view.lens
    ahead.eye, ahead.axes = view.eye + motion[:3, 3] @ view.axes, motion[:3, :3].T @ view.axes
    ahead.lens = lens._replace(
        near=1e-3 * lens.near,
        slope_x=lens.slope_x * _WIDER,
        slope_y=lens.slope_y * _WIDER,
        pixel_error=lens.pixel_error * _FINER / _WIDER,
    )
    return ahead
