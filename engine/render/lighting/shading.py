"""The shading pass: light a G-buffer by the environment, and by each lamp."""

from typing import TYPE_CHECKING, Any, NamedTuple

import wgpu

from veduta.gpu.bindings import Bindings
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.pipelines import Blend, attachment, read_only_depth, screen_pass, screen_pipeline
from veduta.gpu.quirks import is_opengl
from veduta.render.context import FrameContext, Pass
from veduta.render.lighting.bindings import LightingBindings
from veduta.render.lighting.lights import LampDraw, Lighting
from veduta.render.shared import Shared
from veduta.render.targets import RADIANCE_FORMAT, GBuffer, Targets

if TYPE_CHECKING:
    from veduta.render.transport.baked import BakedLight

SURFACES, BACKGROUND = ("shade", "less"), ("background", "equal")  # an entry of `shade.wgsl`, and its depth test
_DEPTH_COPY_FORMAT, _AO_FORMAT = "r32uint", "r8unorm"
_WHITE = (1, 1, 1, 1)

# While layers are added front to back, the target's alpha is how much of what lies behind still shows.
# Glass also colours that, which one alpha cannot hold: the shaders multiply by a picture of the tints so far.
_UNDER: Blend = ("dst-alpha", "one", "zero", "one-minus-src-alpha")
_LAST_UNDER: Blend = ("dst-alpha", "one", "dst-alpha", "zero")
_ADD_UNDER: Blend = ("dst-alpha", "one", "zero", "one")
_ADD: Blend = ("one", "one", "zero", "one")
_MULTIPLY: Blend = ("dst", "zero", "zero", "one")


def surface_bindings(device: wgpu.GPUDevice, *, has_rays: bool = False) -> dict[str, str]:
    """The bindings of `deferred.wgsl`. In a reflection, each pixel's ray takes the place of its depth."""
    place = {"sights": "uint"} if has_rays else {"depths": "uint" if is_opengl(device) else "depth"}
    floats = dict.fromkeys(("ambient_occlusion", "reflectance", "tints"), "float")
    return {"view": "uniform", "surfaces": "uint", **place, **floats, "mirrored_texture": "uint", "bakes": "uint"}


class _Found(NamedTuple):
    """What earlier passes have found out about each pixel."""

    depth: wgpu.GPUTextureView | None = None
    ambient_occlusion: wgpu.GPUTextureView | None = None
    tints: wgpu.GPUTextureView | None = None
    baked: wgpu.GPUTextureView | None = None


class DeferredLighting(Pass):
    """Lights the opaque surfaces and the background, under the transparent layers if there are any."""

    reads, writes = ("gbuffer", "lights", "shadows", "baked light"), ("radiance",)

    def applies(self, frame: FrameContext) -> bool:
        return "picture" not in frame.written

    def encode(self, frame: FrameContext) -> None:
        options = {"under_layers": "layers" in frame.written, "occluded": frame.settings.ambient_occlusion}
        self.shared.get(Shading).shade(frame.encoder, frame.gbuffer, frame.radiance, frame.scratch, **options)


