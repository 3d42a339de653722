"""From radiance to a picture: averaging a still's samples, and tone mapping."""

import numpy as np
import wgpu

from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import Blend, attachment, cover, screen_pass, screen_pipeline
from veduta.lighting.balance import NEUTRAL_KELVIN, white_balance
from veduta.render.records import DISPLAY
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Targets
from veduta.scene.settings import RenderSettings

# One to a row and to a column of a 5 x 5 grid. The centre is last, so that depth and picking are the centre's.
STILL_SAMPLES = ((-0.2, -0.4), (0.4, -0.2), (0.2, 0.4), (-0.4, 0.2), (0.0, 0.0))
ONE_SAMPLE = STILL_SAMPLES[-1:]
# The same on a 9 x 9 grid. A billboard's texels show by lot, and five samples of that are grainy.
MORE_SAMPLES = tuple((((i + 4) % 9 - 4) / 9, ((2 * i + 4) % 9 - 4) / 9) for i in range(1, 10))


class DisplayPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "FRAGMENT", source="float", display="uniform")
        self._uniform = Buffer(device, "display", UNIFORM, DISPLAY.itemsize)
        self.uniform = self._uniform.handle
        self.flags: tuple[str, ...] = ()
        self._state: tuple[object, ...] = ()

    def update(self, settings: RenderSettings, exposure: float) -> None:
        if (state := (settings.tone_map, settings.white_balance, exposure)) == self._state:
            return
        is_balanced = settings.white_balance != NEUTRAL_KELVIN and settings.tone_map != "false-color"
        self.flags = (settings.tone_map.upper().replace("-", "_"), *("BALANCED",) * is_balanced)
        record = np.zeros((), DISPLAY)
        record["balance"][:, :3], record["exposure"] = white_balance(settings.white_balance), exposure
        self._uniform.write(record)
        self._state = state

    def accumulate(self, encoder: Encoder, targets: Targets, scratch: Targets, count: int) -> None:
        """Add the sample in `scratch`, which is number `count`, to the means.

        The picture's mean is taken after tone mapping: one very bright sample would otherwise fill its pixel.
        """
        blend, inputs = ("constant", "one-minus-constant") * 2, self._bound(scratch.radiance)
        for mean, name, entry in ((targets.radiance, "resample", "copy"), (scratch.mapped, "develop", "tone_map")):
            pipeline = self._pipeline(name, entry, RADIANCE_FORMAT, blend)
            drawing = encoder.begin_render_pass(
                color_attachments=[attachment(mean, (0, 0, 0, 0) if count == 1 else None)]
            )
            drawing.set_blend_constant((1 / count,) * 4)
            cover(drawing, pipeline, inputs)
            drawing.end()

    def develop(self, encoder: Encoder, source: wgpu.GPUTextureView, targets: Targets) -> None:
        pipeline = self._pipeline("develop", "develop", PICTURE_FORMAT)
        screen_pass(encoder, attachment(targets.picture), pipeline, self._bound(source))

    def _bound(self, source: wgpu.GPUTextureView) -> wgpu.GPUBindGroup:
        return self._inputs(source=source, display=self._uniform.handle)

    def _pipeline(self, name: str, entry: str, target: str, blend: Blend | None = None) -> wgpu.GPURenderPipeline:
        layouts = (self._inputs.layout,)
        return screen_pipeline(self._device, name, entry, layouts, target, flags=self.flags, blend=blend)
