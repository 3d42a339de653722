"""What Blinn-Phong and Cook-Torrance share on the CPU, as `classic.wgsl` does in shaders.

Directions are unit vectors about a normal along z. alpha = roughness², as for GGX, so a highlight is about as wide in
all three models.
"""

import math
from typing import Any

from veduta.core.arrays import Array, Vec3
from veduta.core.kernel import inline
from veduta.core.vec import add, lerp, scale
from veduta.materials.microfacet import ALBEDO_SIZE
from veduta.materials.sampling import triple
from veduta.materials.surface import DIELECTRIC_F0, WHITE, lobe_chances, matt_share, normal_reflectance

ALBEDO_SAMPLES = 512  # for each texel of an albedo table, which is laid out as `microfacet.albedo_table`


@inline
def over_matt(surface: Any, view: Vec3, light: Vec3, lobe: tuple[float, float, float]) -> tuple[Vec3, float]:
    """A model's `reflected`, from its glossy lobe: the value times the cosine, the density, and Schlick's weight."""
    (value, density, edge), lambert, gloss_chance = lobe, light[2] / math.pi, lobe_chances(surface, view)[1]
    matt = scale(triple(surface.color), matt_share(surface) * (1 - DIELECTRIC_F0) * (1 - edge) * lambert)
    glossy = scale(lerp(normal_reflectance(surface), WHITE, edge), value)
    return add(matt, glossy), gloss_chance * density + (1 - gloss_chance) * lambert


@inline
def squared_sine(half: Vec3) -> float:
    """Of a half vector's angle from the normal. 1 - cos² would lose its digits in a sharp highlight."""
    return min(half[0] ** 2 + half[1] ** 2, 1 - 1e-12)


@inline
def half_vector(sine_squared: float, turns: float) -> Vec3:
    sine, turn = math.sqrt(sine_squared), 2 * math.pi * turns
    return sine * math.cos(turn), sine * math.sin(turn), math.sqrt(1 - sine_squared)


@inline
def albedo_sample(row: int, column: int, number: int) -> tuple[Vec3, float, float, float]:
    """For one sample of a texel of an albedo table: the view, alpha, and two numbers of a golden-ratio lattice."""
    alpha, n_dot_v = max((row / (ALBEDO_SIZE - 1)) ** 2, 1e-4), max((column / (ALBEDO_SIZE - 1)) ** 2, 1e-3)
    return (math.sqrt(1 - n_dot_v**2), 0.0, n_dot_v), alpha, (number + 0.5) / ALBEDO_SAMPLES, number * 0.6180339887


@inline
def add_to_albedo(texel: Array, lobe: tuple[float, float, float]) -> None:
    """Add one sample to a texel's two channels: the factor of f0, and the rest."""
    value, density, edge = lobe
    texel[0] += value / density * (1 - edge) / ALBEDO_SAMPLES
    texel[1] += value / density * edge / ALBEDO_SAMPLES
