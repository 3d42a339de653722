"""The scene's light on the GPU, and the exposure that suits it."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.core.color import LUMINANCE
from veduta.core.errors import InputError
from veduta.lighting.environment import Environment, row_weights
from veduta.lighting.lights import Light
from veduta.lighting.prefilter import REFERENCE_WIDTH, prefilter
from veduta.lighting.studio import studio
from veduta.materials.microfacet import albedo_table
from veduta.render.buffers import Buffer, half_float_texture
from veduta.render.records import LIGHTING, MAX_LIGHTS
from veduta.render.shaders import Bindings
from veduta.render.textures import sampler
from veduta.scene.scene import Scene


class _Sky(NamedTuple):
    """An environment's textures, divided by their mean so that they fit half floats."""

    specular: wgpu.GPUTextureView
    diffuse: wgpu.GPUTextureView
    white: Array  # what a white matt surface reflects when it is turned well towards the light
    scale: float


class Lighting:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._uniform = Buffer(device, "lighting", "UNIFORM", LIGHTING.itemsize)
        self._image: Array | None = None
        self._image_sky: _Sky | None = None
        self.bindings = Bindings(device, "FRAGMENT", "uniform float float float sampler sampler")

    def update(self, scene: Scene, eye: Array, bounds: Array | None) -> None:
        """Sets `exposure`, `flags` for the shader, and the bind `group`."""
        device, environment, lights = self._device, scene.environment, list(scene.lights.values())
        if len(lights) > MAX_LIGHTS:
            raise InputError(f"the scene has {len(lights)} lights; the limit is {MAX_LIGHTS}")
        is_given = environment.image is not None or environment.color is not None
        is_studio = not is_given and not lights
        sky = _studio_sky(device) if is_studio else self._sky(environment)
        tint = np.array(environment.color or (1.0, 1.0, 1.0)) * environment.intensity * (is_given or is_studio)
        white = (sky.white * tint) @ LUMINANCE + sum(_white_radiance(light, bounds) for light in lights)
        setting = scene.render.exposure
        self.exposure = (1 / float(white) if white > 1e-30 else 1.0) if isinstance(setting, str) else setting
        has_backdrop = is_studio or not environment.background
        self.flags = ("LIGHTS",) * bool(lights) + ("BACKDROP",) * has_backdrop
        record = np.zeros((), LIGHTING)
        record["tint"], record["turn"] = tint * sky.scale * self.exposure, environment.rotation / 360 % 1
        record["sharpest_level"] = math.log2(sky.specular.texture.width / REFERENCE_WIDTH)
        record["light_count"] = len(lights)
        for i, light in enumerate(lights):
            record["positions"][i], record["cones"][i] = _position(light, eye), _cone(light)
            record["colors"][i, :3] = np.multiply(light.color, light.intensity * self.exposure)
        self._uniform.write(record)
        samplers = sampler(device, ("repeat", "clamp")), sampler(device)
        self.group = self.bindings(self._uniform.handle, sky.specular, sky.diffuse, _albedo(device), *samplers)

    def _sky(self, environment: Environment) -> _Sky:
        if environment.image is None:
            return _plain_sky(self._device)
        if self._image_sky is None or environment.image is not self._image:
            self._image_sky, self._image = _make_sky(self._device, environment.image), environment.image
        return self._image_sky


def _make_sky(device: wgpu.GPUDevice, radiance: Array) -> _Sky:
    levels, diffuse = prefilter(radiance)
    mean = row_weights(len(diffuse)) @ diffuse.mean(axis=1)
    scale = max(float(mean.max()), 1e-30)
    specular = half_float_texture(device, "environment", [level / scale for level in levels])
    white = 0.3 * mean + 0.7 * diffuse.max(axis=(0, 1))
    return _Sky(specular, half_float_texture(device, "irradiance", [diffuse / scale]), white, scale)


@cache
def _studio_sky(device: wgpu.GPUDevice) -> _Sky:
    return _make_sky(device, studio())


@cache
def _plain_sky(device: wgpu.GPUDevice) -> _Sky:
    white = half_float_texture(device, "white", [np.ones((1, 1, 3))])
    return _Sky(white, white, np.ones(3), 1.0)


@cache
def _albedo(device: wgpu.GPUDevice) -> wgpu.GPUTextureView:
    return half_float_texture(device, "albedo", [albedo_table()])


def _white_radiance(light: Light, bounds: Array | None) -> float:
    """Of a white matt surface that faces the light, in the middle of the scene."""
    lux = light.intensity * float(light.color @ LUMINANCE)
    if light.type != "directional" and bounds is not None:
        lux /= max(math.dist(light.position, bounds.mean(axis=0)), math.dist(*bounds) / 4, 1e-9) ** 2
    return lux / math.pi


def _unit(direction: Sequence[float]) -> Array:
    return np.divide(direction, math.hypot(*direction))


def _position(light: Light, eye: Array) -> tuple[float, ...]:
    return (*-_unit(light.direction), 0) if light.type == "directional" else (*(light.position - eye), 1)


def _cone(light: Light) -> tuple[float, ...]:
    if light.type != "spot":
        return 0, 0, 0, 1
    inner, outer = math.cos(math.radians(light.inner_angle)), math.cos(math.radians(light.outer_angle))
    steepness = 1 / max(inner - outer, 1e-4)
    return (*(_unit(light.direction) * steepness), -outer * steepness)
