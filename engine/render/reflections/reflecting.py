"""The reflection pass. Each job finds what its pixels see as a second G-buffer, has that lit, and gathers the light."""

from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array, Floats
from veduta.gpu.encoder import Encoder
from veduta.render.geometry.source import Purpose, Query, Selection
from veduta.render.reflections.beams import Beam
from veduta.render.reflections.casting import Casting
from veduta.render.reflections.level import Level, Source
from veduta.render.reflections.pieces import Pieces
from veduta.render.reflections.planar import Mirrored
from veduta.render.reflections.planning import Job, Planner, every_job
from veduta.render.reflections.warping import MOST_DRAWS, MOST_TRIANGLES, Warping
from veduta.render.reflections.windows import Rect, moved
from veduta.render.shared import Shared
from veduta.render.targets import GBuffer
from veduta.render.view import View
from veduta.render.visibility.culling import Culling, Geometry
from veduta.render.visibility.draw_list import DrawList
from veduta.render.visibility.draws import Draws
from veduta.scene.settings import RenderSettings
from veduta.scene.snapshot import Snapshot

_LAYERS = {True: 6, False: 2}  # of glass within a reflection: in a still, and in a moving frame


class _Found(NamedTuple):
    draws: Draws
    geometry: Geometry
    opaque: Culling
    blended: Culling
    rect: Rect


