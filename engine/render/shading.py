"""The shading pass: light each pixel of a G-buffer once. The depth test keeps each shader to its own pixels."""

from typing import Any

import wgpu

from veduta.render.lighting import Lighting
from veduta.render.materials import MaterialTable
from veduta.render.shaders import Bindings, Blend, attachment, cover, screen_pass, screen_pipeline
from veduta.render.targets import RADIANCE_FORMAT, GBuffer, Targets

_DEPTH_COPY_FORMAT = "r32float"

# While layers are added front to back, the target's alpha is how much of what lies behind still shows.
_UNDER: Blend = ("dst-alpha", "one", "zero", "one-minus-src-alpha")
_LAST_UNDER: Blend = ("dst-alpha", "one", "dst-alpha", "zero")


class ShadingPass:
    def __init__(
        self, device: wgpu.GPUDevice, view: wgpu.GPUBuffer, lighting: Lighting, materials: MaterialTable
    ) -> None:
        self._device, self._view, self._lighting, self._materials = device, view, lighting, materials
        self._inputs = Bindings(device, "FRAGMENT", "uniform uint depth")
        self._depth_input = Bindings(device, "FRAGMENT", "depth")
        self._no_depth = Targets(device, (1, 1)).view("no depth", _DEPTH_COPY_FORMAT)
        self.scratch: Targets | None = None

    def shade(
        self, encoder: wgpu.GPUCommandEncoder, gbuffer: GBuffer, target: wgpu.GPUTextureView, *, under_layers: bool
    ) -> None:
        """The opaque surfaces and the background."""
        drawing = self._begin(encoder, gbuffer, attachment(target))
        for entry, mask in (("shade", "less"), ("background", "equal")):
            self._cover(drawing, gbuffer, entry, mask, _LAST_UNDER if under_layers else None)
        drawing.end()

    def shade_layer(
        self,
        encoder: wgpu.GPUCommandEncoder,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        *,
        is_first: bool,
        query: tuple[wgpu.GPUQuerySet, int] | None,
    ) -> None:
        """A blended layer, behind those before it. The `query` learns whether it had any pixel."""
        color = attachment(target, (0, 0, 0, 1) if is_first else None)
        drawing = self._begin(encoder, gbuffer, color, query and query[0])
        if query:
            drawing.begin_occlusion_query(query[1])
        self._cover(drawing, gbuffer, "shade_layer", "less", _UNDER)
        if query:
            drawing.end_occlusion_query()
        drawing.end()

    def _begin(
        self, encoder: wgpu.GPUCommandEncoder, gbuffer: GBuffer, color: dict[str, Any], queries: Any = None
    ) -> wgpu.GPURenderPassEncoder:
        self._depth = self._no_depth
        if self.scratch and "LIGHTS" in self._lighting.flags:  # OpenGL cannot read the depth that it tests against
            self._depth, inputs = self.scratch.view("depth copy", _DEPTH_COPY_FORMAT), self._depth_input
            pipeline = screen_pipeline(self._device, "resample", "copy", (inputs.layout,), _DEPTH_COPY_FORMAT)
            screen_pass(encoder, attachment(self._depth), pipeline, inputs(gbuffer.depth))
        depth = {"view": gbuffer.depth, "depth_load_op": "load", "depth_store_op": "store"}
        return encoder.begin_render_pass(
            color_attachments=[color], depth_stencil_attachment=depth, occlusion_query_set=queries
        )

    def _cover(
        self, drawing: wgpu.GPURenderPassEncoder, gbuffer: GBuffer, entry: str, mask: str, blend: Blend | None
    ) -> None:
        layouts = self._inputs.layout, self._lighting.bindings.layout
        flags = self._lighting.flags + ("CLEARCOAT",) * self._materials.has_clearcoat
        pipeline = screen_pipeline(
            self._device, "shade", entry, layouts, RADIANCE_FORMAT, flags=flags, mask=mask, blend=blend
        )
        cover(drawing, pipeline, self._inputs(self._view, gbuffer.surface, self._depth), self._lighting.group)
