"""The steps of a wave of paths: leaving the camera, collecting the light that they meet, and going on.

A path's `density` is that with which its last direction was drawn. Light that could also have been found by sampling
its source is shared between the two ways by the power heuristic (Veach 1997).
"""

import math
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Array, Directions, Floats, Positions, Records, Vec3
from veduta.core.kernel import inline, kernel
from veduta.core.raycast import Hits
from veduta.core.vec import add, dot, length, lerp, row, scale, set_row, sub
from veduta.materials.brdf import MIRROR_ALPHA, Tables, reflected, scattered
from veduta.materials.sampling import from_local, store, times, to_local, triple
from veduta.tracing.lamps import Lamps, area_along
from veduta.tracing.sequence import FILM, PASSING, SCATTERING, mixed, pair
from veduta.tracing.sky import Sky, sky_along
from veduta.tracing.surfaces import passed, start_of

Film: TypeAlias = Annotated[NDArray[np.float64], "pixels x 4: sums of RGB radiance, and of `UNLIT`"]

UNLIT = 3  # the film's column for the share of the pixel that escapes the tone map
_SURE_BOUNCES = 3  # before Russian roulette
_SHARP_DENSITY = 300.0  # of a direction that is nearly a mirror's
_LEAST_STAYING = 0.25  # the odds of reflecting off clear glass, whose faint reflections can be of bright things
_SAME_SHEET = 64  # margins: two surfaces this close are the front and the back of one, rounded apart

PATH = np.dtype(
    [
        ("weight", "f4", 3),
        ("density", "f4"),
        ("travelled", "f4"),  # from the last bounce to the ray's origin, through what it has passed
        ("pixel", "i4"),  # a row of the film
        ("point", "i4"),  # the last that it met, among those of its wave
        ("key", "u4"),
        ("sample", "i4"),
        ("bounces", "i4"),
        ("is_diffused", "i4"),  # it has left a surface that was no mirror
        ("is_passing", "i4"),  # it goes straight through the surface that it has just hit
    ]
)


class Wave(NamedTuple):
    """Paths that are traced together, each with its next ray."""

    paths: Records
    origins: Positions
    directions: Directions


class Lens(NamedTuple):
    """The ray through (x, y) is at `(x, y, 1) @ origin`, and moves by `(x, y, 1) @ direction` for a metre of depth."""

    origin: Array
    direction: Array
    near: float
    radius: float  # about the origin of coordinates, round all that a ray can hit
    width: int
    height: int


@inline
def share(density: float, other: float) -> float:
    """The power heuristic's weight of a sample drawn with `density`, which another strategy draws with `other`."""
    return 1 / (1 + (other / density) ** 2)


@inline
def expose(film: Film, pixel: int, light: Vec3) -> None:
    """Add light to a pixel of the film, unless it is not finite."""
    if math.isfinite(light[0] + light[1] + light[2]):
        set_row(film, pixel, add(row(film, pixel), light))


@inline
def randoms(path: Any, step: int, use: int) -> tuple[float, float]:
    """Two uniform random numbers, for one use at one step of a path."""
    return pair(np.int64(path.key), np.int64(path.sample), step, use)  # type: ignore[arg-type]


@kernel
def leave_camera(lens: Lens, seed: int, pixels: tuple[int, int], samples: tuple[int, int]) -> Wave:
    """A path for each sample of each pixel, in two ranges. The film's first row is the first of these pixels."""
    each = samples[1] - samples[0]
    count = (pixels[1] - pixels[0]) * each
    wave = Wave(np.zeros(count, PATH), np.empty((count, 3), np.float32), np.empty((count, 3), np.float32))
    for i in range(count):
        path, pixel = wave.paths[i], pixels[0] + i // each
        path.pixel, path.sample, path.key = i // each, samples[0] + i % each, mixed(mixed(seed) ^ mixed(pixel + 1))
        path.density = math.inf
        store(path.weight, (1.0, 1.0, 1.0))
        u, v = randoms(path, 0, FILM)
        x, y = pixel % lens.width + u, pixel // lens.width + v
        origin, step = _through(lens.origin, x, y), _through(lens.direction, x, y)
        direction = scale(step, 1 / length(step))
        skipped = max(lens.near * length(step), -dot(origin, direction) - lens.radius)  # a far eye has few digits
        set_row(wave.origins, i, add(origin, scale(direction, skipped)))
        set_row(wave.directions, i, direction)
    return wave


@inline
def _through(matrix: Array, x: float, y: float) -> Vec3:
    return add(add(scale(row(matrix, 0), x), scale(row(matrix, 1), y)), row(matrix, 2))


@kernel
def meet_sky(film: Film, wave: Wave, points: Records, sky: Sky, has_backdrop: bool) -> None:
    """Add the environment's light for the paths that have missed every surface."""
    for i in range(len(points)):
        path = wave.paths[i]
        if points[i].material < 0 and not (has_backdrop and path.bounces == 0):
            radiance, density = sky_along(sky, row(wave.directions, i), path.density > _SHARP_DENSITY)
            expose(film, path.pixel, scale(times(triple(path.weight), radiance), share(path.density, density)))


