"""The light that comes from far away, in every direction."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.checked import Checked, flag, number, optional, setting
from veduta.core.color import rgb
from veduta.core.errors import FileError, InputError


def _radiance(value: Any) -> Array:
    if isinstance(value, str | PathLike):
        from veduta.lighting.hdr import read_radiance

        try:
            return _radiance(read_radiance(Path(value)))
        except InputError as error:
            raise FileError(value, str(error)) from None
    if not isinstance(value, np.ndarray) or value.dtype.kind != "f" or value.shape[2:] != (3,) or not value.size:
        raise InputError("expected the path of a lat-long picture, or H x W x 3 floats")
    height, width, _ = value.shape
    if abs(width - 2 * height) > max(2, width / 50):
        raise InputError(f"a lat-long picture is twice as wide as high, but this is {width} x {height}")
    with np.errstate(over="ignore"):
        return np.maximum(np.nan_to_num(value.astype(np.float32), posinf=65504), 0)


@dataclass(eq=False, kw_only=True)
class Environment(Checked):
    """A lat-long `image` in cd/m², a plain `color`, or the image tinted by the colour. With neither, see `Scene`.

    The image's top row is +Y, its middle column faces -Z, and +X lies to the right of that. `rotation` turns it about
    +Y, in degrees. Without `background`, a plain backdrop shows behind the models.
    """

    image: Array | None = setting(optional(_radiance), None, is_path=True)
    color: Vec3 | None = setting(optional(rgb), None)
    intensity: float = setting(number(0), 1.0)
    rotation: float = setting(number(), 0.0)
    background: bool = setting(flag, True)


def directions(width: int) -> Array:
    """H x W x 3: the direction of each texel of a lat-long picture."""
    polar = (np.arange(width // 2)[:, None] + 0.5) * (2 * np.pi / width)
    azimuth = (np.arange(width) + 0.5) * (2 * np.pi / width) - np.pi
    parts = np.sin(polar) * np.sin(azimuth), np.cos(polar), -np.sin(polar) * np.cos(azimuth)
    return np.stack(np.broadcast_arrays(*parts), axis=-1, dtype=np.float32)


def row_weights(height: int) -> Array:
    """The share of the sphere that each row of a lat-long picture covers."""
    return -np.diff(np.cos(np.linspace(0, np.pi, height + 1))) / 2
