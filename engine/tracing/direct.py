"""Direct light: from each point that reflects, shadow rays to the environment, to lamps and to emissive triangles."""

import math
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array, Directions, Floats, Mask, Positions, Records, Vec3
from veduta.core.kernel import inline, inner, kernel
from veduta.core.raycast import FAR, Hits
from veduta.core.vec import dot, length, normalize, row, scale, set_row, sub
from veduta.materials.brdf import LEAST_ALPHA, MIRROR_ALPHA, Tables, reflected
from veduta.materials.sampling import luminance, store, times, to_local, triple
from veduta.tracing.emitters import Emitters, emitter_sample
from veduta.tracing.geometry import Geometry
from veduta.tracing.lamps import Lamps, lamp_sample
from veduta.tracing.paths import Film, Wave, expose, is_reflecting, randoms, share
from veduta.tracing.sequence import EMITTER, LAMP, LAMP_CHOICE, SKY
from veduta.tracing.sky import Sky, sky_sample
from veduta.tracing.surfaces import passed, start_of

_LAMPS_AT_FIRST = 4  # shadow rays from what the camera sees; later bounces get one
_SHORT_OF_END = 1 - 1e-4
# A path almost never finds a point lamp's image in a polished surface, and then finds all of its caustic in one sample.
# So after a diffuse bounce, lamps with no extent see no lobe sharper than this.
_CAUSTIC_ALPHA = 0.1

CARGO = np.dtype([("light", "f4", 3), ("pixel", "i4"), ("point", "i4")])


class Shadows(NamedTuple):
    """Rays, each with the light that its pixel gets if nothing is in the way."""

    origins: Positions
    directions: Directions
    lengths: Floats  # metres
    cargo: Records  # of `CARGO`


@kernel
def _room_for(count: int) -> Shadows:
    origins, directions = np.empty((count, 3), np.float32), np.empty((count, 3), np.float32)
    return Shadows(origins, directions, np.empty(count, np.float32), np.empty(count, CARGO))


@kernel
def _first(shadows: Shadows, count: int) -> Shadows:
    return Shadows(shadows.origins[:count], shadows.directions[:count], shadows.lengths[:count], shadows.cargo[:count])


@inner
def _brought(path: Any, point: Any, tables: Tables, arrival: Vec3, way: Vec3, lux: Vec3, density: float) -> Vec3:
    """What a path's pixel gets of `lux` from a way drawn with this density. The path came along `arrival`."""
    if not dot(way, triple(point.facet)) > 0:
        return 0.0, 0.0, 0.0
    normal = triple(point.normal)
    least_alpha = MIRROR_ALPHA if density < math.inf else _CAUSTIC_ALPHA if path.is_diffused else LEAST_ALPHA
    view, light = to_local(scale(arrival, -1.0), normal), to_local(way, normal)
    value, other = reflected(point, tables, view, light, least_alpha)
    return scale(times(times(triple(path.weight), value), lux), share(density, other))


@inline
def _append(shadows: Shadows, count: int, path: Any, point: Any, way: Vec3, distance: float, light: Vec3) -> int:
    """Add a shadow ray, unless it brings no light. Returns the new count of rays."""
    if not max(light) > 0:
        return count
    set_row(shadows.origins, count, start_of(point, 1.0))
    set_row(shadows.directions, count, way)
    shadows.lengths[count], shadows.cargo[count].pixel = distance * _SHORT_OF_END, path.pixel
    shadows.cargo[count].point = path.point
    store(shadows.cargo[count].light, light)
    return count + 1


@kernel
def towards_sky(wave: Wave, points: Records, tables: Tables, sky: Sky, most_bounces: int, step: int) -> Shadows:
    """A shadow ray from each reflecting point, drawn in proportion to the environment's light."""
    shadows, count = _room_for(len(points)), 0
    for i in range(len(points)):
        path, point = wave.paths[i], points[i]
        if is_reflecting(path, point, most_bounces):
            u, v = randoms(path, step, SKY)
            way, radiance, density = sky_sample(sky, u, v)
            light = _brought(path, point, tables, row(wave.directions, i), way, scale(radiance, 1 / density), density)
            count = _append(shadows, count, path, point, way, FAR, light)
    return _first(shadows, count)


