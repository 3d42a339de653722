"""The standard material: glTF's metal-rough model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from veduta.core.arrays import Vec3
from veduta.core.checked import (
    Checked,
    SettingError,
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
from veduta.materials.texture import Texture, as_texture

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.btf.photographs import Photographs
    from veduta.materials.measured import MeasuredBrdf

TYPES = ("standard", "diffuse", "mirror", "blinn-phong", "cook-torrance", "measured", "btf")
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
    from veduta.materials.btf.reading import as_btf  # most scenes need none of this

    if btf := as_btf(value):
        return btf
    from veduta.materials.measured import as_measured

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

    "btf" is the BTF in `file`, with one repeat `size` wide: by default, as large as it was measured. It follows the
    mesh's UVs, and where there are none or `mapping` is "box", the shape's own axes. It has no textures or emission.

    `tiling` covers a surface with so many tiles made from the textures or the BTF, and not with repeats. True is 16.
    """

    type: str = setting(choice(*TYPES), "standard")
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
    metallic_roughness_texture: Texture | None = setting(as_texture, None, is_path=True)  # green rough, blue metal
    normal_texture: Texture | None = setting(as_texture, None, is_path=True)
    normal_scale: float = setting(number(), 1.0)
    occlusion_texture: Texture | None = setting(as_texture, None, is_path=True)  # red
    occlusion_strength: float = setting(number(0, 1), 1.0)
    emissive_texture: Texture | None = setting(as_texture, None, is_path=True)
    transmission_texture: Texture | None = setting(as_texture, None, is_path=True)  # red

    tiling: int | None = setting(_tile_count, None)
    size: float | None = setting(optional(positive_length), None)
    mapping: str = setting(choice("auto", "box"), "auto")

    def __post_init__(self) -> None:
        measurement(self)


def measurement(material: Material) -> "MeasuredBrdf | None":
    """The BRDF of a measured material, which must have one. None for the other types, of which a BTF is checked too."""
    if material.type == "btf":
        _own_btf(material)
    if material.type != "measured":
        return None
    from veduta.materials.measured import MeasuredBrdf

    if not isinstance(material.file, MeasuredBrdf):
        raise SettingError("file", "a measured material needs one: the path of an RGL .bsdf or MERL .binary file")
    return material.file


def _own_btf(material: Material) -> "Btf | Photographs":
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.btf.photographs import Photographs

    if not isinstance(material.file, Btf | Photographs):
        raise SettingError("file", "a btf material needs one: the path of a .vbtf file, or of a measurement")
    return material.file


def btf_of(material: Material) -> "Btf | Photographs | None":
    """Its BTF as it is drawn: with `tiling`, as a set of tiles. One that is unlit or see-through is only `color_of`."""
    if material.type != "btf" or material.unlit or coverage_mode(material) != "opaque":
        return None
    if not material.tiling:
        return _own_btf(material)
    from veduta.materials.btf.compression import drawable
    from veduta.materials.synthesis.tiling import tiled_btf

    return tiled_btf(drawable(_own_btf(material)), material.tiling)


def color_of(material: Material) -> Vec3:
    """Its `color`. For a BTF, that of the matt surface which stands in for it where it cannot be drawn."""
    return rgb(_own_btf(material).albedo.clip(1e-3, 1)) if material.type == "btf" else material.color


def textures_of(material: Material) -> dict[str, Texture | None]:
    """By slot, as they are drawn: with `tiling`, as sets of tiles."""
    textures = {slot: None if material.type == "btf" else getattr(material, slot) for slot in TEXTURE_SLOTS}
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
