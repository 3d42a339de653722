"""Blended surfaces, in their true order at every pixel, by depth peeling (Everitt 2001) from the front."""

import numpy as np
import wgpu

from veduta.gpu.buffers import read_buffer
from veduta.gpu.pipelines import DEPTH_FORMAT, depth_attachment
from veduta.render.context import FrameContext, Pass
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.lighting.shading import Shading
from veduta.render.targets import SURFACE_FORMAT, GBuffer

MOST_LAYERS = 64
_LAYERS_A_QUERY = 2


class Glass(Pass):
    """Lights each layer under those before it. A moving frame peels as many as its quality allows, and a still all."""

    reads, writes = ("gbuffer", "lights"), ("layers",)
    _layers: int | None  # a still finds out with its first sample

    def prepare(self, frame: FrameContext) -> None:
        self._layers = None if frame.is_still else frame.quality.layers
        frame.needs_radiance |= self.applies(frame)

    def applies(self, frame: FrameContext) -> bool:
        return bool(frame.draws.blended)

    def encode(self, frame: FrameContext) -> None:
        if self._layers is None:
            self._layers = max(self._peel_all(frame), 1)
        else:
            self._peel(frame, range(self._layers))

    def _peel(self, frame: FrameContext, layers: range, queries: wgpu.GPUQuerySet | None = None) -> None:
        """Each of the `queries` learns whether its layer had any pixel."""
        encoder, scratch, draws = frame.encoder, frame.scratch, frame.draws
        depths = [scratch.view(f"layer depth {i}", DEPTH_FORMAT) for i in range(2)]
        if layers.start == 0:  # nothing lies in front of the first layer
            nearest = depth_attachment(depths[1], 1)
            encoder.begin_render_pass(color_attachments=[], depth_stencil_attachment=nearest).end()
        for i in layers:
            layer = GBuffer(scratch.view("layer surface", SURFACE_FORMAT), None, depths[i % 2])
            between = depths[1 - i % 2], frame.gbuffer.depth
            self.shared.get(Rasterizer).draw(encoder, draws.geometry, draws.blended, layer, between=between)
            layer, query = layer._replace(mirrored=frame.glass_reflection), queries and (queries, i - layers.start)
            self.shared.get(Shading).shade_layer(encoder, layer, frame.radiance, scratch, is_first=i == 0, query=query)

    def _peel_all(self, frame: FrameContext) -> int:
        """Peel until a layer is empty, waiting for the GPU to say so. Returns how many were not."""
        device, step = self.device, _LAYERS_A_QUERY
        for first in range(0, MOST_LAYERS, step):
            queries = device.create_query_set(type="occlusion", count=step)
            resolved = device.create_buffer(size=8 * step, usage="QUERY_RESOLVE|COPY_SRC")
            readable = device.create_buffer(size=8 * step, usage="COPY_DST|MAP_READ")
            self._peel(frame, range(first, first + step), queries)
            frame.encoder.resolve_query_set(queries, 0, step, resolved, 0)
            frame.encoder.copy_buffer_to_buffer(resolved, 0, readable, 0, 8 * step)
            frame.encoder.submit()
            if (filled := int(np.count_nonzero(read_buffer(readable).view(np.uint64)))) < step:
                return first + filled
        return MOST_LAYERS
