"""Pictures on the CPU: developing radiance for a screen, and writing either as a file."""

from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import linear_to_srgb
from veduta.core.exr import write_exr
from veduta.core.files import replacing
from veduta.render.saving import check_picture_suffix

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


def write_picture(path: Path, values: Array, colors: Array) -> None:
    """EXR and NPY get the values, and PNG and JPEG the colours."""
    import PIL.Image

    check_picture_suffix(path)
    if (suffix := path.suffix.lower()) == ".exr":
        write_exr(path, values)
        return
    with replacing(path) as temporary, temporary.open("wb") as stream:
        if suffix == ".npy":
            np.save(stream, values)
        elif suffix == ".png":
            PIL.Image.fromarray(colors).save(stream, "PNG", compress_level=3)
        else:
            PIL.Image.fromarray(colors).save(stream, "JPEG", quality=92, subsampling=0)
