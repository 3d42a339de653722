"""Lambert's matt surface."""

import math
from typing import Any

from veduta.core.arrays import Vec3
from veduta.core.kernel import inline
from veduta.core.vec import scale
from veduta.materials.models.model import Factors, KernelTable, MaterialModel, Shading
from veduta.materials.sampling import cosine_direction, triple
from veduta.materials.settings import MaterialSettings


@inline
def reflected(surface: Any, table: KernelTable, view: Vec3, light: Vec3, least_alpha: float) -> tuple[Vec3, float]:
    lambert = light[2] / math.pi
    return scale(triple(surface.color), lambert), lambert


@inline
def scattered(surface: Any, table: KernelTable, view: Vec3, least_alpha: float, u: float, v: float) -> Vec3:
    return cosine_direction(u, v)


class Diffuse(MaterialModel):
    name = "diffuse"
    main_settings = ("color",)
    shading, shader = Shading.MATT, "diffuse"
    reflected, scattered = staticmethod(reflected), staticmethod(scattered)

    def factors(self, material: MaterialSettings) -> Factors:
        return Factors(roughness=1.0, metallic=0.0)


MODEL = Diffuse()
