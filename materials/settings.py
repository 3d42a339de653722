"""The settings of a material, as the material models read them. `Material` joins them to its model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from veduta.core.arrays import Vec3
from veduta.core.checked import (
    Checked,
    choice,
    flag,
    integer,
    number,
    optional,
    positive_length,
    setting,
    text,
)
from veduta.core.color import rgb
from veduta.materials.texture import Texture, as_data_texture, as_texture

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.btf.photographs import Photographs
    from veduta.materials.measured import MeasuredBrdf

TEXTURE_SLOTS = (
    "color_texture",
    "metallic_roughness_texture",
    "normal_texture",
    "occlusion_texture",
    "emissive_texture",
    "transmission_texture",
)
SRGB_SLOTS = ("color_texture", "emissive_texture")


def _measurement(value: Any) -> "MeasuredBrdf | Btf | Photographs":
    from veduta.materials.btf.compressed import as_btf  # most scenes need none of this

    if btf := as_btf(value):
        return btf
    from veduta.materials.measured import as_measured

    return as_measured(value)


def _tile_count(value: Any) -> int | None:
    return (16 if value else None) if isinstance(value, bool) else optional(integer(2, 256))(value)


@dataclass(eq=False, kw_only=True)
class MaterialSettings(Checked):
    """`Material` documents each of these."""

    type: str = setting(text, "standard")
    name: str = setting(text, "")
    color: Vec3 = setting(rgb, (0.5, 0.5, 0.5))
    metallic: float = setting(number(0, 1), 0.0)
    roughness: float = setting(number(0, 1), 0.5)
    clearcoat: float = setting(number(0, 1), 0.0)
    transmission: float = setting(number(0, 1), 0.0)
    file: "MeasuredBrdf | Btf | Photographs | None" = setting(optional(_measurement), None, is_path=True)
    emissive: Vec3 = setting(rgb, (0.0, 0.0, 0.0))
    opacity: float = setting(number(0, 1), 1.0)
    alpha_mode: str = setting(choice("auto", "opaque", "mask", "blend"), "auto")
    alpha_cutoff: float = setting(number(0), 0.5)
    double_sided: bool = setting(flag, True)
    unlit: bool = setting(flag, False)
    color_texture: Texture | None = setting(as_texture, None, is_path=True)
    metallic_roughness_texture: Texture | None = setting(as_data_texture, None, is_path=True)  # green rough, blue metal
    normal_texture: Texture | None = setting(as_data_texture, None, is_path=True)
    normal_scale: float = setting(number(), 1.0)
    occlusion_texture: Texture | None = setting(as_data_texture, None, is_path=True)  # red
    occlusion_strength: float = setting(number(0, 1), 1.0)
    emissive_texture: Texture | None = setting(as_texture, None, is_path=True)
    transmission_texture: Texture | None = setting(as_data_texture, None, is_path=True)  # red

    tiling: int | None = setting(_tile_count, None)
    size: float | None = setting(optional(positive_length), None)
    mapping: str = setting(choice("auto", "box"), "auto")


def coverage_mode(material: MaterialSettings) -> str:
    """The material's alpha mode, with "auto" decided."""
    if material.alpha_mode != "auto":
        return material.alpha_mode
    return "blend" if material.opacity < 1 else "opaque"
