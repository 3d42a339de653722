"""The GPU's half of a frame: the passes, in their order."""

from typing import TYPE_CHECKING

import wgpu

from veduta.core.arrays import Array
from veduta.gpu.buffers import UNIFORM, Buffer
from veduta.gpu.encoder import Encoder
from veduta.render.geometry.caps import CapPass
from veduta.render.geometry.gbuffer import GBufferPass
from veduta.render.lighting.direct import DirectPass
from veduta.render.lighting.lights import Lighting
from veduta.render.lighting.shading import ShadingPass
from veduta.render.lighting.shadows import ShadowPass
from veduta.render.lighting.transparency import TransparencyPass
from veduta.render.overlay.edges import EdgePass
from veduta.render.post.fxaa import SmoothingPass
from veduta.render.post.tone_map import MORE_SAMPLES, ONE_SAMPLE, STILL_SAMPLES, DisplayPass
from veduta.render.quality import QualityLevel
from veduta.render.records import VIEW
from veduta.render.reflections.zebra import ZebraPass
from veduta.render.software.occlusion import Sieve
from veduta.render.targets import GBuffer, Targets
from veduta.render.view import View
from veduta.render.visibility.culling import Culling, Geometry
from veduta.render.visibility.depth_pyramid import FIRST, OFF, SECOND, OcclusionPass
from veduta.render.visibility.selection import Stage
from veduta.scene.scene import Scene
from veduta.scene.settings import RenderSettings
from veduta.scene.snapshot import Snapshot, snapshot_of

if TYPE_CHECKING:
    from veduta.render.reflections.reflecting import ReflectionPass
    from veduta.render.transport.baked import TransportPass

_MOST_ROUNDS = 24  # of finding out what a still's view hides


