"""A scene on a canvas. It draws while something changes, then once more as a still, and then not at all."""

import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError
from veduta.core.text import printable
from veduta.render.device import gpu_errors, shared_device
from veduta.render.frame import Frame
from veduta.render.renderer import Renderer
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene
from veduta.viewer import navigation
from veduta.viewer.controls import Controls, Event
from veduta.viewer.overlay import Presenter, Rows
from veduta.viewer.recording import Recording

HELP: Rows = (
    ("Left drag", "orbit"),
    ("Middle or Shift-left drag", "pan"),
    ("Right drag", "look round"),
    ("Wheel", "zoom to the cursor"),
    ("Double click", "orbit round this point"),
    ("W A S D, Q E", "fly; faster with Shift"),
    ("Enter", "frame all"),
    ("N", "next camera"),
    ("V", "next variant"),
    ("I", "statistics"),
    ("C", "cluster colours"),
    ("L", "CAD edge lines"),
    ("F12", "save a picture"),
    ("R", "start or stop recording a path"),
    ("H", "this help"),
    ("Esc", "quit"),
)

_REST = 0.25  # seconds without a change before the still is drawn
_NOTICE = 4.0  # seconds that a message shows
_BUSY_RATE, _IDLE_RATE = 60, 20  # times a second that events are fetched


