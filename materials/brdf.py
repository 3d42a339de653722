"""What a surface reflects, on the CPU: the twin of `lamp_light` in `material.wgsl`, and directions drawn by it.

Directions are unit vectors away from the surface, in a frame whose z is the normal. A `surface` is any record with the
fields of `SURFACE`, and `tables` are those from `pack_surfaces`.
"""

import math
from typing import Any

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, dot, lerp, normalize, row, scale, set_row
from veduta.materials.classic import BLINN_PHONG, COOK_TORRANCE, GGX, classic_lobe, classic_normal
from veduta.materials.measured import measured_density, measured_direction, measured_reflected
from veduta.materials.sampling import cosine_direction, luminance, reflect, triple
from veduta.materials.standard import Material, color_of, measurement, transmission_of

DIELECTRIC_F0 = 0.04
LEAST_ALPHA = 0.002  # a lamp is a point, and would never show in a perfect mirror
COAT_ROUGHNESS = 0.04
MIRROR_ALPHA = 1e-5  # the least for light with an extent: as good as a perfect mirror, and still has a density
_WHITE = (1.0, 1.0, 1.0)

SURFACE_FIELDS: list[Any] = [
    ("color", "f4", 3),
    ("metallic", "f4"),
    ("roughness", "f4"),
    ("clearcoat", "f4"),
    ("is_matt", "i4"),
    ("transmission", "f4"),
    ("lobe", "i4"),
    ("table", "i4"),  # where a measured BRDF's table starts, or -1
]
SURFACE = np.dtype(SURFACE_FIELDS)
_MATT = 0, 1, 0, 1  # from metallic to is_matt
_FINISHES = {"diffuse": _MATT, "mirror": (1, 0, 0, 0), "measured": _MATT, "btf": _MATT}
_LOBES = {"blinn-phong": BLINN_PHONG, "cook-torrance": COOK_TORRANCE}


def pack_surfaces(materials: list[Material]) -> tuple[Array, Array]:
    """A `SURFACE` for each material, before textures, and the tables of the measured ones, one after another."""
    measured = [measurement(each) for each in materials]
    tables = {brdf: brdf.table for brdf in measured if brdf is not None}
    starts = dict(zip(tables, np.cumsum([0, *map(len, tables.values())]), strict=False))
    records = [
        (
            color_of(each),
            *_FINISHES.get(each.type, (each.metallic, each.roughness, each.clearcoat * (each.type == "standard"), 0)),
            transmission_of(each),
            _LOBES.get(each.type, GGX),
            starts[brdf] if brdf else -1,
        )
        for each, brdf in zip(materials, measured, strict=True)
    ]
    return np.array(records, SURFACE), np.concatenate([np.empty(0, np.float32), *tables.values()])


def evaluate(material: Material, views: Array, lights: Array) -> tuple[Array, Array]:
    """For N x 3 directions: the RGB BRDF times the light's cosine, and the density with which `sample` gives it."""
    views, lights = (np.array(each, np.float64, order="C") for each in np.broadcast_arrays(views, lights))
    return _evaluate_all(*pack_surfaces([material]), views, lights)


def sample(material: Material, view: Vec3, randoms: Array) -> Array:
    """A direction towards the light for each of N x 2 even random numbers. Some may be below the surface."""
    return _sample_all(*pack_surfaces([material]), np.array([view], np.float64), randoms)


@inner
def reflected(surface: Any, tables: Array, view: Vec3, light: Vec3, least_alpha: float) -> tuple[Vec3, float]:
    """The BRDF times the light's cosine, and the density of `scattered`, with no lobe sharper than `least_alpha`."""
    if not light[2] > 0:
        return (0.0, 0.0, 0.0), 0.0
    if surface.table >= 0:
        table = tables[surface.table :]
        return measured_reflected(table, view, light), measured_density(table, view, light)
    color, lambert = triple(surface.color), light[2] / math.pi
    if surface.is_matt:
        return scale(color, lambert), lambert
    half = normalize(add(view, light))
    edge = 0.0 if surface.lobe == BLINN_PHONG else schlick(dot(view, half))
    coat_chance, gloss_chance = _chances(surface, view)
    alpha = max(surface.roughness**2, least_alpha)
    if surface.lobe == GGX:
        lobe, density = _ggx(view, light, half, alpha)
        unreflected = _under_gloss(view[2], light[2], surface.roughness**2)
    else:
        lobe, density = classic_lobe(surface.lobe, view, light, half, alpha)
        unreflected = (1 - DIELECTRIC_F0) * (1 - edge)
    matt = _matt_share(surface) * unreflected * lambert
    value = add(scale(color, matt), scale(lerp(_f0(surface), _WHITE, edge), lobe))
    density = gloss_chance * density + (1 - gloss_chance) * lambert
    if surface.clearcoat > 0:
        lobe, coat_density = _ggx(view, light, half, max(COAT_ROUGHNESS**2, least_alpha))
        coat = lobe * coat_reflectance(surface, dot(view, half))
        value = add(scale(value, 1 - coat_reflectance(surface, min(view[2], light[2]))), (coat, coat, coat))
        density += coat_chance * (coat_density - density)
    return value, density


