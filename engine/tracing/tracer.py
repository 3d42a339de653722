"""A world under its lights, and the loop that takes a wave of paths through it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from veduta.core.arrays import Records
from veduta.tracing import direct, paths
from veduta.tracing.emitters import make_emitters
from veduta.tracing.lamps import Lamps
from veduta.tracing.paths import Film
from veduta.tracing.sky import Sky
from veduta.tracing.surfaces import describe
from veduta.tracing.world import MOST_STEPS, World

if TYPE_CHECKING:
    from veduta.tracing.btf import BtfSurfaces


class Tracer:
    """Traces paths through a world under its lights, on any number of threads at once.

    `white` is the radiance of an unlit white surface.
    """

    btfs: "BtfSurfaces | None" = None  # without it, BTFs are matt

    def __init__(self, world: World, lamps: Lamps, sky: Sky | None, white: float) -> None:
        self.world, self._lamps, self._sky, self._white = world, lamps, sky, white
        self._emitters = make_emitters(world.surfaces)

    def trace(
        self, film: Film, wave: paths.Wave, bounces: int, backdrop: Callable[[paths.Wave, Records], None] | None = None
    ) -> None:
        """Add what the paths find to their rows of the film. A `backdrop` stands for the sky before any bounce."""
        for step in range(MOST_STEPS):
            hits, points = self.world.follow(wave.origins, wave.directions)
            if backdrop:
                backdrop(wave, points)
            if self._sky is not None:
                paths.meet_sky(film, wave, points, self._sky, backdrop is not None)
            if self._lamps.areas:
                paths.meet_areas(film, wave, hits, self._lamps)
            paths.meet_surfaces(film, wave, hits, points, self._emitters.densities, self._white, step)
            landings = self.btfs.land(hits, points, wave.directions) if self.btfs else None
            for shadows in self.shadow_rays(wave, points, bounces, step):
                if landings:
                    shadows.cargo["light"] *= landings.weights(shadows.cargo["point"], shadows.directions)
                self.world.cast(film, shadows)
            wave = paths.go_on(wave, hits, points, self.world.surfaces.tables, bounces, step)
            if landings:
                wave.paths["weight"] *= landings.weights(wave.paths["point"], wave.directions)
            if not len(wave.paths):
                break

    def shadow_rays(self, wave: paths.Wave, points: Records, bounces: int, step: int) -> Iterator[direct.Shadows]:
        """Shadow rays from the points that the paths have reached: one batch for each kind of source."""
        surfaces = self.world.surfaces
        if self._sky is not None:
            yield direct.towards_sky(wave, points, surfaces.tables, self._sky, bounces, step)
        if len(self._lamps.records):
            yield direct.towards_lamps(wave, points, surfaces.tables, self._lamps, bounces, step)
        if len(self._emitters.triangles):
            hits, ways = direct.aim_at_emitters(wave, points, self._emitters, surfaces.geometry, bounces, step)
            sources = describe(surfaces, hits.triangle, hits.u, hits.v, ways)
            yield direct.towards_emitters(wave, points, surfaces.tables, sources, self._emitters.densities)
