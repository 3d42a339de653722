"""Blinn-Phong: a power of the half vector's cosine over a matt lobe, with no Fresnel term."""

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


class BlinnPhong(MaterialModel):
    name, shader = "blinn-phong", "blinn_phong"
    reflected, scattered = staticmethod(reflected), staticmethod(scattered)

    def lookup_table(self, material: MaterialSettings) -> LookupTable:
        return _kept_albedos()


MODEL = BlinnPhong()


@inner
def _lobe(view: Vec3, light: Vec3, half: Vec3, alpha: float) -> tuple[float, float, float]:
    """As `over_matt` takes it. It is scaled to reflect exactly all the light that arrives along the normal."""
    n = 2 / alpha**2 - 2
    power = math.exp(n / 2 * math.log1p(-squared_sine(half)))
    value = power * (n + 2) * (n + 4) / (8 * math.pi * (2 ** (-n / 2) + n))
    return value * light[2], power * half[2] * (n + 2) / (8 * math.pi * max(dot(view, half), 1e-9)), 0.0


@inner
def _half(alpha: float, u: float, v: float) -> Vec3:
    """A half vector, drawn by the cosine's power times the cosine."""
    return half_vector(-math.expm1(alpha**2 * math.log(max(1 - u, 1e-300))), v)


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
