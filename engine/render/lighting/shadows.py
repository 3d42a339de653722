"""The shadow pass. Each of a lamp's pictures takes its own cut, so what is off screen casts a shadow too."""

import wgpu

from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.encoder import Encoder
from veduta.render.geometry.gbuffer import GBufferPass
from veduta.render.lighting.shadow_maps import COLUMNS, ShadowMap
from veduta.render.records import VIEW
from veduta.render.software.occlusion import Sieve
from veduta.render.targets import GBuffer
from veduta.render.visibility.culling import Culling, Geometry
from veduta.render.visibility.depth_pyramid import OcclusionPass
from veduta.render.visibility.selection import Stage
from veduta.scene.snapshot import Snapshot


class ShadowPass:
    def __init__(self, device: wgpu.GPUDevice, stage: Stage) -> None:
        self._device, self._stage = device, stage
        self._view = Buffer(device, "view", UNIFORM, VIEW.itemsize)
        self._draws, self._instances = Buffer(device, "clusters", "STORAGE"), Buffer(device, "instances", "STORAGE")
        self._culling, self._nothing_hidden = Culling(device), OcclusionPass(device)
        self._surfaces, self._sieve = GBufferPass(device, stage.materials), Sieve(device, stage.materials)
        self._casters: tuple[Snapshot | None, object] = None, None
        self.is_busy = False

    def draw(self, maps: list[ShadowMap], snapshot: Snapshot, *, wait: bool) -> None:
        """Redraw the maps that are out of date. One that was drawn while its pages were on their way stays so."""
        state = self._stage.materials.coverage
        if self._casters[0] is not snapshot or self._casters[1] != state:
            self._casters = snapshot, state
        self.is_busy = False
        for each in maps:
            if not each.is_current(self._casters):
                is_whole = all([self._draw_tile(each, number, wait) for number in each.tiles])  # noqa: C419
                each.mark_drawn(self._casters if is_whole else None)
                self.is_busy |= not is_whole

    def _draw_tile(self, shadow: ShadowMap, number: int, wait: bool) -> bool:
        view, size = shadow.tiles[number], shadow.size
        draws, proxies, is_whole = self._stage.casters(view, wait=wait)
        self._view.write(record := view.record((0, 0), 1, False))
        self._sieve.begin(record, wait=wait)
        self._draws.write(draws.records)
        self._instances.write(draws.instances)
        self._surfaces.load_proxies(proxies)
        sifted = self._sieve.sift(self._stage.pool, draws, 0, draws.opaque) if self._stage.may_sift else None
        self._culling.prepare(draws, 0, draws.opaque, sifted)
        buffers = self._draws.handle, self._instances.handle, self._nothing_hidden.buffers
        geometry, encoder = Geometry(self._view.handle, self._stage.pool.view, *buffers), Encoder(self._device)
        viewport = number % COLUMNS * size, number // COLUMNS * size, size, size
        target = GBuffer(None, None, shadow.view)
        self._surfaces.draw(
            encoder, geometry, self._culling, target, clear=number == 0, with_proxies=True, viewport=viewport
        )
        encoder.submit()
        return is_whole
