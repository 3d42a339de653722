"""A window on the desktop, or a clear reason why there can be none."""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from os import PathLike, fspath
from typing import Any

import wgpu

from veduta.core.checked import checked, picture_size
from veduta.core.errors import DeviceError, InputError, import_extra
from veduta.core.text import printable
from veduta.gpu.device import DRIVER_ADVICE, runtime_folder, shared_device
from veduta.gpu.quirks import is_opengl
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene
from veduta.viewer.opening import Aim, default_aim
from veduta.viewer.picture import Picture
from veduta.viewer.screen import Screen
from veduta.viewer.source import Source
from veduta.viewer.ui import dialogs
from veduta.viewer.viewer import Viewer

_INSTEAD = '"veduta render FILE -o picture.png" needs no window'


class NoWindowError(DeviceError):
    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"cannot open a window: {cause}; {advice}. {_INSTEAD}")


class Window(Viewer):
    """A viewer that owns its window. A failure closes it, and is kept in `failure`."""

    def __init__(self, size: tuple[int, int], title: str, **settings: Any) -> None:
        check_display()
        from rendercanvas.glfw import glfw

        self.failure: Exception | None = None
        self._title = title
        canvas, self._loop = open_canvas(checked("size", picture_size(16384), size), title)
        try:
            super().__init__(canvas, **settings)
        except BaseException:
            canvas.close()
            raise
        # rendercanvas has no event for a dropped file, no way to refuse closing, and no public handle of its window.
        self._glfw_window = canvas._window  # noqa: SLF001
        glfw.set_drop_callback(self._glfw_window, lambda _, paths: self._guarded(self._drop, paths))
        glfw.set_window_close_callback(self._glfw_window, lambda _: self._guarded(self._ask_to_close))
        if isinstance(settings.get("scene"), Scene):  # a file says so once it is open
            self._session.say("Press H for help")

    @property
    def picture(self) -> Picture | None:
        """What draws the scene, and knows the last frame's quality level. None until there is a scene."""
        return self._session.picture

    def run(self) -> Camera:
        for number in (signal.SIGINT, signal.SIGTERM):  # the loop takes them over, even from a host that has its own
            if callable(own := signal.getsignal(number)) and own is not signal.default_int_handler:
                self._loop.call_later(0, _give_back, number, own)
        try:
            self._loop.run()
        finally:
            self.canvas.close()
        if self.failure is not None:
            raise self.failure
        return self.camera

    def open_first(self, source: Source, aim: Aim) -> None:
        """Open the window's first files. An error in them ends the run, since there is no scene to fall back on."""

        def fail(error: Exception) -> None:
            raise error

        self._open(source, aim, fail=fail)

    def on_warning(self, listener: Callable[[str], object]) -> None:
        self._session.listeners.warning.append(listener)

    def _new_screen(self) -> Screen:
        from rendercanvas.glfw import glfw

        screen = super()._new_screen()
        screen.gui.use_clipboard(
            lambda: (glfw.get_clipboard_string(None) or b"").decode(errors="replace"),
            partial(glfw.set_clipboard_string, None),
        )
        return screen

    def _ask_to_close(self) -> None:
        from rendercanvas.glfw import glfw

        glfw.set_window_should_close(self._glfw_window, False)
        dialogs.quit_viewer(self._session)
        self.canvas.request_draw()

    def _guarded(self, function: Callable[..., None], *arguments: Any) -> None:
        """Run a callback, and close the window if it fails. The canvas would only log the error, in every frame."""
        try:
            super()._guarded(function, *arguments)
        except Exception as error:
            if type(error).__name__ == "DrawCancelled":  # the window is hidden or being resized
                self.canvas.request_draw()
                raise
            self.failure, self._session.is_over = self.failure or error, True
        if self._session.is_over and not self.canvas.get_closed():
            self._loop.call_soon(self.canvas.close)
        elif (source := self._session.source) is not None:
            title = f"{source.name}{' *' * self._session.is_modified} - Veduta"
            if title != self._title:
                self._title = title
                self.canvas.set_title(_literal(title))


def show(
    scene: Scene | str | PathLike[str],
    camera: Camera | str | None = None,
    *,
    size: tuple[int, int] | None = None,
    pixel_error: float = 1.0,
    gpu_memory: int | str = "512MiB",
    title: str = "Veduta",
    panels: bool | None = None,
    frame_rate: float | None = None,
) -> Any:
    """Open the viewer on a scene or a file, and return its last camera when it is closed.

    In a notebook it shows in the cell instead, and the `Viewer` is returned at once. The settings are the viewer's.
    """
    if not isinstance(scene, Scene | str | PathLike):
        raise InputError(f"expected a Scene or the path of a file, not {type(scene).__name__}")
    settings: dict[str, Any] = {"pixel_error": pixel_error, "gpu_memory": gpu_memory}
    settings |= {"panels": panels, "frame_rate": frame_rate}
    if _is_in_notebook() and (find_spec("anywidget") or not _has_display()):
        import_extra("simplejpeg", "notebook", "a notebook's viewer")  # the canvas would only log its absence
        canvas = import_extra("rendercanvas.anywidget", "notebook", "a notebook's viewer").RenderCanvas
        size = checked("size", picture_size(16384), size or (960, 540))
        viewer = Viewer(canvas(size=size), scene, camera, **settings)
        sys.modules["IPython.display"].display(viewer.canvas)
        return viewer
    ready = scene if isinstance(scene, Scene) else None
    window = Window(size or (1280, 720), title, scene=ready, camera=camera, **settings)
    if not isinstance(scene, Scene):
        window.open_first(Source((fspath(scene),)), default_aim(camera))
    return window.run()


def _give_back(number: int, handler: Any) -> None:
    with suppress(ValueError):  # on another thread, where it was not taken either
        signal.signal(number, handler)


def _is_in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _literal(title: str) -> str:
    return printable(title).replace("$", "＄")  # "$fps" is a template


def check_display() -> None:
    """Raises `NoWindowError` for what can be known without opening one."""
    advice = "run it on a desktop, or install a virtual one (Debian and Ubuntu: sudo apt-get install xvfb)"
    if not _has_display():
        raise NoWindowError("there is no display, since DISPLAY is not set", advice)
    if is_opengl(shared_device()):  # configuring its surface would abort the process
        raise NoWindowError("only OpenGL was found, which draws pictures but no window", DRIVER_ADVICE)
    try:
        from rendercanvas.glfw import glfw
    except (ImportError, OSError) as error:
        raise NoWindowError(f"glfw does not load ({error})", "install it (Debian and Ubuntu: libglfw3)") from error
    with warnings.catch_warnings(record=True) as reasons, runtime_folder():
        warnings.simplefilter("always")
        if not glfw.init():
            raise NoWindowError(str(reasons[0].message) if reasons else "the display does not answer", advice)


def open_canvas(size: tuple[int, int], title: str) -> tuple[Any, Any]:
    """A canvas that the device can draw on, and its event loop."""
    from rendercanvas.glfw import RenderCanvas, loop

    canvas = RenderCanvas(size=size, title=_literal(title), update_mode="ondemand")
    try:
        wgpu.gpu.request_adapter_sync(canvas=canvas)
    except (RuntimeError, wgpu.GPUError) as error:
        canvas.close()
        raise NoWindowError("no driver can draw on this display", DRIVER_ADVICE) from error
    return canvas, loop