class Viewer:
    """`canvas` is any of rendercanvas. A failure closes it, and is kept in `failure`."""

    def __init__(self, canvas: Any, scene: Scene, renderer: Renderer, camera: Camera | str | None) -> None:
        self._canvas, self._scene, self._renderer = canvas, scene, renderer
        self._presenter = Presenter(shared_device(), canvas.get_wgpu_context())
        self.controls = Controls(scene._camera(camera, renderer.size[0] / renderer.size[1]), self._pick)
        self.frame: Frame | None = None
        self.failure: Exception | None = None
        self._is_stale = self._needs_still = True
        self._changed_at = self._frame_ms = 0.0
        self._shows_help = self._shows_stats = self._awaits_bake = False
        self._recording: Recording | None = None
        self._cameras = itertools.cycle(scene.cameras)
        self._warnings_seen = len(scene.warnings)
        self._say("Press H for help")
        kinds = "pointer_down", "pointer_move", "wheel", "double_click", "key_down", "key_up"
        canvas.add_event_handler(self._guarded(self._handle), *kinds)
        canvas.request_draw(self._guarded(self._draw))

    def _guarded(self, function: Callable[..., None]) -> Callable[..., None]:
        """The canvas would log an error and carry on, frame after frame."""

        def run(*arguments: Any) -> None:
            try:
                with gpu_errors():
                    function(*arguments)
            except Exception as error:
                if type(error).__name__ == "DrawCancelled":  # the window is hidden or being resized
                    raise
                self.failure = error
                self._canvas.close()

        return run

    def _handle(self, event: Event) -> None:
        before = self.controls.camera
        if min(size := self._canvas.get_logical_size()) > 0:
            self.controls.handle(event, size)
        if event["event_type"] == "key_down":
            self._press(event["key"].lower())
        if event["event_type"] == "key_down" or self.controls.camera is not before:
            self._canvas.request_draw()

    def _press(self, key: str) -> None:
        scene, controls = self._scene, self.controls
        match key:
            case "enter":
                width, height = self._renderer.size
                controls.camera = navigation.frame_all(controls.camera, scene._outline(), width / height)
            case "n" if scene.cameras:
                controls.camera = scene.cameras[name := next(self._cameras)]
                self._say(f"Camera: {name}")
            case "v" if scene.variants:
                self._next_variant()
            case "i":
                self._shows_stats = not self._shows_stats
            case "h":
                self._shows_help = not self._shows_help
            case "c":
                self._renderer.cluster_colors = not self._renderer.cluster_colors
            case "l":
                scene.render.edges = not scene.render.edges
            case "r":
                self._toggle_recording()
            case "f12":
                self._save()
            case "escape":
                self._canvas.close()
        self._is_stale |= key in ("v", "c", "l")

    def _next_variant(self) -> None:
        names = [*self._scene.variants, None]
        name = names[(names.index(self._scene.variant) + 1) % len(names)]
        try:
            self._scene.variant = name
            self._say(f"Variant: {name or 'none'}")
        except ValueError as error:
            self._say(f"Variant {name}: {error}")

    def _save(self) -> None:
        path = _unused_name("veduta-{:03}.png")
        try:
            self._renderer.render(self._scene, self.controls.camera).save(path)
            self._say(f"Saved {path.absolute()}")
        except FileError as error:
            self._say(str(error))
        self._is_stale = True

    def _toggle_recording(self) -> None:
        recording, self._recording = self._recording, None if self._recording else Recording(self.controls.camera)
        if recording is None:
            self._say("Recording; press R to stop")
            return
        recording.add(self.controls.camera)
        try:
            recording.save(path := _unused_name("veduta-path-{:03}.toml"))
            self._say(f"Saved. Fly it with: veduta bench FILE --path {path}")
        except FileError as error:
            self._recording = recording
            self._say(f"{error}; still recording")

    def _say(self, message: str) -> None:
        self._notice, self._notice_until = printable(message, 140), time.perf_counter() + _NOTICE

    def _pick(self, x: float, y: float) -> Array | None:
        if self.frame is None or not (0 <= x < 1 and 0 <= y < 1):
            return None
        hit = self.frame.pick(x * self.frame.size[0], y * self.frame.size[1])
        return None if hit is None else np.array(hit.position)

    def _draw(self) -> None:
        self.controls.fly()
        if self._recording:
            self._recording.add(self.controls.camera)
        frame = self._current_frame()
        if len(self._scene.warnings) > self._warnings_seen:
            self._say(self._scene.warnings[-1])
            self._warnings_seen = len(self._scene.warnings)
        notice = (("", self._notice),) if time.perf_counter() < self._notice_until else ()
        panels = self._statistics(frame) if self._shows_stats else (), HELP if self._shows_help else (), notice
        self._presenter.present(frame._readback.targets.picture, panels, self._canvas.get_pixel_ratio())
        is_busy = self._needs_still or self.controls.is_flying
        self._canvas.set_update_mode(
            "ondemand", max_fps=_BUSY_RATE if is_busy and not self._awaits_bake else _IDLE_RATE
        )
        if is_busy or notice:
            self._canvas.request_draw()

    def _current_frame(self) -> Frame:
        renderer, camera, frame, now = self._renderer, self.controls.camera, self.frame, time.perf_counter()
        renderer.size = self._canvas.get_physical_size()
        if (
            frame is None
            or self._is_stale
            or (frame.camera, frame.size, True) != (camera, renderer.size, frame.stats.settled)
        ):
            frame = renderer.render(self._scene, camera, wait=False)
            frame.wait()
            self._changed_at = time.perf_counter()
            self._awaits_bake = renderer._is_baking
            self._is_stale, self._needs_still, self._frame_ms = False, True, 1e3 * (self._changed_at - now)
        elif renderer._is_baking:  # a still would wait for it
            self._say("Baking the light...")
        elif self._awaits_bake:
            self._awaits_bake, self._is_stale, self._notice_until = False, True, now
        elif self._needs_still and now - self._changed_at > _REST:
            self._needs_still = False
            if not renderer._stage.errors:  # a still would wait for the pages that have failed
                frame = renderer.render(self._scene, camera)
        self.frame = frame
        return frame

    def _statistics(self, frame: Frame) -> Rows:
        stats = frame.stats
        return (
            ("Frame", f"{self._frame_ms:.0f} ms"),
            ("Triangles", f"{stats.triangles:,} of {self._scene.triangles:,}"),
            ("Clusters", f"{stats.clusters:,}"),
            ("Error", f"{stats.pixel_error:.2f} px" + ("" if stats.settled else ", loading")),
            ("GPU memory", f"{stats.gpu_mib:.0f} MiB"),
            ("Read", f"{stats.read_mib:.1f} MiB"),
            ("Adapter", self._renderer.adapter),
        )


def _unused_name(pattern: str) -> Path:
    return next(path for i in itertools.count(1) if not (path := Path(pattern.format(i))).exists())
