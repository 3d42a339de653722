"""A polished metal: the standard model with its factors fixed, so it has no shader or kernel of its own."""

from veduta.materials.models.model import Factors, MaterialModel, Shading
from veduta.materials.models.standard import reflected, scattered
from veduta.materials.settings import MaterialSettings


class Mirror(MaterialModel):
    name = "mirror"
    main_settings = ("color",)
    shading, shader = Shading.STANDARD, "standard"
    reflected, scattered = staticmethod(reflected), staticmethod(scattered)

    def factors(self, material: MaterialSettings) -> Factors:
        return Factors(roughness=0.0, metallic=1.0)


MODEL = Mirror()
