"""The cap pass, which closes the solids that sections have cut open. `cap.wgsl` tells how."""

from typing import Any

import numpy as np
import wgpu

from veduta.gpu.bindings import Bindings, Layouts
from veduta.gpu.buffers import Buffer
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.pipelines import DEPTH_FORMAT, attachment, cover, depth_attachment, render_pipeline
from veduta.render.context import FrameContext, Pass
from veduta.render.records import CULLS_BACK
from veduta.render.shared import Shared
from veduta.render.targets import ID_FORMAT, SURFACE_FORMAT, GBuffer, Targets
from veduta.render.visibility.culling import POOL_BINDINGS, Culling, Geometry, plan_batches
from veduta.render.visibility.draws import CAPPED, Draws

_COUNT_FORMAT = "r16float"
_STEPS: dict[str, dict[str, Any]] = {  # the state of each fragment shader's pipeline
    "count": {"vertex": "place", "targets": (_COUNT_FORMAT,), "blend": ("one",) * 4},
    "store": {"vertex": "place", "targets": (SURFACE_FORMAT, ID_FORMAT), "depth_compare": "greater", "cull": "front"},
    "lift": {"vertex": "cover", "depth_compare": "always"},
}


class SectionCaps(Pass):
    reads, writes = ("gbuffer",), ("gbuffer",)

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        device = shared.device
        self._device, self._materials, self._culling = device, shared.materials, Culling(device)
        self._loaded: Draws | None = None
        self._draws, self._owners = Buffer(device, "clusters", "STORAGE"), Buffer(device, "clusters", "STORAGE")
        self._inputs = Bindings(device, "VERTEX|FRAGMENT", **POOL_BINDINGS, materials="read", owners="read")
        self._counts = Bindings(device, "FRAGMENT", counts="float")

    def applies(self, frame: FrameContext) -> bool:
        return len(frame.view.sections) > 0

    def encode(self, frame: FrameContext) -> None:
        if (draws := frame.draws.selection.draws) is not self._loaded:
            self._load(draws)
            self._loaded = draws
        self._culling.restart()
        self._draw(frame.encoder, frame.draws.geometry, frame.gbuffer, frame.scratch)

    def _load(self, draws: Draws) -> None:
        """List the draws of the solids that a section crosses."""
        chosen = np.flatnonzero(draws.keys & CAPPED)
        records, keys = draws.records[chosen], draws.keys[chosen]
        records["material"] &= ~np.uint32(CULLS_BACK)
        columns = draws.placements[chosen], draws.colors[chosen], keys >> 1 & 3, keys
        self._draws.write(records)
        self._owners.write(np.stack(columns, axis=1).astype(np.int32))
        own = draws._replace(records=records, triangles=draws.triangles[chosen], keys=np.zeros_like(keys))
        self._culling.prepare(plan_batches(own, 0, len(chosen)))

    def _draw(self, encoder: Encoder, geometry: Geometry, gbuffer: GBuffer, scratch: Targets) -> None:
        if not self._culling:
            return
        geometry, counts = geometry._replace(draws=self._draws.handle), scratch.view("solids", _COUNT_FORMAT)
        groups = [
            self._inputs(**geometry.pool_bindings, materials=self._materials.factors.handle, owners=self._owners.handle)
        ]
        for number, bins in enumerate(self._culling.batches(encoder, geometry)):
            drawing = encoder.begin_render_pass(color_attachments=[attachment(counts, None if number else (0,) * 4)])
            self._draw_solids(drawing, "count", groups, bins[0][1])
        groups.append(self._counts(counts=counts))
        colors = [attachment(gbuffer.surface), attachment(gbuffer.ids)]
        for number, bins in enumerate(self._culling.batches(encoder, geometry)):
            depth = depth_attachment(scratch.view("cap depth", DEPTH_FORMAT), None if number else 0)
            drawing = encoder.begin_render_pass(color_attachments=colors, depth_stencil_attachment=depth)
            self._draw_solids(drawing, "store", groups, bins[0][1])
        drawing = encoder.begin_render_pass(
            color_attachments=[], depth_stencil_attachment=depth_attachment(gbuffer.depth)
        )
        cover(drawing, _pipeline(self._device, "lift", (self._inputs.layout, self._counts.layout)), *groups)
        drawing.end()

    def _draw_solids(self, drawing: RenderPass, entry: str, groups: list[wgpu.GPUBindGroup], offset: int) -> None:
        drawing.set_pipeline(_pipeline(self._device, entry, (self._inputs.layout, self._counts.layout)[: len(groups)]))
        drawing.set_index_buffer(self._culling.indices.handle, "uint32")
        for i, group in enumerate(groups):
            drawing.set_bind_group(i, group)
        drawing.draw_indexed_indirect(self._culling.indirect.handle, offset)
        drawing.end()


def _pipeline(device: wgpu.GPUDevice, entry: str, layouts: Layouts) -> wgpu.GPURenderPipeline:
    return render_pipeline(device, "cap", layouts, fragment=entry, **_STEPS[entry])
