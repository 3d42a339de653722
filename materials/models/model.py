"""What a material model is: its settings, its WGSL, and its CPU evaluation and sampling.

Nothing outside this folder tests a material's `type`: it asks the model. A new model subclasses `MaterialModel`, gives
`name`, `shader`, `reflected` and `scattered`, and is passed to `register_model`. The defaults of all else carry it
through bakes, billboards, export, the scene file and the viewer.
"""

from collections.abc import Callable, Mapping
from enum import Enum
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Vec3
from veduta.materials.settings import TEXTURE_SLOTS, MaterialSettings
from veduta.materials.texture import Texture

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.btf.photographs import Photographs

MOST_PARAMETERS = 12  # numbers in a model's own settings
LOOKUP_SHAPE = 65, 512  # the most rows and columns of a `LookupTable`

KernelTable: TypeAlias = Annotated[NDArray[np.float32], "N, laid out as the model's kernels read it"]
LookupTable: TypeAlias = Annotated[NDArray[np.floating[Any]], "rows x columns x up to 4 channels"]


class Shading(Enum):
    """Which shader lights a model's pixels in real time."""

    STANDARD = "standard"  # `standard.wgsl`, from the factors in the G-buffer alone
    MATT = "matt"  # the same without any specular lobe: see `diffuse.wgsl`
    OWN = "own"  # the functions in the model's `shader`


class Factors(NamedTuple):
    """The factors that the G-buffer and a ray's hit hold, before textures multiply them. Each is from 0 to 1."""

    roughness: float
    metallic: float
    clearcoat: float = 0.0  # only `Shading.STANDARD` draws this and the next
    transmission: float = 0.0


class MaterialModel:
    """One `type` of material. It has no state: each method is given the material."""

    name: ClassVar[str]  # the value of `Material.type`

    # Settings.
    main_settings: ClassVar[tuple[str, ...]] = ("color", "metallic", "roughness")  # those of `Material` that shape it
    # Further settings, as `{"sheen": setting(number(0, 1), 0.5)}`. Each is a number or a tuple, and has a default.
    own_settings: ClassVar[Mapping[str, Any]] = MappingProxyType({})
    file_suffixes: ClassVar[tuple[str, ...]] = ()  # of its `file`, if it needs one

    # Real time. For `Shading.OWN`, a file NAME.wgsl defines NAME_brdf and NAME_lobes: see `material.wgsl`.
    shading: ClassVar[Shading] = Shading.OWN
    shader: ClassVar[str | Path]  # the NAME of a file in `shaders_wgsl`, or the path of one elsewhere

    # On the CPU, as static `@inner` functions. Directions are unit vectors away from the surface, whose normal is z.
    # `surface` has the fields of `SURFACE`, `table` starts with `kernel_table`, and `least_alpha` is the least GGX
    # width that a lobe may have.
    # (surface, table, view, light, least_alpha) -> the RGB BRDF times the light's cosine, and the density per steradian
    # with which `scattered` gives that light, which is above the surface.
    reflected: ClassVar[Callable[..., tuple[Vec3, float]]]
    # (surface, table, view, least_alpha, u, v) -> a direction towards the light, from two uniform random numbers.
    scattered: ClassVar[Callable[..., Vec3]]

    # For a model whose glossy lobe does not follow `roughness` and `metallic`: the roughness at which bakes store it.
    # They then find that lobe by taking the BRDF's matt floor away, and not by making the material a metal.
    fixed_roughness: ClassVar[float | None] = None
    has_btf: ClassVar[bool] = False  # then it neither emits nor becomes billboards, and it needs the mesh's UVs

    def check(self, material: MaterialSettings) -> None:
        """Raise a `SettingError` if the settings do not go together."""

    def color(self, material: MaterialSettings) -> Vec3:
        """The linear base colour, before textures."""
        return material.color

    def factors(self, material: MaterialSettings) -> Factors:
        return Factors(material.roughness, material.metallic)

    def textures(self, material: MaterialSettings) -> dict[str, Texture | None]:
        """For each of `TEXTURE_SLOTS`."""
        return {slot: getattr(material, slot) for slot in TEXTURE_SLOTS}

    def own_values(self, material: MaterialSettings) -> dict[str, Any]:
        """The values of `own_settings`, by name."""
        return {key: getattr(material, key) for key in self.own_settings}

    def parameters(self, material: MaterialSettings) -> tuple[float, ...]:
        """The numbers that the shader reads with `model_parameters`, as half floats: by default, the own settings."""
        return tuple(float(each) for value in self.own_values(material).values() for each in np.ravel(value))

    def kernel_table(self, material: MaterialSettings) -> KernelTable:
        """What `reflected` and `scattered` get as `table`. Materials that give the same array share one copy."""
        return np.array(self.parameters(material), np.float32)

    def lookup_table(self, material: MaterialSettings) -> LookupTable | None:
        """What the shader reads with `model_lookup`. Keep it: each distinct array is uploaded."""
        return None

    def btf(self, material: MaterialSettings) -> "Btf | Photographs | None":
        """The BTF that is drawn in place of the BRDF."""
        return None

    def as_standard(self, material: MaterialSettings) -> dict[str, Any]:
        """For export: the settings to change, so that the standard model looks most like this material."""
        return self.factors(material)._asdict()
