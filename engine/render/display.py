"""From radiance to a picture: averaging a still's samples, tone mapping, and smoothing a moving frame's edges."""

from functools import cache

import numpy as np
import wgpu

from veduta.lighting.balance import NEUTRAL_KELVIN, white_balance
from veduta.render.buffers import UNIFORM, Buffer
from veduta.render.records import DISPLAY
from veduta.render.shaders import Bindings, Blend, attachment, compute_pipeline, cover, screen_pipeline, shader
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Targets
from veduta.render.textures import sampler
from veduta.scene.settings import RenderSettings

# One to a row and to a column of a 5 x 5 grid. The centre is last, so that depth and picking are the centre's.
STILL_SAMPLES = ((-0.2, -0.4), (0.4, -0.2), (0.2, 0.4), (-0.4, 0.2), (0.0, 0.0))
ONE_SAMPLE = STILL_SAMPLES[-1:]

_TILE = 8
_NO_QUADS = np.array([4, 0, 0, 0], np.uint32)  # an indirect draw, whose instances the shader counts up


class DisplayPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "VERTEX|FRAGMENT|COMPUTE", "float sampler uniform")
        self._outputs = Bindings(device, "COMPUTE", "write")
        self._tiles = Buffer(device, "tiles", "STORAGE|INDIRECT|VERTEX")
        self._uniform = Buffer(device, "display", UNIFORM, DISPLAY.itemsize)
        self._flags: tuple[str, ...] = ()
        self._state: tuple[object, ...] = ()

    def update(self, settings: RenderSettings, exposure: float) -> None:
        if (state := (settings.tone_map, settings.white_balance, exposure)) == self._state:
            return
        is_balanced = settings.white_balance != NEUTRAL_KELVIN and settings.tone_map != "false-color"
        self._flags = (settings.tone_map.upper().replace("-", "_"), *("BALANCED",) * is_balanced)
        record = np.zeros((), DISPLAY)
        record["balance"][:, :3], record["exposure"] = white_balance(settings.white_balance), exposure
        self._uniform.write(record)
        self._state = state

    def accumulate(self, encoder: wgpu.GPUCommandEncoder, targets: Targets, scratch: Targets, count: int) -> None:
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

    def develop(
        self, encoder: wgpu.GPUCommandEncoder, source: wgpu.GPUTextureView, targets: Targets, *, smooth: bool
    ) -> None:
        inputs = self._bound(source)
        if smooth:
            self._find_edges(encoder, inputs, targets.size)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(targets.picture)])
        cover(drawing, self._pipeline("develop", "develop", PICTURE_FORMAT), inputs)
        if smooth:
            drawing.set_pipeline(_smoothing(self._device, self._inputs.layout, self._flags))
            drawing.set_vertex_buffer(0, self._tiles.handle, _NO_QUADS.nbytes)
            drawing.draw_indirect(self._tiles.handle, 0)
        drawing.end()

    def _bound(self, source: wgpu.GPUTextureView) -> wgpu.GPUBindGroup:
        return self._inputs(source, sampler(self._device), self._uniform.handle)

    def _pipeline(self, name: str, entry: str, target: str, blend: Blend | None = None) -> wgpu.GPURenderPipeline:
        layouts = (self._inputs.layout,)
        return screen_pipeline(self._device, name, entry, layouts, target, flags=self._flags, blend=blend)

    def _find_edges(self, encoder: wgpu.GPUCommandEncoder, inputs: wgpu.GPUBindGroup, size: tuple[int, int]) -> None:
        columns, rows = (-(-each // _TILE) for each in size)
        self._tiles.reserve(_NO_QUADS.nbytes + 8 * columns * rows)
        self._tiles.write(_NO_QUADS)
        computing = encoder.begin_compute_pass()
        computing.set_pipeline(
            compute_pipeline(self._device, "develop", "find_edges", (self._inputs.layout, self._outputs.layout))
        )
        computing.set_bind_group(0, inputs)
        computing.set_bind_group(1, self._outputs(self._tiles.handle))
        computing.dispatch_workgroups(-(-columns // 8), -(-rows // 8))
        computing.end()


@cache
def _smoothing(
    device: wgpu.GPUDevice, layout: wgpu.GPUBindGroupLayout, flags: tuple[str, ...]
) -> wgpu.GPURenderPipeline:
    module, corner = shader(device, "develop", flags), {"format": "uint32x2", "offset": 0, "shader_location": 0}
    return device.create_render_pipeline(
        label="smooth_edges",
        layout=device.create_pipeline_layout(bind_group_layouts=[layout]),
        vertex={
            "module": module,
            "entry_point": "cover_tile",
            "buffers": [{"array_stride": 8, "step_mode": "instance", "attributes": [corner]}],
        },
        primitive={"topology": "triangle-strip"},
        fragment={"module": module, "entry_point": "smooth_edges", "targets": [{"format": PICTURE_FORMAT}]},
    )
