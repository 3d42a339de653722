"""A bidirectional texture function, which `materials/btf/` reads, compresses and decodes.

To the kernels and the common shaders it is a matt surface of its mean colour. `tracing/btf.py` then weights each ray
anew, and `render/materials/btf.py` draws it in passes of its own.
"""

from typing import TYPE_CHECKING, Any

from veduta.core.arrays import Vec3
from veduta.core.checked import SettingError
from veduta.core.color import rgb
from veduta.materials.models.diffuse import reflected, scattered
from veduta.materials.models.model import Factors, MaterialModel, Shading
from veduta.materials.settings import TEXTURE_SLOTS, MaterialSettings, coverage_mode
from veduta.materials.texture import Texture

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.btf.photographs import Photographs


class BtfModel(MaterialModel):
    name = shader = "btf"
    main_settings, file_suffixes = ("size", "mapping", "tiling"), (".vbtf",)
    shading, has_btf = Shading.MATT, True
    reflected, scattered = staticmethod(reflected), staticmethod(scattered)

    def check(self, material: MaterialSettings) -> None:
        _sample(material)

    def color(self, material: MaterialSettings) -> Vec3:
        return rgb(_sample(material).albedo.clip(1e-3, 1))

    def factors(self, material: MaterialSettings) -> Factors:
        return Factors(roughness=1.0, metallic=0.0)

    def textures(self, material: MaterialSettings) -> dict[str, Texture | None]:
        return dict.fromkeys(TEXTURE_SLOTS)

    def btf(self, material: MaterialSettings) -> "Btf | Photographs | None":
        """With `tiling`, a set of tiles. A material that is unlit or see-through shows only the mean colour."""
        if material.unlit or coverage_mode(material) != "opaque":
            return None
        if not material.tiling:
            return _sample(material)
        from veduta.materials.btf.compressed import drawable
        from veduta.materials.synthesis.tiling import tiled_btf

        return tiled_btf(drawable(_sample(material)), material.tiling)

    def as_standard(self, material: MaterialSettings) -> dict[str, Any]:
        kept = {"name": material.name, "double_sided": material.double_sided}
        return MaterialSettings(color=self.color(material), roughness=1).settings() | kept


MODEL = BtfModel()


def _sample(material: MaterialSettings) -> "Btf | Photographs":
    from veduta.materials.btf.compressed import Btf  # listing the models loads none of this
    from veduta.materials.btf.photographs import Photographs

    if not isinstance(material.file, Btf | Photographs):
        raise SettingError("file", "a btf material needs one: the path of a .vbtf file, or of a measurement")
    return material.file
