"""The cap pass, which closes the solids that sections have cut open. `cap.wgsl` tells how."""

from functools import cache
from typing import Any

import numpy as np
import wgpu

from veduta.gpu.buffers import Buffer
from veduta.gpu.shaders import DEPTH_FORMAT, Bindings, attachment, cover, shader
from veduta.render.materials.table import MaterialTable
from veduta.render.records import CULLS_BACK
from veduta.render.targets import ID_FORMAT, SURFACE_FORMAT, GBuffer, Targets
from veduta.render.visibility.culling import Culling, Geometry
from veduta.render.visibility.draws import CAPPED, Draws

_COUNT_FORMAT = "r16float"
_ADD = {"src_factor": "one", "dst_factor": "one", "operation": "add"}


class CapPass:
    def __init__(self, device: wgpu.GPUDevice, materials: MaterialTable) -> None:
        self._device, self._materials, self._culling = device, materials, Culling(device)
        self._draws, self._owners = Buffer(device, "clusters", "STORAGE"), Buffer(device, "clusters", "STORAGE")
        self._inputs = Bindings(device, "VERTEX|FRAGMENT", "uniform uint read read read read")
        self._counts = Bindings(device, "FRAGMENT", "float")

    def load(self, draws: Draws) -> None:
        chosen = np.flatnonzero(draws.keys & CAPPED)
        records, keys = draws.records[chosen], draws.keys[chosen]
        records["material"] &= ~np.uint32(CULLS_BACK)
        columns = draws.placements[chosen], draws.colors[chosen], keys >> 1 & 3, keys
        self._draws.write(records)
        self._owners.write(np.stack(columns, axis=1).astype(np.int32))
        own = draws._replace(records=records, triangles=draws.triangles[chosen], keys=np.zeros_like(keys))
        self._culling.prepare(own, 0, len(chosen))

    def draw(self, encoder: wgpu.GPUCommandEncoder, geometry: Geometry, gbuffer: GBuffer, scratch: Targets) -> None:
        if not self._culling:
            return
        geometry, counts = geometry._replace(draws=self._draws.handle), scratch.view("solids", _COUNT_FORMAT)
        groups = [self._inputs(*geometry[:4], self._materials.factors.handle, self._owners.handle)]
        for number, bins in enumerate(self._culling.batches(encoder, geometry)):
            drawing = encoder.begin_render_pass(color_attachments=[attachment(counts, None if number else (0,) * 4)])
            self._draw_solids(drawing, "count", groups, bins[0][1])
        groups.append(self._counts(counts))
        colors = [attachment(gbuffer.surface), attachment(gbuffer.ids)]
        for number, bins in enumerate(self._culling.batches(encoder, geometry)):
            depth = _depth(scratch.view("cap depth", DEPTH_FORMAT), "load" if number else "clear")
            drawing = encoder.begin_render_pass(color_attachments=colors, depth_stencil_attachment=depth)
            self._draw_solids(drawing, "store", groups, bins[0][1])
        drawing = encoder.begin_render_pass(
            color_attachments=[], depth_stencil_attachment=_depth(gbuffer.depth, "load")
        )
        cover(drawing, _pipeline(self._device, "lift", (self._inputs.layout, self._counts.layout)), *groups)
        drawing.end()

    def _draw_solids(
        self, drawing: wgpu.GPURenderPassEncoder, entry: str, groups: list[wgpu.GPUBindGroup], offset: int
    ) -> None:
        drawing.set_pipeline(_pipeline(self._device, entry, (self._inputs.layout, self._counts.layout)[: len(groups)]))
        drawing.set_index_buffer(self._culling.indices.handle, "uint32")
        for i, group in enumerate(groups):
            drawing.set_bind_group(i, group)
        drawing.draw_indexed_indirect(self._culling.indirect.handle, offset)
        drawing.end()


def _depth(view: wgpu.GPUTextureView, load: str) -> dict[str, Any]:
    return {"view": view, "depth_load_op": load, "depth_store_op": "store", "depth_clear_value": 0}


@cache
def _pipeline(
    device: wgpu.GPUDevice, entry: str, layouts: tuple[wgpu.GPUBindGroupLayout, ...]
) -> wgpu.GPURenderPipeline:
    module, compare = shader(device, "cap"), {"store": "greater", "lift": "always"}.get(entry)
    targets = {
        "count": [{"format": _COUNT_FORMAT, "blend": {"color": _ADD, "alpha": _ADD}}],
        "store": [{"format": SURFACE_FORMAT}, {"format": ID_FORMAT}],
        "lift": [],
    }
    return device.create_render_pipeline(
        label=entry,
        layout=device.create_pipeline_layout(bind_group_layouts=list(layouts)),
        vertex={"module": module, "entry_point": "cover" if entry == "lift" else "place"},
        primitive={"cull_mode": "front" if entry == "store" else "none"},
        depth_stencil=compare and {"format": DEPTH_FORMAT, "depth_write_enabled": True, "depth_compare": compare},
        fragment={"module": module, "entry_point": entry, "targets": targets[entry]},
    )
