"""MTL, with the statements for roughness and metal that most programs now read beside the old ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from veduta.core.arrays import Array
from veduta.core.color import linear_to_srgb
from veduta.exporters.output import Output
from veduta.materials.image import Image
from veduta.materials.standard import Material, coverage_mode
from veduta.materials.texture import Texture

_DIELECTRIC = 0.04  # what a non-metal reflects at normal incidence
_MAX_EXPONENT = 1000
_CLEAREST = 0.7  # glass is written as blended, which fades its reflections too, so it must keep some opacity


def write_library(materials: dict[str, Material], output: Output) -> str:
    """Write the materials and their pictures, and return the name of the library."""
    entries = [[f"newmtl {name}", *_factors(each), *_maps(each, output), ""] for name, each in materials.items()]
    return output.beside(".mtl", "\n".join(line for entry in entries for line in entry).encode())


def leading_texture(material: Material) -> Texture | None:
    """The texture that decides a face's coordinates. OBJ has only one set of them."""
    textures = material.color_texture, material.emissive_texture, material.normal_texture
    return next(filter(None, textures), material.metallic_roughness_texture)


def _factors(material: Material) -> Iterator[str]:
    color = np.array(material.color)
    yield f"Kd {_color(color)}"
    yield f"Ks {_color(_DIELECTRIC + material.metallic * (color - _DIELECTRIC))}"
    if any(material.emissive):
        yield f"Ke {_color(np.array(material.emissive))}"
    yield f"Ns {min(2 / max(material.roughness, 0.1) ** 4 - 2, _MAX_EXPONENT):.6g}"
    yield f"Pr {material.roughness:.6g}"
    yield f"Pm {material.metallic:.6g}"
    if material.clearcoat:
        yield f"Pc {material.clearcoat:.6g}"
    opacity = 1 if coverage_mode(material) == "opaque" else material.opacity
    yield f"d {opacity * (1 - _CLEAREST * material.transmission * (1 - material.metallic)):.6g}"
    yield f"illum {0 if material.unlit else 2}"


def _maps(material: Material, output: Output) -> Iterator[str]:
    leading = leading_texture(material)

    def image(texture: Texture | None) -> Image | None:
        """A texture's picture, if it has the same UV set and transform as the `leading` texture."""
        if texture is None or leading is None:
            return None
        alike = replace(texture, image=leading.image, wrap=leading.wrap, filter=leading.filter) == leading
        return texture.image if alike else None

    if colors := image(material.color_texture):
        yield f"map_Kd {output.picture(colors)}"
        if coverage_mode(material) != "opaque":
            yield f"map_d {output.picture(Image.from_pixels(colors.pixels()[..., 3]))}"
    if glow := image(material.emissive_texture):
        yield f"map_Ke {output.picture(glow)}"
    if normals := image(material.normal_texture):
        strength = "" if material.normal_scale == 1 else f"-bm {material.normal_scale:.6g} "
        yield f"norm {strength}{output.picture(normals)}"
    if packed := image(material.metallic_roughness_texture):
        pixels = packed.pixels()
        for keyword, channel, factor in (("map_Pr", 1, material.roughness), ("map_Pm", 2, material.metallic)):
            levels = np.rint(np.arange(256) * factor).astype(np.uint8)
            yield f"{keyword} {output.picture(Image.from_pixels(levels[pixels[..., channel]]))}"


def _color(linear: Array) -> str:
    """A linear colour as MTL text: in sRGB, unless a channel exceeds 1."""
    return " ".join(f"{channel:.6g}" for channel in (linear if linear.max() > 1 else linear_to_srgb(linear)))