class Reflector:
    """A frame calls `plan` before a still's selection, and `draw` for each sample."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._selector = shared, shared.selector
        self._device = device = shared.device
        self._levels: list[Level] = []
        self._planner, self._pieces = Planner(), Pieces(device)
        self._warping: Warping | None = None
        self.casting = Casting(device, shared.materials, self._pieces)
        self.warnings: list[str] = []

    @property
    def is_busy(self) -> bool:
        return self.casting.is_busy

    def plan(self, snapshot: Snapshot, view: View, settings: RenderSettings, *, wait: bool) -> None:
        """With `wait`, also load all that the reflectors see."""
        self._view, self._settings, self._is_still = view, settings, wait
        self.jobs = self._planner.plan(snapshot, view, settings.reflection_depth)
        self._casts = any(job.method == "raycast" for job in every_job(self.jobs))
        if self._casts:
            self._casts = self.casting.follow(snapshot, self._planner.rows, view, settings, wait=wait)
        self.warnings = list(dict.fromkeys(self._planner.warnings + self.casting.warnings * self._casts))
        for job in every_job(self.jobs) if wait else ():
            if job.optics:
                self._select(job.optics.sight, job.optics.plane, wait=True)

    def draw(
        self, main: DrawList, gbuffer: GBuffer, offset: tuple[float, float], exposure: float
    ) -> tuple[GBuffer, wgpu.GPUTextureView | None]:
        """The G-buffer with what it mirrors, and what the nearest reflecting glass does."""
        self._exposure, self._phase = exposure, offset[0] % 1
        draws, top = main.selection.draws, self._level(0, self._view.size)
        opaque = Source(gbuffer, gbuffer.depth, draws.placements[: draws.opaque], self._view, offset)
        gbuffer, in_glass = gbuffer._replace(mirrored=self._reflect(opaque, self.jobs, 1, "opaque")), None
        chosen = draws.opaque + np.flatnonzero(np.isin(draws.placements[draws.opaque :], self._planner.rows))
        if len(chosen) and self.jobs:
            glass = _taken(draws, chosen, len(chosen))
            top.find(top.load(glass)._replace(view=main.geometry.view), top.opaque, None)
            source = Source(top.targets.gbuffer, gbuffer.depth, glass.placements, self._view, offset)
            in_glass = self._reflect(source, self.jobs, 1, "glass")
        return gbuffer, in_glass

    def close(self) -> None:
        self.casting.close()
        while self._levels:
            self._levels.pop().close()

    def _level(self, depth: int, size: tuple[int, int]) -> Level:
        while len(self._levels) <= depth:
            self._levels.append(Level(self._shared))
        self._levels[depth].resize(size)
        return self._levels[depth]

    def _reflect(self, source: Source, jobs: tuple[Job, ...], depth: int, name: str) -> wgpu.GPUTextureView | None:
        """What the reflectors of a G-buffer show, if it has any."""
        mirrored, size = None, source.gbuffer.depth.texture.size[:2]
        for job in jobs:
            owners = np.where(np.isin(source.placements, job.rows), source.placements + 1, 0)
            if not owners.any() or (job.method == "raycast" and not self._casts):
                continue
            shrink = self._shrink(job.rect, depth) if job.method == "raycast" else 1
            level = self._level(depth, (-(-size[0] // shrink), -(-size[1] // shrink)))
            record = level.aim(source, job, owners, self._view, shrink)
            record["cutoff"], record["phase"] = self._settings.reflection_cutoff, self._phase
            found = self._find(level, source, job, record)
            level.find(found.geometry, found.opaque, found.rect)
            layers = _LAYERS[self._is_still] * bool(found.blended)
            level.light_layers(found.geometry, found.blended, found.rect, layers)
            inner = self._reflect(*self._within(level, source, job, found, depth), depth + 1, "opaque")
            level.light(inner, under_layers=layers > 0)
            is_first, mirrored = mirrored is None, self._levels[depth - 1].mirrored(name)
            is_rough = bool(np.isin(job.rows, self._planner.rough_rows).any())
            level.gather(mirrored, job.rect, clear=is_first, is_rough=is_rough)
        return mirrored

    def _shrink(self, rect: Rect, depth: int) -> int:
        """More than was asked for if the GPU cannot bind a piece for each pixel."""
        shrink = self._settings.reflection_shrink if depth == 1 else 1
        while np.prod(rect.shrunk(shrink)[2:]) > self._pieces.most:
            shrink += 1
        return shrink

    def _find(self, level: Level, source: Source, job: Job, record: Array) -> _Found:
        if isinstance(job.optics, Mirrored):
            return self._find_flat(level, source, job.optics, record)
        encoder, pieces = Encoder(self._device), self._pieces
        rect = job.rect.shrunk(int(record["shrink"]))
        if isinstance(job.optics, Beam):
            assert source.view
            record["focal"], record["widening"] = job.optics.focal, job.optics.widening
            level.describe(record, rect, job.optics.sight.record((0, 0), self._exposure, False))
            draws = self._cut_within_limits(job.optics)
            geometry = level.load(draws, is_culled=False)
            self._warping = self._warping or Warping(self._device, pieces)
            to_clip = rect.crop(source.view.size) @ source.view.record(source.offset, 1, False)["to_clip"].T
            self._warping.warp(encoder, job, source.view, to_clip, draws, geometry)
        else:
            record["focal"], record["widening"] = self._view.distance, 1
            level.describe(record, rect, self._view.record((0, 0), self._exposure, False))
            draws = self.casting.draws
            geometry = level.load(draws, is_culled=False)._replace(pool=self.casting.pool)
            self.casting.cast(encoder, geometry, level, rect)
        encoder.submit()
        return _Found(draws, geometry._replace(pieces=pieces.list.handle), pieces.opaque, pieces.blended, rect)

    def _find_flat(self, level: Level, source: Source, mirror: Mirrored, record: Array) -> _Found:
        whole = mirror.view.record((-source.offset[0], source.offset[1]), self._exposure, False)
        cropped = mirror.record(whole)
        record["to_position"] = mirror.to_position(cropped, self._view.eye).T
        record["seen_direction"] = whole["ray_direction"]
        level.describe(record, mirror.rect, cropped)
        selection = self._select(mirror.sight, mirror.plane)
        geometry = level.load(selection.draws, selection.primitives)
        return _Found(selection.draws, geometry, level.opaque, level.blended, mirror.rect)

    def _select(self, view: View, plane: Floats, *, wait: bool = False) -> Selection:
        """What a mirror's view shows beyond its plane."""
        selection = self._selector.select(Query(view, Purpose.REFLECTION, wait=wait, beyond=plane))
        self._selector.need_textures(selection, wait=wait)
        return selection

    def _cut_within_limits(self, beam: Beam) -> Draws:
        sight = beam.sight
        for _ in range(12):
            draws = self._select(sight, beam.plane).draws
            if draws.triangles.sum() <= MOST_TRIANGLES and len(draws.records) <= MOST_DRAWS:
                return draws
            sight = moved(sight, sight.eye, sight.axes, sight.lens._replace(pixel_error=2 * sight.lens.pixel_error))
        return _taken(draws, slice(MOST_DRAWS), min(draws.opaque, MOST_DRAWS))

    def _within(
        self, level: Level, source: Source, job: Job, found: _Found, depth: int
    ) -> tuple[Source, tuple[Job, ...]]:
        """The reflectors that a reflector shows. Past a curved one there is no eye, so only rays can go on."""
        placements = found.draws.placements[: found.draws.opaque]
        if isinstance(job.optics, Mirrored):
            offset = -source.offset[0], source.offset[1]
            return Source(level.seen, level.seen.depth, placements, job.optics.view, offset), job.inner
        rows = np.setdiff1d(self._planner.rows, job.rows) if job.optics else self._planner.rows
        jobs = (Job("raycast", rows, found.rect),) * (depth < self._settings.reflection_depth)
        return Source(level.seen, level.seen.depth, placements, None, source.offset), jobs


def _taken(draws: Draws, chosen: Array | slice, opaque: int) -> Draws:
    columns = {name: getattr(draws, name)[chosen] for name in Draws._fields[: Draws._fields.index("opaque")]}
    return draws._replace(**columns, opaque=opaque)
