"""Pictures on the CPU: developing radiance for a screen."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import linear_to_srgb

_F90 = 0.04
_KNEE = 0.8 - _F90
_DESATURATION = 0.15


def pbr_neutral(color: Array) -> Array:
    """The twin of the function in `tone_map.wgsl`."""
    least = color.min(axis=-1, keepdims=True)
    lowered = color - np.where(least < 2 * _F90, least - np.square(np.minimum(least, 1)) / (4 * _F90), _F90)
    peak = np.maximum(lowered.max(axis=-1, keepdims=True), _KNEE)
    new_peak = 1 - (1 - _KNEE) ** 2 / (peak + 1 - 2 * _KNEE)
    kept = 1 / (_DESATURATION * (peak - new_peak) + 1)
    return new_peak + (lowered * (new_peak / peak) - new_peak) * kept


def developed(exposed: Array, unlit: Array | float = 0.0) -> Array:
    """sRGB bytes from exposed radiance. The share of each pixel that is `unlit` escapes the tone map."""
    mapped = pbr_neutral(exposed)
    return srgb_bytes(mapped + (exposed - mapped) * unlit)


def srgb_bytes(linear: Array) -> Array:
    return np.rint(255 * linear_to_srgb(np.clip(linear, 0, 1))).astype(np.uint8)
