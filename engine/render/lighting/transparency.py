"""Blended surfaces, in their true order at every pixel, by depth peeling (Everitt 2001) from the front."""

import numpy as np
import wgpu

from veduta.gpu.buffers import read_buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import DEPTH_FORMAT
from veduta.render.geometry.gbuffer import GBufferPass
from veduta.render.lighting.shading import ShadingPass
from veduta.render.targets import SURFACE_FORMAT, GBuffer, Targets
from veduta.render.visibility.culling import Culling, Geometry

MOST_LAYERS = 64


class TransparencyPass:
    def __init__(self, device: wgpu.GPUDevice, surfaces: GBufferPass, shading: ShadingPass) -> None:
        self._device, self._surfaces, self._shading = device, surfaces, shading
        self.culling = Culling(device)
        self.mirrored: wgpu.GPUTextureView | None = None  # what the nearest glass reflects

    def peel(
        self,
        encoder: Encoder,
        geometry: Geometry,
        opaque: GBuffer,
        target: wgpu.GPUTextureView,
        scratch: Targets,
        layers: range,
        queries: wgpu.GPUQuerySet | None = None,
    ) -> None:
        depths = [scratch.view(f"layer depth {i}", DEPTH_FORMAT) for i in range(2)]
        if layers.start == 0:  # nothing lies in front of the first layer
            clear = {"view": depths[1], "depth_load_op": "clear", "depth_store_op": "store", "depth_clear_value": 1}
            encoder.begin_render_pass(color_attachments=[], depth_stencil_attachment=clear).end()
        for i in layers:
            layer = GBuffer(scratch.view("layer surface", SURFACE_FORMAT), None, depths[i % 2])
            self._surfaces.draw(encoder, geometry, self.culling, layer, between=(depths[1 - i % 2], opaque.depth))
            query = (queries, i - layers.start) if queries else None
            self._shading.shade_layer(
                encoder, layer._replace(mirrored=self.mirrored), target, scratch, is_first=i == 0, query=query
            )

    def peel_all(self, geometry: Geometry, opaque: GBuffer, target: wgpu.GPUTextureView, scratch: Targets) -> int:
        """Peel until a layer is empty, waiting for the GPU to say so. Returns how many were not."""
        device, step = self._device, 2
        for first in range(0, MOST_LAYERS, step):
            queries = device.create_query_set(type="occlusion", count=step)
            resolved = device.create_buffer(size=8 * step, usage="QUERY_RESOLVE|COPY_SRC")
            readable = device.create_buffer(size=8 * step, usage="COPY_DST|MAP_READ")
            encoder = Encoder(device)
            self.peel(encoder, geometry, opaque, target, scratch, range(first, first + step), queries)
            encoder.resolve_query_set(queries, 0, step, resolved, 0)
            encoder.copy_buffer_to_buffer(resolved, 0, readable, 0, 8 * step)
            encoder.submit()
            if (filled := int(np.count_nonzero(read_buffer(readable).view(np.uint64)))) < step:
                return first + filled
        return MOST_LAYERS
