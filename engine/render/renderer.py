"""Drawing scenes without a window."""

from contextlib import suppress
from copy import copy
from typing import Self

import wgpu

from veduta.core import checked as checks
from veduta.core.checked import SettingError, checked
from veduta.core.errors import InputError
from veduta.core.units import MIB, byte_count
from veduta.gpu.device import DeviceLostError, adapter_name, gpu_errors, shared_device
from veduta.render.frame import Frame
from veduta.render.output.stereo import StereoView
from veduta.render.output.tiles import LONGEST, MOST_PIXELS
from veduta.render.pipeline import Pipeline, Request
from veduta.render.view import View
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene
from veduta.scene.state import state_of


class Renderer:
    """Draws any scene from any camera, and keeps what it has streamed between frames. Use it from one thread at a time.

    Args:
        size: width and height in pixels. A picture too large for the GPU is drawn in tiles.
        pixel_error: how far, in pixels, what is drawn may be from the true surface.
        gpu_memory: the most that geometry and textures may take. If a view needs more, its error grows.
        device: a host's own wgpu device, so that `Frame.draw_into` reaches its textures.
    """

    def __init__(
        self,
        size: tuple[int, int] = (1280, 720),
        *,
        pixel_error: float = 1.0,
        gpu_memory: int | str = "512MiB",
        device: wgpu.GPUDevice | None = None,
    ) -> None:
        if (memory := checked("gpu_memory", byte_count, gpu_memory)) < MIB:
            raise SettingError("gpu_memory", f'expected at least "1MiB", not {gpu_memory!r}')
        if not isinstance(device, wgpu.GPUDevice | None):
            raise SettingError("device", f"expected a wgpu device, not {type(device).__name__}")
        self._device = device or shared_device()
        self.size, self.pixel_error = size, pixel_error
        self.cluster_colors = False  # paint each cluster in a colour of its own, to show the level of detail
        with gpu_errors():
            self._pipeline, self._is_closed = Pipeline(self._device, memory), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def adapter(self) -> str:
        """The GPU or software driver that draws."""
        return adapter_name(self._device)

    @property
    def gpu_memory(self) -> int:
        """In bytes. It is fixed when the renderer is made."""
        return self._pipeline.shared.memory

    @property
    def size(self) -> tuple[int, int]:
        return self._size

    @size.setter
    def size(self, size: tuple[int, int]) -> None:
        self._size: tuple[int, int] = checked("size", checks.picture_size(LONGEST, MOST_PIXELS), size)

    @property
    def pixel_error(self) -> float:
        return self._pixel_error

    @pixel_error.setter
    def pixel_error(self, pixels: float) -> None:
        self._pixel_error: float = checked("pixel_error", checks.number(0, exclusive=True), pixels)

    def render(self, scene: Scene, camera: Camera | str | None = None, *, wait: bool = True) -> Frame:
        """Draw from a camera, or one of the scene's by name: by default its first, or one that frames it.

        With `wait`, this is a still: it waits until the pixel error is met, and takes several samples a pixel.
        Without, it is a frame of a walkthrough: it draws what has arrived, in one sample with smoothed edges, and does
        not wait for the GPU. While nothing changes, such frames converge to a smooth picture.
        """
        if self._is_closed:
            raise InputError("the renderer is closed")
        if not isinstance(scene, Scene):
            raise InputError(f"expected a Scene, not {type(scene).__name__}; open a file with veduta.load")
        state, settings, (width, height) = state_of(scene), scene.render, self._size
        snapshot, camera = state.snapshot(), copy(state.camera(camera, width / height / (1 + settings.stereo)))
        seen = camera, self._size, snapshot.bounds, self._pixel_error
        view = StereoView(*seen, settings.eye_separation) if settings.stereo else View(*seen)
        with gpu_errors():
            readback, stats = self._pipeline.draw(Request(scene, snapshot, bool(wait), self.cluster_colors), view)
        # A still must not pass a coarser picture off as the true one. A walkthrough goes on with what it has.
        if errors := self._pipeline.shared.selector.errors:
            if wait:
                raise errors[0]
            state.warn(*dict.fromkeys(map(str, errors[:8])))
        return Frame(readback, scene, camera, view, snapshot, stats)

    def close(self) -> None:
        """Give the GPU memory back. Frames stay valid."""
        if not self._is_closed:
            self._is_closed = True
            with suppress(DeviceLostError), gpu_errors():
                self._pipeline.close()

    def __pipeline__(self) -> Pipeline:
        return self._pipeline


def pipeline_of(renderer: Renderer) -> Pipeline:
    """The inside of a renderer, for the viewer, the tests and the benchmarks. It is not part of the public API."""
    return renderer.__pipeline__()
