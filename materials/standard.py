"""`Material`, what the rest of the engine asks of one, and how a new material model is registered."""

from copy import copy
from dataclasses import dataclass, make_dataclass
from typing import TYPE_CHECKING, Any

from veduta.core.arrays import Vec3
from veduta.core.checked import choice, ruled, setting
from veduta.core.errors import InputError
from veduta.materials.models import registry
from veduta.materials.models.model import MaterialModel
from veduta.materials.settings import SRGB_SLOTS as SRGB_SLOTS
from veduta.materials.settings import TEXTURE_SLOTS as TEXTURE_SLOTS
from veduta.materials.settings import MaterialSettings
from veduta.materials.settings import coverage_mode as coverage_mode
from veduta.materials.texture import Texture

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.btf.photographs import Photographs

_added_settings: dict[str, Any] = {}  # the fields that registered models have added, by name


def _model_name(value: Any) -> str:
    return choice(*registry.NAMES)(value)


@dataclass(eq=False, kw_only=True)
class Material(MaterialSettings):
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

    type: str = setting(ruled(_model_name, "choice", registry.NAMES), "standard")

    def __post_init__(self) -> None:
        if self.type != Material.type:  # the default needs nothing, and so a reader's child process loads no numba
            check_material(self)

    def settings(self) -> dict[str, Any]:
        """The values by name. Those that a registered model has added are listed only for a material of that model."""
        values = super().settings()
        if not _added_settings:
            return values
        own = model_of(self).own_settings
        return {key: value for key, value in values.items() if key in own or key not in _added_settings}


def register_model(model: MaterialModel) -> None:
    """Make `model.name` a `type` of material, and each of `model.own_settings` a setting of `Material`."""
    if taken := [key for key in model.own_settings if key in Material.__dataclass_fields__]:
        raise InputError(f'the material model "{model.name}" cannot add the setting "{taken[0]}", which exists')
    registry.add(model)
    _added_settings.update(model.own_settings)
    _redeclare([(key, float, each) for key, each in model.own_settings.items()])


def unregister_model(model: MaterialModel) -> None:
    """Undo `register_model`. No material of that type may be used afterwards."""
    registry.remove(model)
    for key in model.own_settings:
        del _added_settings[key], Material.__dataclass_fields__[key]
        delattr(Material, key)
    _redeclare([])


def _redeclare(added: list[tuple[str, Any, Any]]) -> None:
    """Give `Material` and its subclasses more fields, with the constructor that `dataclasses` makes for them."""
    extended: Any = make_dataclass("Material", added, bases=(Material,), eq=False, kw_only=True)
    for key, _, declared in added:
        setattr(Material, key, declared.default)
    kinds: list[Any] = [Material, *Material.__subclasses__()]
    for each in kinds:
        each.__dataclass_fields__, each.__init__ = extended.__dataclass_fields__, extended.__init__


def model_of(material: Material) -> MaterialModel:
    return registry.model_named(material.type)


def check_material(material: Material) -> None:
    """Raise a `SettingError` if it lacks what its model needs. Settings change one by one, so that can happen."""
    model_of(material).check(material)


def btf_of(material: Material) -> "Btf | Photographs | None":
    """The BTF that is drawn for it, if any."""
    return model_of(material).btf(material)


def color_of(material: Material) -> Vec3:
    """Its base colour, before textures."""
    return model_of(material).color(material)


def textures_of(material: Material) -> dict[str, Texture | None]:
    """Its textures by slot, as they are drawn: with `tiling`, as sets of tiles."""
    textures = model_of(material).textures(material)
    if not material.tiling:
        return textures
    from veduta.materials.synthesis.tiling import tiled_textures

    return tiled_textures(textures, material.tiling)


def texture_warnings(material: Material) -> list[str]:
    """What was lost in reading its pictures."""
    images = [texture.image for slot in TEXTURE_SLOTS if (texture := getattr(material, slot))]
    return [f"{each.name}: {each.warning}" for each in images if each.warning]


def transmission_of(material: Material) -> float:
    """Its `transmission`, if its model heeds that and it is lit."""
    return model_of(material).factors(material).transmission if material.transmission and not material.unlit else 0.0


def as_unlit(material: Material) -> Material:
    """A copy that is `unlit`. It is made behind the checks, which would count it as an edit."""
    vars(unlit := copy(material))["unlit"] = True
    return unlit


def default_material(has_colors: bool) -> Material:
    """For a mesh that comes with none: grey clay, or white under its vertex colours."""
    return Material(color=(1.0, 1.0, 1.0), roughness=0.7) if has_colors else Material()
