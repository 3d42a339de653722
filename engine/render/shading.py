"""The shading pass: light a G-buffer by the environment, and by each lamp. The depth test masks each shader."""

from typing import TYPE_CHECKING, Any

import wgpu

from veduta.render.lighting import LAMP_BINDINGS, Lighting
from veduta.render.materials import MaterialTable
from veduta.render.shaders import Bindings, Blend, attachment, cover, depth_mask, layout, screen_pass, screen_pipeline
from veduta.render.targets import RADIANCE_FORMAT, GBuffer, Targets

if TYPE_CHECKING:
    from veduta.render.transport.baked import TransportPass

SURFACE_BINDINGS = "uniform uint uint float float float uint uint"  # of `deferred.wgsl`
SURFACES, BACKGROUND = ("shade", "less"), ("background", "equal")  # an entry of `shade.wgsl`, and its depth test
_DEPTH_COPY_FORMAT, _OPENNESS_FORMAT = "r32uint", "r8unorm"
_WHITE = (1, 1, 1, 1)

# While layers are added front to back, the target's alpha is how much of what lies behind still shows.
# Glass also colours that, which one alpha cannot hold: the shaders multiply by a picture of the tints so far.
_UNDER: Blend = ("dst-alpha", "one", "zero", "one-minus-src-alpha")
_LAST_UNDER: Blend = ("dst-alpha", "one", "dst-alpha", "zero")
_ADD_UNDER: Blend = ("dst-alpha", "one", "zero", "one")
_ADD: Blend = ("one", "one", "zero", "one")
_MULTIPLY: Blend = ("dst", "zero", "zero", "one")