class Shading:
    """Lights any G-buffer: the camera's, a transparent layer or a reflection's.

    Each call takes `scratch` targets of the G-buffer's size. The layers and what lies under them share theirs.
    """

    transport: "BakedLight | None" = None

    def __init__(self, shared: Shared) -> None:
        self._device = device = shared.device
        self._view, self._lighting, self._materials = shared.view.handle, shared.get(Lighting), shared.materials
        self._inputs = [
            Bindings(device, "FRAGMENT", **surface_bindings(device, has_rays=each)) for each in (False, True)
        ]
        self._depth_input = Bindings(device, "FRAGMENT", surfaces="uint", depths="depth")
        self._nothing = Targets(device, (1, 1)).view("nothing", _AO_FORMAT)

    def shade(
        self,
        encoder: Encoder,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        scratch: Targets,
        *,
        under_layers: bool,
        occluded: bool,
    ) -> None:
        """The opaque surfaces, with ambient occlusion if `occluded`, then the background and its shadows."""
        is_tinted, lamps = under_layers and self._materials.has_glass, self._lamps
        found = self._find(encoder, gbuffer, scratch, is_tinted=is_tinted, occluded=occluded)
        bound = self._bind(gbuffer, scratch, found)
        flags = self._lighting.flags + ("OCCLUDED",) * occluded
        if under_layers:  # while alpha still says how much shows
            self._add_btfs(encoder, gbuffer, target, bound, _ADD_UNDER, occluded)
        drawing = self._begin(encoder, gbuffer, attachment(target))
        if under_layers:
            bound.lamps(drawing, lamps, ("lamp", "light"), "less", _ADD_UNDER)
        for entry, mask in (SURFACES, BACKGROUND)[: 1 if gbuffer.rays else 2]:
            bound.cover(drawing, ("shade", entry), mask, _LAST_UNDER if under_layers else None, flags)
        if not under_layers:
            bound.lamps(drawing, lamps, ("lamp", "light"), "less", _ADD)
        if not gbuffer.rays:
            shading = [each for each in self._lighting.draws if each.shades_ground]
            bound.lamps(drawing, shading, ("lamp", "shade_ground"), "equal", _MULTIPLY)
        drawing.end()
        if not under_layers:
            self._add_btfs(encoder, gbuffer, target, bound, _ADD, occluded)

    def shade_layer(
        self,
        encoder: Encoder,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        scratch: Targets,
        *,
        is_first: bool,
        query: tuple[wgpu.GPUQuerySet, int] | None,
    ) -> None:
        """A blended layer, behind those before it. The `query` learns whether it had any pixel."""
        is_tinted = self._materials.has_glass and not is_first
        bound = self._bind(gbuffer, scratch, self._find(encoder, gbuffer, scratch, is_tinted=is_tinted, occluded=False))
        drawing = self._begin(
            encoder, gbuffer, attachment(target, (0, 0, 0, 1) if is_first else None), query and query[0]
        )
        bound.lamps(drawing, self._lamps, ("lamp", "light_layer"), "less", _ADD_UNDER)
        if query:
            drawing.begin_occlusion_query(query[1])
        bound.cover(drawing, ("shade", "shade_layer"), "less", _UNDER, self._lighting.flags)
        if query:
            drawing.end_occlusion_query()
        drawing.end()
        if self._materials.has_glass:
            drawing = self._begin(encoder, gbuffer, attachment(_tints(scratch), _WHITE if is_first else None))
            self._bind(gbuffer, scratch, _Found()).cover(
                drawing, ("shade", "tint_layer"), "less", _MULTIPLY, self._lighting.flags
            )
            drawing.end()

    def baked_light(
        self, encoder: Encoder, gbuffer: GBuffer, targets: Targets
    ) -> tuple[wgpu.GPUTextureView | None, tuple[str, ...]]:
        """Each pixel's, in one of the `targets`, and the flags of the shaders that read it. For the direct pass."""
        if not (transport := self._transport_of(gbuffer)):
            return None, ()
        return self._find(encoder, gbuffer, targets, is_tinted=False, occluded=False).baked, transport.flags

    @property
    def _lamps(self) -> list[LampDraw]:
        return [each for each in self._lighting.draws if each.lights_surfaces]

    def _add_btfs(
        self,
        encoder: Encoder,
        gbuffer: GBuffer,
        target: wgpu.GPUTextureView,
        bound: LightingBindings,
        blend: Blend,
        occluded: bool,
    ) -> None:
        if not (btfs := self._materials.btfs) or not self._materials.shows_btfs:
            return
        btfs.prepare(encoder, gbuffer, bound.scratch, self._lighting.sky)
        own, transport = (btfs.inputs.layout, btfs.group), self._transport_of(gbuffer)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=btfs.mask)
        if transport:
            flags = tuple(each for each in bound.flags if each in ("RAYS", "MIRRORED", "TINTED"))
            transport.shade_btfs(drawing, gbuffer, [bound.surfaces, own], flags, blend)
        bound = bound._replace(flags=bound.flags + btfs.flags)
        if not (transport and transport.is_whole):
            bound.cover(drawing, ("btf_sky", "shade_btf"), "less", blend, ("OCCLUDED",) * occluded, own)
        bound.lamps(drawing, self._lamps, ("btf_lamp", "light_btf"), "less", blend, own)
        drawing.end()

    def _begin(self, encoder: Encoder, gbuffer: GBuffer, color: dict[str, Any], queries: Any = None) -> RenderPass:
        test = read_only_depth(self._device, gbuffer.depth)
        return encoder.begin_render_pass(
            color_attachments=[color], depth_stencil_attachment=test, occlusion_query_set=queries
        )

    def _transport_of(self, gbuffer: GBuffer) -> "BakedLight | None":
        return self.transport if gbuffer.draws and self.transport and self.transport.is_lit else None

    def _find(self, encoder: Encoder, gbuffer: GBuffer, scratch: Targets, *, is_tinted: bool, occluded: bool) -> _Found:
        """Draw what the shaders read beside the G-buffer."""
        device, transport = self._device, self._transport_of(gbuffer)
        found = _Found(tints=_tints(scratch) if is_tinted else None)
        needs_places = any(each.needs_places or self._materials.btfs for each in self._lighting.draws)
        if is_opengl(device) and (needs_places or occluded or transport) and not gbuffer.rays:  # see `read_only_depth`
            found = found._replace(depth=(depth := scratch.view("depth copy", _DEPTH_COPY_FORMAT)))
            pipeline = screen_pipeline(device, "extract", "copy_depth", (self._depth_input.layout,), _DEPTH_COPY_FORMAT)
            screen_pass(
                encoder, attachment(depth), pipeline, self._depth_input(surfaces=gbuffer.surface, depths=gbuffer.depth)
            )
        if transport:
            group, flags = self._bind(gbuffer, scratch, found).surfaces, ("RAYS",) * bool(gbuffer.rays)
            found = found._replace(baked=transport.look_up(encoder, gbuffer, group, scratch, flags))
        if occluded:
            ambient_occlusion, bound = (
                scratch.view("ambient_occlusion", _AO_FORMAT, shrink=2),
                self._bind(gbuffer, scratch, found),
            )
            layouts, groups = zip(bound.surfaces, bound.sky, strict=True)
            pipeline = screen_pipeline(device, "ambient", "measure", layouts, _AO_FORMAT)
            screen_pass(encoder, attachment(ambient_occlusion), pipeline, *groups)
            found = found._replace(ambient_occlusion=ambient_occlusion)
        return found

    def _bind(self, gbuffer: GBuffer, scratch: Targets, found: _Found) -> LightingBindings:
        """What is missing is not read, and any texture of its kind is bound in its place."""
        words, floats, inputs = gbuffer.surface, self._nothing, self._inputs[bool(gbuffer.rays)]
        depth = (found.depth or words) if is_opengl(self._device) else gbuffer.depth
        group = inputs(
            view=self._view,
            surfaces=gbuffer.surface,
            **({"sights": gbuffer.rays} if gbuffer.rays else {"depths": depth}),
            ambient_occlusion=found.ambient_occlusion or floats,
            reflectance=self._materials.reflectance or floats,
            tints=found.tints or floats,
            mirrored_texture=gbuffer.mirrored or words,
            bakes=found.baked or words,
        )
        has = {"TINTED": found.tints, "RAYS": gbuffer.rays, "MIRRORED": gbuffer.mirrored}
        flags = self._materials.flags + tuple(flag for flag, texture in has.items() if texture)
        flags += self.transport.flags if found.baked and self.transport else ()
        sky = self._lighting.bindings.layout, self._lighting.group
        return LightingBindings(self._device, (inputs.layout, group), sky, flags, scratch)


def _tints(scratch: Targets) -> wgpu.GPUTextureView:
    return scratch.view("tints", RADIANCE_FORMAT)
