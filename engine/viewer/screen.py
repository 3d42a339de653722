"""Presenting to the canvas: the scene's picture, with the panels drawn over it."""

from collections.abc import Callable
from typing import Any

import wgpu
from rendercanvas.contexts.wgpucontext import WgpuContextToScreen

from veduta.core.errors import DeviceError
from veduta.gpu.bindings import Bindings
from veduta.gpu.device import DRIVER_ADVICE, shared_device
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, cover, screen_pipeline
from veduta.gpu.quirks import is_opengl
from veduta.render.materials.textures import sampler
from veduta.viewer.ui.gui import Gui
from veduta.viewer.ui.style import PANEL


class Screen:
    def __init__(self, canvas: Any, build: Callable[[Gui], None]) -> None:
        self._device = device = shared_device()
        self._context = canvas.get_wgpu_context()
        if isinstance(self._context, WgpuContextToScreen) and is_opengl(device):
            advice = f'make the canvas with present_method="bitmap", or {DRIVER_ADVICE}'
            raise DeviceError(f"only OpenGL was found, which cannot draw straight on a window; {advice}")
        self._format = self._configure(self._context.get_preferred_format(device.adapter))
        self._inputs = Bindings(device, "FRAGMENT", source="float", linear_sampler="sampler")
        self.gui = Gui(device, self._format, build)

    def present(self, picture: wgpu.GPUTextureView | None, left: int, top: int) -> None:
        """Draw the canvas, with the picture stretched from the pixel (`left`, `top`) to the bottom right corner."""
        self._device.create_buffer(size=4, usage="COPY_DST")  # raises on a lost device, where the next call would abort
        target, encoder = self._context.get_current_texture(), Encoder(self._device)
        is_linear = self._format.endswith(("-srgb", "float"))
        plate = [each**2.2 if is_linear else each for each in PANEL]
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target.create_view(), plate)])
        if picture is not None and left < target.width and top < target.height:
            entry, layouts = "resample_srgb" if is_linear else "resample", (self._inputs.layout,)
            drawing.set_viewport(left, top, target.width - left, target.height - top, 0, 1)
            pipeline = screen_pipeline(self._device, "resample", entry, layouts, self._format)
            cover(drawing, pipeline, self._inputs(source=picture, linear_sampler=sampler(self._device)))
        self.gui.paint(drawing.handle, (target.width, target.height))
        drawing.end()
        encoder.submit()

    def _configure(self, preferred: str) -> str:
        """Configure the canvas, and return its format.

        A format without sRGB conversion is preferred: text is designed to be blended in sRGB, and the picture is
        encoded already.
        """
        try:
            self._context.configure(device=self._device, format=(plain := preferred.removesuffix("-srgb")))
            return plain
        except ValueError:
            self._context.configure(device=self._device, format=preferred)
            return preferred
