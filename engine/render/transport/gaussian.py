"""Gaussian transfer. Each sample blends its lobes between views, and each pixel between samples, before any is lit."""

import math

import numpy as np
import wgpu

from veduta.baking.store import Arrays
from veduta.lighting.transport.gaussians import BLUR, RING_STEP
from veduta.render.transport import sh
from veduta.render.transport.gaussian_light import WithGaussians

_BLUR = math.sqrt(BLUR**2 + RING_STEP**2 / 6)  # with that of the blend between views


class Transport(WithGaussians, sh.Transport):
    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        sh.Transport.__init__(self, device, arrays)
        if len(gaussians := arrays["gaussians"]):
            rows = np.insert(arrays["gaussian rows"], 0, gaussians.shape[2])
            self.lobe_inputs = {"own": self.buffer(rows), "tables": self.buffer(gaussians)}
            self.add_gaussians({"own": "read", "tables": "read"}, _BLUR)
