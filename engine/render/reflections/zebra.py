"""Zebra stripes: surfaces as mirrors in a striped tunnel. They jump at a crease, and kink where the curvature jumps."""

import numpy as np
import wgpu

from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.records import record
from veduta.gpu.shaders import Bindings, attachment, cover, depth_mask, screen_pipeline
from veduta.render.targets import RADIANCE_FORMAT, GBuffer
from veduta.scene.camera import Camera, axes
from veduta.scene.settings import RenderSettings

ZEBRA = record("Zebra", right="vec3f", stripes="f32", up="vec3f")


class ZebraPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "FRAGMENT", "uniform uniform uint")
        self._uniform = Buffer(device, "zebra", UNIFORM, ZEBRA.itemsize)

    def draw(
        self,
        encoder: wgpu.GPUCommandEncoder,
        view: wgpu.GPUBuffer,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        settings: RenderSettings,
    ) -> None:
        right, up, _ = axes(Camera(eye=settings.zebra_axis))
        self._uniform.write(np.array((right, settings.zebra, up), ZEBRA))
        layouts = (self._inputs.layout,)
        pipeline = screen_pipeline(self._device, "reflect_zebra", "stripe", layouts, RADIANCE_FORMAT, mask="less")
        mask = depth_mask(gbuffer.depth)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=mask)
        cover(drawing, pipeline, self._inputs(view, self._uniform.handle, gbuffer.surface))
        drawing.end()
