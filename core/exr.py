"""OpenEXR pictures."""

from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError
from veduta.core.files import replacing

EXR_MAGIC = b"v/1\x01"
_MAX_PIXELS = 32768 * 16384


def read_exr(path: Path) -> Array:
    """H x W x 3 floats, from the channels R, G and B, or from a grey picture's one channel."""
    import OpenEXR

    try:
        low, high = OpenEXR.File(str(path), header_only=True).header()["dataWindow"]
        if (int(high[0]) - int(low[0]) + 1) * (int(high[1]) - int(low[1]) + 1) > _MAX_PIXELS:
            raise FileError(path, f"has more than {_MAX_PIXELS:,} pixels")
        channels = {
            name: each.pixels for name, each in OpenEXR.File(str(path), separate_channels=True).channels().items()
        }
    except (RuntimeError, ValueError, LookupError, OSError) as error:
        raise FileError(path, f"not an OpenEXR picture that can be read ({error})") from None
    names = "RGB" if channels.keys() >= set("RGB") else list(channels) * 3 if len(channels) == 1 else None
    if names is None or len({channels[name].shape for name in names}) > 1:
        raise FileError(path, f"needs the channels R, G and B at full size, and has {', '.join(channels) or 'none'}")
    return np.stack([channels[name] for name in names], axis=-1).astype(np.float32)


def write_exr(path: Path, pixels: Array) -> None:
    """H x W x 3 as R, G and B, or H x W as Y, in 32-bit floats."""
    import OpenEXR

    channels = {"RGB" if pixels.ndim == 3 else "Y": np.ascontiguousarray(pixels, np.float32)}
    with replacing(path) as temporary:
        try:
            OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION}, channels).write(str(temporary))
        except RuntimeError as error:
            raise FileError(path, f"cannot write: {error}") from None
