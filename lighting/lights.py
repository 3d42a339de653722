"""Lamps, in photometric units."""

import math
from dataclasses import dataclass

import numpy as np

from veduta.core import checked
from veduta.core.arrays import Rgb, Rotation, Vec3
from veduta.core.checked import Checked, choice, number, optional, positive_length, setting, several
from veduta.core.color import rgb
from veduta.core.transform import looking
from veduta.lighting.profile import Profile, as_profile


@dataclass(eq=False, kw_only=True)
class Light(Checked):
    """A "directional" light in lux, a "point" or "spot" light in candela, or an "area" light in cd/m².

    `direction` is the way the light travels, and `up` turns the lamp about that. A spot is full within `inner_angle` of
    its axis and fades to nothing at `outer_angle`, and any lamp with a position fades to nothing at `range`, both as in
    glTF. An area light is a rectangle of `size`, width and height, that shines from one side. A point or spot light
    with a `profile`, an IES or EULUMDAT file, has that file's candela times `intensity`.
    """

    type: str = setting(choice("directional", "point", "spot", "area"), "directional")
    color: Vec3 = setting(rgb, (1.0, 1.0, 1.0))
    intensity: float = setting(number(0), 1.0)
    direction: Vec3 = setting(checked.direction, (0.0, -1.0, 0.0))
    position: Vec3 = setting(checked.position, (0.0, 0.0, 0.0))
    inner_angle: float = setting(number(0, 180), 0.0)
    outer_angle: float = setting(number(0, 180), 45.0)
    up: Vec3 = setting(checked.direction, (0.0, 1.0, 0.0))
    size: tuple[float, float] = setting(several(positive_length, 2), (1.0, 1.0))
    range: float | None = setting(optional(positive_length), None)
    profile: Profile | None = setting(optional(as_profile), None, is_path=True)


class ModelLight(Light):
    """A light that came in a model's file. It may be a mere accent, so it does not put the built-in studio out."""


def frame(light: Light) -> Rotation:
    """Rows of unit vectors: right, up and direction, as for a camera that looks along the light.

    An area light's width lies along right. A profile's azimuth is `atan2(way @ up, way @ right)`. For a lamp that
    points straight down, with no `up` of its own, right is +X and up is -Z.
    """
    ups = light.up, (0, 0, math.copysign(1, light.direction[1])), (0, 1, 0)
    return np.array(looking(light.direction, ups))


def active_profile(light: Light) -> Profile | None:
    """The lamp's profile, if it is a point or spot light. Other types ignore theirs."""
    return light.profile if light.type in ("point", "spot") else None


def strength(light: Light) -> Rgb:
    """Colour times intensity, times the profile's factor for how far the lamp is tilted from straight down."""
    factor = light.intensity
    if (profile := active_profile(light)) is not None:
        tilt = math.degrees(math.atan2(math.hypot(light.direction[0], light.direction[2]), -light.direction[1]))
        factor *= float(np.interp(tilt, profile.tilt[:, 0], profile.tilt[:, 1]))
    return np.multiply(light.color, factor)


def cone(light: Light) -> tuple[float, float]:
    """A spot's falloff (a, b): a direction at cosine c to its axis gets the share `clamp(a * c + b, 0, 1) ** 2`."""
    if light.type != "spot":
        return 0.0, 1.0
    inner, outer = math.cos(math.radians(light.inner_angle)), math.cos(math.radians(light.outer_angle))
    steepness = 1 / max(inner - outer, 1e-4)
    return steepness, -outer * steepness
