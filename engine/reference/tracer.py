"""A scene made ready for path tracing, and the loop that takes a wave of paths through it."""

import math
import warnings

import numpy as np
from numba.core.errors import NumbaExperimentalFeatureWarning

from veduta.core.arrays import Array
from veduta.core.progress import Task
from veduta.core.raycast import Hits, RayCaster
from veduta.lighting.exposure import automatic_exposure, surroundings, uses_studio, white_under
from veduta.lighting.prefilter import diffuse_map
from veduta.reference import direct, paths
from veduta.reference.emitters import make_emitters
from veduta.reference.geometry import flatten
from veduta.reference.lamps import make_lamps
from veduta.reference.sky import make_sky
from veduta.reference.surfaces import OPAQUE, describe, make_surfaces
from veduta.reference.twins import find_twins, prefer_fronts
from veduta.render.view import View
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene

# A hit's record starts with the fields of a `SURFACE`, and is passed as one. numba would say so while it compiles.
warnings.filterwarnings("ignore", r"(?s).*Record\(color", NumbaExperimentalFeatureWarning)

MOST_STEPS = 1024  # surfaces along one path or one shadow ray, those passed through included


class Tracer:
    """Holds its own copy of all that it needs. Any number of threads may `trace` at once."""

    def __init__(self, scene: Scene, camera: Camera, size: tuple[int, int], most_triangles: int) -> None:
        placements, environment, lights = scene._placements(), scene.environment, list(scene.lights.values())
        view, bounds = View(camera, size, placements.bounds, 1.0), placements.bounds
        origin = view.eye if bounds is None else np.clip(view.eye, *bounds)
        geometry, self.warnings = flatten(placements, view.eye, origin, most_triangles)
        with Task("Preparing to cast rays"):
            self._caster = RayCaster(geometry.positions, geometry.triangles)
            self._surfaces = make_surfaces(geometry, placements.materials)
            self._twins = find_twins(geometry, self._surfaces.looks["is_single_sided"] != 0)
        looks = self._surfaces.looks
        self._is_opaque = bool((looks["mode"] == OPAQUE).all() and not looks["transmission"].any())
        self._lens = _lens(view, origin, 0.0 if bounds is None else 1.01 * math.dist(*bounds))
        self._lamps, self._emitters = make_lamps(lights, origin), make_emitters(self._surfaces)
        radiance, tint = surroundings(environment, lights)
        radiance = (np.ones((1, 2, 3), np.float32) if radiance is None else radiance) * tint.astype(np.float32)
        self._sky = make_sky(radiance, environment.rotation) if radiance.any() else None
        self._has_backdrop = uses_studio(environment, lights) or not environment.background
        setting = scene.render.exposure
        self.exposure = (
            automatic_exposure(white_under(diffuse_map(radiance)), lights, bounds)
            if isinstance(setting, str)
            else setting
        )

    def trace(self, pixels: tuple[int, int], samples: tuple[int, int], seed: int, bounces: int) -> Array:
        """For a range of pixels, counted row by row, the sum of a range of their samples: RGB and the unlit share."""
        film = np.zeros((pixels[1] - pixels[0], 4))
        wave = paths.leave_camera(self._lens, seed, pixels, samples)
        for step in range(MOST_STEPS):
            hits, points = self._follow(wave.origins, wave.directions)
            if self._has_backdrop:
                paths.meet_backdrop(film, wave, points, self._lens, pixels[0], 1 / self.exposure)
            if self._sky is not None:
                paths.meet_sky(film, wave, points, self._sky, self._has_backdrop)
            if self._lamps.areas:
                paths.meet_areas(film, wave, hits, self._lamps)
            paths.meet_surfaces(film, wave, hits, points, self._emitters.densities, 1 / self.exposure, step)
            self._light(film, wave, points, bounces, step)
            wave = paths.go_on(wave, hits, points, self._surfaces.tables, bounces, step)
            if not len(wave.paths):
                break
        return film

    def _follow(self, origins: Array, directions: Array, lengths: Array | None = None) -> tuple[Hits, Array]:
        hits, geometry = self._caster.nearest(origins, directions, lengths), self._surfaces.geometry
        if self._twins is not None:
            prefer_fronts(hits, directions, geometry.positions, geometry.triangles, self._twins)
        return hits, describe(self._surfaces, hits.triangle, hits.u, hits.v, directions)

    def _light(self, film: Array, wave: paths.Wave, points: Array, bounces: int, step: int) -> None:
        tables = self._surfaces.tables
        if self._sky is not None:
            self._cast(film, direct.towards_sky(wave, points, tables, self._sky, bounces, step))
        if len(self._lamps.records):
            self._cast(film, direct.towards_lamps(wave, points, tables, self._lamps, bounces, step))
        if len(self._emitters.triangles):
            hits, ways = direct.aim_at_emitters(wave, points, self._emitters, self._surfaces.geometry, bounces, step)
            sources = describe(self._surfaces, hits.triangle, hits.u, hits.v, ways)
            self._cast(film, direct.towards_emitters(wave, points, tables, sources, self._emitters.densities))

    def _cast(self, film: Array, shadows: direct.Shadows) -> None:
        for _ in range(MOST_STEPS):
            if not len(shadows.cargo):
                return
            if self._is_opaque:
                direct.deliver(film, shadows.cargo, self._caster.blocked(*shadows[:3]))
                return
            hits, points = self._follow(*shadows[:3])
            direct.deliver(film, shadows.cargo, hits.triangle >= 0)
            shadows = direct.pass_through(shadows, hits, points)


def _lens(view: View, origin: Array, radius: float) -> paths.Lens:
    starts, steps = view._rays((0, 0))
    starts[2] += view.eye - origin
    return paths.Lens(starts, steps, float(view.lens.near), radius, *view.size)
