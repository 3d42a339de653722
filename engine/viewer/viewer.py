"""A scene on a canvas. It draws while something changes, refines when all rests, and then draws no more."""

import math
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeVar

import wgpu

from veduta.core.checked import checked, flag, number, optional
from veduta.core.errors import DeviceError, InputError, VedutaError
from veduta.gpu.device import DeviceLostError, gpu_errors, shared_device
from veduta.gpu.quirks import is_software
from veduta.render.frame import Frame, Hit
from veduta.render.renderer import Renderer
from veduta.review.measuring import Measurement
from veduta.scene.camera import Camera
from veduta.scene.node import Node, node_number
from veduta.scene.scene import Scene
from veduta.viewer import looking, opening
from veduta.viewer.controls import Event
from veduta.viewer.events import KINDS, Events
from veduta.viewer.picture import scene_stamp
from veduta.viewer.screen import Screen
from veduta.viewer.session import Session
from veduta.viewer.source import Source
from veduta.viewer.ui import dialogs
from veduta.viewer.ui.layout import Layout

T = TypeVar("T")
Listener = Callable[[T], object]

_BUSY_RATE, _IDLE_RATE = 60, 15  # times a second that events are fetched
_WATCH = 0.15  # seconds between looks at the scene and its files
_PROGRESS = 0.25  # seconds between pictures of progress
_MOST_LOSSES = 3  # of the GPU with no still in between: then it is this scene that brings it down
_ROOMY = 800, 450  # points: a smaller canvas starts without panels


