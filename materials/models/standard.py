"""glTF's metal-rough model: a GGX lobe over a matt one, with a clear coat and thin glass."""

import math
from typing import Any

from veduta.core.arrays import Vec3
from veduta.core.kernel import inline
from veduta.core.vec import add, dot, lerp, normalize, scale
from veduta.materials.models.model import Factors, KernelTable, MaterialModel, Shading
from veduta.materials.sampling import cosine_direction, reflect, triple
from veduta.materials.settings import MaterialSettings
from veduta.materials.surface import (
    DIELECTRIC_F0,
    WHITE,
    coat_reflectance,
    lobe_chances,
    matt_share,
    normal_reflectance,
    schlick,
)

COAT_ROUGHNESS = 0.04


@inline
def reflected(surface: Any, table: KernelTable, view: Vec3, light: Vec3, least_alpha: float) -> tuple[Vec3, float]:
    half, lambert = normalize(add(view, light)), light[2] / math.pi
    coat_chance, gloss_chance = lobe_chances(surface, view)
    lobe, density = _ggx(view, light, half, max(surface.roughness**2, least_alpha))
    matt = matt_share(surface) * _under_gloss(view[2], light[2], surface.roughness**2) * lambert
    fresnel = lerp(normal_reflectance(surface), WHITE, schlick(dot(view, half)))
    value = add(scale(triple(surface.color), matt), scale(fresnel, lobe))
    density = gloss_chance * density + (1 - gloss_chance) * lambert
    if surface.clearcoat > 0:
        lobe, coat_density = _ggx(view, light, half, max(COAT_ROUGHNESS**2, least_alpha))
        coat = lobe * coat_reflectance(surface, dot(view, half))
        value = add(scale(value, 1 - coat_reflectance(surface, min(view[2], light[2]))), (coat, coat, coat))
        density += coat_chance * (coat_density - density)
    return value, density


@inline
def scattered(surface: Any, table: KernelTable, view: Vec3, least_alpha: float, u: float, v: float) -> Vec3:
    coat_chance, gloss_chance = lobe_chances(surface, view)
    if u < coat_chance:
        return reflect(view, _visible_normal(view, max(COAT_ROUGHNESS**2, least_alpha), u / coat_chance, v))
    u = (u - coat_chance) / (1 - coat_chance)
    if u < gloss_chance:
        return reflect(view, _visible_normal(view, max(surface.roughness**2, least_alpha), u / gloss_chance, v))
    return cosine_direction((u - gloss_chance) / (1 - gloss_chance), v)


class Standard(MaterialModel):
    name = "standard"
    main_settings = ("color", "metallic", "roughness", "clearcoat", "transmission")
    shading, shader = Shading.STANDARD, "standard"
    reflected, scattered = staticmethod(reflected), staticmethod(scattered)

    def factors(self, material: MaterialSettings) -> Factors:
        return Factors(material.roughness, material.metallic, material.clearcoat, material.transmission)

    def as_standard(self, material: MaterialSettings) -> dict[str, Any]:
        return {}


MODEL = Standard()


@inline
def _gloss_albedo(cosine: float, alpha: float) -> float:
    """A fit to the albedo of a dielectric's GGX lobe."""
    edge = schlick(cosine)
    return DIELECTRIC_F0 - 0.018 * alpha + (1 - DIELECTRIC_F0) * edge / (1 + alpha * (18 * alpha + 13 * edge))


@inline
def _under_gloss(n_dot_v: float, n_dot_l: float, alpha: float) -> float:
    """The matt part takes what the lobe leaves, on the way in and out (Kelemen and Szirmay-Kalos 2001)."""
    mean = DIELECTRIC_F0 - 0.018 * alpha + (1 - DIELECTRIC_F0) / 21 / (1 + alpha * (18 * alpha + 4))
    return (1 - _gloss_albedo(n_dot_v, alpha)) * (1 - _gloss_albedo(n_dot_l, alpha)) / (1 - mean)


@inline
def _ggx(view: Vec3, light: Vec3, half: Vec3, alpha: float) -> tuple[float, float]:
    """The lobe times the light's cosine, with height-correlated masking, and the density of its visible normals."""
    a2, n_dot_v, n_dot_l = alpha * alpha, max(view[2], 1e-4), max(light[2], 1e-4)
    distribution = (alpha / (half[0] ** 2 + half[1] ** 2 + half[2] ** 2 * a2)) ** 2 / math.pi
    masking, shadowing = math.sqrt(n_dot_v**2 * (1 - a2) + a2), math.sqrt(n_dot_l**2 * (1 - a2) + a2)
    visibility = 0.5 / (n_dot_l * masking + n_dot_v * shadowing)
    return distribution * visibility * light[2], distribution / (2 * (n_dot_v + masking))


@inline
def _visible_normal(view: Vec3, alpha: float, u: float, v: float) -> Vec3:
    """A visible GGX normal, drawn by spherical caps (Dupuy and Benyoub 2023)."""
    stretched = normalize((view[0] * alpha, view[1] * alpha, view[2]))
    z = (1 - u) * (1 + stretched[2]) - stretched[2]
    ring = math.sqrt(max(1 - z * z, 0.0))
    x, y = ring * math.cos(2 * math.pi * v) + stretched[0], ring * math.sin(2 * math.pi * v) + stretched[1]
    return normalize((x * alpha, y * alpha, z + stretched[2]))
