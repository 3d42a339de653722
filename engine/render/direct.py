"""A moving frame that only the environment and a sun without shadows light is shaded straight into its picture.

That spares writing and reading every pixel in half floats. Its radiance is shaded by itself, if it is asked for.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import wgpu

from veduta.core.arrays import Array
from veduta.render.brush import Group
from veduta.render.buffers import UNIFORM, copy_texture
from veduta.render.display import DisplayPass
from veduta.render.lighting import LAMP_BINDINGS, SKY_BINDINGS, Lighting
from veduta.render.materials import MaterialTable
from veduta.render.shaders import Bindings, attachment, cover, depth_mask, layout, screen_pipeline
from veduta.render.shading import BACKGROUND, SURFACE_BINDINGS, SURFACES
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Rectangle, Targets


class _Kept(NamedTuple):
    """What it takes to make a bind group again, after its uniform buffer has been written over."""

    kinds: str
    uniform: Array
    others: tuple[Any, ...]

    def bound(self, device: wgpu.GPUDevice) -> Group:
        bindings = Bindings(device, "FRAGMENT", self.kinds)
        uniform = device.create_buffer_with_data(data=self.uniform.tobytes(), usage=UNIFORM)
        return bindings.layout, bindings(uniform, *self.others)


class DirectPass:
    def __init__(
        self,
        device: wgpu.GPUDevice,
        view: wgpu.GPUBuffer,
        lighting: Lighting,
        materials: MaterialTable,
        display: DisplayPass,
    ) -> None:
        self._device, self._view, self._lighting, self._materials = device, view, lighting, materials
        self._inputs, self._display = Bindings(device, "FRAGMENT", SURFACE_BINDINGS), display
        self._developing = Bindings(device, "FRAGMENT", "uniform")
        self._backdrop: tuple[wgpu.GPUTextureView | None, tuple[str, ...]] = None, ()

    @property
    def takes_the_light(self) -> bool:
        lamps = self._lighting.draws
        is_plain = all(each.lights_surfaces and not (each.needs_places or each.shades_ground) for each in lamps)
        return len(lamps) <= 1 and is_plain and not self._materials.btfs

    def draw(self, encoder: wgpu.GPUCommandEncoder, targets: Targets, scratch: Targets, covered: Rectangle) -> None:
        """No surface lies outside `covered`."""
        lighting, whole, flags = self._lighting, (0, 0, *targets.size), (*self._flags, *self._display.flags, "DIRECT")
        groups = [
            (self._inputs.layout, self._inputs(self._view, *self._surfaces(targets))),
            (lighting.bindings.layout, lighting.group),
            *((layout(self._device, "FRAGMENT", LAMP_BINDINGS), each.group) for each in lighting.draws),
            (self._developing.layout, self._developing(self._display.uniform)),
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

    def put_off(self, view: Array, targets: Targets) -> Callable[[], None]:
        """What fills the radiance of the frame just drawn, whatever is drawn meanwhile. `view` is its `VIEW`."""
        lighting, unread = self._lighting, self._lighting.sky.diffuse
        kept = [
            _Kept(SURFACE_BINDINGS, view, self._surfaces(targets)),
            _Kept(SKY_BINDINGS, lighting.record, lighting.maps),
            *(_Kept(LAMP_BINDINGS, each.record, (unread, unread)) for each in lighting.draws),
        ]
        return partial(_shade_radiance, targets, kept, self._flags)

    @property
    def _flags(self) -> tuple[str, ...]:
        return self._lighting.flags + self._materials.flags + ("DISTANT",) * len(self._lighting.draws)

    def _surfaces(self, targets: Targets) -> tuple[Any, ...]:
        """As `deferred.wgsl` binds them after the view. Only the first and the fourth are read."""
        surface, unread = targets.gbuffer.surface, self._lighting.sky.diffuse
        return surface, surface, unread, self._materials.reflectance or unread, unread, surface, surface


def _shade_radiance(targets: Targets, kept: list[_Kept], flags: tuple[str, ...]) -> None:
    device, steps = targets.device, [(*each, (0, 0, *targets.size)) for each in (SURFACES, BACKGROUND)]
    encoder = device.create_command_encoder()
    _shade(encoder, targets.radiance, targets, steps, [each.bound(device) for each in kept], flags)
    device.queue.submit([encoder.finish()])


def _shade(
    encoder: wgpu.GPUCommandEncoder,
    target: wgpu.GPUTextureView,
    targets: Targets,
    steps: list[tuple[str, str, Rectangle]],
    groups: list[Group],
    flags: tuple[str, ...],
) -> None:
    """A step is an entry of `shade.wgsl`, its depth test, and where it may draw."""
    (layouts, bound), mask = zip(*groups, strict=True), depth_mask(targets.gbuffer.depth)
    format = PICTURE_FORMAT if "DIRECT" in flags else RADIANCE_FORMAT
    drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=mask)
    for entry, compare, scissor in steps:
        drawing.set_scissor_rect(*scissor)
        pipeline = screen_pipeline(targets.device, "shade", entry, layouts, format, flags=flags, mask=compare)
        cover(drawing, pipeline, *bound)
    drawing.end()
