"""Which frame to draw next. While something changes, a quick one; at rest, a full one; then a still; then none.

The still is drawn one sample at a time, so that the window answers between them.
"""

import math
import time
from dataclasses import replace
from typing import Any, cast

from veduta.core.arrays import Mask
from veduta.gpu.quirks import is_software
from veduta.lighting.environment import Environment
from veduta.lighting.lights import Light, ModelLight
from veduta.materials.standard import Material
from veduta.render.context import CENTRE
from veduta.render.frame import Frame
from veduta.render.renderer import Renderer, pipeline_of
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene
from veduta.scene.section import Section
from veduta.scene.settings import RenderSettings
from veduta.scene.state import state_of
from veduta.viewer.film import Film
from veduta.viewer.quality import LEVELS, QUICK_START, Governor

_REST = 0.25, 0.75  # seconds without a change before refining: longer if that will hold the window up
_LONGEST_PAUSE = 1.0  # between frames that only show what has arrived: drawing takes the processor from loading
_EDITABLE = (Material, Light, ModelLight, Environment, RenderSettings, Section)


def scene_stamp(scene: Scene) -> tuple[Any, ...]:
    """A value that differs after any edit that can change the picture. It takes no snapshot, so any thread may ask."""
    things = [scene, scene.render, scene.environment, *list(scene.lights.data.values())]
    things += list(scene.sections.data.values())
    return state_of(scene).graph.version, *map(id, things), *(each.last_edit() for each in _EDITABLE)


