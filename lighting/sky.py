"""A clear sky with its sun, in cd/m²: the analytic daylight of Preetham, Shirley and Smits 1999."""

import math
from functools import lru_cache

import numpy as np

from veduta.core.arrays import Array, Rgb, Vec3
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import directions, solid_angles, texels
from veduta.materials.hdr import XYZ_TO_RGB

WIDTH = 1024
SUN_RADIUS = math.radians(0.267)
GROUND_ALBEDO = 0.2
_SUN_LUX = 128_000  # above the atmosphere
_WAVELENGTHS = np.array([0.61, 0.55, 0.465])  # in µm, standing for red, green and blue
_TWILIGHT = math.radians(1.2)  # the sky dims by a factor of e for each such step of the sun below the horizon

# Perez's five coefficients for Y, x and y, each as a multiple of the turbidity and a constant.
_PEREZ = np.array(
    [
        [[0.1787, -1.4630], [-0.3554, 0.4275], [-0.0227, 5.3251], [0.1206, -2.5771], [-0.0670, 0.3703]],
        [[-0.0193, -0.2592], [-0.0665, 0.0008], [-0.0004, 0.2125], [-0.0641, -0.8989], [-0.0033, 0.0452]],
        [[-0.0167, -0.2608], [-0.0950, 0.0092], [-0.0079, 0.2102], [-0.0441, -1.6537], [-0.0109, 0.0529]],
    ]
)
# The zenith's x and y: rows go with falling powers of the turbidity, columns with those of the sun's zenith angle.
_ZENITH = np.array(
    [
        [
            [0.00166, -0.00375, 0.00209, 0],
            [-0.02903, 0.06377, -0.03202, 0.00394],
            [0.11693, -0.21196, 0.06052, 0.25886],
        ],
        [[0.00275, -0.0061, 0.00317, 0], [-0.04214, 0.0897, -0.04153, 0.00516], [0.15346, -0.26756, 0.0667, 0.26688]],
    ]
)


@lru_cache(maxsize=8)
def sun_and_sky(sun: Vec3, turbidity: float) -> LatLong:
    """The sky with its sun in the direction `sun`. Below the horizon is matt grey ground, lit by both."""
    towards = np.divide(sun, math.hypot(*sun))
    angle, height = math.acos(np.clip(towards[1], -1, 1)), WIDTH // 2
    ways, areas = directions(WIDTH)[: height // 2], solid_angles(height, WIDTH)
    radiance = np.zeros((height, WIDTH, 3), np.float32)
    dusk = math.exp(-max(angle - math.pi / 2, 0) / _TWILIGHT)
    radiance[: height // 2] = _sky(ways, towards, min(angle, math.pi / 2), turbidity) * dusk
    rows, columns = texels(_disc(towards), height, WIDTH)
    share = sun_illuminance(min(angle, math.pi / 2), turbidity) / len(rows)
    np.add.at(radiance, (rows, columns), share / areas[rows, None])
    on_ground = (areas[: height // 2] * ways[:, 0, 1]) @ radiance[: height // 2].sum(axis=1)
    radiance[height // 2 :] = on_ground * GROUND_ALBEDO / np.pi
    return radiance


def sun_illuminance(zenith_angle: float, turbidity: float) -> Rgb:
    """RGB lux on a surface that faces the sun, after scattering by air (Rayleigh) and by haze (Ångström)."""
    air_mass = 1 / (math.cos(zenith_angle) + 0.15 * (93.885 - math.degrees(zenith_angle)) ** -1.253)
    depth = 0.008735 * _WAVELENGTHS**-4.08 + (0.04608 * turbidity - 0.04586) * _WAVELENGTHS**-1.3
    return _SUN_LUX * np.exp(-air_mass * depth)


def _sky(ways: Array, towards: Array, angle: float, turbidity: float) -> Array:
    chi = (4 / 9 - turbidity / 120) * (math.pi - 2 * angle)
    luminance = 1000 * ((4.0453 * turbidity - 4.9710) * math.tan(chi) - 0.2155 * turbidity + 2.4192)
    zenith = [luminance, *(_ZENITH @ angle ** np.arange(3, -1, -1) @ turbidity ** np.arange(2, -1, -1))]
    from_sun = np.arccos(np.clip(ways @ towards.astype(np.float32), -1, 1))
    big_y, x, y = (
        _perez(terms, ways[:, :1, 1], from_sun) * float(value / _perez(terms, np.array(1.0), np.array(angle)))
        for terms, value in zip((_PEREZ @ (turbidity, 1)).tolist(), zenith, strict=True)
    )
    return np.maximum(np.stack([x, y, 1 - x - y], axis=-1) * (big_y / y)[..., None] @ XYZ_TO_RGB.T, 0)


def _perez(terms: list[float], height: Array, from_sun: Array) -> Array:
    a, b, c, d, e = terms
    return (1 + a * np.exp(b / height)) * (1 + c * np.exp(d * from_sun) + e * np.cos(from_sun) ** 2)


def _disc(towards: Array, count: int = 1024) -> Array:
    """Directions that cover the sun evenly, along a golden-angle spiral."""
    first = np.cross(towards, np.eye(3)[np.abs(towards).argmin()])
    first /= np.linalg.norm(first)
    steps = np.arange(count)[:, None] + 0.5
    radius, turn = SUN_RADIUS * np.sqrt(steps / count), steps * math.pi * (3 - math.sqrt(5))
    return np.cos(radius) * towards + np.sin(radius) * (np.cos(turn) * first + np.sin(turn) * np.cross(towards, first))
