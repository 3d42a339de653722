"""Camera prediction: where the view will be, so that it can be selected for, and its pages fetched, beforehand."""

import copy
import math
import time
from functools import cached_property

import numpy as np

from veduta.render.view import Deviation, View

_CUT_ANGLE, _CUT_ZOOM = math.radians(25), 0.3  # more than this between frames is a cut to another view
_PREFETCH_LEAD = 4  # load times: a page's children are known only when it has come
_FEWEST_FRAMES, _MOST_FRAMES = 8, 40  # to prefetch ahead
_WIDER, _FINER = 1.15, 0.8  # a prefetched view's frustum and pixel error
_STEP_SHARE, _MISS_SHARE = 0.05, 2.0  # the margin round a predicted view, in steps and in recent misses
_MISS_DECAY = 0.7  # each frame
_WIDEST_GUARD = 0.25  # of the picture's height: beyond this, a list for several views costs more than it saves


class Motion:
    """A camera's last step, repeated. A rigid motion repeats as a screw, which follows an orbit as well as a line.

    It does not change, so any thread may ask it. `miss` is about how wrong the latest predictions were.
    """

    def __init__(self, last: View, view: View, step: Deviation, miss: Deviation, period: float) -> None:
        self._last, self._view, self.step, self.miss, self._period = last, view, step, miss, period

    @cached_property
    def next_view(self) -> View:
        return self._after(1)

    def covering(self, frames: int) -> View | None:
        """A view that is likely to cover those of the next `2 * frames - 1` frames, unless it would be too wide."""
        steps, misses, view = frames - 1 + _STEP_SHARE, _MISS_SHARE * frames**2, self._view
        margin = Deviation(*(steps * step + misses * miss for step, miss in zip(self.step, self.miss, strict=True)))
        if margin.zoom > _CUT_ZOOM or margin.metres > 0.5 * view.distance:
            return None
        wide = (self.next_view if frames == 1 else self._after(frames)).widened(margin)
        return wide if wide.guard <= _WIDEST_GUARD * view.size[1] else None

    def to_prefetch(self, load_seconds: float) -> list[View]:
        """The view at the time by which what is asked for now can have come, and the one halfway there."""
        frames = int(min(max(_PREFETCH_LEAD * load_seconds / self._period, _FEWEST_FRAMES), _MOST_FRAMES))
        views, lens = [self._after(frames), self._after(frames // 2)], self._view.lens
        wider = {"slope_x": lens.slope_x * _WIDER, "slope_y": lens.slope_y * _WIDER, "near": 1e-3 * lens.near}
        for each in views:
            each.lens = lens._replace(**wider, pixel_error=lens.pixel_error * _FINER / _WIDER)
        return views

    def _after(self, frames: int) -> View:
        last, view, ahead = self._last, self._view, copy.copy(self._view)
        turn, shift = last.axes @ view.axes.T, last.axes @ (view.eye - last.eye)
        if frames > 1:
            step = np.eye(4)
            step[:3, :3], step[:3, 3] = turn, shift
            motion = np.linalg.matrix_power(step, frames)
            turn, shift = motion[:3, :3], motion[:3, 3]
        ahead.eye, ahead.axes = view.eye + shift @ view.axes, turn.T @ view.axes
        ahead.lens = view.lens.zoomed((view.lens.spread / last.lens.spread) ** frames)
        return ahead


class CameraPrediction:
    """Watches one camera. `motion` is None while it rests, and after a cut."""

    def __init__(self) -> None:
        self._view: View | None = None
        self._at, self.period = 0.0, 0.05  # seconds between frames
        self.motion: Motion | None = None
        self.is_resting = self.has_jumped = False

    def observe(self, view: View) -> None:
        """Once a frame. The camera `has_jumped` if it is farther from the guess than a change of speed explains."""
        now, last, before = time.perf_counter(), self._view, self.motion
        self.period += 0.3 * (min(now - self._at, 0.5) - self.period)
        self.is_resting, self._at, self._view, self.motion = view.same_as(last), now, view, None
        self.has_jumped = not self.is_resting
        if last is None or self.is_resting or not last.is_like(view):
            return
        if (step := last.deviation_to(view)).radians > _CUT_ANGLE or step.zoom > _CUT_ZOOM:
            return
        miss = before.next_view.deviation_to(view) if before else step
        self.has_jumped = miss.metres > 0.5 * step.metres
        if before and before.miss is not before.step:  # the first step's miss says nothing of the steps after it
            miss = Deviation(*(max(new, _MISS_DECAY * old) for new, old in zip(miss, before.miss, strict=True)))
        self.motion = Motion(last, view, step, miss, self.period)
