"""A surface light field is lit already."""

import wgpu

from veduta.baking.store import Arrays
from veduta.render.lighting.lamps import AREA, SOURCE, SUN
from veduta.render.transport.lookup import Lookup
from veduta.render.transport.sky import SkyLight


class Transport(Lookup):
    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        super().__init__(device, arrays, len(arrays["lit"]))
        self.write_rows(arrays["lit"])
        self.holds, self._unit = SOURCE | AREA | SUN * bool(arrays["has_suns"][0]), float(arrays["scale"][0])

    def relight(self, light: SkyLight) -> float:
        return self._unit
