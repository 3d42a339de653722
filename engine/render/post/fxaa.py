"""Smoothing the edges in a moving frame's picture, in the tiles that have any."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import wgpu

from veduta.gpu.buffers import Buffer, copy_texture
from veduta.gpu.shaders import Bindings, attachment, compute_pipeline, shader
from veduta.render.materials.textures import sampler
from veduta.render.targets import PICTURE_FORMAT, Rectangle, Targets

_TILE = 8
_NO_QUADS = 4, 0, 0, 0  # an indirect draw, whose instances the shader counts up
_HEADER_BYTES = 32  # of `Tiles`


class SmoothingPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "VERTEX|FRAGMENT|COMPUTE", "float sampler")
        self._outputs = Bindings(device, "COMPUTE", "write")
        self._tiles = Buffer(device, "tiles", "STORAGE|INDIRECT|VERTEX")

    def draw(self, encoder: wgpu.GPUCommandEncoder, targets: Targets, scratch: Targets, covered: Rectangle) -> None:
        """Edges are looked for only in `covered`."""
        first = [each // _TILE * _TILE for each in covered[:2]]
        stop = covered[0] + covered[2], covered[1] + covered[3]
        jagged = scratch.view("jagged", PICTURE_FORMAT)
        x, y = (max(each - _TILE, 0) for each in first)
        right, bottom = (min(each + 2 * _TILE, most) for each, most in zip(stop, targets.size, strict=True))
        copy_texture(encoder, targets.picture, jagged, (x, y, right - x, bottom - y))
        inputs = self._inputs(jagged, sampler(self._device))
        self._find_edges(encoder, inputs, first, stop)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(targets.picture)])
        drawing.set_pipeline(_smoothing(self._device, self._inputs.layout))
        drawing.set_bind_group(0, inputs)
        drawing.set_vertex_buffer(0, self._tiles.handle, _HEADER_BYTES)
        drawing.draw_indirect(self._tiles.handle, 0)
        drawing.end()

    def _find_edges(
        self, encoder: wgpu.GPUCommandEncoder, inputs: wgpu.GPUBindGroup, first: Sequence[int], stop: Sequence[int]
    ) -> None:
        columns, rows = (-((start - end) // _TILE) for start, end in zip(first, stop, strict=True))
        self._tiles.reserve(_HEADER_BYTES + 8 * columns * rows)
        self._tiles.write(np.array([*_NO_QUADS, *first, *stop], np.uint32))
        computing = encoder.begin_compute_pass()
        computing.set_pipeline(
            compute_pipeline(self._device, "smooth", "find_edges", (self._inputs.layout, self._outputs.layout))
        )
        computing.set_bind_group(0, inputs)
        computing.set_bind_group(1, self._outputs(self._tiles.handle))
        computing.dispatch_workgroups(-(-columns // 8), -(-rows // 8))
        computing.end()


@cache
def _smoothing(device: wgpu.GPUDevice, layout: wgpu.GPUBindGroupLayout) -> wgpu.GPURenderPipeline:
    module, corner = shader(device, "smooth"), {"format": "uint32x2", "offset": 0, "shader_location": 0}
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
