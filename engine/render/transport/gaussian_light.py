"""What lights Gaussian lobes at each pixel: the prefiltered environment, and each sample's lobes for the eye."""

from collections.abc import Callable

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.lighting.transport.gaussian_sky import gaussian_levels
from veduta.render.buffers import UNIFORM, Buffer, half_float_texture
from veduta.render.records import record
from veduta.render.shaders import Bindings
from veduta.render.textures import sampler
from veduta.render.transport.sky import SkyLight

# `gain` takes the texture to the unit of the bake's rows. `blur` is that of the lobes' weights, in radians.
GAUSSIAN_LIGHT = record("GaussianLight", gain="vec3f", turn="f32", texel="f32", blur="f32")
_KEPT = 3  # pictures

Groups = dict[wgpu.GPUBindGroupLayout, wgpu.GPUBindGroup]


class GaussianLight:
    """The group that `gaussian_view.wgsl` and `gaussian_lookup.wgsl` add. It starts with two of a method's buffers."""

    def __init__(self, device: wgpu.GPUDevice, blur: float, lobes: Callable[[], wgpu.GPUTextureView]) -> None:
        self._device, self._blur, self._lobes = device, blur, lobes
        self._uniform = Buffer(device, "gaussian light", UNIFORM, GAUSSIAN_LIGHT.itemsize)
        self._for_samples = Bindings(device, "FRAGMENT", "read read")
        self._for_pixels = Bindings(device, "FRAGMENT", "read read uniform uint float sampler")
        self._known: list[tuple[Array, float, wgpu.GPUTextureView]] = []

    def relight(self, light: SkyLight, unit: float) -> None:
        picture = light.rest if light.has_suns else light.whole
        found = next((each for each in self._known if each[0] is picture), None) or self._prefiltered(picture)
        self._known = [*[each for each in self._known if each is not found][1 - _KEPT :], found]
        values = np.zeros((), GAUSSIAN_LIGHT)
        values["gain"], values["turn"] = light.tint * found[1] / unit, light.rotation / 360 % 1
        values["texel"], values["blur"] = 2 * np.pi / found[2].texture.width, self._blur
        self._uniform.write(values)

    def groups(self, buffers: tuple[wgpu.GPUBuffer, wgpu.GPUBuffer], *, for_pixels: bool) -> Groups:
        if not for_pixels:
            return {self._for_samples.layout: self._for_samples(*buffers)}
        sky = self._known[-1][2], sampler(self._device, ("repeat", "clamp"))
        return {self._for_pixels.layout: self._for_pixels(*buffers, self._uniform.handle, self._lobes(), *sky)}

    def _prefiltered(self, picture: Array) -> tuple[Array, float, wgpu.GPUTextureView]:
        levels = gaussian_levels(picture)
        scale = max(float(levels[-1].mean()), 1e-30)
        return picture, scale, half_float_texture(self._device, "gaussian sky", [each / scale for each in levels])