class Picture:
    """Draws one scene's frames for the viewer, with a renderer of its own.

    `due` is the `perf_counter` time at which `advance` next has work if nothing changes: infinity once the still is
    finished. `stamp` is the `scene_stamp` of the last frame, and `level` is its place in `LEVELS`.
    """

    def __init__(self, renderer: Renderer, frame_rate: float) -> None:
        self.renderer, self._pipeline = renderer, pipeline_of(renderer)
        self.film, self.governor = Film(self._pipeline.shared.device), Governor(frame_rate)
        self.frame: Frame | None = None
        self.stamp: tuple[Any, ...] = ()
        self.due = self.seconds = 0.0
        self.level = 0
        self.present_seconds = 0.0  # that the last picture took to reach the screen
        self._last_seconds = 0.0
        self._view: tuple[Any, ...] = ()
        self._changed_at, self._full_seconds, self._samples = 0.0, 0.0, 0
        self._awaits_bake = False
        self._outlined: Mask | None = None

    @property
    def quality(self) -> str:
        if self.level:
            return f"moving, level {self.level} of {len(LEVELS) - 1}"
        return "still" if self.due == math.inf else "full"

    @property
    def is_baking(self) -> bool:
        return self._pipeline.is_baking

    def begin(self, scene: Scene, camera: Camera, size: tuple[int, int]) -> None:
        """Draw the first frame, which compiles shaders and prepares the environment. For a background thread."""
        self.governor.level = level = QUICK_START * is_software(self._pipeline.shared.device)
        self._draw(scene, camera, self.governor.size(level, size, 1), level)

    def give_way(self, *, is_dragging: bool) -> None:
        """Put off refining while the user is at work, since it would delay the next event."""
        if self.due < math.inf and (is_dragging or not self.level):
            self.due = max(self.due, time.perf_counter() + self._rest)

    def advance(self, scene: Scene, camera: Camera, size: tuple[int, int], pixel_ratio: float) -> bool:
        """Draw the next frame or sample, if one is due. Returns whether the picture has changed.

        After an error, nothing is drawn until the view or the scene changes.
        """
        view, now = (replace(camera), size, self.renderer.cluster_colors), time.perf_counter()
        has_changed = view != self._view or scene_stamp(scene) != self.stamp
        if not has_changed and now < self.due:
            return False
        self._view, self.due = view, math.inf
        try:
            if has_changed:
                self._move(scene, camera, self.governor.size(self.governor.level, size, pixel_ratio))
                return True
            return self._refine(scene, camera, size)
        finally:
            self.stamp = scene_stamp(scene)

    def outline(self, selected: Mask, logical_width: float) -> None:
        if self.frame is not None and selected is not self._outlined:
            self.film.outline(self.frame, selected, is_wide=self.frame.size[0] > 1.4 * logical_width)
            self._outlined = selected

    def photograph(self, scene: Scene, camera: Camera, size: tuple[int, int]) -> Frame:
        """Draw a finished still of any size. It does not wait for a bake."""
        self.frame, self.renderer.size, self._view = None, size, ()
        return self.renderer.render(scene, camera, wait=not self.is_baking)

    def close(self) -> None:
        self.film.close()
        self.renderer.close()

    @property
    def _rest(self) -> float:
        return min(max(self._full_seconds, _REST[0]), _REST[1])

    def _move(self, scene: Scene, camera: Camera, size: tuple[int, int]) -> None:
        self._draw(scene, camera, size, self.governor.level)
        self.seconds = self._moving_seconds(self.seconds)
        self.governor.report(self.seconds)
        self._changed_at = time.perf_counter()
        self.due = self._changed_at + self._rest

    def _moving_seconds(self, own: float) -> float:
        """What a moving frame costs, from the time that this thread spent on it. Nothing waits for the GPU.

        A GPU that falls behind holds up the next submission or the screen, often at every second frame. While it keeps
        up, the screen's delay is only its refresh, and the GPU's own timestamps say how much room there is.
        """
        before, self._last_seconds = self._last_seconds, own + self.present_seconds
        if (mean := (before + self._last_seconds) / 2) > self.governor.budget > own:
            return mean
        on_gpu = sum(cast(Frame, self.frame).stats.gpu_ms.values()) / 1e3
        return max(own, min(on_gpu, self.governor.budget))

    def _refine(self, scene: Scene, camera: Camera, size: tuple[int, int]) -> bool:
        is_whole = self.frame is not None and self.frame.stats.settled and not self.level
        if not is_whole or (self._awaits_bake and not self.is_baking):
            self._draw(scene, camera, size, 0)
            self._full_seconds = self.seconds
            self.governor.report_rest(self.seconds)
            now, is_whole = time.perf_counter(), cast(Frame, self.frame).stats.settled
            self.due = now if is_whole else now + min(0.1 * (now - self._changed_at), _LONGEST_PAUSE + self.seconds)
            return True
        if self.is_baking:  # a still would wait for it
            self.due = time.perf_counter() + _REST[1]
        elif not self._pipeline.shared.selector.errors:  # and for the pages that have failed
            return self._sample(scene, camera)
        return False

    def _draw(self, scene: Scene, camera: Camera, size: tuple[int, int], level: int) -> None:
        renderer, started = self.renderer, time.perf_counter()
        self.frame, self.level, self._samples = None, level, 0  # a frame that is held would be fetched
        own = renderer.pixel_error, self._pipeline.quality
        renderer.size, renderer.pixel_error = size, own[0] * LEVELS[level].coarseness
        self._pipeline.quality = LEVELS[level].quality
        try:
            self.frame = renderer.render(scene, camera, wait=False)
        finally:
            renderer.pixel_error, self._pipeline.quality = own
        self.film.take(self.frame)
        self.seconds, self._awaits_bake, self._outlined = time.perf_counter() - started, self.is_baking, None

    def _sample(self, scene: Scene, camera: Camera) -> bool:
        offsets = self._pipeline.still_offsets() if scene.render.antialias else (CENTRE,)
        self.frame, self._pipeline.only_sample = None, offsets[min(self._samples, len(offsets) - 1)]
        try:
            self.frame = self.renderer.render(scene, camera)
        finally:
            self._pipeline.only_sample = None
        self._samples += 1
        self.film.add_sample(self.frame, self._samples, is_last=(is_last := self._samples >= len(offsets)))
        self.due, self._outlined = (math.inf, None) if is_last else (0.0, self._outlined)
        return is_last