@inner
def scattered(surface: Any, tables: Array, view: Vec3, least_alpha: float, u: float, v: float) -> Vec3:
    """A direction towards the light, from two even random numbers."""
    if surface.table >= 0:
        return measured_direction(tables[surface.table :], view, u, v)
    if surface.is_matt:
        return cosine_direction(u, v)
    coat_chance, gloss_chance = _chances(surface, view)
    if u < coat_chance:
        return reflect(view, _visible_normal(view, max(COAT_ROUGHNESS**2, least_alpha), u / coat_chance, v))
    u = (u - coat_chance) / (1 - coat_chance)
    if u < gloss_chance:
        alpha, u = max(surface.roughness**2, least_alpha), u / gloss_chance
        if surface.lobe == GGX:
            return reflect(view, _visible_normal(view, alpha, u, v))
        return reflect(view, classic_normal(surface.lobe, alpha, u, v))
    return cosine_direction((u - gloss_chance) / (1 - gloss_chance), v)


@inline
def schlick(cosine: float) -> float:
    """The weight of Schlick 1994: reflectance is f0 + (1 - f0) times this."""
    return min(max(1 - cosine, 0.0), 1.0) ** 5


@inline
def coat_reflectance(surface: Any, n_dot_v: float) -> float:
    return surface.clearcoat * (DIELECTRIC_F0 + (1 - DIELECTRIC_F0) * schlick(n_dot_v))


@inline
def transmitted(surface: Any, n_dot_v: float) -> Vec3:
    """The share of light that thin glass lets straight through."""
    entering = (1 - DIELECTRIC_F0) * (1 - schlick(n_dot_v)) * (1 - coat_reflectance(surface, n_dot_v))
    return scale(triple(surface.color), surface.transmission * (1 - surface.metallic) * entering)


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
def _matt_share(surface: Any) -> float:
    return (1 - surface.metallic) * (1 - surface.transmission)


@inline
def _f0(surface: Any) -> Vec3:
    return lerp((DIELECTRIC_F0, DIELECTRIC_F0, DIELECTRIC_F0), triple(surface.color), surface.metallic)


@inline
def _chances(surface: Any, view: Vec3) -> tuple[float, float]:
    """Of sampling the coat, and if not that, the glossy lobe. A faint lobe gets more than its share: it is sharp."""
    f0 = luminance(_f0(surface))
    gloss = 2 * (f0 + (1 - f0) * schlick(view[2])) + 0.02
    matt = _matt_share(surface) * luminance(triple(surface.color))
    return min(3 * coat_reflectance(surface, view[2]), 0.7), gloss / (gloss + matt)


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
    """By spherical caps (Dupuy and Benyoub 2023)."""
    stretched = normalize((view[0] * alpha, view[1] * alpha, view[2]))
    z = (1 - u) * (1 + stretched[2]) - stretched[2]
    ring = math.sqrt(max(1 - z * z, 0.0))
    x, y = ring * math.cos(2 * math.pi * v) + stretched[0], ring * math.sin(2 * math.pi * v) + stretched[1]
    return normalize((x * alpha, y * alpha, z + stretched[2]))


@kernel
def _evaluate_all(surfaces: Array, tables: Array, views: Array, lights: Array) -> tuple[Array, Array]:
    values, densities = np.empty((len(views), 3)), np.empty(len(views))
    for i in range(len(views)):
        value, densities[i] = reflected(surfaces[0], tables, row(views, i), row(lights, i), LEAST_ALPHA)
        set_row(values, i, value)
    return values, densities


@kernel
def _sample_all(surfaces: Array, tables: Array, views: Array, randoms: Array) -> Array:
    lights = np.empty((len(randoms), 3))
    for i in range(len(randoms)):
        set_row(lights, i, scattered(surfaces[0], tables, row(views, 0), LEAST_ALPHA, randoms[i, 0], randoms[i, 1]))
    return lights
