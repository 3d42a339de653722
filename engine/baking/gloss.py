"""A material's glossy lobe alone, as the Gaussian and the tensor method both take it apart."""

import numpy as np

from veduta.baking.finishes import Finish
from veduta.core.arrays import Array
from veduta.core.color import LUMINANCE
from veduta.lighting.transport.gaussians import quadrature, ring_views, spread
from veduta.materials.brdf import evaluate
from veduta.materials.standard import Material, model_of

SMOOTHEST = 0.08  # a sharper lobe has the same shape, and each pixel scales it to its own roughness


def reflected(material: Material, views: Array, lights: Array) -> Array:
    """... x RGB: the BRDF times the cosine."""
    views, lights = np.broadcast_arrays(views, lights)
    return evaluate(material, views.reshape(-1, 3), lights.reshape(-1, 3))[0].reshape(views.shape)


def bare_lobe(finish: Finish, is_metal: bool = True) -> Material:
    """A material that is the glossy lobe of a metal or of a dielectric alone. A measured one keeps its matt part."""
    return finish.material(1.0 if is_metal else 0.04, max(finish.roughness, SMOOTHEST))


def lobe_spread(lobe: Material) -> float:
    """The width that the Gaussians of this lobe are stored relative to."""
    return spread(model_of(lobe).fixed_roughness or lobe.roughness)


def gloss(lobe: Material, views: Array, lights: Array) -> Array:
    """The luminance of `reflected`, less a measurement's matt part."""
    values = reflected(lobe, views, lights) @ LUMINANCE
    if model_of(lobe).fixed_roughness is not None:
        around = quadrature()[0][0, 40:64]
        level = np.quantile(reflected(lobe, ring_views()[0], around) @ LUMINANCE / around[..., 2], 0.25)
        values -= 0.95 * level * lights[..., 2]
    return np.maximum(values, 0) + 1e-9 * np.maximum(lights[..., 2], 0)