@kernel
def towards_lamps(wave: Wave, points: Records, tables: Tables, lamps: Lamps, most_bounces: int, step: int) -> Shadows:
    """Shadow rays to lamps. Of many, a few are picked by the light that they would give, in one systematic sweep."""
    shadows, count = _room_for(len(points) * min(len(lamps.records), _LAMPS_AT_FIRST + 1)), 0
    chances = np.empty(len(lamps.records))
    for i in range(len(points)):
        path, point = wave.paths[i], points[i]
        if not is_reflecting(path, point, most_bounces):
            continue
        u, v = randoms(path, step, LAMP)
        _lamp_chances(chances, lamps, point, u, v, 1 if path.is_diffused else _LAMPS_AT_FIRST)
        sweep = randoms(path, step, LAMP_CHOICE)[0] if len(chances) > 1 else 0.0
        for number in range(len(chances)):
            sweep += chances[number]
            if sweep >= 1:
                sweep -= 1
                way, distance, lux, density = lamp_sample(
                    lamps.records[number], lamps.profiles, start_of(point, 1.0), u, v
                )
                light = _brought(
                    path, point, tables, row(wave.directions, i), way, scale(lux, 1 / chances[number]), density
                )
                count = _append(shadows, count, path, point, way, distance, light)
    return _first(shadows, count)


@inline
def _lamp_chances(chances: Array, lamps: Lamps, point: Any, u: float, v: float, rays: int) -> None:
    """Fill in each lamp's chance of getting a shadow ray. Each is at most 1, and they add up to at most `rays`."""
    is_few, total = len(chances) <= rays, 0.0
    for number in range(0 if is_few else len(chances)):
        way, _, lux, _ = lamp_sample(lamps.records[number], lamps.profiles, start_of(point, 1.0), u, v)
        chances[number] = luminance(lux) * max(dot(way, triple(point.normal)), 0.0)
        total += chances[number]
    for number in range(len(chances)):
        chances[number] = 1.0 if is_few else min(rays * chances[number] / total, 1.0) if total > 0 else 0.0


@kernel
def aim_at_emitters(
    wave: Wave, points: Records, emitters: Emitters, geometry: Geometry, most_bounces: int, step: int
) -> tuple[Hits, Directions]:
    """For each point that reflects, a place on an emitter and the way there, as if a ray had hit it."""
    count = len(points)
    us, vs, ways = np.zeros(count, np.float32), np.zeros(count, np.float32), np.zeros((count, 3), np.float32)
    hits = Hits(np.full(count, -1, np.int32), np.zeros(count, np.float32), us, vs)
    for i in range(count):
        if is_reflecting(wave.paths[i], points[i], most_bounces):
            u, v = randoms(wave.paths[i], step, EMITTER)
            triangle, us[i], vs[i], place = emitter_sample(emitters, geometry.positions, geometry.triangles, u, v)
            offset = sub(place, start_of(points[i], 1.0))
            hits.triangle[i], hits.distance[i] = triangle, length(offset)
            set_row(ways, i, normalize(offset))
    return hits, ways


@kernel
def towards_emitters(wave: Wave, points: Records, tables: Tables, sources: Records, densities: Floats) -> Shadows:
    """Shadow rays to emissive triangles. `sources` are the `POINT`s of the places from `aim_at_emitters`."""
    shadows, count = _room_for(len(points)), 0
    for i in range(len(points)):
        path, point, source = wave.paths[i], points[i], sources[i]
        if source.material >= 0:
            offset = sub(start_of(source, 1.0), start_of(point, 1.0))
            way, distance = normalize(offset), length(offset)
            density = densities[source.material] * distance**2 / -dot(way, triple(source.facet))
            if 0 < density < math.inf:
                lux = scale(triple(source.emitted), source.alpha / density)
                light = _brought(path, point, tables, row(wave.directions, i), way, lux, density)
                count = _append(shadows, count, path, point, way, distance, light)
    return _first(shadows, count)


@kernel
def deliver(film: Film, cargo: Records, is_blocked: Mask) -> None:
    """Add to the film the light of the shadow rays that are not blocked."""
    for i in range(len(cargo)):
        if not is_blocked[i]:
            expose(film, cargo[i].pixel, triple(cargo[i].light))


@kernel
def pass_through(shadows: Shadows, hits: Hits, points: Records) -> Shadows:
    """The rays that hit something which lets light through, from behind that on, in the front of the same arrays."""
    count = 0
    for i in range(len(points)):
        if points[i].material < 0:
            continue
        light = times(triple(shadows.cargo[i].light), passed(points[i]))
        if max(light) > 0:
            set_row(shadows.origins, count, start_of(points[i], -1.0))
            set_row(shadows.directions, count, row(shadows.directions, i))
            shadows.lengths[count] = max(shadows.lengths[i] - hits.distance[i], 0.0)
            shadows.cargo[count].pixel = shadows.cargo[i].pixel
            store(shadows.cargo[count].light, light)
            count += 1
    return _first(shadows, count)
