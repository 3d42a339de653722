"""The quality levels of moving frames, and the choice among them that holds the frame rate."""

from typing import NamedTuple

from veduta.render.quality import QualityLevel


class Level(NamedTuple):
    scale: float  # of the width
    coarseness: float  # times the pixel error
    cost: float  # of a full frame's time, typically
    quality: QualityLevel


_LIGHT = QualityLevel(ambient_occlusion=False, reflection_depth=1, layers=2)
_DULL = _LIGHT._replace(reflection_depth=0)
_FLAT = _DULL._replace(shadows=False, btfs=False)
LEVELS = (
    Level(1.0, 1, 1.0, QualityLevel()),
    Level(0.75, 1, 0.6, _LIGHT),
    Level(0.5, 1, 0.35, _LIGHT),
    Level(0.5, 2, 0.25, _DULL),
    Level(0.5, 2, 0.2, _FLAT),
    Level(0.5, 4, 0.15, _FLAT._replace(layers=1, lamps=8)),
    Level(0.5, 8, 0.12, _FLAT._replace(layers=1, lamps=4)),
    Level(0.5, 16, 0.1, _FLAT._replace(layers=1, lamps=1, antialias=False)),
)
QUICK_START = 5  # for a file's first picture on a software driver
_POINTS_FROM = 3  # from this level on, the width of a dense screen counts in points
_OWN_SHARE = 0.85  # of a frame's time: the rest is for events, panels and the screen
_CALM = 8  # quick frames in a row before a better level is tried


class Governor:
    """Chooses the `level` of moving frames, so that each takes at most `budget` seconds.

    After two late frames it lowers the quality as far as they call for. After several frames with time to spare, it
    raises the quality by one level.
    """

    def __init__(self, frame_rate: float) -> None:
        self.budget, self.level = _OWN_SHARE / frame_rate, 0
        self._last, self._early = 0.0, 0
        self._patience, self._since_rise = _CALM, _CALM
        self._seen: set[int] = set()
        self._has_moved = False

    def size(self, level: int, size: tuple[int, int], pixel_ratio: float) -> tuple[int, int]:
        """The pixels to draw at a level, for a picture of `size` pixels with `pixel_ratio` of them to a point."""
        scale = LEVELS[level].scale / (max(pixel_ratio, 1) if level >= _POINTS_FROM else 1)
        return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)

    def report_rest(self, seconds: float) -> None:
        """Take the time of a full-quality frame at rest. Until the camera has moved, it alone sets the level."""
        if self._is_telling(0) and (seconds < self.budget or not self._has_moved):
            self._go_to(self._fitting(seconds, 0))

    def report(self, seconds: float) -> None:
        """Take the time of a moving frame that was drawn at `level`."""
        if not self._is_telling(level := self.level):
            return
        self._has_moved, self._since_rise = True, self._since_rise + 1
        quicker, self._last = min(seconds, self._last), seconds
        self._early = self._early + 1 if self._fitting(1.1 * seconds, level) < level else 0
        if quicker > self.budget:
            self._patience = 2 * self._patience if self._since_rise < _CALM else _CALM  # so that it does not flicker
            self._since_rise = _CALM
            self._go_to(self._fitting(quicker, level))
        elif self._early >= self._patience:
            self._since_rise = 0
            self._go_to(level - 1)

    def _is_telling(self, level: int) -> bool:
        """Whether a frame's time at this level counts. The first does not, since it compiles shaders."""
        is_seen = level in self._seen
        self._seen.add(level)
        return is_seen

    def _fitting(self, seconds: float, level: int) -> int:
        """The best level that should be on time, given that a frame at `level` takes `seconds`."""
        most = LEVELS[level].cost * self.budget / max(seconds, 1e-9)
        return next((i for i, each in enumerate(LEVELS) if each.cost <= most), len(LEVELS) - 1)

    def _go_to(self, level: int) -> None:
        self.level, self._last, self._early = level, 0.0, 0
