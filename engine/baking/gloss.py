"""A material's glossy lobe alone, as the Gaussian and the tensor method both take it apart."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import LUMINANCE
from veduta.lighting.transport.gaussians import quadrature, ring_views, spread
from veduta.materials.brdf import evaluate
from veduta.materials.standard import Material

SMOOTHEST = 0.08  # a sharper lobe has the same shape, and each pixel scales it to its own roughness
_MEASURED = 0.4  # the roughness that a measured lobe is stored as if it had, as in `gaussians.wgsl`


def reflected(material: Material, views: Array, lights: Array) -> Array:
    """... x RGB: the BRDF times the cosine."""
    views, lights = np.broadcast_arrays(views, lights)
    return evaluate(material, views.reshape(-1, 3), lights.reshape(-1, 3))[0].reshape(views.shape)


def bare_lobe(kind: str, roughness: float, brdf: object, is_metal: bool = True) -> Material:
    """With no matt part, unless it is measured. A mirror is a very smooth metal."""
    if kind == "measured":
        return Material(type=kind, file=brdf)  # type: ignore[arg-type]
    kind, shade = kind if kind in ("blinn-phong", "cook-torrance") else "standard", 1.0 if is_metal else 0.04
    return Material(type=kind, color=(shade, shade, shade), metallic=1, roughness=max(roughness, SMOOTHEST))


def lobe_spread(lobe: Material) -> float:
    return spread(_MEASURED if lobe.type == "measured" else lobe.roughness)


def gloss(lobe: Material, views: Array, lights: Array) -> Array:
    """The luminance of `reflected`, less a measurement's matt part."""
    values = reflected(lobe, views, lights) @ LUMINANCE
    if lobe.type == "measured":
        around = quadrature()[0][0, 40:64]
        level = np.quantile(reflected(lobe, ring_views()[0], around) @ LUMINANCE / around[..., 2], 0.25)
        values -= 0.95 * level * lights[..., 2]
    return np.maximum(values, 0) + 1e-9 * np.maximum(lights[..., 2], 0)
