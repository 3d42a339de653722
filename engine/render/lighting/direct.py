"""A moving frame that has no lamp but a sun without shadows is shaded straight into its picture.

That spares writing and reading every pixel in half floats. Its radiance is shaded by itself, if it is asked for.
"""

from functools import partial
from typing import Any, NamedTuple

import wgpu

from veduta.core.arrays import Records
from veduta.gpu.bindings import Bindings, layout
from veduta.gpu.buffers import UNIFORM, buffer_with, copy_texture
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, cover, depth_attachment, screen_pipeline
from veduta.gpu.quirks import is_opengl
from veduta.render.context import FrameContext, Pass
from veduta.render.lighting.bindings import Group
from veduta.render.lighting.lights import LAMP_BINDINGS, SKY_BINDINGS, Lighting
from veduta.render.lighting.shading import BACKGROUND, SURFACES, Shading, surface_bindings
from veduta.render.post.tone_map import Display
from veduta.render.shared import Shared
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Rectangle, Targets


class _Kept(NamedTuple):
    """What it takes to make a bind group again, after its uniform buffer has been written over."""

    kinds: dict[str, str]  # the first is the uniform
    uniform: Records
    others: dict[str, Any]

    def bound(self, device: wgpu.GPUDevice) -> Group:
        bindings = Bindings(device, "FRAGMENT", **self.kinds)
        uniform = buffer_with(device, data=self.uniform.tobytes(), usage=UNIFORM)
        return bindings.layout, bindings(**{next(iter(self.kinds)): uniform}, **self.others)


class DirectLighting(Pass):
    reads, writes = ("gbuffer", "lights", "baked light"), ("picture",)

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._device, self._view, self._materials = self.device, shared.view.handle, shared.materials
        self._lighting, self._display = shared.get(Lighting), shared.get(Display)
        self._inputs = Bindings(self.device, "FRAGMENT", **surface_bindings(self.device))
        self._tone_mapping = Bindings(self.device, "FRAGMENT", display="uniform")
        self._backdrop: tuple[wgpu.GPUTextureView | None, tuple[str, ...]] = None, ()

    def applies(self, frame: FrameContext) -> bool:
        lamps, settings = self._lighting.draws, frame.settings
        if frame.is_still or frame.needs_radiance or settings.ambient_occlusion or settings.stereo:
            return False
        is_plain = all(each.lights_surfaces and not (each.needs_places or each.shades_ground) for each in lamps)
        return len(lamps) <= 1 and is_plain and not self._materials.btfs

    def encode(self, frame: FrameContext) -> None:
        encoder, view, targets, scratch = frame.encoder, frame.view_record, frame.targets, frame.scratch
        covered = frame.draws.covered(targets.size)
        baked = self.shared.get(Shading).baked_light(encoder, frame.gbuffer, targets)
        lighting, whole, surfaces = self._lighting, (0, 0, *targets.size), self._surfaces(targets, baked[0])
        linear = lighting.flags + self._materials.flags + baked[1] + ("DISTANT",) * len(lighting.draws)
        flags = *linear, *self._display.flags, "DIRECT"
        groups = [
            (self._inputs.layout, self._inputs(view=self._view, **surfaces)),
            (lighting.bindings.layout, lighting.group),
            *((layout(self._device, "FRAGMENT", **LAMP_BINDINGS), each.group) for each in lighting.draws),
            (self._tone_mapping.layout, self._tone_mapping(display=self._display.uniform.handle)),
        ]
        steps = [(*SURFACES, covered)]
        if "BACKDROP" in flags:  # the same in every frame
            backdrop = scratch.view("backdrop", PICTURE_FORMAT)
            if self._backdrop != (backdrop, flags):
                _shade(encoder, backdrop, targets, [(BACKGROUND[0], "always", whole)], groups, flags)
                self._backdrop = backdrop, flags
            copy_texture(encoder, backdrop, targets.picture, whole)
        else:
            steps.append((*BACKGROUND, whole))
        _shade(encoder, targets.picture, targets, steps, groups, flags)
        targets.shade_radiance = partial(_shade_radiance, targets, self._kept(view, surfaces), linear)

    def _kept(self, view: Records, surfaces: dict[str, Any]) -> list[_Kept]:
        """What shades the frame's radiance later, whatever is drawn meanwhile."""
        lighting, unread = self._lighting, self._lighting.sky.diffuse
        return [
            _Kept(surface_bindings(self._device), view, surfaces),
            _Kept(SKY_BINDINGS, lighting.record, lighting.maps),
            *(_Kept(LAMP_BINDINGS, each.record, {"shadow_map": unread, "profile": unread}) for each in lighting.draws),
        ]

    def _surfaces(self, targets: Targets, baked: wgpu.GPUTextureView | None) -> dict[str, Any]:
        """The textures of `deferred.wgsl`. Any texture of the right kind fills a binding that is not read."""
        surface, unread = targets.gbuffer.surface, self._lighting.sky.diffuse
        depth = surface if is_opengl(self._device) else unread
        read = {"surfaces": surface, "reflectance": self._materials.reflectance or unread, "bakes": baked or surface}
        return {**read, "depths": depth, "ambient_occlusion": unread, "tints": unread, "mirrored_texture": surface}


def _shade_radiance(targets: Targets, kept: list[_Kept], flags: tuple[str, ...]) -> None:
    device, steps = targets.device, [(*each, (0, 0, *targets.size)) for each in (SURFACES, BACKGROUND)]
    encoder = Encoder(device)
    _shade(encoder, targets.radiance, targets, steps, [each.bound(device) for each in kept], flags)
    encoder.submit()


def _shade(
    encoder: Encoder,
    target: wgpu.GPUTextureView,
    targets: Targets,
    steps: list[tuple[str, str, Rectangle]],
    groups: list[Group],
    flags: tuple[str, ...],
) -> None:
    """A step is an entry of `shade.wgsl`, its depth test, and where it may draw."""
    (layouts, bound), mask = zip(*groups, strict=True), depth_attachment(targets.gbuffer.depth)
    format = PICTURE_FORMAT if "DIRECT" in flags else RADIANCE_FORMAT
    drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=mask)
    for entry, compare, scissor in steps:
        drawing.set_scissor_rect(*scissor)
        pipeline = screen_pipeline(targets.device, "shade", entry, layouts, format, flags=flags, mask=compare)
        cover(drawing, pipeline, *bound)
    drawing.end()
