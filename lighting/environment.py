"""The light that comes from far away, in every direction."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.checked import Checked, direction, flag, number, optional, setting
from veduta.core.color import rgb
from veduta.core.errors import InputError
from veduta.lighting.arrays import LatLong


def _radiance(value: Any) -> Array:
    from veduta.lighting.layouts import read_environment, to_lat_long

    if isinstance(value, str | PathLike):
        return read_environment(Path(value))
    if not isinstance(value, np.ndarray) or value.dtype.kind != "f" or value.shape[2:] != (3,) or not value.size:
        raise InputError("expected the path of a picture of the surroundings, or H x W x 3 floats")
    return to_lat_long(value)


@dataclass(eq=False, kw_only=True)
class Environment(Checked):
    """An `image` in cd/m², or else a clear sky with the `sun` in a direction, tinted by `color`; or the colour alone.

    With none of them, see `Scene`. `image` takes a lat-long picture, an angular probe, or a cube as a cross, a strip or
    six files, and holds it as lat-long: the top row is +Y, the middle column faces -Z, and +X lies to the right of
    that. `turbidity` is the sky's haze. `rotation` turns all about +Y, in degrees. Without `background`, a plain
    backdrop shows behind the models.
    """

    image: LatLong | None = setting(optional(_radiance), None, is_path=True)
    sun: Vec3 | None = setting(optional(direction), None)
    turbidity: float = setting(number(2, 10), 3.0)
    color: Vec3 | None = setting(optional(rgb), None)
    intensity: float = setting(number(0), 1.0)
    rotation: float = setting(number(), 0.0)
    background: bool = setting(flag, True)


def radiance_map(environment: Environment) -> LatLong | None:
    """The lat-long picture, before colour, intensity and rotation. The same object until its settings change."""
    if environment.image is not None or environment.sun is None:
        return environment.image
    from veduta.lighting.sky import sun_and_sky

    return sun_and_sky(environment.sun, environment.turbidity)
