"""From the older specular-glossiness model to metal-rough: find the share of metal that gives both brightnesses."""

import numpy as np

from veduta.core.arrays import Colors, Floats, Vector
from veduta.core.color import BYTE_TO_LINEAR, LUMINANCE, linear_to_srgb
from veduta.materials.image import Image, resized

_DIELECTRIC = 0.04  # what a non-metal reflects at normal incidence
_BAND = 64  # rows converted at a time, to bound memory


def metal_rough_factors(diffuse: Colors, specular: Colors) -> tuple[Colors, Floats]:
    """The base colour and the metalness (with a last axis of 1) for linear colours.

    Metal-rough has diffuse = base (1 - m) (1 - 0.04) and specular = 0.04 (1 - m) + base m: a quadratic in m.
    """
    body = diffuse * (1 - specular.max(axis=-1, keepdims=True)) / (1 - _DIELECTRIC)  # base (1 - m)
    shine = (specular @ LUMINANCE)[..., None]
    b, c = (body @ LUMINANCE)[..., None] + shine - 2 * _DIELECTRIC, np.minimum(_DIELECTRIC - shine, 0)
    metallic = np.clip((np.sqrt(b * b - 4 * _DIELECTRIC * c) - b) / (2 * _DIELECTRIC), 0, 1) * (c < 0)
    tint = np.maximum(specular - _DIELECTRIC * (1 - metallic), 0)  # base m
    return np.clip(body + tint, 0, 1), metallic


def metal_rough_images(
    colors: Image | None, diffuse: Vector, gloss: Image, specular: Vector, glossiness: float
) -> tuple[Image, Image]:
    """The colour and the metal-rough picture, with the factors multiplied in."""
    width, height = size = max(gloss.size, colors.size) if colors else gloss.size
    base = resized(colors.pixels(), size).copy() if colors else np.full((height, width, 4), 255, np.uint8)
    shine, packed = resized(gloss.pixels(), size), np.full((height, width, 3), 255, np.uint8)
    for top in range(0, height, _BAND):
        rows = slice(top, top + _BAND)
        color, metal = metal_rough_factors(
            BYTE_TO_LINEAR[base[rows, :, :3]] * diffuse, BYTE_TO_LINEAR[shine[rows, :, :3]] * specular
        )
        base[rows, :, :3] = np.rint(255 * linear_to_srgb(color))
        packed[rows, :, 1] = np.rint(255 - glossiness * shine[rows, :, 3].astype(float))
        packed[rows, :, 2:] = np.rint(255 * metal)
    return Image.from_pixels(base, (colors or gloss).name), Image.from_pixels(packed, gloss.name)
