"""The glossy lobes of Blinn-Phong and Cook-Torrance: the twins of those in `classic.wgsl`, and their albedos.

Directions are unit vectors about a normal along z. alpha = roughness², as for GGX, so a highlight is about as wide in
all three models.
"""

import math
from functools import cache

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inner, kernel
from veduta.core.vec import dot
from veduta.materials.microfacet import ALBEDO_SIZE
from veduta.materials.sampling import reflect

GGX, BLINN_PHONG, COOK_TORRANCE = -1, 0, 1
_SAMPLES = 512


@inner
def classic_lobe(model: int, view: Vec3, light: Vec3, half: Vec3, alpha: float) -> tuple[float, float]:
    """The lobe times the light's cosine, before Fresnel's factor, and the density of the light by `classic_normal`."""
    sine_squared, along = min(half[0] ** 2 + half[1] ** 2, 1 - 1e-12), max(dot(view, half), 1e-9)
    if model == BLINN_PHONG:  # scaled to reflect exactly all the light that arrives along the normal
        n = 2 / alpha**2 - 2
        power = math.exp(n / 2 * math.log1p(-sine_squared))
        value = power * (n + 2) * (n + 4) / (8 * math.pi * (2 ** (-n / 2) + n))
        return value * light[2], power * half[2] * (n + 2) / (8 * math.pi * along)
    beckmann = math.exp(-sine_squared / ((1 - sine_squared) * alpha**2)) / (math.pi * (alpha * (1 - sine_squared)) ** 2)
    unmasked = min(2 * half[2] * min(view[2], light[2]) / along, 1.0)  # in V-shaped grooves
    return beckmann * unmasked / (4 * max(view[2], 1e-4)), beckmann * half[2] / (4 * along)


@inner
def classic_normal(model: int, alpha: float, u: float, v: float) -> Vec3:
    """A half vector, drawn by the model's distribution times its cosine."""
    spread = -(alpha**2) * math.log(max(1 - u, 1e-300))
    sine_squared = -math.expm1(-spread) if model == BLINN_PHONG else spread / (1 + spread)
    sine, turn = math.sqrt(sine_squared), 2 * math.pi * v
    return sine * math.cos(turn), sine * math.sin(turn), math.sqrt(1 - sine_squared)


@cache
def classic_albedos() -> Array:
    """As `albedo_table`, for Blinn-Phong and, to its right, Cook-Torrance."""
    return np.hstack([_albedos(BLINN_PHONG), _albedos(COOK_TORRANCE)])


@kernel
def _albedos(model: int) -> Array:
    table = np.zeros((ALBEDO_SIZE, ALBEDO_SIZE, 2))
    for i, j, k in np.ndindex(ALBEDO_SIZE, ALBEDO_SIZE, _SAMPLES):
        alpha, n_dot_v = max((i / (ALBEDO_SIZE - 1)) ** 2, 1e-4), max((j / (ALBEDO_SIZE - 1)) ** 2, 1e-3)
        view = math.sqrt(1 - n_dot_v**2), 0.0, n_dot_v
        half = classic_normal(model, alpha, (k + 0.5) / _SAMPLES, k * 0.6180339887)
        light = reflect(view, half)
        if light[2] > 0:
            value, density = classic_lobe(model, view, light, half, alpha)
            edge = 0.0 if model == BLINN_PHONG else max(1 - dot(view, half), 0.0) ** 5
            table[i, j, 0] += value / density * (1 - edge) / _SAMPLES
            table[i, j, 1] += value / density * edge / _SAMPLES
    return table