@kernel
def meet_backdrop(film: Film, wave: Wave, points: Records, lens: Lens, first_pixel: int, white: float) -> None:
    """The CPU reference of `background` in `shade.wgsl`. `white` is the radiance that the exposure shows as 1."""
    for i in range(len(points)):
        path = wave.paths[i]
        if points[i].material < 0 and path.bounces == 0:
            y, x = divmod(first_pixel + path.pixel, lens.width)
            from_glow = ((x + 0.5) / lens.width - 0.5) ** 2 + (0.8 * ((y + 0.5) / lens.height - 0.4)) ** 2
            color = lerp((0.062, 0.068, 0.08), (0.012, 0.013, 0.016), min(2 * from_glow, 1.0))
            expose(film, path.pixel, scale(times(triple(path.weight), color), white))
            film[path.pixel, UNLIT] += path.weight[1]


@kernel
def meet_areas(film: Film, wave: Wave, hits: Hits, lamps: Lamps) -> None:
    """Add the light of the area lamps that the paths cross. They stop no ray, and the camera does not see them."""
    for i in range(len(wave.paths)):
        path, way = wave.paths[i], row(wave.directions, i)
        start = sub(row(wave.origins, i), scale(way, path.travelled))
        end = path.travelled + hits.distance[i] if hits.triangle[i] >= 0 else math.inf
        for number in range(lamps.areas if path.bounces else 0):
            distance, radiance, density = area_along(lamps.records[number], start, way)
            if path.travelled <= distance < end:
                expose(film, path.pixel, scale(times(triple(path.weight), radiance), share(path.density, density)))


@kernel
def meet_surfaces(
    film: Film, wave: Wave, hits: Hits, points: Records, densities: Floats, white: float, step: int
) -> None:
    """Collect what surfaces emit, and decide which paths pass through them. `densities` are those of `Emitters`."""
    for i in range(len(points)):
        path, point = wave.paths[i], points[i]
        if point.material < 0:
            continue
        path.point = i
        if point.is_culled and path.bounces == 0:
            point.alpha, path.is_passing = 0.0, True
            continue
        if path.is_passing and hits.distance[i] < _SAME_SHEET * point.margin:
            point.margin = 3 * point.margin + hits.distance[i]  # so that what was just passed does not shadow it
        weight = scale(triple(path.weight), point.alpha)
        if point.is_unlit:
            expose(film, path.pixel, scale(times(weight, triple(point.color)), white))
            film[path.pixel, UNLIT] += weight[1] * (path.bounces == 0)
        elif densities[point.material] > 0:
            facing = -dot(triple(point.facet), row(wave.directions, i))
            density = densities[point.material] * (path.travelled + hits.distance[i]) ** 2 / max(facing, 1e-12)
            expose(film, path.pixel, scale(times(weight, triple(point.emitted)), share(path.density, density)))
        through, path.is_passing = passed(point), False
        if max(through) > 0:
            chance = max(through) / (max(through) + max(1 - max(through), _LEAST_STAYING * point.alpha))
            path.is_passing = randoms(path, step, PASSING)[0] < chance
            if path.is_passing:
                weight = times(triple(path.weight), through)
            store(path.weight, scale(weight, 1 / (chance if path.is_passing else 1 - chance)))


@inline
def is_reflecting(path: Any, point: Any, most_bounces: int) -> bool:
    """Whether the path is to bounce at this point, and so gathers direct light there."""
    return point.material >= 0 and not (path.is_passing or point.is_unlit) and path.bounces <= most_bounces


@kernel
def go_on(wave: Wave, hits: Hits, points: Records, tables: Tables, most_bounces: int, step: int) -> Wave:
    """The paths that pass or bounce, with their next rays, moved to the front of the same arrays."""
    count = 0
    for i in range(len(points)):
        path, point, way = wave.paths[i], points[i], row(wave.directions, i)
        if point.material >= 0 and path.is_passing:
            path.travelled += hits.distance[i]
        elif is_reflecting(path, point, most_bounces):
            way = _bounce(path, point, tables, way, step)
        else:
            continue
        if max(triple(path.weight)) > 0:
            set_row(wave.origins, count, start_of(point, -1.0 if path.is_passing else 1.0))
            set_row(wave.directions, count, way)
            wave.paths[count] = path
            count += 1
    return Wave(wave.paths[:count], wave.origins[:count], wave.directions[:count])


@inline
def _bounce(path: Any, point: Any, tables: Tables, way: Vec3, step: int) -> Vec3:
    """Sample the BRDF, weight the path, and return its new direction. A path that ends is left with no weight."""
    normal = triple(point.normal)
    view = to_local(scale(way, -1.0), normal)
    u, v = randoms(path, step, SCATTERING)
    light = scattered(point, tables, view, MIRROR_ALPHA, u, v)
    value, density = reflected(point, tables, view, light, MIRROR_ALPHA)
    way, weight = from_local(light, normal), scale(times(triple(path.weight), value), 1 / density)
    survival = 1.0 if path.bounces < _SURE_BOUNCES else min(max(weight), 0.95)
    is_lost = not (density > 0 and dot(way, triple(point.facet)) > 0 and survival > 0)
    if is_lost or (survival < 1 and randoms(path, step, PASSING)[1] >= survival):
        weight, survival = (0.0, 0.0, 0.0), 1.0
    store(path.weight, scale(weight, 1 / survival))
    path.density, path.travelled, path.bounces = density, 0.0, path.bounces + 1
    path.is_diffused |= density < _SHARP_DENSITY
    return way
