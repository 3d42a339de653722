"""What lights Gaussian lobes at each pixel: the prefiltered environment, and each sample's lobes for the eye."""

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer, half_float_texture
from veduta.gpu.records import record
from veduta.lighting.transport.gaussian_sky import gaussian_levels
from veduta.render.materials.textures import sampler
from veduta.render.transport.lookup import BAKED_FORMAT, Groups, Lookup
from veduta.render.transport.sky import SkyLight

# `gain` takes the texture to the unit of the bake's rows. `blur` is that of the lobes' weights, in radians.
GAUSSIAN_LIGHT = record("GaussianLight", gain="vec3f", turn="f32", texel="f32", blur="f32")
_KEPT = 3  # pictures


class WithGaussians(Lookup):
    """Comes before another method's pass among the bases of a class, and adds to it once `add_gaussians` is called."""

    lobe_inputs: dict[str, object]  # what the method's shaders make each sample's lobes from

    def add_gaussians(self, kinds: dict[str, str], blur: float, *flags: str) -> None:
        """`kinds` are those of `lobe_inputs`."""
        self.shaders, self.own_flags = ("gaussian_view", "gaussian_lookup"), ("GAUSSIANS", "GLOSSY", *flags)
        self._blur = blur
        self._gaussian_light = Buffer(self._device, "gaussian light", UNIFORM, GAUSSIAN_LIGHT.itemsize)
        self._for_aiming = Bindings(self._device, "FRAGMENT", **kinds)
        self._for_lighting = Bindings(
            self._device,
            "FRAGMENT",
            **kinds,
            gaussian_light="uniform",
            aimed="uint",
            gaussian_sky="float",
            round_sampler="sampler",
        )
        self._skies: list[tuple[Array, float, wgpu.GPUTextureView]] = []

    def relight(self, light: SkyLight) -> float:
        unit, picture = super().relight(light), light.rest if light.has_suns else light.whole
        if self.own_flags:
            found = next((each for each in self._skies if each[0] is picture), None) or self._prefiltered(picture)
            self._skies = [*[each for each in self._skies if each is not found][1 - _KEPT :], found]
            values = np.zeros((), GAUSSIAN_LIGHT)
            values["gain"], values["turn"] = light.tint * found[1] / unit, light.rotation / 360 % 1
            values["texel"], values["blur"] = 2 * np.pi / found[2].texture.width, self._blur
            self._gaussian_light.write(values)
        return unit

    def for_each_sample(self, entry: str, target: wgpu.GPUTextureView) -> None:
        if self.own_flags:
            aiming = {self._for_aiming.layout: self._for_aiming(**self.lobe_inputs)}
            self._run(self.shaders[0], "aim_lobes", self._aimed, self._flags + self.own_flags, aiming)
        super().for_each_sample(entry, target)

    def own_inputs(self, *, for_pixels: bool) -> Groups:
        if not self.own_flags:
            return {}
        own = {
            "gaussian_light": self._gaussian_light.handle,
            "aimed": self._aimed,
            "gaussian_sky": self._skies[-1][2],
            "round_sampler": sampler(self._device, ("repeat", "clamp")),
        }
        return {self._for_lighting.layout: self._for_lighting(**self.lobe_inputs, **own)}

    @property
    def _aimed(self) -> wgpu.GPUTextureView:
        return self._targets.view("aimed lobes", BAKED_FORMAT)

    def _prefiltered(self, picture: Array) -> tuple[Array, float, wgpu.GPUTextureView]:
        levels = gaussian_levels(picture)
        scale = max(float(levels[-1].mean()), 1e-30)
        return picture, scale, half_float_texture(self._device, "gaussian sky", [each / scale for each in levels])
