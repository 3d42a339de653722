"""Laying light over a G-buffer, one shader after another. The depth test masks each."""

from typing import NamedTuple

import wgpu

from veduta.gpu.bindings import Layout, layout
from veduta.gpu.encoder import RenderPass
from veduta.gpu.pipelines import Blend, cover, screen_pipeline
from veduta.render.lighting.lights import LAMP_BINDINGS, LampDraw
from veduta.render.targets import RADIANCE_FORMAT, Targets

Group = tuple[Layout, wgpu.GPUBindGroup]


class LightingBindings(NamedTuple):
    """What all the shaders that light one G-buffer are bound to, and compiled for."""

    device: wgpu.GPUDevice
    surfaces: Group
    sky: Group
    flags: tuple[str, ...]
    scratch: Targets

    def cover(
        self,
        drawing: RenderPass,
        shader: tuple[str, str],
        mask: str,
        blend: Blend | None,
        flags: tuple[str, ...] = (),
        *more: Group,
    ) -> None:
        """`shader` is a file and its entry."""
        layouts, groups = zip(self.surfaces, self.sky, *more, strict=True)
        pipeline = screen_pipeline(
            self.device, *shader, layouts, RADIANCE_FORMAT, flags=flags + self.flags, mask=mask, blend=blend
        )
        cover(drawing, pipeline, *groups)

    def lamps(
        self,
        drawing: RenderPass,
        lamps: list[LampDraw],
        shader: tuple[str, str],
        mask: str,
        blend: Blend,
        *more: Group,
    ) -> None:
        """Once for each lamp, over what it reaches: in a reflection, that may be anywhere."""
        own = layout(self.device, "FRAGMENT", **LAMP_BINDINGS)
        for lamp in lamps:
            x, y, width, height = (0, 0, *self.scratch.size) if "RAYS" in self.flags else lamp.scissor
            drawing.make_room(width * height)
            drawing.set_scissor_rect(x, y, width, height)
            self.cover(drawing, shader, mask, blend, lamp.flags, (own, lamp.group), *more)
        if lamps:
            drawing.set_scissor_rect(0, 0, *self.scratch.size)
