"""Seams as lines: where a pixel's CAD face is not its neighbour's. They follow any LOD, and never z-fight."""

import wgpu

from veduta.gpu.bindings import Bindings
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, screen_pass, screen_pipeline
from veduta.render.targets import RADIANCE_FORMAT, GBuffer

_MULTIPLY = ("dst", "zero", "zero", "one")


class EdgePass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "FRAGMENT", ids="uint", depths="depth", draws="read")

    def draw(self, encoder: Encoder, gbuffer: GBuffer, draws: wgpu.GPUBuffer, target: wgpu.GPUTextureView) -> None:
        pipeline = screen_pipeline(
            self._device, "edges", "darken", (self._inputs.layout,), RADIANCE_FORMAT, blend=_MULTIPLY
        )
        screen_pass(
            encoder, attachment(target), pipeline, self._inputs(ids=gbuffer.ids, depths=gbuffer.depth, draws=draws)
        )
