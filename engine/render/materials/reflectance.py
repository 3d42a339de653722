"""One texture for all that the shaders look up about Blinn-Phong, Cook-Torrance and measured materials.

It is a stack of blocks. The first holds the albedos of the two classic lobes. Each later one is a measured BRDF: its
values, and below them a row with its three lobes' albedos and their roughness. `measured.wgsl` reads it.
"""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.gpu.buffers import half_float_texture
from veduta.materials.classic import classic_albedos
from veduta.materials.fitting import HALVES, TURNS, VIEWS, fit

if TYPE_CHECKING:
    from veduta.materials.measured import MeasuredBrdf

_BLOCK = HALVES + 1, VIEWS * TURNS, 3
_blocks: "WeakKeyDictionary[MeasuredBrdf, Array]" = WeakKeyDictionary()


def reflectance_texture(
    device: wgpu.GPUDevice, measured: "list[MeasuredBrdf]", has_classic: bool
) -> wgpu.GPUTextureView:
    first = np.zeros(_BLOCK, np.float32)
    if has_classic:
        albedos = classic_albedos()
        first[: albedos.shape[0], : albedos.shape[1], :2] = albedos
    return half_float_texture(device, "reflectance", [np.concatenate([first, *map(_block, measured)])])


def _block(brdf: "MeasuredBrdf") -> Array:
    if brdf not in _blocks:
        block, (values, albedos, roughness) = np.zeros(_BLOCK, np.float32), fit(brdf)
        values, albedos = np.minimum(values, 1e30), np.minimum(albedos, 1e30)  # within float32
        block[:HALVES] = values.reshape(HALVES, -1, 3)
        block[HALVES, : 3 * VIEWS], block[HALVES, 3 * VIEWS, :2] = albedos.reshape(-1, 3), roughness
        _blocks[brdf] = block
    return _blocks[brdf]
