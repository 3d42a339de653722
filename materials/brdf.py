"""What any surface reflects, on the CPU: the dispatch to its material model, as `material.wgsl` does it in shaders.

Directions are unit vectors away from the surface, in a frame whose z is the normal. A `surface` is any record that
starts with the fields of `SURFACE`. The built-in models are compiled into the kernels; `linking.py` calls the others.
"""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Array, Colors, Directions, Floats, Records, Vec3
from veduta.core.kernel import inner, kernel
from veduta.core.vec import row, set_row
from veduta.materials.linking import Addresses, call_reflected, call_scattered, link
from veduta.materials.models import blinn_phong, cook_torrance, diffuse, measured, standard
from veduta.materials.models.model import KernelTable
from veduta.materials.models.registry import BUILT_IN, linked, model_number
from veduta.materials.standard import Material, model_of, transmission_of
from veduta.materials.surface import SURFACE

LEAST_ALPHA = 0.002  # a lamp is a point, and would never show in a perfect mirror
MIRROR_ALPHA = 1e-5  # the least for light with an extent: as good as a perfect mirror, and still has a density

_STANDARD, DIFFUSE, _MIRROR, _BLINN_PHONG, _COOK_TORRANCE, _MEASURED, _BTF = range(len(BUILT_IN))


class Tables(NamedTuple):
    """What the models need beside each surface's record."""

    values: KernelTable  # those of all materials, one after another
    addresses: Addresses


def pack_surfaces(materials: Sequence[Material]) -> tuple[Records, Tables]:
    """A `SURFACE` for each material, before textures, and their tables."""
    records, size = [], 0
    tables: dict[int, tuple[int, KernelTable]] = {}  # with their starts, by `id`
    for material in materials:
        model = model_of(material)
        table, (roughness, metallic, clearcoat, _) = model.kernel_table(material), model.factors(material)
        if len(table) and id(table) not in tables:
            tables[id(table)], size = (size, table), size + len(table)
        start = tables[id(table)][0] if len(table) else 0
        factors = metallic, roughness, clearcoat, transmission_of(material)
        records.append((model.color(material), *factors, model_number(model), start))
    values = np.concatenate([np.empty(0, np.float32), *(table for _, table in tables.values())], dtype=np.float32)
    surfaces = np.array(records, SURFACE)
    return surfaces, Tables(values, link(linked(surfaces["model"].tolist())))


def evaluate(material: Material, views: Directions, lights: Directions) -> tuple[Colors, Floats]:
    """The BRDF times the light's cosine, and the density per steradian with which `sample` gives that light."""
    views, lights = (np.array(each, np.float64, order="C") for each in np.broadcast_arrays(views, lights))
    return _evaluate_all(*pack_surfaces([material]), views, lights)


def sample(material: Material, view: Vec3, randoms: Annotated[NDArray[np.float64], "N x 2, uniform"]) -> Directions:
    """A direction towards the light for each pair of random numbers. Some may be below the surface."""
    return _sample_all(*pack_surfaces([material]), np.array([view], np.float64), randoms)


@inner
def reflected(surface: Any, tables: Tables, view: Vec3, light: Vec3, least_alpha: float) -> tuple[Vec3, float]:
    """The BRDF times the light's cosine, and the density of `scattered`, with no lobe sharper than `least_alpha`."""
    model, table = surface.model, tables.values[surface.table :]
    if not light[2] > 0:
        return (0.0, 0.0, 0.0), 0.0
    if model in (_STANDARD, _MIRROR):
        return standard.reflected(surface, table, view, light, least_alpha)
    if model in (DIFFUSE, _BTF):
        return diffuse.reflected(surface, table, view, light, least_alpha)
    if model == _BLINN_PHONG:
        return blinn_phong.reflected(surface, table, view, light, least_alpha)
    if model == _COOK_TORRANCE:
        return cook_torrance.reflected(surface, table, view, light, least_alpha)
    if model == _MEASURED:
        return measured.reflected(surface, table, view, light, least_alpha)
    return call_reflected(tables.addresses[model, 0], surface, (table, view, light, least_alpha))


@inner
def scattered(surface: Any, tables: Tables, view: Vec3, least_alpha: float, u: float, v: float) -> Vec3:
    """A direction towards the light, from two uniform random numbers."""
    model, table = surface.model, tables.values[surface.table :]
    if model in (_STANDARD, _MIRROR):
        return standard.scattered(surface, table, view, least_alpha, u, v)
    if model in (DIFFUSE, _BTF):
        return diffuse.scattered(surface, table, view, least_alpha, u, v)
    if model == _BLINN_PHONG:
        return blinn_phong.scattered(surface, table, view, least_alpha, u, v)
    if model == _COOK_TORRANCE:
        return cook_torrance.scattered(surface, table, view, least_alpha, u, v)
    if model == _MEASURED:
        return measured.scattered(surface, table, view, least_alpha, u, v)
    return call_scattered(tables.addresses[model, 1], surface, (table, view, least_alpha, u, v))


@kernel
def _evaluate_all(surfaces: Array, tables: Tables, views: Array, lights: Array) -> tuple[Array, Array]:
    values, densities = np.empty((len(views), 3)), np.empty(len(views))
    for i in range(len(views)):
        value, densities[i] = reflected(surfaces[0], tables, row(views, i), row(lights, i), LEAST_ALPHA)
        set_row(values, i, value)
    return values, densities


@kernel
def _sample_all(surfaces: Array, tables: Tables, views: Array, randoms: Array) -> Array:
    lights = np.empty((len(randoms), 3))
    for i in range(len(randoms)):
        set_row(lights, i, scattered(surfaces[0], tables, row(views, 0), LEAST_ALPHA, randoms[i, 0], randoms[i, 1]))
    return lights
