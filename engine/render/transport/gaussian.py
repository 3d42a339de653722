"""Gaussian transfer. Each sample blends its lobes between views, and each pixel between samples, before any is lit."""

from functools import partial

import numpy as np
import wgpu

from veduta.baking.store import Arrays
from veduta.lighting.transport.gaussians import BLUR
from veduta.render.transport import sh
from veduta.render.transport.gaussian_light import GaussianLight, Groups
from veduta.render.transport.lookup import BAKED_FORMAT
from veduta.render.transport.sky import SkyLight
from veduta.render.view import View


class Transport(sh.Transport):
    """With nothing glossy, it is `sh`."""

    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        super().__init__(device, arrays)
        gaussians, self._lobe_target = arrays["gaussians"], partial(self._targets.view, "lobes", BAKED_FORMAT)
        self._gaussians = GaussianLight(device, BLUR, self._lobe_target) if len(gaussians) else None
        if self._gaussians:
            self.shaders, self.own_flags = ("gaussian_view", "gaussian_lookup"), ("GAUSSIANS",)
            self._own = self.buffer(np.insert(arrays["gaussian rows"], 0, gaussians.shape[2])), self.buffer(gaussians)

    def relight(self, light: SkyLight) -> float:
        unit = super().relight(light)
        if self._gaussians:
            self._gaussians.relight(light, unit)
        return unit

    def begin(self, light: SkyLight, view: View, exposure: float) -> None:
        super().begin(light, view, exposure)
        if self._gaussians:
            self.for_each_sample("aim_lobes", self._lobe_target())

    def own_inputs(self, *, for_pixels: bool) -> Groups:
        return self._gaussians.groups(self._own, for_pixels=for_pixels) if self._gaussians else {}
