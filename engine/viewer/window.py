"""A window on the desktop, or a clear reason why there can be none."""

import os
import sys
import warnings
from typing import Any

import wgpu

from veduta.core.errors import DeviceError
from veduta.render.device import DRIVER_ADVICE, runtime_folder, shared_device
from veduta.render.renderer import Renderer
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene
from veduta.viewer.viewer import Viewer

_INSTEAD = '"veduta render FILE -o picture.png" needs no window'


class NoWindowError(DeviceError):
    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"cannot open a window: {cause}; {advice}. {_INSTEAD}")


def show(
    scene: Scene,
    camera: Camera | str | None = None,
    *,
    size: tuple[int, int] = (1280, 720),
    pixel_error: float = 1.0,
    gpu_memory: int | str = "512MiB",
    title: str = "Veduta",
) -> Camera:
    """Open the viewer, and return its last camera when it is closed."""
    check_display()
    with Renderer(size, pixel_error=pixel_error, gpu_memory=gpu_memory) as renderer:
        renderer.render(scene, camera, wait=False)  # so that errors and compilation come before the window
        canvas, loop = open_canvas(size, title)
        try:
            viewer = Viewer(canvas, scene, renderer, camera)
            loop.run()
        finally:
            canvas.close()
    if viewer.failure is not None:
        raise viewer.failure
    return viewer.controls.camera


def check_display() -> None:
    """Raises `NoWindowError` for what can be known without opening one."""
    advice = "run it on a desktop, or install a virtual one (Debian and Ubuntu: sudo apt-get install xvfb)"
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise NoWindowError("there is no display, since DISPLAY is not set", advice)
    if shared_device().adapter.info["backend_type"] == "OpenGL":  # configuring its surface would abort the process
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

    canvas = RenderCanvas(size=size, title=title.replace("$", "＄"), update_mode="ondemand")  # "$fps" is a template
    try:
        wgpu.gpu.request_adapter_sync(canvas=canvas)
    except (RuntimeError, wgpu.GPUError) as error:
        canvas.close()
        raise NoWindowError("no driver can draw on this display", DRIVER_ADVICE) from error
    return canvas, loop
