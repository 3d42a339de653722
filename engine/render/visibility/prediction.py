"""Camera prediction: where the view will be, so that it can be selected for, and its pages fetched, beforehand."""

import copy
import math
import time

import numpy as np

from veduta.render.view import View

_CUT_ANGLE = math.radians(25)  # a turn of more than this between frames is a cut to another view
_PREFETCH_LEAD = 4  # load times: a page's children are known only when it has come
_FEWEST_FRAMES, _MOST_FRAMES = 8, 40  # to prefetch ahead
_WIDER, _FINER = 1.15, 0.8  # a prefetched view's frustum and pixel error
_STEP_SHARE, _MISS_SHARE = 0.05, 2.0  # the margin round a predicted view, in steps and in recent misses
_WIDEST_GUARD = 0.15  # of the picture's height: beyond this, a list for several views costs more than it saves


class CameraPrediction:
    """The last step, repeated. A rigid motion repeats as a screw, which follows an orbit as well as a straight line."""

    def __init__(self) -> None:
        self._views: tuple[View, View] | None = None  # the one before, and the latest
        self._next: View | None = None
        self._at, self.period = 0.0, 0.05  # seconds between frames
        self._miss_metres = self._miss_radians = 0.0
        self.is_resting = self.has_jumped = False

    def observe(self, view: View) -> None:
        """Once a frame. The camera `has_jumped` if it is much farther from the prediction than a change of speed."""
        now, expected, last = time.perf_counter(), self._next, self._views[1] if self._views else None
        self.period += 0.3 * (min(now - self._at, 0.5) - self.period)
        self.is_resting, self._at, self._next = view.same_as(last), now, None
        is_cut = last is None or not last.is_like(view) or last.angle_to(view) > _CUT_ANGLE
        self._views, self.has_jumped = (view if last is None or is_cut else last, view), is_cut
        if last is None or is_cut or self.is_resting:
            return
        metres, radians = (expected or last).drift_to(view), (expected or last).angle_to(view)
        self.has_jumped = metres > 0.5 * last.drift_to(view)
        self._miss_metres = max(metres, 0.7 * self._miss_metres)
        self._miss_radians = max(radians, 0.7 * self._miss_radians)
        self._next = self._after(1)

    def covering(self, frames: int) -> View | None:
        """A view that is likely to cover those of the next `2 * frames - 1` frames. None if there is no guess."""
        if self._views is None or self._next is None:
            return None
        (last, view), steps, misses = self._views, frames - 1 + _STEP_SHARE, _MISS_SHARE * frames**2
        metres = steps * last.drift_to(view) + misses * self._miss_metres
        radians = steps * last.angle_to(view) + misses * self._miss_radians
        wide = (self._next if frames == 1 else self._after(frames)).widened(metres, radians)
        return wide if wide.guard <= _WIDEST_GUARD * view.size[1] and metres <= 0.5 * view.distance else None

    def to_prefetch(self, load_seconds: float) -> list[View]:
        """The view at the time by which what is asked for now can have come, and the one halfway there."""
        if self._next is None:
            return []
        frames = int(min(max(_PREFETCH_LEAD * load_seconds / self.period, _FEWEST_FRAMES), _MOST_FRAMES))
        views = [self._after(frames), self._after(frames // 2)]
        for each in views:
            lens = each.lens
            wider = {"slope_x": lens.slope_x * _WIDER, "slope_y": lens.slope_y * _WIDER}
            each.lens = lens._replace(**wider, near=1e-3 * lens.near, pixel_error=lens.pixel_error * _FINER / _WIDER)
        return views

    def _after(self, frames: int) -> View:
        assert self._views is not None
        (last, view), step = self._views, np.eye(4)
        step[:3, :3], step[:3, 3] = last.axes @ view.axes.T, last.axes @ (view.eye - last.eye)
        motion, ahead = np.linalg.matrix_power(step, frames), copy.copy(view)
        ahead.eye, ahead.axes = view.eye + motion[:3, 3] @ view.axes, motion[:3, :3].T @ view.axes
        return ahead
