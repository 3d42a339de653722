"""A picture of a scene by path tracing. It needs no GPU."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array, Pixels, RadianceImage
from veduta.core.checked import checked, integer, optional, picture_size
from veduta.core.errors import InputError
from veduta.core.jobs import run_all, spans
from veduta.core.progress import Task
from veduta.reference.pictures import developed
from veduta.reference.shot import Shot
from veduta.render.output.saving import write_picture
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene
from veduta.scene.state import state_of
from veduta.tracing.geometry import triangle_budget
from veduta.tracing.world import MOST_STEPS

_WAVE = 2**15  # paths: enough that Python's share is small, and few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Reference:
    """A path-traced picture. Row 0 is on top."""

    linear: RadianceImage = field(repr=False)  # in cd/m², before exposure
    color: Pixels = field(repr=False)  # H x W x 3 bytes: the tone-mapped sRGB picture
    exposure: float
    camera: Camera
    samples: int

    def save(self, path: str | PathLike[str]) -> None:
        """PNG and JPEG to look at, EXR and NPY to measure."""
        write_picture(Path(path), lambda: self.linear, lambda: self.color)


def render_reference(
    scene: Scene,
    camera: Camera | str | None = None,
    *,
    size: tuple[int, int] = (1280, 720),
    samples: int = 64,
    seed: int = 0,
    bounces: int | None = None,
    triangles: int | None = None,
    executor: Executor | None = None,
) -> Reference:
    """Path-trace from a camera, or one of the scene's by name: by default its first, or one that frames it.

    Args:
        size: width and height in pixels.
        samples: paths for each pixel. Powers of two are the least noisy for their cost.
        seed: the same seed gives the same bytes, on any number of threads.
        bounces: the most times that light may be reflected before it reaches the surface seen, so that 0 gives direct
            light alone. By default there is no limit.
        triangles: about the most to trace; by default, what fits in half of the memory. A scene with more is made
            coarser where that shows least, and gets a warning.
        executor: the threads to work on.
    """
    if not isinstance(scene, Scene):
        raise InputError(f"expected a Scene, not {type(scene).__name__}; open a file with veduta.load")
    width, height = checked("size", picture_size(32768), size)
    samples, seed = checked("samples", integer(1, 2**24), samples), checked("seed", integer(0, 2**32 - 1), seed)
    most_bounces = MOST_STEPS if bounces is None else checked("bounces", integer(0, MOST_STEPS), bounces)
    budget = checked("triangles", optional(integer(1, 2**29)), triangles) or triangle_budget()
    camera = replace(state_of(scene).camera(camera, width / height))
    shot = Shot(scene, camera, (width, height), budget)
    state_of(scene).warn(*shot.warnings)

    def trace(wave: tuple[tuple[int, int], tuple[int, int]]) -> tuple[slice, int, Array]:
        pixels, batch = wave
        return slice(*pixels), batch[1] - batch[0], shot.trace(pixels, batch, seed, most_bounces)

    film, batches = np.zeros((width * height, 4), np.float32), spans(samples, _WAVE)
    waves = ((pixels, batch) for pixels in spans(len(film), max(_WAVE // samples, 1)) for batch in batches)
    with Task("Path tracing", len(film) * samples) as task:
        for rows, count, sums in run_all(trace, waves, executor):
            film[rows] += sums / samples
            task.advance(len(sums) * count)
    film = film.reshape(height, width, 4)
    linear = np.ascontiguousarray(film[..., :3])
    color = developed(linear, shot.exposure, np.minimum(film[..., 3:], 1), scene.render)
    return Reference(linear, color, shot.exposure, camera, samples)
