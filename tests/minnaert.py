"""A material model from outside the package: Minnaert's, which darkens a matt surface towards its limb.

Its BRDF is color * (k + 2) / 2π * (n·v n·l)^k, where k is its own setting `darkening`. This file and `minnaert.wgsl`
are all of it.
"""

import math
from pathlib import Path

from veduta.core.checked import number, setting
from veduta.core.kernel import inner
from veduta.core.vec import scale
from veduta.materials.models.model import MaterialModel
from veduta.materials.sampling import triple


class Minnaert(MaterialModel):
    name, shader = "minnaert", Path(__file__).with_suffix(".wgsl")
    main_settings, own_settings = ("color",), {"darkening": setting(number(0, 4), 0.5)}

    @staticmethod
    @inner
    def reflected(surface, table, view, light, least_alpha):
        density = (table[0] + 2) / (2 * math.pi) * light[2] ** (table[0] + 1)
        return scale(triple(surface.color), density * max(view[2], 0.0) ** table[0]), density

    @staticmethod
    @inner
    def scattered(surface, table, view, least_alpha, u, v):
        z = (1 - u) ** (1 / (table[0] + 2))
        ring = math.sqrt(1 - z * z)
        return ring * math.cos(2 * math.pi * v), ring * math.sin(2 * math.pi * v), z
