"""Zebra stripes: surfaces as mirrors in a striped tunnel. They jump at a crease, and kink where the curvature jumps."""

import numpy as np
import wgpu

from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, cover, depth_attachment, screen_pipeline
from veduta.gpu.records import record
from veduta.render.targets import RADIANCE_FORMAT, GBuffer
from veduta.scene.camera import Camera, axes
from veduta.scene.settings import RenderSettings

ZEBRA = record("Zebra", right="vec3f", stripes="f32", up="vec3f")


class ZebraPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "FRAGMENT", view="uniform", zebra="uniform", surfaces="uint")
        self._uniform = Buffer(device, "zebra", UNIFORM, ZEBRA.itemsize)

    def draw(
        self,
        encoder: Encoder,
        view: wgpu.GPUBuffer,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        settings: RenderSettings,
    ) -> None:
        right, up, _ = axes(Camera(eye=settings.zebra_axis))
        self._uniform.write(np.array((right, settings.zebra, up), ZEBRA))
        layouts = (self._inputs.layout,)
        pipeline = screen_pipeline(self._device, "reflect_zebra", "stripe", layouts, RADIANCE_FORMAT, mask="less")
        mask = depth_attachment(gbuffer.depth)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=mask)
        cover(drawing, pipeline, self._inputs(view=view, zebra=self._uniform.handle, surfaces=gbuffer.surface))
        drawing.end()
