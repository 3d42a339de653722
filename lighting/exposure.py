"""What lights a scene by default, and the exposure that shows a white surface in its light as white."""

import math
from collections.abc import Collection

import numpy as np

from veduta.core.arrays import Array, Box, Rgb
from veduta.core.color import LUMINANCE
from veduta.lighting.arrays import LatLong
from veduta.lighting.environment import Environment, radiance_map
from veduta.lighting.latlong import row_weights
from veduta.lighting.lights import Light, ModelLight, active_profile, strength
from veduta.lighting.studio import studio


def uses_studio(environment: Environment, lights: Collection[Light]) -> bool:
    is_unset = environment.image is None and environment.sun is None and environment.color is None
    return is_unset and all(isinstance(each, ModelLight) for each in lights)


def surroundings(environment: Environment, lights: Collection[Light]) -> tuple[LatLong | None, Rgb]:
    """The lat-long picture in force, or None for an even one, and the RGB factor on it, which is 0 for darkness."""
    is_studio = uses_studio(environment, lights)
    radiance = studio() if is_studio else radiance_map(environment)
    is_lit = radiance is not None or environment.color is not None
    return radiance, np.array(environment.color or (1.0, 1.0, 1.0)) * environment.intensity * is_lit


def white_under(diffuse: LatLong) -> Rgb:
    """The radiance of a white matt surface that is turned well towards the light, from `Prefiltered.diffuse`."""
    return 0.3 * (row_weights(len(diffuse)) @ diffuse.mean(axis=1)) + 0.7 * diffuse.max(axis=(0, 1))


def automatic_exposure(sky_white: Rgb, lights: Collection[Light], bounds: Box | None) -> float:
    """The exposure that shows a white surface in this light as white.

    `sky_white` is `white_under` the environment, times its factor. `bounds` are the scene's.
    """
    together = sum(_white_radiance(light, _to_the_middle(light, bounds)) for light in lights)
    brightest = max((_white_radiance(light, _straight_across(light, bounds)) for light in lights), default=0)
    white = float(sky_white @ LUMINANCE) + max(together, brightest)
    return 1 / white if white > 1e-30 else 1.0


def _to_the_middle(light: Light, bounds: Array | None) -> float:
    return 1.0 if bounds is None else max(math.dist(light.position, bounds.mean(axis=0)), math.dist(*bounds) / 4, 1e-9)


def _straight_across(light: Light, bounds: Array | None) -> float:
    """The distance at which a lamp is taken to light the scene.

    For a lamp over a wide floor that is its height: the middle of the floor says nothing of the pool of light.
    """
    if bounds is None:
        return 1.0
    is_beyond = (light.position < bounds[0]) | (light.position > bounds[1])
    distance = float(np.linalg.norm((light.position - bounds.mean(axis=0)) * is_beyond))
    height = float(light.position[1] - bounds[0, 1])
    return max(distance, height, float(np.ptp(bounds, axis=0).min()) / 2) or _to_the_middle(light, bounds)


def _white_radiance(light: Light, distance: float) -> float:
    """The radiance of a white matt surface that faces the light from `distance` metres."""
    lux = float(strength(light) @ LUMINANCE)
    if (profile := active_profile(light)) is not None:
        lux *= profile.peak
    area = math.prod(light.size) if light.type == "area" else 0.0
    if light.type != "directional":
        lux *= (area or 1) / (distance**2 + area / math.pi)  # exact on the axis of a disc
    return lux / math.pi