class Passes:
    def __init__(self, device: wgpu.GPUDevice, stage: Stage) -> None:
        self._device, self._stage = device, stage
        self._view = Buffer(device, "view", UNIFORM, VIEW.itemsize)
        self._draws, self._instances = Buffer(device, "clusters", "STORAGE"), Buffer(device, "instances", "STORAGE")
        self.lighting = Lighting(device)
        self.shadows = ShadowPass(device, stage)
        self._culling, self._sieve = Culling(device), Sieve(device, stage.materials)
        self._occlusion = OcclusionPass(device)
        self._surfaces = GBufferPass(device, stage.materials)
        self._caps = CapPass(device, stage.materials)
        self._shading = ShadingPass(device, self._view.handle, self.lighting, stage.materials)
        self._transparency = TransparencyPass(device, self._surfaces, self._shading)
        self._edges = EdgePass(device)
        self._display, self._smoothing = DisplayPass(device), SmoothingPass(device)
        self._direct = DirectPass(device, self._view.handle, self.lighting, stage.materials, self._display)
        self._zebra = ZebraPass(device)
        self.reflections: ReflectionPass | None = None
        self.transport: TransportPass | None = None
        self.is_cluster_view, self.economy, self._was_sifted = False, QualityLevel(), False
        self._layers: int | None = None  # of glass; a still finds out with its first sample
        self.only_sample: tuple[float, float] | None = None  # the viewer takes a still's samples one at a time

    @property
    def still_samples(self) -> tuple[tuple[float, float], ...]:
        """Their offsets from a pixel's centre."""
        if self.only_sample:
            return (self.only_sample,)
        return MORE_SAMPLES if self._stage.shows_billboards else STILL_SAMPLES

    def plan_reflections(self, snapshot: Snapshot, view: View, settings: RenderSettings, *, wait: bool) -> None:
        if snapshot.reflections is not None:
            from veduta.render.reflections.reflecting import ReflectionPass  # most scenes need none of it

            self.reflections = self.reflections or ReflectionPass(self._device, self._stage, self._shading)
            self.reflections.plan(snapshot, view, settings, wait=wait)
        elif self.reflections:
            self.reflections.close()
            self.reflections = None

    def light(self, scene: Scene, view: View, *, is_still: bool) -> None:
        """Bring the bakes, the lighting and the shadows up to date."""
        snapshot = snapshot_of(scene)
        if snapshot.has_transport and self.transport is None:
            from veduta.render.transport.baked import TransportPass  # most scenes need none of it

            self.transport = self._shading.transport = TransportPass(self._device, self._view.handle)
        if self.transport:
            self.transport.follow(scene, wait=is_still)
        baked = self.transport.holds if self.transport else 0
        self.lighting.update(scene, view, self.economy, is_still=is_still, baked=baked)
        if self.transport:
            self.transport.begin(scene, self.lighting, view)
        self.shadows.draw(self.lighting.shadows, snapshot, wait=is_still)

    def draw(self, view: View, targets: Targets, scratch: Targets, *, is_still: bool, settings: RenderSettings) -> None:
        """A still is the mean of several samples. A moving frame takes one, and has its edges smoothed."""
        offsets = self.still_samples if is_still and settings.antialias else ONE_SAMPLE
        sample = scratch.radiance if len(offsets) > 1 else targets.radiance
        gbuffer, blended = targets.gbuffer, self._transparency.culling
        self._layers, targets.shade_radiance = None if is_still else self.economy.layers, None
        self._display.update(settings, self.lighting.exposure)
        if is_still and self._stage.occludes:
            self._settle(view, gbuffer, scratch)
        for count, offset in enumerate(offsets, 1):
            self._aim(record := view.record(offset, self.lighting.exposure, self.is_cluster_view), wait=is_still)
            chooses = count == 1 or self._stage.occludes
            encoder = self._find_surfaces(view, gbuffer, scratch, wait=is_still, choose=chooses)
            if is_direct := not is_still and self._is_plain(settings):
                baked = self._shading.baked_light(encoder, gbuffer._replace(draws=self._geometry.draws), targets)
                self._direct.draw(encoder, record, targets, scratch, self._stage.covered, baked)
            else:
                encoder = self._shade(encoder, gbuffer, sample, scratch, offset, settings)
            if len(offsets) > 1:
                self._display.accumulate(encoder, targets, scratch, count)
            if count == len(offsets) and not is_direct:
                if blended:  # so that depth and picking find glass too
                    self._surfaces.draw(encoder, self._geometry, blended, gbuffer, clear=False)
                self._display.develop(encoder, scratch.mapped if len(offsets) > 1 else sample, targets)
            if settings.antialias and not is_still:
                self._smoothing.draw(encoder, targets, scratch, self._stage.covered)
            self._submit(encoder)

    def _is_plain(self, settings: RenderSettings) -> bool:
        """Whether one shader gives all of the picture."""
        passes = self.reflections, self._transparency.culling
        options = settings.zebra, settings.edges, settings.ambient_occlusion, settings.stereo
        return not any((*passes, *options)) and self._direct.takes_the_light

    def _shade(
        self,
        encoder: Encoder,
        gbuffer: GBuffer,
        sample: wgpu.GPUTextureView,
        scratch: Targets,
        offset: tuple[float, float],
        settings: RenderSettings,
    ) -> Encoder:
        """From the G-buffer to one sample's radiance. Returns the encoder to go on with."""
        blended, self._transparency.mirrored = self._transparency.culling, None
        if self.reflections:
            self._submit(encoder)
            gbuffer, self._transparency.mirrored = self.reflections.draw(
                self._geometry, gbuffer, offset, self.lighting.exposure
            )
            encoder = Encoder(self._device)
        if blended and self._layers is None:
            self._submit(encoder)
            self._layers = max(self._transparency.peel_all(self._geometry, gbuffer, sample, scratch), 1)
            encoder = Encoder(self._device)
        elif blended and self._layers:
            self._transparency.peel(encoder, self._geometry, gbuffer, sample, scratch, range(self._layers))
        gbuffer = gbuffer._replace(draws=self._geometry.draws)
        self._shading.shade(
            encoder, gbuffer, sample, scratch, under_layers=bool(blended), occluded=settings.ambient_occlusion
        )
        if settings.zebra:
            if blended:
                self._surfaces.draw(encoder, self._geometry, blended, gbuffer, clear=False)
            self._zebra.draw(encoder, self._view.handle, gbuffer, sample, settings)
        if settings.edges:
            self._edges.draw(encoder, gbuffer, self._geometry.draws, sample)
        return encoder

    def _aim(self, view: Array, *, wait: bool) -> None:
        self._view.write(view)
        self._sieve.begin(view, wait=wait)

    def _settle(self, view: View, gbuffer: GBuffer, scratch: Targets) -> None:
        """What is loaded depends on what is hidden, and the other way round. The first round loads nothing yet."""
        for count in range(_MOST_ROUNDS):
            self._aim(view.record((0, 0), 1, False), wait=True)
            self._submit(self._find_surfaces(view, gbuffer, scratch, wait=count > 0, choose=True))
            if not self._stage.is_busy:
                return

    def _find_surfaces(self, view: View, gbuffer: GBuffer, scratch: Targets, *, wait: bool, choose: bool) -> Encoder:
        """Fill the G-buffer: draw what the last pyramid does not hide, build it anew, and look at the rest again."""
        stage, encoder = self._stage, Encoder(self._device)
        if choose:
            stage.first_choice(wait=wait)
        if choose or self._was_sifted:  # what is sifted holds for one sample alone
            self._load(view, FIRST if stage.occludes else OFF, stage.draws.opaque)
        self._surfaces.draw(encoder, self._geometry, self._culling, gbuffer, with_proxies=True)
        if len(view.sections):
            self._caps.draw(encoder, self._geometry, gbuffer, scratch)
        if stage.occludes:
            first_draws = stage.draws.opaque
            stage.second_choice(self._occlusion.measure(encoder, gbuffer.depth, view))
            self._load(view, SECOND, first_draws)
            encoder = Encoder(self._device)
            self._surfaces.draw(encoder, self._geometry, self._culling, gbuffer, clear=False, with_proxies=True)
        return encoder

    def _load(self, view: View, phase: int, first_draws: int) -> None:
        stage, draws = self._stage, self._stage.draws
        self._draws.write(draws.records)
        self._instances.write(draws.instances)
        self._surfaces.load_proxies(stage.proxies, stage.dots)
        drawn = first_draws if phase == SECOND and self._was_sifted else 0
        sifted = self._sieve.sift(stage.pool, draws, drawn, draws.opaque) if stage.may_sift else None
        self._culling.prepare(draws, drawn, draws.opaque, sifted)
        self._was_sifted = bool(sifted)
        self._occlusion.cull_by(stage.pyramid, view.eye, phase, first_draws)
        self._transparency.culling.prepare(draws, draws.opaque, len(draws.records))
        if len(view.sections):
            self._caps.load(draws)
        buffers = self._draws.handle, self._instances.handle, self._occlusion.buffers
        self._geometry = Geometry(self._view.handle, stage.pool.view, *buffers)

    def _submit(self, encoder: Encoder) -> None:
        encoder.submit()
