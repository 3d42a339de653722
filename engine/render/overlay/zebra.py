"""Zebra stripes: surfaces as mirrors in a striped tunnel. They jump at a crease, and kink where the curvature jumps."""

import numpy as np

from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.pipelines import attachment, cover, depth_attachment, screen_pipeline
from veduta.gpu.records import record
from veduta.render.context import FrameContext, Pass
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.shared import Shared
from veduta.render.targets import RADIANCE_FORMAT
from veduta.scene.camera import Camera, axes

ZEBRA = record("Zebra", right="vec3f", stripes="f32", up="vec3f")


class Zebra(Pass):
    reads, writes = ("gbuffer", "radiance"), ("gbuffer", "radiance")

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._inputs = Bindings(self.device, "FRAGMENT", view="uniform", zebra="uniform", surfaces="uint")
        self._uniform = Buffer(self.device, "zebra", UNIFORM, ZEBRA.itemsize)

    def prepare(self, frame: FrameContext) -> None:
        frame.needs_radiance |= self.applies(frame)

    def applies(self, frame: FrameContext) -> bool:
        return frame.settings.zebra > 0

    def encode(self, frame: FrameContext) -> None:
        encoder, gbuffer, draws = frame.encoder, frame.gbuffer, frame.draws
        if draws.blended:  # glass is striped too
            self.shared.get(Rasterizer).draw(encoder, draws.geometry, draws.blended, gbuffer, clear=False)
        right, up, _ = axes(Camera(eye=frame.settings.zebra_axis))
        self._uniform.write(np.array((right, frame.settings.zebra, up), ZEBRA))
        pipeline = screen_pipeline(self.device, "zebra", "stripe", (self._inputs.layout,), RADIANCE_FORMAT, mask="less")
        inputs = self._inputs(view=self.shared.view.handle, zebra=self._uniform.handle, surfaces=gbuffer.surface)
        mask = depth_attachment(gbuffer.depth)
        drawing = encoder.begin_render_pass(
            color_attachments=[attachment(frame.radiance)], depth_stencil_attachment=mask
        )
        cover(drawing, pipeline, inputs)
        drawing.end()
