"""From radiance to a picture: averaging a still's samples, and tone mapping."""

import numpy as np
import wgpu

from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.pipelines import Blend, attachment, cover, screen_pass, screen_pipeline
from veduta.lighting.balance import NEUTRAL_KELVIN, white_balance
from veduta.render.context import FrameContext, Offset, Pass
from veduta.render.records import DISPLAY
from veduta.render.shared import Shared
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT

# One to a row and to a column of a 5 x 5 grid. The centre is last, so that depth and picking are the centre's.
STILL_OFFSETS: tuple[Offset, ...] = ((-0.2, -0.4), (0.4, -0.2), (0.2, 0.4), (-0.4, 0.2), (0.0, 0.0))
# The same on a 9 x 9 grid. A billboard's coverage is dithered, and five samples of that are grainy.
DITHERED_OFFSETS = tuple((((i + 4) % 9 - 4) / 9, ((2 * i + 4) % 9 - 4) / 9) for i in range(1, 10))

RUNNING_MEAN: Blend = ("constant", "one-minus-constant") * 2  # with the new sample's share as the blend constant


class Display:
    """The uniform and the flags of `tone_map.wgsl`, for all passes that tone-map."""

    def __init__(self, shared: Shared) -> None:
        self._device = shared.device
        self._inputs = Bindings(shared.device, "FRAGMENT", source="float", display="uniform")
        self.uniform = Buffer(shared.device, "display", UNIFORM, DISPLAY.itemsize)
        self.flags: tuple[str, ...] = ()
        self._state: tuple[object, ...] = ()

    def update(self, frame: FrameContext) -> None:
        settings = frame.settings
        if (state := (settings.tone_map, settings.white_balance, frame.exposure)) == self._state:
            return
        is_balanced = settings.white_balance != NEUTRAL_KELVIN and settings.tone_map != "false-color"
        self.flags = (settings.tone_map.upper().replace("-", "_"), *("BALANCED",) * is_balanced)
        record = np.zeros((), DISPLAY)
        record["balance"][:, :3], record["exposure"] = white_balance(settings.white_balance), frame.exposure
        self.uniform.write(record)
        self._state = state

    def inputs(self, source: wgpu.GPUTextureView) -> wgpu.GPUBindGroup:
        return self._inputs(source=source, display=self.uniform.handle)

    def pipeline(self, name: str, entry: str, target: str, blend: Blend | None = None) -> wgpu.GPURenderPipeline:
        layouts = (self._inputs.layout,)
        return screen_pipeline(self._device, name, entry, layouts, target, flags=self.flags, blend=blend)


class Accumulate(Pass):
    """Adds a sample to a still's two means: of radiance, and of the tone-mapped picture.

    The picture's mean is taken after tone mapping, since one very bright sample would otherwise fill its pixel.
    """

    reads, writes = ("radiance",), ("mean",)

    def applies(self, frame: FrameContext) -> bool:
        return len(frame.offsets) > 1

    def encode(self, frame: FrameContext) -> None:
        display, clear = self.shared.get(Display), None if frame.sample else (0, 0, 0, 0)
        means = (frame.targets.radiance, "resample", "copy"), (frame.scratch.mapped, "display", "tone_map")
        for mean, name, entry in means:
            drawing = frame.encoder.begin_render_pass(color_attachments=[attachment(mean, clear)])
            drawing.set_blend_constant((1 / (frame.sample + 1),) * 4)
            cover(drawing, display.pipeline(name, entry, RADIANCE_FORMAT, RUNNING_MEAN), display.inputs(frame.radiance))
            drawing.end()


class ToneMap(Pass):
    """Writes the sRGB picture, from the one sample's radiance or from a still's mean."""

    reads, writes = ("radiance",), ("picture",)

    def prepare(self, frame: FrameContext) -> None:
        self.shared.get(Display).update(frame)

    def applies(self, frame: FrameContext) -> bool:
        return frame.is_last_sample

    def encode(self, frame: FrameContext) -> None:
        display, source = self.shared.get(Display), frame.scratch.mapped if "mean" in frame.written else frame.radiance
        pipeline = display.pipeline("display", "to_picture", PICTURE_FORMAT)
        screen_pass(frame.encoder, attachment(frame.targets.picture), pipeline, display.inputs(source))
