"""Pictures on the CPU: developing radiance for a screen. The twin of `tone_map.wgsl`."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import LUMINANCE, srgb_bytes
from veduta.lighting.balance import white_balance
from veduta.scene.settings import RenderSettings

_F90 = 0.04
_KNEE = 0.8 - _F90
_DESATURATION = 0.15
_SCALE = np.array([(0, 0, 0), (0.2, 0, 0.4), (0, 0, 1), (0, 1, 1), (0, 1, 0), (1, 1, 0), (1, 0, 0), (1, 1, 1)])


def pbr_neutral(color: Array) -> Array:
    """Khronos PBR Neutral."""
    least = color.min(axis=-1, keepdims=True)
    lowered = color - np.where(least < 2 * _F90, least - np.square(np.minimum(least, 1)) / (4 * _F90), _F90)
    peak = np.maximum(lowered.max(axis=-1, keepdims=True), _KNEE)
    new_peak = 1 - (1 - _KNEE) ** 2 / (peak + 1 - 2 * _KNEE)
    kept = 1 / (_DESATURATION * (peak - new_peak) + 1)
    return new_peak + (lowered * (new_peak / peak) - new_peak) * kept


def aces(color: Array) -> Array:
    x = 0.6 * color
    return x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14)


def reinhard(color: Array) -> Array:
    return color / (1 + color @ LUMINANCE)[..., None]


def false_color(luminance: Array) -> Array:
    """A colour for each power of ten, from 0.01 to 100,000 cd/m²."""
    place = np.log10(np.maximum(luminance, 1e-3)) + 2
    return np.stack([np.interp(place, range(len(_SCALE)), channel) for channel in _SCALE.T], axis=-1)


_CURVES = {"neutral": pbr_neutral, "aces": aces, "reinhard": reinhard, "none": lambda color: color}


def developed(
    linear: Array, exposure: float, unlit: Array | float = 0.0, settings: RenderSettings | None = None
) -> Array:
    """sRGB bytes from radiance. The share of each pixel that is `unlit` escapes the tone map and the white balance."""
    settings, exposed = settings or RenderSettings(), linear * exposure
    if settings.unlit:
        return srgb_bytes(exposed)
    if settings.tone_map == "false-color":
        mapped = false_color(linear @ LUMINANCE)
    else:
        balance = white_balance(settings.white_balance).astype(exposed.dtype)
        mapped = _CURVES[settings.tone_map](np.maximum(exposed @ balance.T, 0))
    return srgb_bytes(mapped + (exposed - mapped) * unlit)
