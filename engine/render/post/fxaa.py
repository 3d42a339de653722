"""Smoothing the edges in a moving frame's picture, in the tiles that have any."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import wgpu

from veduta.gpu.bindings import Bindings, Layout
from veduta.gpu.buffers import Buffer, copy_texture
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, compute_pipeline, render_pipeline
from veduta.render.materials.textures import sampler
from veduta.render.targets import PICTURE_FORMAT, Rectangle, Targets

_TILE = 8
_NO_QUADS = 4, 0, 0, 0  # an indirect draw, whose instances the shader counts up
_HEADER_BYTES = 32  # of `Tiles`


class SmoothingPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "VERTEX|FRAGMENT|COMPUTE", picture="float", linear_sampler="sampler")
        self._outputs = Bindings(device, "COMPUTE", tiles="write")
        self._tiles = Buffer(device, "tiles", "STORAGE|INDIRECT|VERTEX")

    def draw(self, encoder: Encoder, targets: Targets, scratch: Targets, covered: Rectangle) -> None:
        """Edges are looked for only in `covered`."""
        first = [each // _TILE * _TILE for each in covered[:2]]
        stop = covered[0] + covered[2], covered[1] + covered[3]
        jagged = scratch.view("jagged", PICTURE_FORMAT)
        x, y = (max(each - _TILE, 0) for each in first)
        right, bottom = (min(each + 2 * _TILE, most) for each, most in zip(stop, targets.size, strict=True))
        copy_texture(encoder, targets.picture, jagged, (x, y, right - x, bottom - y))
        inputs = self._inputs(picture=jagged, linear_sampler=sampler(self._device))
        self._find_edges(encoder, inputs, first, stop)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(targets.picture)])
        drawing.set_pipeline(_smoothing(self._device, self._inputs.layout))
        drawing.set_bind_group(0, inputs)
        drawing.set_vertex_buffer(0, self._tiles.handle, _HEADER_BYTES)
        drawing.draw_indirect(self._tiles.handle, 0)
        drawing.end()

    def _find_edges(
        self, encoder: Encoder, inputs: wgpu.GPUBindGroup, first: Sequence[int], stop: Sequence[int]
    ) -> None:
        columns, rows = (-((start - end) // _TILE) for start, end in zip(first, stop, strict=True))
        self._tiles.reserve(_HEADER_BYTES + 8 * columns * rows)
        self._tiles.write(np.array([*_NO_QUADS, *first, *stop], np.uint32))
        computing = encoder.begin_compute_pass()
        computing.set_pipeline(
            compute_pipeline(self._device, "smooth", "find_edges", (self._inputs.layout, self._outputs.layout))
        )
        computing.set_bind_group(0, inputs)
        computing.set_bind_group(1, self._outputs(tiles=self._tiles.handle))
        computing.dispatch_workgroups(-(-columns // 8), -(-rows // 8))
        computing.end()


@cache
def _smoothing(device: wgpu.GPUDevice, layout: Layout) -> wgpu.GPURenderPipeline:
    return render_pipeline(
        device,
        "smooth",
        (layout,),
        vertex="cover_tile",
        fragment="smooth_edges",
        targets=(PICTURE_FORMAT,),
        topology="triangle-strip",
        instance_format=("uint32x2", 8),
    )
