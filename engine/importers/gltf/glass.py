"""A transmitting material as a blended one, so that a window shows what is behind it."""

from dataclasses import replace

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import LUMINANCE
from veduta.materials.image import Image, resized
from veduta.materials.standard import Material
from veduta.materials.texture import Texture

# Blending fades the reflections too, so the clearest glass must keep some opacity, and the darkest lose some.
_CLEAREST, _DARKEST = 0.2, 0.7


def blend_as_glass(material: Material, transmission: float, where: Texture | None) -> None:
    """Lower a material's opacity by the light that it lets through. The red of `where` scales `transmission`."""
    if material.metallic_roughness_texture is None:  # with one, the factors say little
        transmission *= 1 - material.metallic
        clarity = 1 - material.roughness / 2
    else:
        clarity = 1.0
    passed = transmission * (1 - np.interp(clarity * (LUMINANCE @ material.color), (0, 1), (_DARKEST, _CLEAREST)))
    if passed <= 0:
        return
    colors = material.color_texture
    if material.alpha_mode == "opaque":  # which ignores the alpha that blending would heed
        material.opacity = 1.0
    if where and (colors is None or replace(colors, image=where.image) == where):  # they lie on each other
        _fade(material, where, 1 - passed * np.arange(256) / 255)
    else:
        material.opacity *= 1 - passed * (where.image.pixels()[..., 0].mean() / 255 if where else 1)
    material.alpha_mode = "blend"


def _fade(material: Material, where: Texture, opacities: Array) -> None:
    """Multiply the colour picture's alpha by the opacity for each level of red in `where`."""
    image = (material.color_texture or where).image
    pixels = image.pixels().copy() if material.color_texture else np.full((*image.size[::-1], 4), 255, np.uint8)
    alpha = 255 if material.alpha_mode == "opaque" else pixels[..., 3]
    pixels[..., 3] = np.rint(alpha * opacities.astype(np.float32)[resized(where.image.pixels()[..., 0], image.size)])
    material.color_texture = replace(where, image=Image.from_pixels(pixels, image.name))
