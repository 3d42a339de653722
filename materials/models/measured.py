"""A measured BRDF, from an RGL or MERL file. `materials/measured.py` reads and evaluates those."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core.arrays import Vec3
from veduta.core.checked import SettingError
from veduta.core.kernel import inline
from veduta.materials.measured import MeasuredBrdf, measured_density, measured_direction, measured_reflected
from veduta.materials.models.model import Factors, KernelTable, LookupTable, MaterialModel
from veduta.materials.settings import MaterialSettings

_lookup_tables: WeakKeyDictionary[MeasuredBrdf, LookupTable] = WeakKeyDictionary()


@inline
def reflected(surface: Any, table: KernelTable, view: Vec3, light: Vec3, least_alpha: float) -> tuple[Vec3, float]:
    return measured_reflected(table, view, light), measured_density(table, view, light)


@inline
def scattered(surface: Any, table: KernelTable, view: Vec3, least_alpha: float, u: float, v: float) -> Vec3:
    return measured_direction(table, view, u, v)


class Measured(MaterialModel):
    name = shader = "measured"
    main_settings, file_suffixes = (), (".bsdf", ".binary")
    reflected, scattered = staticmethod(reflected), staticmethod(scattered)
    fixed_roughness = 0.4

    def check(self, material: MaterialSettings) -> None:
        _brdf(material)

    def kernel_table(self, material: MaterialSettings) -> KernelTable:
        return _brdf(material).table

    def lookup_table(self, material: MaterialSettings) -> LookupTable:
        """The BRDF's values, and below them a row with its three lobes' albedos, with their roughness as alpha."""
        from veduta.materials.fitting import HALVES, TURNS, VIEWS, fit  # the path tracer needs no SciPy

        if (brdf := _brdf(material)) not in _lookup_tables:
            table, (values, albedos, roughness) = np.zeros((HALVES + 1, VIEWS * TURNS, 4), np.float32), fit(brdf)
            values, albedos = np.minimum(values, 1e30), np.minimum(albedos, 1e30)  # within float32
            table[:HALVES, :, :3] = values.reshape(HALVES, -1, 3)
            table[HALVES, : 3 * VIEWS] = np.c_[albedos.reshape(-1, 3), np.repeat((1, *roughness), VIEWS)]
            _lookup_tables[brdf] = table
        return _lookup_tables[brdf]

    def as_standard(self, material: MaterialSettings) -> dict[str, Any]:
        from veduta.materials.fitting import nearest_metal_rough

        color, metallic, roughness = nearest_metal_rough(_brdf(material))
        untextured = dict.fromkeys(("color_texture", "metallic_roughness_texture"))
        return Factors(roughness, metallic)._asdict() | untextured | {"color": tuple(color)}


MODEL = Measured()


def _brdf(material: MaterialSettings) -> MeasuredBrdf:
    if not isinstance(material.file, MeasuredBrdf):
        raise SettingError("file", "a measured material needs one: the path of an RGL .bsdf or MERL .binary file")
    return material.file
