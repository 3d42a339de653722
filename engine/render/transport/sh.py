"""Relighting by spherical harmonics. It is little work, and is done on the CPU."""

from collections.abc import Iterator

import numpy as np
import wgpu

from veduta.baking.store import Arrays
from veduta.core.arrays import Array
from veduta.core.kernel import kernel
from veduta.core.transform import euler_rotation
from veduta.lighting.harmonics import COUNT, bands, harmonics, project, rotation
from veduta.render.transport.lookup import Lookup
from veduta.render.transport.sky import Projections, SkyLight

_WINDOW = np.sinc(bands() / 8)[:, None]  # keeps the bounce of a sun from ringing (Sloan 2008)


class Transport(Lookup):
    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        self._matt = arrays["matt"].astype(np.float32).reshape(-1, 4 * COUNT)
        self._matrices, self._lobes, self._runs = arrays["matrices"].astype(np.float32), arrays["lobes"], arrays["runs"]
        self._project = Projections(project)
        fields = self._runs[:, 0] @ self._runs[:, 1]
        super().__init__(device, arrays, len(self._matt) + int(fields) * self._matrices.shape[1])

    def relight(self, light: SkyLight) -> float:
        turn = rotation(euler_rotation((0, light.rotation, 0)))
        whole, rest = (turn @ self._project(each) * light.tint for each in (light.whole, light.rest))
        bouncing = rest + _WINDOW * (whole - rest + harmonics(light.lamps[:, 0]).T @ light.lamps[:, 1])
        scale = float(bouncing[0].max()) or 1.0
        glossy = rest if light.has_suns else whole  # other lamps leave their highlights to the environment
        for_matt, for_gloss = (np.array([each / scale, bouncing / scale], np.float32) for each in (rest, glossy))
        self.write_rows(np.concatenate([_lit(self._matt, for_matt), *self._products(for_gloss, for_matt)]))
        return scale

    def _products(self, for_gloss: Array, for_btfs: Array) -> Iterator[Array]:
        """Of each cluster's components, under the light, with the lobe for each view."""
        cluster = row = 0
        for clusters, rows, is_btf in self._runs.tolist():
            matrices, light = self._matrices[cluster : cluster + clusters], for_btfs if is_btf else for_gloss
            incident = _lit(matrices.reshape(-1, 4 * COUNT), light).reshape(*matrices.shape[:3], 3)
            yield (self._lobes[row : row + rows] @ incident).swapaxes(1, 2).reshape(-1, 3)
            cluster, row = cluster + clusters, row + rows


@kernel
def _lit(transfer: Array, light: Array) -> Array:
    """Each row holds the direct transfer, then the bounced one of each colour. `light` is direct, then bouncing.

    As a product of matrices, this would wake BLAS's threads, which then spin while the frame is drawn.
    """
    lit = np.empty((len(transfer), 3), np.float32)
    for i in range(len(transfer)):
        red = green = blue = np.float32(0)
        for k in range(COUNT):
            direct = transfer[i, k]
            red += direct * light[0, k, 0] + transfer[i, COUNT + k] * light[1, k, 0]
            green += direct * light[0, k, 1] + transfer[i, 2 * COUNT + k] * light[1, k, 1]
            blue += direct * light[0, k, 2] + transfer[i, 3 * COUNT + k] * light[1, k, 2]
        lit[i, 0], lit[i, 1], lit[i, 2] = red, green, blue
    return lit
