"""The scene's lamps as the path tracer samples them."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, Vec3, Vector
from veduta.core.kernel import inline, inner
from veduta.core.raycast import FAR
from veduta.core.vec import add, dot, length, scale, sub
from veduta.lighting.lights import Light, active_profile, cone, frame, strength
from veduta.lighting.profile import AZIMUTH_COUNT, POLAR_COUNT
from veduta.materials.sampling import triple

_DIRECTIONAL, _POINT, _AREA = range(3)
_KINDS = {"directional": _DIRECTIONAL, "point": _POINT, "spot": _POINT, "area": _AREA}

_LAMP = np.dtype(
    [
        ("kind", "i8"),
        ("profile", "i8"),  # -1 for none
        *[(name, "f8", 3) for name in ("strength", "position", "right", "up", "direction")],
        ("size", "f8", 2),
        ("cone", "f8", 2),
        ("range", "f8"),
    ]
)


class Lamps(NamedTuple):
    records: Array  # the area lights come first
    areas: int
    profiles: Array


def make_lamps(lights: Iterable[Light], origin: Vector) -> Lamps:
    """The lights as records for the kernels, with positions relative to `origin`."""
    lit = sorted((light for light in lights if strength(light).any()), key=lambda light: light.type != "area")
    profiles = list(dict.fromkeys(filter(None, map(active_profile, lit))))
    records = np.zeros(len(lit), _LAMP)
    for i, light in enumerate(lit):
        number = -1 if (profile := active_profile(light)) is None else profiles.index(profile)
        place = light.position - origin, *frame(light)
        records[i] = _KINDS[light.type], number, strength(light), *place, light.size, cone(light), light.range or np.inf
    tables = np.array([profile.candela for profile in profiles], np.float32).reshape(-1, POLAR_COUNT, AZIMUTH_COUNT)
    return Lamps(records, sum(light.type == "area" for light in lit), tables)


@inner
def lamp_sample(lamp: Any, profiles: Array, at: Vec3, u: float, v: float) -> tuple[Vec3, float, Vec3, float]:
    """The way and the distance to a lamp, the lux that it gives facing that way, and the density of that way.

    The density is infinite for a lamp with no extent. For an area, the lux are an estimate from one of its points.
    """
    axis, lux, offset = triple(lamp.direction), triple(lamp.strength), sub(triple(lamp.position), at)
    if lamp.kind == _DIRECTIONAL:
        return scale(axis, -1.0), FAR, lux, math.inf
    share = _within_range(lamp, offset)
    if lamp.kind == _AREA:
        offset = add(offset, scale(triple(lamp.right), (u - 0.5) * lamp.size[0]))
        offset = add(offset, scale(triple(lamp.up), (v - 0.5) * lamp.size[1]))
    distance = max(length(offset), 1e-10)
    way = scale(offset, 1 / distance)
    cosine = -dot(way, axis)
    if lamp.kind == _AREA:
        solid_angle = lamp.size[0] * lamp.size[1] * max(cosine, 0.0) / distance**2
        return way, distance, scale(lux, share * solid_angle), 1 / solid_angle
    share *= min(max(lamp.cone[0] * cosine + lamp.cone[1], 0.0), 1.0) ** 2
    if lamp.profile >= 0 and share > 0:
        share *= _candela(profiles, lamp.profile, -dot(way, triple(lamp.right)), -dot(way, triple(lamp.up)), cosine)
    return way, distance, scale(lux, share / distance**2), math.inf


@inner
def area_along(lamp: Any, at: Vec3, way: Vec3) -> tuple[float, Vec3, float]:
    """The distance at which a ray meets an area light's face, or else infinity, the radiance, and the way's density."""
    axis, offset = triple(lamp.direction), sub(triple(lamp.position), at)
    cosine = -dot(way, axis)
    distance = -dot(offset, axis) / cosine
    if cosine > 0 and distance > 0:
        place = sub(scale(way, distance), offset)
        across, up = abs(dot(place, triple(lamp.right))), abs(dot(place, triple(lamp.up)))
        if 2 * across <= lamp.size[0] and 2 * up <= lamp.size[1]:
            density = distance**2 / (lamp.size[0] * lamp.size[1] * cosine)
            return distance, scale(triple(lamp.strength), _within_range(lamp, offset)), density
    return math.inf, (0.0, 0.0, 0.0), 0.0


@inline
def _within_range(lamp: Any, offset: Vec3) -> float:
    return max(1 - (dot(offset, offset) / lamp.range**2) ** 2, 0.0)


@inline
def _candela(profiles: Array, i: int, right: float, up: float, ahead: float) -> float:
    y = math.atan2(math.hypot(right, up), ahead) / math.pi * (POLAR_COUNT - 1)
    x = (math.atan2(up, right) / (2 * math.pi) + 1) * AZIMUTH_COUNT
    top, left, beside, across = min(int(y), POLAR_COUNT - 2), int(x) % AZIMUTH_COUNT, int(x + 1) % AZIMUTH_COUNT, x % 1
    upper = profiles[i, top, left] * (1 - across) + profiles[i, top, beside] * across
    lower = profiles[i, top + 1, left] * (1 - across) + profiles[i, top + 1, beside] * across
    return upper + (lower - upper) * (y - top)
