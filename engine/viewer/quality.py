"""How much a moving frame gives up to be on time."""

import copy
from typing import Any, NamedTuple

from veduta.scene.settings import RenderSettings


class Level(NamedTuple):
    scale: float  # of the width, in the screen's pixels
    coarseness: float  # times the pixel error
    limits: dict[str, Any]  # the most that these settings may be

    def lowered(self, settings: RenderSettings) -> RenderSettings:
        """A copy, made behind the checks: they would count it as an edit."""
        lowered = copy.copy(settings)
        vars(lowered).update({key: most and min(getattr(settings, key), most) for key, most in self.limits.items()})
        return lowered


_LIGHT = {"ambient_occlusion": False, "reflection_depth": 1}
_PLAIN = _LIGHT | {"reflection_depth": 0}
LEVELS = (
    Level(1.0, 1, {}),
    Level(0.75, 1, _LIGHT),
    Level(0.5, 1, _LIGHT),
    Level(0.5, 2, _PLAIN),
    Level(0.5, 4, _PLAIN | {"antialias": False, "shadows": False}),
)
_POINTS_FROM = 3  # this level and the next count the width in a dense screen's points
_STEP_COST = 2.0  # about how much slower the next better level is
_CALM = 8  # quick frames in a row before it is tried


class Governor:
    """Steps down after two late frames, and up after several that leave room for it."""

    def __init__(self, frame_rate: float) -> None:
        self.budget, self.level = 1 / frame_rate, 0
        self._late = self._early = 0
        self._patience, self._since_rise = _CALM, _CALM
        self._seen: set[int] = set()

    def size(self, level: int, size: tuple[int, int], pixel_ratio: float) -> tuple[int, int]:
        scale = LEVELS[level].scale / (max(pixel_ratio, 1) if level >= _POINTS_FROM else 1)
        return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)

    def report(self, seconds: float) -> None:
        """Of a moving frame at `level`. The first at each level compiles shaders, and says nothing."""
        if self.level not in self._seen:
            self._seen.add(self.level)
            return
        self._since_rise += 1
        self._late = self._late + 1 if seconds > self.budget else 0
        self._early = self._early + 1 if seconds * _STEP_COST < self.budget else 0
        if self._late >= 2 and self.level < len(LEVELS) - 1:
            self._patience = 2 * self._patience if self._since_rise < _CALM else _CALM  # so that it does not flicker
            self._step(min(1 + (seconds > _STEP_COST * self.budget), len(LEVELS) - 1 - self.level))
        elif self._early >= self._patience and self.level > 0:
            self._since_rise = 0
            self._step(-1)

    def _step(self, levels: int) -> None:
        self.level += levels
        self._late = self._early = 0
