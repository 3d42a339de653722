"""Text over the picture, and the pass that puts both on a canvas."""

from functools import cache
from typing import Any

import numpy as np
import PIL.Image
import PIL.ImageDraw
import PIL.ImageFont
import wgpu

from veduta.core.arrays import Array
from veduta.render.buffers import upload
from veduta.render.shaders import Bindings, attachment, cover, screen_pipeline
from veduta.render.textures import sampler

Rows = tuple[tuple[str, str], ...]  # a label and its text

_MARGIN = 12
_OVER = ("one", "one-minus-src-alpha", "zero", "one")


class Presenter:
    def __init__(self, device: wgpu.GPUDevice, context: Any) -> None:
        self._device, self._context = device, context
        self._format = context.get_preferred_format(device.adapter)
        context.configure(device=device, format=self._format)
        self._inputs = Bindings(device, "FRAGMENT", "float sampler")
        self._panels: dict[tuple[Rows, float], wgpu.GPUTextureView] = {}

    def present(self, picture: wgpu.GPUTextureView, panels: tuple[Rows, Rows, Rows], scale: float) -> None:
        """The panels are those at the top left, the top right and the bottom left."""
        target = self._context.get_current_texture()
        encoder = self._device.create_command_encoder()
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target.create_view(), (0, 0, 0, 1))])
        self._cover(drawing, picture, None)
        self._panels = {(rows, scale): self._panel(rows, scale) for rows in panels if rows}
        for rows, (right, low) in zip(panels, ((0, 0), (1, 0), (0, 1)), strict=True):
            if rows:
                width, height, _ = self._panels[rows, scale].texture.size
                spare_x, spare_y, margin = target.width - width, target.height - height, round(_MARGIN * scale)
                if min(spare_x, spare_y) >= margin:
                    x, y = (spare_x - margin if right else margin), (spare_y - margin if low else margin)
                    drawing.set_viewport(x, y, width, height, 0, 1)
                    self._cover(drawing, self._panels[rows, scale], _OVER)
        drawing.end()
        self._device.queue.submit([encoder.finish()])

    def _cover(self, drawing: wgpu.GPURenderPassEncoder, source: wgpu.GPUTextureView, blend: Any) -> None:
        entry = "resample_srgb" if self._format.endswith("-srgb") else "resample"
        pipeline = screen_pipeline(self._device, "resample", entry, (self._inputs.layout,), self._format, blend=blend)
        cover(drawing, pipeline, self._inputs(source, sampler(self._device)))

    def _panel(self, rows: Rows, scale: float) -> wgpu.GPUTextureView:
        if (rows, scale) in self._panels:
            return self._panels[rows, scale]
        pixels = panel_pixels(rows, scale)
        size, usage = (pixels.shape[1], pixels.shape[0], 1), "TEXTURE_BINDING|COPY_DST"
        texture = self._device.create_texture(size=size, format="rgba8unorm", usage=usage)
        upload(self._device, texture, pixels)
        return texture.create_view()


def panel_pixels(rows: Rows, scale: float) -> Array:
    """Two columns of text on a dark plate, with premultiplied alpha."""
    font, pad, line = _font(round(14 * scale)), round(10 * scale), round(20 * scale)
    labels, texts = (max(font.getlength(row[i]) for row in rows) for i in (0, 1))
    column = pad + (round(labels) + pad if labels else 0)
    image = PIL.Image.new("RGBA", (column + round(texts) + pad, len(rows) * line + 2 * pad - line // 5))
    draw = PIL.ImageDraw.Draw(image)
    draw.rounded_rectangle((0, 0, image.width - 1, image.height - 1), 6 * scale, (12, 13, 16, 235))
    for i, (label, text) in enumerate(rows):
        draw.text((pad, pad + i * line), label, (160, 168, 180, 255), font)
        draw.text((column, pad + i * line), text, (240, 240, 240, 255), font)
    return np.asarray(image)


@cache
def _font(size: int) -> Any:
    return PIL.ImageFont.load_default(size)
