"""A scene and a camera, made ready for path tracing."""

import math

import numpy as np

from veduta.core.arrays import Array, FloatTable, Vector
from veduta.core.camera import Camera
from veduta.lighting.exposure import automatic_exposure, surroundings, uses_studio, white_under
from veduta.lighting.prefilter import diffuse_map
from veduta.materials.standard import as_unlit, texture_warnings
from veduta.render.view import View
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of
from veduta.tracing import paths
from veduta.tracing.geometry import flatten
from veduta.tracing.lamps import make_lamps
from veduta.tracing.sky import make_sky
from veduta.tracing.surfaces import make_surfaces
from veduta.tracing.tracer import Tracer
from veduta.tracing.world import World


class Shot:
    """One view of a scene for the path tracer, with its own copy of all that it needs. Threads may share it."""

    def __init__(self, scene: Scene, camera: Camera, size: tuple[int, int], most_triangles: int) -> None:
        snapshot = snapshot_of(scene).visible_only()
        if scene.render.unlit:
            snapshot = snapshot._replace(materials=list(map(as_unlit, snapshot.materials)))
        environment, lights = scene.environment, list(scene.lights.values())
        view, bounds = View(camera, size, snapshot.bounds, 1.0), snapshot.bounds
        origin = view.eye if bounds is None else np.clip(view.eye, *bounds)
        geometry, self.warnings = flatten(snapshot, view.eye, origin, most_triangles)
        self.warnings += ["the reference draws no sections"] * bool(len(snapshot.sections))
        self.warnings += ["the reference is not in stereo"] * scene.render.stereo
        self.warnings += [warning for each in snapshot.materials for warning in texture_warnings(each)]
        self._lens = _lens(view, origin, 0.0 if bounds is None else 1.01 * math.dist(*bounds))
        radiance, tint = surroundings(environment, lights)
        radiance = (np.ones((1, 2, 3), np.float32) if radiance is None else radiance) * tint.astype(np.float32)
        self._has_backdrop = uses_studio(environment, lights) or not environment.background
        setting = scene.render.exposure
        self.exposure = (
            automatic_exposure(white_under(diffuse_map(radiance)), lights, bounds)
            if isinstance(setting, str)
            else setting
        )
        world = World(make_surfaces(geometry, snapshot.materials))
        sky = make_sky(radiance, environment.rotation) if radiance.any() else None
        self._tracer = Tracer(world, make_lamps(lights, origin), sky, 1 / self.exposure)
        if len(geometry.owners):
            from veduta.tracing.btf import BtfSurfaces  # most scenes need none of its kernels

            self._tracer.btfs = BtfSurfaces(snapshot, geometry, origin)

    def trace(self, pixels: tuple[int, int], samples: tuple[int, int], seed: int, bounces: int) -> FloatTable:
        """For a range of pixels, counted row by row, the sum of a range of their samples: RGB and the unlit share."""

        def backdrop(wave: paths.Wave, points: Array) -> None:
            paths.meet_backdrop(film, wave, points, self._lens, pixels[0], 1 / self.exposure)

        film, wave = np.zeros((pixels[1] - pixels[0], 4)), paths.leave_camera(self._lens, seed, pixels, samples)
        self._tracer.trace(film, wave, bounces, backdrop if self._has_backdrop else None)
        return film


def _lens(view: View, origin: Vector, radius: float) -> paths.Lens:
    starts, steps = view.ray_matrices((0, 0))
    starts[2] += view.eye - origin
    return paths.Lens(starts, steps, float(view.lens.near), radius, *view.size)
