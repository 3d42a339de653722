"""The standard material: glTF's metal-rough model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from veduta.core.arrays import Vec3
from veduta.core.checked import Checked, SettingError, choice, flag, integer, number, optional, setting, text
from veduta.core.color import rgb
from veduta.materials.texture import Texture, as_texture

if TYPE_CHECKING:
    from veduta.materials.measured import MeasuredBrdf

TYPES = ("standard", "diffuse", "mirror", "blinn-phong", "cook-torrance", "measured")
TEXTURE_SLOTS = (
    "color_texture",
    "metallic_roughness_texture",
    "normal_texture",
    "occlusion_texture",
    "emissive_texture",
    "transmission_texture",
)
SRGB_SLOTS = ("color_texture", "emissive_texture")


def _measurement(value: Any) -> "MeasuredBrdf":
    from veduta.materials.measured import as_measured  # most scenes need none of its kernels

    return as_measured(value)


def _tile_count(value: Any) -> int | None:
    return (16 if value else None) if isinstance(value, bool) else optional(integer(2, 256))(value)


@dataclass(eq=False, kw_only=True)
class Material(Checked):
    """What a surface is made of. Change any setting between frames. Textures and vertex colours multiply factors.

    `alpha_mode` is "opaque", "mask" (cut out below `alpha_cutoff`), "blend", or "auto", which blends where `opacity`
    is below 1. `emissive` is in cd/m². An `unlit` surface shows its colour as it is, whatever the light.
    `clearcoat` is the strength of a polished varnish. `transmission` makes thin glass: that share of the matt
    reflection gives way to what is behind, tinted by `color`. Only the type "standard" has those two.

    "blinn-phong" and "cook-torrance" use `color`, `metallic` and `roughness`. "diffuse" is Lambert's matt surface and
    "mirror" a polished metal: both use `color` alone. "measured" reflects as its `file` says: RGL or MERL.

    `tiling` covers a surface with so many tiles made from the textures, and not with repeats. True is 16.
    """

    type: str = setting(choice(*TYPES), "standard")
    name: str = setting(text, "")
    color: Vec3 = setting(rgb, (0.5, 0.5, 0.5))
    metallic: float = setting(number(0, 1), 0.0)
    roughness: float = setting(number(0, 1), 0.5)
    clearcoat: float = setting(number(0, 1), 0.0)
    transmission: float = setting(number(0, 1), 0.0)
    file: "MeasuredBrdf | None" = setting(optional(_measurement), None, is_path=True)
    emissive: Vec3 = setting(rgb, (0.0, 0.0, 0.0))
    opacity: float = setting(number(0, 1), 1.0)
    alpha_mode: str = setting(choice("auto", "opaque", "mask", "blend"), "auto")
    alpha_cutoff: float = setting(number(0), 0.5)
    double_sided: bool = setting(flag, True)
    unlit: bool = setting(flag, False)
    color_texture: Texture | None = setting(as_texture, None, is_path=True)
    metallic_roughness_texture: Texture | None = setting(as_texture, None, is_path=True)  # green rough, blue metal
    normal_texture: Texture | None = setting(as_texture, None, is_path=True)
    normal_scale: float = setting(number(), 1.0)
    occlusion_texture: Texture | None = setting(as_texture, None, is_path=True)  # red
    occlusion_strength: float = setting(number(0, 1), 1.0)
    emissive_texture: Texture | None = setting(as_texture, None, is_path=True)
    transmission_texture: Texture | None = setting(as_texture, None, is_path=True)  # red

    tiling: int | None = setting(_tile_count, None)

    def __post_init__(self) -> None:
        measurement(self)


def measurement(material: Material) -> "MeasuredBrdf | None":
    """The BRDF of a measured material, which must have one. None for the other types."""
    if material.type != "measured":
        return None
    if material.file is None:
        raise SettingError("file", "a measured material needs one: the path of an RGL .bsdf or MERL .binary file")
    return material.file


def textures_of(material: Material) -> dict[str, Texture | None]:
    """By slot, as they are drawn: with `tiling`, as sets of tiles."""
    textures = {slot: getattr(material, slot) for slot in TEXTURE_SLOTS}
    if not material.tiling:
        return textures
    from veduta.materials.synthesis.tiling import tiled_textures

    return tiled_textures(textures, material.tiling)


def transmission_of(material: Material) -> float:
    """Its `transmission`, if it is of a kind that heeds that."""
    return material.transmission if material.type == "standard" and not material.unlit else 0.0


def coverage_mode(material: Material) -> str:
    """The material's alpha mode, with "auto" decided."""
    if material.alpha_mode != "auto":
        return material.alpha_mode
    return "blend" if material.opacity < 1 else "opaque"


def default_material(has_colors: bool) -> Material:
    """For a mesh that comes with none: grey clay, or white under its vertex colours."""
    return Material(color=(1.0, 1.0, 1.0), roughness=0.7) if has_colors else Material()
