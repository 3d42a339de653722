"""Relighting by wavelets: sparse rows of transfer times the light's largest coefficients, in a compute pass."""

import numpy as np
import wgpu

from veduta.baking.job import RUN
from veduta.baking.store import Arrays
from veduta.baking.wavelet import BOUNCE_SIZE, SIZE
from veduta.core.arrays import Array
from veduta.core.jobs import spans
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import upload
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.lighting.wavelets import coarser, cube_flux, cube_texels, haar, largest, turnable
from veduta.render.lighting.lamps import SOURCE
from veduta.render.transport.lookup import Lookup
from veduta.render.transport.sky import Projections, SkyLight

_LIGHT_TERMS, _COLUMNS = 768, 6 * (SIZE**2 + 3 * BOUNCE_SIZE**2)
_BLOCKS_A_PAGE, _WORKGROUP = 4096, 32  # a page's longest rows still fit one texture


class Transport(Lookup):
    holds = SOURCE

    def __init__(self, device: wgpu.GPUDevice, arrays: Arrays) -> None:
        counts = arrays["counts"]
        super().__init__(device, arrays, RUN * len(counts))
        self._turnable, self._wavelets = (
            Projections(turnable),
            self._texture(np.zeros((_COLUMNS, 4), np.float16), "rgba16float"),
        )
        self._bindings = Bindings(device, "COMPUTE", light="float", rows="write")
        page_bindings, stops = (
            Bindings(device, "COMPUTE", blocks="read", columns="uint", values="uint"),
            np.cumsum(counts, dtype=np.int64),
        )
        self._layouts, self._pages = (self._bindings.layout, page_bindings.layout), []
        for first, last in spans(len(counts), _BLOCKS_A_PAGE):
            ends, start = stops[first:last], stops[first] - counts[first]
            blocks = np.c_[ends - start - counts[first:last], ends - start, np.arange(first, last), 0 * ends]
            own = slice(start, ends[-1])
            columns = self._texture(arrays["columns"][own, None], "r16uint")
            values = self._texture(arrays["values"][own].view(np.uint32), "rgba32uint")
            self._pages.append(
                (
                    page_bindings(blocks=self.buffer(blocks.astype(np.uint32)), columns=columns, values=values),
                    last - first,
                )
            )

    def relight(self, light: SkyLight) -> float:
        bouncing = self._cube(light.whole, light)
        direct = self._cube(light.rest, light) if light.has_suns else bouncing
        bouncing = coarser(bouncing, BOUNCE_SIZE).reshape(3, -1)
        np.add.at(bouncing.T, cube_texels(light.lamps[:, 0], BOUNCE_SIZE), light.lamps[:, 1])
        scale = float(bouncing.sum(axis=1).max()) / (4 * np.pi) or 1.0
        direct = haar(direct / scale).reshape(3, -1).T
        direct[~largest(abs(direct).sum(axis=1) * _REACH, _LIGHT_TERMS)] = 0
        bouncing = haar(bouncing.reshape(3, 6, BOUNCE_SIZE, BOUNCE_SIZE) / scale).reshape(3, -1).T
        texels = np.zeros((self._wavelets.texture.height, self._wavelets.texture.width, 4), np.float16)
        texels.reshape(-1, 4)[:_COLUMNS, :3] = _by_colour(direct, bouncing)
        upload(self._device, self._wavelets.texture, texels)
        encoder = Encoder(self._device)
        for group, blocks in self._pages:  # a submission each, or a large bake could outlast a driver's watchdog
            computing = encoder.begin_compute_pass()
            computing.set_pipeline(compute_pipeline(self._device, "transport_relight", "relight", self._layouts))
            computing.set_bind_group(0, self._bindings(light=self._wavelets, rows=self.rows))
            computing.set_bind_group(1, group)
            computing.dispatch_workgroups(-(-blocks // _WORKGROUP))
            computing.end()
            encoder.submit()
        return scale

    def _cube(self, radiance: Array, light: SkyLight) -> Array:
        return cube_flux(self._turnable(radiance), light.rotation, SIZE) * light.tint[:, None, None, None]


# A wavelet counts by its width too, since transfer is mostly smooth: the area weighting of Ng et al. 2003.
_REACH = np.tile(0.5 ** np.floor(np.log2(np.indices((SIZE, SIZE)).max(axis=0).clip(1))).ravel(), 6)


def _by_colour(direct: Array, bounced: Array) -> Array:
    """The light that a row of transfer is multiplied by: its bounced part has columns for each colour."""
    return np.concatenate([direct, *(bounced * channel for channel in np.eye(3))], dtype=np.float32)
