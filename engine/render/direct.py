"""A moving frame that only the environment lights is shaded straight into its picture.

That spares writing and reading every pixel in half floats. Its radiance is shaded by itself, if it is asked for.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import wgpu

from veduta.core.arrays import Array
from veduta.render.buffers import UNIFORM, copy_texture
from veduta.render.display import DisplayPass
from veduta.render.lighting import SKY_BINDINGS, Lighting
from veduta.render.materials import MaterialTable
from veduta.render.shaders import Bindings, attachment, cover, depth_mask, screen_pipeline
from veduta.render.shading import BACKGROUND, SURFACE_BINDINGS, SURFACES
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Rectangle, Targets

Bound = tuple[tuple[Bindings, tuple[Any, ...]], ...]  # for each bind group, its resources


class DirectPass:
    def __init__(
        self,
        device: wgpu.GPUDevice,
        view: wgpu.GPUBuffer,
        lighting: Lighting,
        materials: MaterialTable,
        display: DisplayPass,
    ) -> None:
        self._device, self._view, self._display = device, view, display
        self._lighting, self._materials = lighting, materials
        self._inputs, self._sky = (Bindings(device, "FRAGMENT", each) for each in (SURFACE_BINDINGS, SKY_BINDINGS))
        self._developing = Bindings(device, "FRAGMENT", "uniform")
        self._backdrop: tuple[wgpu.GPUTextureView | None, tuple[str, ...]] = None, ()

    def draw(self, encoder: wgpu.GPUCommandEncoder, targets: Targets, scratch: Targets, covered: Rectangle) -> None:
        """No surface lies outside `covered`."""
        lighting, display, whole = self._lighting, self._display, (0, 0, *targets.size)
        steps = [(*BACKGROUND, whole), (*SURFACES, covered)]
        flags = (*lighting.flags, *self._materials.flags, *display.flags, "DIRECT")
        bound: Bound = (
            (self._inputs, (self._view, *self._surfaces(targets))),
            (self._sky, (lighting.uniform, *lighting.maps)),
            (self._developing, (display.uniform,)),
        )
        if "BACKDROP" in flags:  # the same in every frame
            backdrop, step = scratch.view("backdrop", PICTURE_FORMAT), steps.pop(0)
            if self._backdrop != (backdrop, flags):
                _shade(self._device, encoder, backdrop, targets, [(step[0], "always", whole)], bound, flags)
                self._backdrop = backdrop, flags
            copy_texture(encoder, backdrop, targets.picture, whole)
        _shade(self._device, encoder, targets.picture, targets, steps, bound, flags)

    def put_off(self, view: Array, targets: Targets) -> Callable[[], None]:
        """What fills the radiance of the frame just drawn, whatever is drawn meanwhile. `view` is its `VIEW`."""
        uniforms, flags = (view, self._lighting.record), self._lighting.flags + self._materials.flags
        return partial(_shade_radiance, targets, uniforms, (self._surfaces(targets), self._lighting.maps), flags)

    def _surfaces(self, targets: Targets) -> tuple[Any, ...]:
        """As `deferred.wgsl` binds them after the view. Only the first and the fourth are read."""
        surface, unread = targets.gbuffer.surface, self._lighting.sky.diffuse
        return surface, surface, unread, self._materials.reflectance or unread, unread, surface, surface


def _shade_radiance(
    targets: Targets, uniforms: tuple[Array, ...], textures: tuple[tuple[Any, ...], ...], flags: tuple[str, ...]
) -> None:
    device = targets.device
    bound = tuple(
        (
            Bindings(device, "FRAGMENT", kinds),
            (device.create_buffer_with_data(data=own.tobytes(), usage=UNIFORM), *rest),
        )
        for kinds, own, rest in zip((SURFACE_BINDINGS, SKY_BINDINGS), uniforms, textures, strict=True)
    )
    encoder = device.create_command_encoder()
    steps = [(*each, (0, 0, *targets.size)) for each in (BACKGROUND, SURFACES)]
    _shade(device, encoder, targets.radiance, targets, steps, bound, flags)
    device.queue.submit([encoder.finish()])


def _shade(
    device: wgpu.GPUDevice,
    encoder: wgpu.GPUCommandEncoder,
    target: wgpu.GPUTextureView,
    targets: Targets,
    steps: list[tuple[str, str, Rectangle]],
    bound: Bound,
    flags: tuple[str, ...],
) -> None:
    layouts, groups = tuple(each.layout for each, _ in bound), [each(*resources) for each, resources in bound]
    mask, format = depth_mask(targets.gbuffer.depth), PICTURE_FORMAT if "DIRECT" in flags else RADIANCE_FORMAT
    drawing = encoder.begin_render_pass(color_attachments=[attachment(target)], depth_stencil_attachment=mask)
    for entry, compare, scissor in steps:
        drawing.set_scissor_rect(*scissor)
        cover(drawing, screen_pipeline(device, "shade", entry, layouts, format, flags=flags, mask=compare), *groups)
    drawing.end()
