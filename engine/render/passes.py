"""The GPU's half of a frame: the passes, in their order."""

import wgpu

from veduta.render.buffers import Buffer
from veduta.render.culling import Culling, Geometry
from veduta.render.display import ONE_SAMPLE, STILL_SAMPLES, DisplayPass
from veduta.render.draws import Draws
from veduta.render.edges import EdgePass
from veduta.render.gbuffer import GBufferPass
from veduta.render.lighting import Lighting
from veduta.render.materials import MaterialTable
from veduta.render.records import VIEW
from veduta.render.shading import ShadingPass
from veduta.render.targets import Targets
from veduta.render.transparency import REAL_TIME_LAYERS, TransparencyPass
from veduta.render.view import View
from veduta.scene.settings import RenderSettings


class Passes:
    def __init__(self, device: wgpu.GPUDevice, materials: MaterialTable) -> None:
        self._device = device
        self._view = Buffer(device, "view", "UNIFORM", VIEW.itemsize)
        self._draws, self._instances = Buffer(device, "clusters", "STORAGE"), Buffer(device, "instances", "STORAGE")
        self.lighting = Lighting(device)
        self._culling = Culling(device)
        self._surfaces = GBufferPass(device, materials)
        self._shading = ShadingPass(device, self._view.handle, self.lighting, materials)
        self._transparency = TransparencyPass(device, self._surfaces, self._shading)
        self._edges = EdgePass(device)
        self._display = DisplayPass(device)
        self.is_cluster_view = False

    def load(self, draws: Draws, pool: wgpu.GPUTextureView) -> None:
        self._draws.write(draws.records)
        self._instances.write(draws.instances)
        self._culling.prepare(draws, 0, draws.opaque)
        self._transparency.culling.prepare(draws, draws.opaque, len(draws.records))
        self._geometry = Geometry(self._view.handle, pool, self._draws.handle, self._instances.handle)

    def draw(self, view: View, targets: Targets, scratch: Targets, *, is_still: bool, settings: RenderSettings) -> None:
        """A still is the mean of several samples. A moving frame takes one, and has its edges smoothed."""
        offsets = STILL_SAMPLES if is_still and settings.antialias else ONE_SAMPLE
        sample = scratch.radiance if len(offsets) > 1 else targets.radiance
        geometry, gbuffer, blended = self._geometry, targets.gbuffer, self._transparency.culling
        self._shading.scratch = scratch
        layers = None if is_still else REAL_TIME_LAYERS
        for count, offset in enumerate(offsets, 1):
            self._view.write(view.record(offset, self.lighting.exposure, self.is_cluster_view))
            encoder = self._device.create_command_encoder()
            self._surfaces.draw(encoder, geometry, self._culling, gbuffer)
            if blended and layers is None:
                self._device.queue.submit([encoder.finish()])
                layers = max(self._transparency.peel_all(geometry, gbuffer, sample, scratch), 1)
                encoder = self._device.create_command_encoder()
            elif blended and layers:
                self._transparency.peel(encoder, geometry, gbuffer, sample, scratch, range(layers))
            self._shading.shade(encoder, gbuffer, sample, under_layers=bool(blended))
            if settings.edges:
                self._edges.draw(encoder, gbuffer, geometry.draws, sample)
            if len(offsets) > 1:
                self._display.accumulate(encoder, sample, targets.radiance, count)
            if count == len(offsets):
                if blended:  # so that depth and picking find glass too
                    self._surfaces.draw(encoder, geometry, blended, gbuffer, clear=False)
                self._display.develop(encoder, targets, smooth=settings.antialias and not is_still)
            self._device.queue.submit([encoder.finish()])
