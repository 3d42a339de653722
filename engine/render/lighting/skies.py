"""Environments on the GPU, less the sources that are taken out of them to cast shadows."""

from functools import cache
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import RadianceImage, Vector
from veduta.gpu.buffers import half_float_texture
from veduta.lighting.exposure import white_under
from veduta.lighting.prefilter import prefilter
from veduta.lighting.sources import COMPACT, MOST_SOURCES, Clusters, cluster_lights, extract_sources
from veduta.lighting.studio import studio

WHOLE, DOMINANT = 0, -1  # in place of a count of lamps
_EVEN, _DARK = np.ones((1, 2, 3), np.float32), np.zeros((1, 2, 3), np.float32)
_NO_LAMPS = Clusters(np.empty((0, 3)), np.empty((0, 3)), np.empty(0))


class Sky(NamedTuple):
    """An environment's textures, and the lamps that were taken out of it. The textures are divided by `scale`,
    so that they fit half floats.
    """

    background: wgpu.GPUTextureView
    specular: wgpu.GPUTextureView
    diffuse: wgpu.GPUTextureView
    scale: float
    white: Vector  # what a white matt surface reflects when it is turned well towards the light
    overhead: Vector  # the lux that the diffuse texture gives level ground
    lamps: Clusters
    lamps_shine: bool  # whether the lamps make highlights too, or the specular texture still holds them
    whole: RadianceImage  # the picture
    rest: RadianceImage  # and what the lamps leave of it


def make_sky(device: wgpu.GPUDevice, radiance: RadianceImage, lamp_count: int) -> Sky:
    levels, diffuse = prefilter(radiance)
    scale, white = max(float(diffuse.mean()), 1e-30), white_under(diffuse)
    background = specular = half_float_texture(device, "environment", [level / scale for level in levels])
    lamps, lamps_shine, rest = _NO_LAMPS, False, radiance
    if lamp_count > 0:
        lamps, diffuse, rest = cluster_lights(radiance, lamp_count), np.zeros_like(diffuse), _DARK
    elif lamp_count == DOMINANT and len((sources := extract_sources(radiance, MOST_SOURCES)).radii):
        lamps, lamps_shine = Clusters(*sources[1:]), bool(sources.radii.max() < COMPACT)
        levels, diffuse = prefilter(rest := sources.residual)
        if lamps_shine:
            specular = half_float_texture(device, "environment", [level / scale for level in levels])
    irradiance = half_float_texture(device, "irradiance", [diffuse / scale])
    overhead = np.pi * diffuse[0].mean(axis=0)
    return Sky(background, specular, irradiance, scale, white, overhead, lamps, lamps_shine, radiance, rest)


@cache
def studio_sky(device: wgpu.GPUDevice, lamp_count: int) -> Sky:
    return make_sky(device, studio(), lamp_count)


@cache
def plain_sky(device: wgpu.GPUDevice, lamp_count: int) -> Sky:
    if lamp_count > 0:
        return make_sky(device, np.ones((64, 128, 3), np.float32), lamp_count)
    white = half_float_texture(device, "white", [np.ones((1, 1, 3))])
    return Sky(white, white, white, 1.0, np.ones(3), np.full(3, np.pi), _NO_LAMPS, False, _EVEN, _EVEN)