class ShadingPass:
    """Set `scratch` before use."""

    scratch: Targets
    transport: "TransportPass | None" = None

    def __init__(
        self, device: wgpu.GPUDevice, view: wgpu.GPUBuffer, lighting: Lighting, materials: MaterialTable
    ) -> None:
        self._device, self._view, self._lighting, self._materials = device, view, lighting, materials
        self._inputs = Bindings(device, "FRAGMENT", SURFACE_BINDINGS)
        self._depth_input = Bindings(device, "FRAGMENT", "uint depth")
        self._nothing = Targets(device, (1, 1)).view("nothing", _OPENNESS_FORMAT)
        self._is_tinted = False
        self._reflecting: tuple[str, ...] = ()
        self._baked: wgpu.GPUTextureView | None = None

    def shade(
        self,
        encoder: wgpu.GPUCommandEncoder,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        *,
        under_layers: bool,
        occluded: bool,
    ) -> None:
        """The opaque surfaces, with ambient occlusion if `occluded`, then the background and its shadows."""
        self._is_tinted = under_layers and self._materials.has_glass
        drawing = self._begin(encoder, gbuffer, attachment(target), occluded=occluded)
        if under_layers:
            if self._materials.btfs:  # while alpha still says how much shows
                drawing.end()
                self._add_btfs(encoder, gbuffer, target, _ADD_UNDER, occluded)
                drawing = encoder.begin_render_pass(
                    color_attachments=[attachment(target)], depth_stencil_attachment=depth_mask(gbuffer.depth)
                )
            self._lamps(drawing, "light", _ADD_UNDER)
        for entry, mask in (SURFACES, BACKGROUND)[: 1 if gbuffer.rays else 2]:
            self._cover(drawing, entry, mask, _LAST_UNDER if under_layers else None, ("OCCLUDED",) * occluded)
        if not under_layers:
            self._lamps(drawing, "light", _ADD)
        if not gbuffer.rays:
            self._lamps(drawing, "shade_ground", _MULTIPLY)
        drawing.end()
        if not under_layers:
            self._add_btfs(encoder, gbuffer, target, _ADD, occluded)

    def _add_btfs(
        self,
        encoder: wgpu.GPUCommandEncoder,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        blend: Blend,
        occluded: bool,
    ) -> None:
        if not (btfs := self._materials.btfs) or not self._materials.shows_btfs:
            return
        btfs.prepare(encoder, gbuffer, self.scratch, self._lighting.sky)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=btfs.mask)
        if (transport := self.transport if self._baked else None) is not None:
            inputs = [(self._inputs.layout, self._groups[0]), (btfs.inputs.layout, btfs.group)]
            transport.shade_btfs(drawing, gbuffer, inputs, self._reflecting + ("TINTED",) * self._is_tinted, blend)
        if not (transport and transport.is_whole):
            pipeline = self._pipeline("btf_sky", "shade_btf", "less", blend, ("OCCLUDED",) * occluded)
            cover(drawing, pipeline, *self._groups, btfs.group)
        self._lamps(drawing, "light_btf", blend, btfs.group)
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
        self._is_tinted = self._materials.has_glass and not is_first
        color = attachment(target, (0, 0, 0, 1) if is_first else None)
        drawing = self._begin(encoder, gbuffer, color, queries=query and query[0])
        self._lamps(drawing, "light_layer", _ADD_UNDER)
        if query:
            drawing.begin_occlusion_query(query[1])
        self._cover(drawing, "shade_layer", "less", _UNDER)
        if query:
            drawing.end_occlusion_query()
        drawing.end()
        if self._materials.has_glass:
            self._tint(encoder, gbuffer, is_first)

    def _tint(self, encoder: wgpu.GPUCommandEncoder, gbuffer: GBuffer, is_first: bool) -> None:
        self._is_tinted = False
        drawing = encoder.begin_render_pass(
            color_attachments=[attachment(self._tints, _WHITE if is_first else None)],
            depth_stencil_attachment=depth_mask(gbuffer.depth),
        )
        self._groups = self._bound(gbuffer, gbuffer.rays or gbuffer.surface, self._nothing), self._lighting.group
        self._cover(drawing, "tint_layer", "less", _MULTIPLY)
        drawing.end()

    @property
    def _tints(self) -> wgpu.GPUTextureView:
        return self.scratch.view("tints", RADIANCE_FORMAT)

    def _bound(
        self, gbuffer: GBuffer, depth: wgpu.GPUTextureView | None, openness: wgpu.GPUTextureView
    ) -> wgpu.GPUBindGroup:
        reflectance, tints = (
            self._materials.reflectance or self._nothing,
            self._tints if self._is_tinted else self._nothing,
        )
        mirrored, baked = gbuffer.mirrored or gbuffer.surface, self._baked or gbuffer.surface
        return self._inputs(self._view, gbuffer.surface, depth, openness, reflectance, tints, mirrored, baked)

    def _begin(
        self,
        encoder: wgpu.GPUCommandEncoder,
        gbuffer: GBuffer,
        color: dict[str, Any],
        *,
        occluded: bool = False,
        queries: Any = None,
    ) -> wgpu.GPURenderPassEncoder:
        device, depth, openness = self._device, gbuffer.rays or gbuffer.surface, self._nothing
        self._reflecting, self._baked = ("RAYS",) * bool(gbuffer.rays) + ("MIRRORED",) * bool(gbuffer.mirrored), None
        transport = self.transport if gbuffer.draws and self.transport and self.transport.is_lit else None
        needs_places = any(each.needs_places or self._materials.btfs for each in self._lighting.draws)
        if (needs_places or occluded or transport) and not gbuffer.rays:  # OpenGL cannot read a tested depth
            depth = self.scratch.view("depth copy", _DEPTH_COPY_FORMAT)
            pipeline = screen_pipeline(device, "extract", "copy_depth", (self._depth_input.layout,), _DEPTH_COPY_FORMAT)
            screen_pass(encoder, attachment(depth), pipeline, self._depth_input(gbuffer.surface, gbuffer.depth))
        if transport:
            group = self._inputs.layout, self._bound(gbuffer, depth, self._nothing)
            self._baked = transport.look_up(encoder, gbuffer, group, self.scratch, ("RAYS",) * bool(gbuffer.rays))
        if occluded:
            openness, layouts = (
                self.scratch.view("openness", _OPENNESS_FORMAT, shrink=2),
                (self._inputs.layout, self._lighting.bindings.layout),
            )
            pipeline = screen_pipeline(device, "ambient", "measure", layouts, _OPENNESS_FORMAT)
            inputs = self._bound(gbuffer, depth, self._nothing)
            screen_pass(encoder, attachment(openness), pipeline, inputs, self._lighting.group)
        self._groups = self._bound(gbuffer, depth, openness), self._lighting.group
        return encoder.begin_render_pass(
            color_attachments=[color], depth_stencil_attachment=depth_mask(gbuffer.depth), occlusion_query_set=queries
        )

    def _pipeline(
        self, name: str, entry: str, mask: str, blend: Blend | None, flags: tuple[str, ...]
    ) -> wgpu.GPURenderPipeline:
        layouts = self._inputs.layout, self._lighting.bindings.layout, layout(self._device, "FRAGMENT", LAMP_BINDINGS)
        flags += self._materials.flags + ("TINTED",) * self._is_tinted
        flags += self._reflecting + (self.transport.flags if self._baked and self.transport else ())
        used: tuple[wgpu.GPUBindGroupLayout, ...] = layouts if name.endswith("lamp") else layouts[:2]
        if name.startswith("btf") and (btfs := self._materials.btfs):
            used, flags = (*used, btfs.inputs.layout), flags + btfs.flags
        return screen_pipeline(self._device, name, entry, used, RADIANCE_FORMAT, flags=flags, mask=mask, blend=blend)

    def _cover(
        self,
        drawing: wgpu.GPURenderPassEncoder,
        entry: str,
        mask: str,
        blend: Blend | None,
        flags: tuple[str, ...] = (),
    ) -> None:
        cover(drawing, self._pipeline("shade", entry, mask, blend, self._lighting.flags + flags), *self._groups)

    def _lamps(self, drawing: wgpu.GPURenderPassEncoder, entry: str, blend: Blend, *btfs: wgpu.GPUBindGroup) -> None:
        is_ground = entry == "shade_ground"
        lamps = [each for each in self._lighting.draws if (each.shades_ground if is_ground else each.lights_surfaces)]
        for lamp in lamps:
            drawing.set_scissor_rect(*((0, 0, *self.scratch.size) if "RAYS" in self._reflecting else lamp.scissor))
            pipeline = self._pipeline(
                "btf_lamp" if btfs else "lamp", entry, "equal" if is_ground else "less", blend, lamp.flags
            )
            cover(drawing, pipeline, *self._groups, lamp.group, *btfs)
        if lamps:
            drawing.set_scissor_rect(0, 0, *self.scratch.size)
