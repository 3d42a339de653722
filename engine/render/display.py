"""From radiance to a picture: averaging a still's samples, tone mapping, and smoothing a moving frame's edges."""

import wgpu

from veduta.render.shaders import Bindings, attachment, cover, screen_pass, screen_pipeline
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Targets
from veduta.render.textures import sampler

# One to a row and to a column of a 5 x 5 grid. The centre is last, so that depth and picking are the centre's.
STILL_SAMPLES = ((-0.2, -0.4), (0.4, -0.2), (0.2, 0.4), (-0.4, 0.2), (0.0, 0.0))
ONE_SAMPLE = STILL_SAMPLES[-1:]


class DisplayPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "FRAGMENT", "float sampler")

    def accumulate(
        self, encoder: wgpu.GPUCommandEncoder, sample: wgpu.GPUTextureView, mean: wgpu.GPUTextureView, count: int
    ) -> None:
        """Make `mean` that of `count` samples, of which this is the last."""
        blend = ("constant", "one-minus-constant") * 2
        pipeline = screen_pipeline(
            self._device, "resample", "copy", (self._inputs.layout,), RADIANCE_FORMAT, blend=blend
        )
        drawing = encoder.begin_render_pass(color_attachments=[attachment(mean, (0, 0, 0, 0) if count == 1 else None)])
        drawing.set_blend_constant((1 / count,) * 4)
        cover(drawing, pipeline, self._inputs(sample, sampler(self._device)))
        drawing.end()

    def develop(self, encoder: wgpu.GPUCommandEncoder, targets: Targets, scratch: Targets, *, smooth: bool) -> None:
        mapped = scratch.picture if smooth else targets.picture
        self.copy(encoder, targets.radiance, mapped, "tone_map")
        if smooth:
            self.copy(encoder, mapped, targets.picture, "smooth_edges")

    def copy(
        self, encoder: wgpu.GPUCommandEncoder, source: wgpu.GPUTextureView, target: wgpu.GPUTextureView, shader: str
    ) -> None:
        pipeline = screen_pipeline(self._device, shader, shader, (self._inputs.layout,), PICTURE_FORMAT)
        screen_pass(encoder, attachment(target), pipeline, self._inputs(source, sampler(self._device)))
