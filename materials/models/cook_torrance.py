"""Cook-Torrance: Beckmann's distribution of normals in V-shaped grooves, over a matt lobe."""

import math
from functools import cache
from typing import Any

import numpy as np

from veduta.core.arrays import Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, dot, normalize
from veduta.materials.classic import ALBEDO_SAMPLES, add_to_albedo, albedo_sample, half_vector, over_matt, squared_sine
from veduta.materials.microfacet import ALBEDO_SIZE
from veduta.materials.models.model import KernelTable, LookupTable, MaterialModel
from veduta.materials.sampling import cosine_direction, reflect
from veduta.materials.settings import MaterialSettings
from veduta.materials.surface import (
    lobe_chances,
    schlick,
)


@inline
def reflected(surface: Any, table: KernelTable, view: Vec3, light: Vec3, least_alpha: float) -> tuple[Vec3, float]:
    lobe = _lobe(view, light, normalize(add(view, light)), max(surface.roughness**2, least_alpha))
    return over_matt(surface, view, light, lobe)


@inline
def scattered(surface: Any, table: KernelTable, view: Vec3, least_alpha: float, u: float, v: float) -> Vec3:
    _, chance = lobe_chances(surface, view)
    if u < chance:
        return reflect(view, _half(max(surface.roughness**2, least_alpha), u / chance, v))
    return cosine_direction((u - chance) / (1 - chance), v)


class CookTorrance(MaterialModel):
    name, shader = "cook-torrance", "cook_torrance"
    reflected, scattered = staticmethod(reflected), staticmethod(scattered)

    def lookup_table(self, material: MaterialSettings) -> LookupTable:
        return _kept_albedos()


MODEL = CookTorrance()


@inner
def _lobe(view: Vec3, light: Vec3, half: Vec3, alpha: float) -> tuple[float, float, float]:
    """As `over_matt` takes it."""
    sine_squared, along = squared_sine(half), max(dot(view, half), 1e-9)
    beckmann = math.exp(-sine_squared / ((1 - sine_squared) * alpha**2)) / (math.pi * (alpha * (1 - sine_squared)) ** 2)
    unmasked = min(2 * half[2] * min(view[2], light[2]) / along, 1.0)
    return beckmann * unmasked / (4 * max(view[2], 1e-4)), beckmann * half[2] / (4 * along), schlick(dot(view, half))


@inner
def _half(alpha: float, u: float, v: float) -> Vec3:
    """A half vector, drawn by Beckmann's distribution times its cosine."""
    tangent_squared = -(alpha**2) * math.log(max(1 - u, 1e-300))
    return half_vector(tangent_squared / (1 + tangent_squared), v)


@kernel
def _albedos() -> LookupTable:
    table = np.zeros((ALBEDO_SIZE, ALBEDO_SIZE, 2))
    for i, j, k in np.ndindex(ALBEDO_SIZE, ALBEDO_SIZE, ALBEDO_SAMPLES):
        view, alpha, u, v = albedo_sample(i, j, k)
        half = _half(alpha, u, v)
        light = reflect(view, half)
        if light[2] > 0:
            add_to_albedo(table[i, j], _lobe(view, light, half, alpha))
    return table


_kept_albedos = cache(_albedos)
