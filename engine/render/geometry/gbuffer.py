"""The G-buffer pass: which surface each pixel sees."""

from functools import cache
from typing import Any

import wgpu

from veduta.core.arrays import Array
from veduta.gpu.buffers import Buffer
from veduta.gpu.shaders import DEPTH_FORMAT, Bindings, attachment, layout, shader
from veduta.render.materials.table import MaterialTable, texture_layout
from veduta.render.targets import ID_FORMAT, SURFACE_FORMAT, GBuffer
from veduta.render.visibility.culling import Culling, Geometry

_PLAIN = frozenset({"OPAQUE", "SECOND_TEXEL", "THIRD_TEXEL"})


class GBufferPass:
    def __init__(self, device: wgpu.GPUDevice, materials: MaterialTable) -> None:
        self._device, self._materials = device, materials
        self._inputs = Bindings(device, "VERTEX|FRAGMENT", "uniform uint read read read read")
        self._peeling = Bindings(device, "FRAGMENT", "depth depth")
        self._proxy_inputs = Bindings(device, "VERTEX", "uniform read read")
        self._far = {name: Buffer(device, "far objects", "STORAGE") for name in ("proxy", "dot")}
        self._far_corners = dict.fromkeys(self._far, 0)

    def load_proxies(self, proxies: Array, dots: Array | None = None) -> None:
        self._far_corners = {"proxy": 3 * len(proxies), "dot": 0 if dots is None else len(dots)}
        self._far["proxy"].write(proxies)
        if dots is not None:
            self._far["dot"].write(dots)

    def draw(
        self,
        encoder: wgpu.GPUCommandEncoder,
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
        groups = [self._inputs(*geometry[:4], self._materials.factors.handle, geometry.pieces or geometry.draws)]
        layouts: tuple[wgpu.GPUBindGroupLayout, ...] = (self._inputs.layout,)
        kind: tuple[str, ...] = ("PEELING",) if between else ("DEPTH_ONLY",) if target.surface is None else ()
        kind += ("PIECES",) * bool(geometry.pieces)
        if between:
            groups.append(self._peeling(*between))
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

    def _draw_far(self, drawing: wgpu.GPURenderPassEncoder, geometry: Geometry, kind: tuple[str, ...]) -> None:
        for name, corners in self._far_corners.items():
            if corners:
                inputs = self._proxy_inputs(geometry.view, self._far[name].handle, self._materials.factors.handle)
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
    layouts: tuple[wgpu.GPUBindGroupLayout, ...],
    flags: tuple[str, ...],
    culls_back: bool,
) -> wgpu.GPURenderPipeline:
    module = shader(device, name, flags)
    formats = [SURFACE_FORMAT] if "PEELING" in flags else [SURFACE_FORMAT, ID_FORMAT]
    fragment: dict[str, Any] | None = {
        "module": module,
        "entry_point": "store",
        "targets": [{"format": each} for each in formats],
    }
    if "DEPTH_ONLY" in flags:
        has_holes = {"MASK", "CUT", "BILLBOARD"} & {*flags}
        fragment = {"module": module, "entry_point": "cut_out", "targets": []} if has_holes else None
    textures = [texture_layout(device)] * ("TEXTURED" in flags) + [layout(device, "VERTEX", "read")] * ("BTF" in flags)
    return device.create_render_pipeline(
        label=name,
        layout=device.create_pipeline_layout(bind_group_layouts=[*layouts, *textures]),
        vertex={"module": module, "entry_point": "place"},
        primitive={"topology": "point-list"} if name == "dot" else {"cull_mode": "back" if culls_back else "none"},
        depth_stencil={"format": DEPTH_FORMAT, "depth_write_enabled": True, "depth_compare": "greater"},
        fragment=fragment,
    )
