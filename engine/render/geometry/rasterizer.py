"""Drawing culled clusters and other primitives into a G-buffer, a transparent layer or a shadow map."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import wgpu

from veduta.gpu.bindings import Bindings, Layouts
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.pipelines import attachment, depth_attachment, render_pipeline
from veduta.render.materials.table import chart_layout, texture_layout
from veduta.render.shared import Shared
from veduta.render.targets import ID_FORMAT, SURFACE_FORMAT, GBuffer, Rectangle
from veduta.render.visibility.culling import POOL_BINDINGS, Bin, Culling, Geometry
from veduta.render.visibility.draw_list import DrawList, PrimitiveBatch

_PLAIN = frozenset({"OPAQUE", "SECOND_TEXEL", "THIRD_TEXEL"})  # the flags that `plain_surface.wgsl` can draw


class _Commands(NamedTuple):
    """All that the draws of a batch's bins depend on, so that equal ones can share a render bundle."""

    bins: tuple[Bin, ...]
    indices: wgpu.GPUBuffer
    indirect: wgpu.GPUBuffer
    groups: tuple[wgpu.GPUBindGroup, ...]
    layouts: Layouts
    variant: tuple[str, ...]  # shader flags for the kind of target
    materials: tuple[int, bool]  # the table's version, and whether it shows BTFs


class Rasterizer:
    """Vertices are pulled from the pool. Each bin of a `Culling` is one indirect draw."""

    def __init__(self, shared: Shared) -> None:
        self._device, self._materials = device, _ = shared.device, shared.materials
        self._inputs = Bindings(device, "VERTEX|FRAGMENT", **POOL_BINDINGS, materials="read", pieces="read")
        self._peeling = Bindings(device, "FRAGMENT", depth_in_front="depth", depth_behind="depth")
        self._primitive_inputs = Bindings(device, "VERTEX", view="uniform", primitives="read", materials="read")

    def draw_list(
        self,
        encoder: Encoder,
        draws: DrawList,
        target: GBuffer,
        *,
        clear: bool = True,
        viewport: Rectangle | None = None,
    ) -> None:
        """All that is opaque in a list which has been aimed."""
        self.draw(encoder, draws.geometry, draws.opaque, target, clear=clear, viewport=viewport, also=draws.primitives)
        if draws.patched:
            self.draw(encoder, draws.geometry._replace(occlusion=None), draws.patched, target, clear=False)

    def draw(
        self,
        encoder: Encoder,
        geometry: Geometry,
        culling: Culling,
        target: GBuffer,
        *,
        clear: bool = True,
        also: Sequence[PrimitiveBatch] = (),
        viewport: Rectangle | None = None,
        between: tuple[wgpu.GPUTextureView, wgpu.GPUTextureView] | None = None,
    ) -> None:
        """`between` two depth buffers, only what lies behind the first and not behind the second is drawn."""
        materials, pieces = self._materials, geometry.pieces or geometry.draws  # any buffer fills an unused binding
        inputs = self._inputs(**geometry.pool_bindings, materials=materials.factors.handle, pieces=pieces)
        groups: tuple[wgpu.GPUBindGroup, ...] = (inputs,)
        layouts: Layouts = (self._inputs.layout,)
        variant: tuple[str, ...] = ("PEELING",) if between else ("DEPTH_ONLY",) if target.surface is None else ()
        variant += ("PIECES",) * bool(geometry.pieces)
        if between:
            groups += (self._peeling(depth_in_front=between[0], depth_behind=between[1]),)
            layouts += (self._peeling.layout,)
        colors = [attachment(each) for each in (target.surface, target.ids) if each]
        for bins in culling.batches(encoder, geometry) if culling else [[]]:
            depth = depth_attachment(target.depth, 0 if clear else None)
            drawing = encoder.begin_render_pass(color_attachments=colors, depth_stencil_attachment=depth)
            if viewport:
                drawing.set_viewport(*viewport, 0, 1)
            buffers, shown = (
                (culling.indices.handle, culling.indirect.handle),
                (materials.version, materials.shows_btfs),
            )
            if bins:
                commands = _Commands(tuple(bins), *buffers, groups, layouts, variant, shown)
                drawing.replay(commands, partial(self._record, commands), len(bins))
            for batch in also:
                self._draw_primitives(drawing, geometry, batch, variant)
            drawing.end()
            clear, also = False, ()

    def _record(self, commands: _Commands, drawing: Any) -> None:
        """Into a render pass or a bundle."""
        drawing.set_index_buffer(commands.indices, "uint32")
        for i, group in enumerate(commands.groups):
            drawing.set_bind_group(i, group)
        for key, offset in commands.bins:
            flags, textures = self._materials.groups[key.group]
            if "BTF" in flags and not self._materials.shows_btfs:
                flags, textures = ("OPAQUE",), None
            flags += ("SECOND_TEXEL", "THIRD_TEXEL")[: key.vertex_texels - 1] + ("CUT",) * key.is_cut + commands.variant
            name = "plain_surface" if _PLAIN.issuperset(flags) else "surface"
            drawing.set_pipeline(_pipeline(self._device, name, commands.layouts, flags, key.culls_back))
            if textures:
                drawing.set_bind_group(len(commands.groups), textures)
            drawing.draw_indexed_indirect(commands.indirect, offset)

    def _draw_primitives(
        self, drawing: RenderPass, geometry: Geometry, batch: PrimitiveBatch, variant: tuple[str, ...]
    ) -> None:
        (shader, records, vertices_each, topology), inputs = batch.primitives, self._primitive_inputs
        drawing.set_pipeline(_pipeline(self._device, shader, (inputs.layout,), variant, False, topology))
        factors = self._materials.factors.handle
        drawing.set_bind_group(0, inputs(view=geometry.view, primitives=batch.buffer.handle, materials=factors))
        drawing.draw(vertices_each * len(records))


def _targets(flags: tuple[str, ...]) -> tuple[str, ...]:
    return () if "DEPTH_ONLY" in flags else (SURFACE_FORMAT,) if "PEELING" in flags else (SURFACE_FORMAT, ID_FORMAT)


@cache
def _pipeline(
    device: wgpu.GPUDevice,
    name: str,
    layouts: Layouts,
    flags: tuple[str, ...],
    culls_back: bool,
    topology: str = "triangle-list",
) -> wgpu.GPURenderPipeline:
    has_holes = not {"MASK", "CUT", "BILLBOARD"}.isdisjoint(flags)
    return render_pipeline(
        device,
        name,
        layouts + (texture_layout(device),) * ("TEXTURED" in flags) + (chart_layout(device),) * ("BTF" in flags),
        vertex="place",
        fragment="store" if "DEPTH_ONLY" not in flags else "cut_out" if has_holes else None,
        targets=_targets(flags),
        flags=flags,
        depth_compare="greater",
        cull="back" if culls_back else "none",
        topology=topology,
    )
