"""The G-buffer pass: which surface each pixel sees."""

from functools import cache
from typing import Any

import wgpu

from veduta.core.arrays import Array
from veduta.gpu.bindings import Bindings, Layouts
from veduta.gpu.buffers import Buffer
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.pipelines import attachment, render_pipeline
from veduta.render.materials.table import MaterialTable, chart_layout, texture_layout
from veduta.render.targets import ID_FORMAT, SURFACE_FORMAT, GBuffer
from veduta.render.visibility.culling import POOL_BINDINGS, Culling, Geometry

_PLAIN = frozenset({"OPAQUE", "SECOND_TEXEL", "THIRD_TEXEL"})


class GBufferPass:
    def __init__(self, device: wgpu.GPUDevice, materials: MaterialTable) -> None:
        self._device, self._materials = device, materials
        self._inputs = Bindings(device, "VERTEX|FRAGMENT", **POOL_BINDINGS, materials="read", pieces="read")
        self._peeling = Bindings(device, "FRAGMENT", depth_in_front="depth", depth_behind="depth")
        self._proxy_inputs = Bindings(device, "VERTEX", view="uniform", primitives="read", materials="read")
        self._far = {name: Buffer(device, "far objects", "STORAGE") for name in ("proxy", "dot")}
        self._far_corners = dict.fromkeys(self._far, 0)

    def load_proxies(self, proxies: Array, dots: Array | None = None) -> None:
        self._far_corners = {"proxy": 3 * len(proxies), "dot": 0 if dots is None else len(dots)}
        self._far["proxy"].write(proxies)
        if dots is not None:
            self._far["dot"].write(dots)

    def draw(
        self,
        encoder: Encoder,
        geometry: Geometry,
        culling: Culling,
        target: GBuffer,
        *,
        clear: bool = True,
        with_proxies: bool = False,
        viewport: tuple[int, int, int, int] | None = None,
        between: tuple[wgpu.GPUTextureView, wgpu.GPUTextureView] | None = None,
    ) -> None:
        """`between` two depth buffers, only what lies behind the first and not behind the second is drawn."""
        groups = [
            self._inputs(
                **geometry.pool_bindings,
                materials=self._materials.factors.handle,
                pieces=geometry.pieces or geometry.draws,
            )
        ]
        layouts: Layouts = (self._inputs.layout,)
        kind: tuple[str, ...] = ("PEELING",) if between else ("DEPTH_ONLY",) if target.surface is None else ()
        kind += ("PIECES",) * bool(geometry.pieces)
        if between:
            groups.append(self._peeling(depth_in_front=between[0], depth_behind=between[1]))
            layouts += (self._peeling.layout,)
        for bins in culling.batches(encoder, geometry) if culling else [[]]:
            drawing = encoder.begin_render_pass(**_attachments(target, clear))
            if viewport:
                drawing.set_viewport(*viewport, 0, 1)
            drawing.set_index_buffer(culling.indices.handle, "uint32")
            for i, group in enumerate(groups):
                drawing.set_bind_group(i, group)
            for key, offset in bins:
                flags, textures = self._materials.groups[key.group]
                if "BTF" in flags and not self._materials.shows_btfs:
                    flags, textures = ("OPAQUE",), None
                flags += ("SECOND_TEXEL", "THIRD_TEXEL")[: key.vertex_texels - 1] + ("CUT",) * key.is_cut + kind
                name = "plain_surface" if _PLAIN.issuperset(flags) else "surface"
                drawing.set_pipeline(_pipeline(self._device, name, layouts, flags, key.culls_back))
                if textures:
                    drawing.set_bind_group(len(groups), textures)
                drawing.draw_indexed_indirect(culling.indirect.handle, offset)
            if with_proxies:
                self._draw_far(drawing, geometry, kind)
            drawing.end()
            clear = with_proxies = False

    def _draw_far(self, drawing: RenderPass, geometry: Geometry, kind: tuple[str, ...]) -> None:
        for name, corners in self._far_corners.items():
            if corners:
                inputs = self._proxy_inputs(
                    view=geometry.view, primitives=self._far[name].handle, materials=self._materials.factors.handle
                )
                drawing.set_pipeline(_pipeline(self._device, name, (self._proxy_inputs.layout,), kind, False))
                drawing.set_bind_group(0, inputs)
                drawing.draw(corners)


def _attachments(target: GBuffer, clear: bool) -> dict[str, Any]:
    load = "clear" if clear else "load"
    return {
        "color_attachments": [attachment(each) for each in target[:2] if each],
        "depth_stencil_attachment": {
            "view": target.depth,
            "depth_load_op": load,
            "depth_store_op": "store",
            "depth_clear_value": 0,
        },
    }


@cache
def _pipeline(
    device: wgpu.GPUDevice,
    name: str,
    layouts: Layouts,
    flags: tuple[str, ...],
    culls_back: bool,
) -> wgpu.GPURenderPipeline:
    targets: tuple[str, ...] = (SURFACE_FORMAT,) if "PEELING" in flags else (SURFACE_FORMAT, ID_FORMAT)
    fragment: str | None = "store"
    if "DEPTH_ONLY" in flags:
        targets, fragment = (), "cut_out" if {"MASK", "CUT", "BILLBOARD"} & {*flags} else None
    layouts += (texture_layout(device),) * ("TEXTURED" in flags) + (chart_layout(device),) * ("BTF" in flags)
    return render_pipeline(
        device,
        name,
        layouts,
        vertex="place",
        fragment=fragment,
        targets=targets,
        flags=flags,
        depth_compare="greater",
        cull="back" if culls_back else "none",
        topology="point-list" if name == "dot" else "triangle-list",
    )
