"""A point of a surface as the CPU's material models see it, and the terms that several of them share."""

from typing import Any

import numpy as np

from veduta.core.arrays import Vec3
from veduta.core.kernel import inline
from veduta.core.vec import lerp, scale
from veduta.materials.sampling import luminance, triple

DIELECTRIC_F0 = 0.04
WHITE = (1.0, 1.0, 1.0)

SURFACE_FIELDS: list[Any] = [  # after textures
    ("color", "f4", 3),
    ("metallic", "f4"),
    ("roughness", "f4"),
    ("clearcoat", "f4"),
    ("transmission", "f4"),
    ("model", "i4"),  # its `model_number`
    ("table", "i4"),  # where its `kernel_table` starts
]
SURFACE = np.dtype(SURFACE_FIELDS)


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
def matt_share(surface: Any) -> float:
    """The weight of the matt lobe: what is neither metal nor glass."""
    return (1 - surface.metallic) * (1 - surface.transmission)


@inline
def normal_reflectance(surface: Any) -> Vec3:
    """f0: the Fresnel reflectance along the normal."""
    return lerp((DIELECTRIC_F0, DIELECTRIC_F0, DIELECTRIC_F0), triple(surface.color), surface.metallic)


@inline
def lobe_chances(surface: Any, view: Vec3) -> tuple[float, float]:
    """The chances of sampling the clear coat, and failing that, the glossy lobe. Being sharp, both get extra."""
    f0 = luminance(normal_reflectance(surface))
    gloss = 2 * (f0 + (1 - f0) * schlick(view[2])) + 0.02
    matt = matt_share(surface) * luminance(triple(surface.color))
    return min(3 * coat_reflectance(surface, view[2]), 0.7), gloss / (gloss + matt)
