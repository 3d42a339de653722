"""Relighting by spherical harmonics. It is little work, and is done on the CPU."""

import numpy as np
import wgpu

from veduta.baking.store import Arrays
from veduta.core.arrays import Array
from veduta.core.transform import euler_rotation
from veduta.lighting.harmonics import COUNT, bands, harmonics, project, rotation
from veduta.render.transport.lookup import Lookup
from veduta.render.transport.sky import Projections, SkyLight, by_colour

_WINDOW = np.sinc(bands() / 8)[:, None]  # keeps the bounce of a sun from ringing (Sloan 2008)


class Transport(Lookup):
    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        self._matt = arrays["matt"].astype(np.float32).reshape(-1, 4 * COUNT)
        self._matrices, self._lobes, self._runs = arrays["matrices"].astype(np.float32), arrays["lobes"], arrays["runs"]
        self._project = Projections(project)
        super().__init__(device, arrays, len(self._matt) + int(self._runs.prod(axis=1).sum()) * self._matrices.shape[1])

    def relight(self, light: SkyLight) -> float:
        turn = rotation(euler_rotation((0, light.rotation, 0)))
        whole, rest = (turn @ self._project(each) * light.tint for each in (light.whole, light.rest))
        bouncing = rest + _WINDOW * (whole - rest + harmonics(light.lamps[:, 0]).T @ light.lamps[:, 1])
        scale = float(bouncing[0].max()) or 1.0
        glossy = rest if light.has_suns else whole  # other lamps leave their highlights to the environment
        matt = self._matt @ by_colour(rest / scale, bouncing / scale)
        self.write_rows(np.concatenate([matt, *self._products(by_colour(glossy / scale, bouncing / scale))]))
        return scale

    def _products(self, light: Array) -> list[Array]:
        """Of each cluster's components, under this light, with the lobe for each view."""
        incident = (self._matrices.reshape(-1, len(light)) @ light).reshape(*self._matrices.shape[:3], 3)
        clusters, lobes = (
            np.split(each, np.cumsum(n)) for each, n in zip((incident, self._lobes), self._runs.T, strict=True)
        )
        return [(table @ own).swapaxes(1, 2).reshape(-1, 3) for own, table in zip(clusters, lobes, strict=True)]