class Viewer:
    """Shows a scene, or the file of one, on any canvas of rendercanvas. The host runs the event loop.

    Edit `scene` from that loop's thread at any time: the viewer sees it and draws again. A file is opened in the
    background, and again when it changes. `panels` is by default whether there is room for them. Moving frames give up
    quality to hold `frame_rate`: by default 30 a second, or 10 on a software driver.
    """

    def __init__(
        self,
        canvas: Any,
        scene: Scene | str | PathLike[str] | None = None,
        camera: Camera | str | None = None,
        *,
        panels: bool | None = None,
        frame_rate: float | None = None,
        pixel_error: float = 1.0,
        gpu_memory: int | str = "512MiB",
    ) -> None:
        if not hasattr(canvas, "get_wgpu_context"):
            raise InputError(f"expected a canvas of rendercanvas, not {type(canvas).__name__}")
        if not isinstance(scene, Scene | str | PathLike | None):
            raise InputError(f"expected a Scene or the path of a file, not {type(scene).__name__}")
        panels = checked("panels", optional(flag), panels)
        rate = checked("frame_rate", optional(number(0, exclusive=True)), frame_rate)
        new_renderer = partial(Renderer, pixel_error=pixel_error, gpu_memory=gpu_memory)
        new_renderer().close()  # which checks them
        self.canvas = canvas
        self._session = session = Session(new_renderer, rate or (10 if is_software(shared_device()) else 30))
        self._release = weakref.finalize(self, session.jobs.close)
        session.shows_panels, self._fits_panels = bool(panels), panels is None
        self._layout = Layout(session)
        self._screen, self._losses = self._new_screen(), 0
        self._events = Events(session, self._layout)
        self._due, self._is_closed = 0.0, False
        self._waiting: Callable[[], object] | None = None  # for the canvas to know its size
        if scene is not None:
            self.open(scene, camera)
        self._handler = partial(self._guarded, self._handle)
        canvas.add_event_handler(self._handler, *KINDS, "close")
        canvas.request_draw(partial(self._guarded, self._draw))
        threading.Thread(target=_watch, args=[weakref.WeakMethod(self._poll)], name="veduta-watch", daemon=True).start()

    def __repr__(self) -> str:
        return f"<Viewer of {len(self.scene.nodes)} nodes>"

    @property
    def scene(self) -> Scene:
        """Another object after a file has been opened or reloaded."""
        return self._session.scene

    @property
    def camera(self) -> Camera:
        """Set it to a camera, or the name of one of the scene's. None frames the scene."""
        return replace(self._session.camera)

    @camera.setter
    def camera(self, camera: Camera | str | None) -> None:
        self._waiting = None if self._session.picture else self._waiting
        self._session.camera = replace(opening.default_aim(camera)(self.scene, self._session.canvas_size))
        self._due = 0.0

    @property
    def selection(self) -> list[Node]:
        """Set it to nodes or their names."""
        return list(self._session.selection.nodes)

    @selection.setter
    def selection(self, nodes: list[Node | str]) -> None:
        if not isinstance(nodes, list | tuple) or None in nodes:
            raise InputError(f"expected a list of nodes or their names, not {nodes!r}")
        self._session.select([Node(self.scene, node_number(self.scene, each)) for each in nodes])
        self._due = 0.0

    @property
    def frame(self) -> Frame | None:
        """The last that was drawn, without the panels. While the camera moves it may be smaller than the canvas."""
        return self._session.frame

    @property
    def is_settled(self) -> bool:
        """Whether nothing is being opened or written, and the picture is final."""
        session, picture = self._session, self._session.picture
        is_final = picture is None or (picture.due == math.inf and picture.stamp == scene_stamp(session.scene))
        return is_final and not (session.jobs.running or session.autosave.is_busy or self._waiting) and self._due > 0

    def open(self, scene: Scene | str | PathLike[str], camera: Camera | str | None = None) -> None:
        """Show another scene. A mistake in a file shows as a message over the last one."""
        session, aim = self._session, opening.default_aim(camera)
        if not isinstance(scene, Scene):
            self._open(Source((fspath(scene),)), aim)
            return
        first = aim(scene, (1, 1))
        if session.opening is not None:
            session.opening.is_cancelled = True
        session.adopt(scene, session.new_picture())
        session.source, session.camera, self._due = None, first, 0.0
        self._waiting = lambda: setattr(session, "camera", aim(scene, session.canvas_size))

    def on_pick(self, listener: Listener[Hit | None]) -> Listener[Hit | None]:
        """Call it after each click in the picture, with None for the background. Works as a decorator."""
        self._session.listeners.pick.append(listener)
        return listener

    def on_frame(self, listener: Listener[Frame]) -> Listener[Frame]:
        """Call it after each new picture. One that edits the scene or the camera makes an animation."""
        self._session.listeners.frame.append(listener)
        return listener

    def on_measure(self, listener: Listener[Measurement]) -> Listener[Measurement]:
        """Call it with each measurement that the user takes."""
        self._session.listeners.measure.append(listener)
        return listener

    def close(self) -> None:
        """Give the GPU memory back and let go of the canvas. Closing the canvas does this too."""
        if not self._is_closed:
            self._is_closed = True
            self.canvas.remove_event_handler(self._handler, *KINDS, "close")
            self.canvas.request_draw(lambda: None)
            self._release.detach()
            self._session.close()
            self._screen.gui.close()

    def _open(self, source: Source, aim: opening.Aim, **job: Any) -> None:
        self._waiting, self._due = partial(opening.open_source, self._session, source, aim, **job), 0.0

    def _drop(self, paths: list[str]) -> None:
        session = self._session
        with session.telling():
            opening.drop(session, list(map(Path, paths)), partial(dialogs.replace_scene, session))
        self._due = 0.0

    def _guarded(self, function: Callable[..., None], *arguments: Any) -> None:
        try:
            with gpu_errors():
                function(*arguments)
        except DeviceLostError:
            self._take_new_device()
        if not self._is_closed:
            self._session.keep_edits()

    def _new_screen(self) -> Screen:
        return Screen(self.canvas, self._layout.build)

    def _take_new_device(self) -> None:
        """Go on after the GPU was lost. If that cannot be done, close, and raise an error that says so."""
        session, self._losses = self._session, self._losses + 1
        try:
            if self._losses > _MOST_LOSSES:
                raise DeviceError(f"it was lost {self._losses} times before a picture was finished")
            with gpu_errors():
                self.canvas.get_wgpu_context().unconfigure()  # or it would keep a texture of the lost device
                lost_screen, self._screen = self._screen, self._new_screen()
                lost_screen.gui.close()
                lost_picture, session.picture = session.picture, session.picture and session.new_picture()
        except DeviceError as error:
            is_kept = session.is_modified and session.source is not None
            self.close()
            kept = "; open the same file again to recover the unsaved edits" * is_kept
            raise DeviceError(f"the GPU was lost, and the viewer cannot go on: {error}{kept}") from None
        if lost_picture is not None:
            lost_picture.frame = None
            with suppress(wgpu.GPUError):  # which is not told to `gpu_errors`, since the new device is sound
                lost_picture.close()
        session.say("The graphics driver restarted")
        self._due = 0.0

    def _handle(self, event: Event) -> None:
        if event["event_type"] == "close":
            self.close()
        elif self._measure_canvas() and self._events.handle(event, self._screen.gui):
            self._fits_panels = False
            if self._session.picture is not None:
                self._session.picture.give_way(is_dragging=bool(event.get("buttons")))
            self._due = 0.0
            self.canvas.request_draw()

    def _measure_canvas(self) -> bool:
        """Pass the canvas's size on to the interface. Returns whether it has any pixels."""
        size, ratio = self.canvas.get_physical_size(), self.canvas.get_pixel_ratio()
        if min(size) < 1:
            return False
        if self._fits_panels and min(size) > 1:  # most canvases learn their size only when they are shown
            self._session.shows_panels = size[0] >= _ROOMY[0] * ratio and size[1] >= _ROOMY[1] * ratio
        self._screen.gui.resize(size, ratio)
        self._layout.resize(size, ratio)
        return True

    def _draw(self) -> None:
        session, gui = self._session, self._screen.gui
        if not self._measure_canvas():
            return
        self._due = math.inf
        waiting, self._waiting = self._waiting, None
        if waiting:
            waiting()
        session.jobs.collect()
        if session.offers_recovery and session.dialog is None:
            dialogs.offer_recovery(session)
        is_new = False
        if not session.is_held:
            opening.follow_edits(session)
            with session.telling():
                looking.fly(session)
            is_new = self._advance()
            session.tell_warnings()
        if time.perf_counter() < session.notice_until:
            self._due = min(self._due, session.notice_until)
        gui.think()
        if session.picture is not None:
            session.picture.outline(session.selection.flags, self._layout.pointer.size[0])
        started = time.perf_counter()
        self._screen.present(session.picture and session.picture.film.shown, *self._layout.corner)
        if session.picture is not None:
            session.picture.present_seconds = time.perf_counter() - started
        if is_new and session.picture is not None and session.picture.due == math.inf:
            self._losses = 0
        for listener in session.listeners.frame if is_new else ():
            if session.frame is not None:
                listener(session.frame)
        self._schedule()

    def _advance(self) -> bool:
        session = self._session
        if session.picture is None:
            return False
        try:
            ratio = self.canvas.get_pixel_ratio()
            return session.picture.advance(session.scene, session.shown_camera, session.size, ratio)
        except DeviceLostError:
            raise
        except VedutaError as error:
            session.complain(error)
            return False

    def _schedule(self) -> None:
        session, now = self._session, time.perf_counter()
        times = [self._due, self._screen.gui.due]
        if session.jobs.running or self._layout.is_busy:
            times.append(now + _PROGRESS)
        if (picture := session.picture) is not None and not session.is_held:
            is_moving = session.controls.is_flying or session.flight or picture.stamp != scene_stamp(session.scene)
            times.append(now if is_moving else picture.due)
        self._due = min(times)
        self.canvas.set_update_mode("ondemand", max_fps=_BUSY_RATE if self._due < now + 1 else _IDLE_RATE)
        if self._due <= now:
            self.canvas.request_draw()

    def _needs_drawing(self) -> bool:
        session = self._session
        if (source := session.source) is not None:
            source.look()
        picture, is_outdated = session.picture, source is not None and source.is_outdated
        is_edited = picture is not None and picture.stamp != scene_stamp(session.scene)
        return (
            time.perf_counter() >= self._due
            or session.jobs.has_outcomes
            or session.autosave.failure is not None
            or ((is_outdated or is_edited) and not session.is_held)
        )

    def _poll(self) -> bool:
        """Ask the canvas for a draw if one is needed, which only raises a flag. Returns whether the viewer is open."""
        if not self._is_closed and self._needs_drawing():
            self.canvas.request_draw()
        return not self._is_closed


def _watch(reference: "weakref.WeakMethod[Callable[[], bool]]") -> None:
    """Poll a viewer until it is closed or collected. This runs on a thread, so it needs nothing of the host's loop."""
    while (poll := reference()) is not None and poll():
        del poll  # or it would keep the viewer alive
        time.sleep(_WATCH)
