"""Surface light fields (Miller et al. 1998), by way of the incoming field, so that materials can be swapped.

`trace` path-traces the light that reaches each sample, and keeps it by local PCA. `apply_materials` multiplies its
components by the materials' lobes, and compresses the outgoing field that results. Lamps with no extent, and a sun, are
left to their shadow maps, which are sharper than any lattice; their bounces are in the field.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from veduta.baking import fields
from veduta.baking.bake_input import LIGHT, BakeInput, fingerprint, geometry_state, per_slot
from veduta.baking.finishes import MATT, responses
from veduta.baking.job import Cluster, Job, finish_numbers
from veduta.baking.samples import Samples, leaving, spread, transmittance
from veduta.baking.store import Arrays, concatenated
from veduta.core.arrays import Array
from veduta.core.raycast import Hits
from veduta.lighting.exposure import surroundings, uses_studio
from veduta.lighting.sources import without_suns
from veduta.lighting.transport.hemisphere import BIN_ANGLE, BINS, bin_of
from veduta.lighting.transport.pca import principal
from veduta.materials.brdf import DIFFUSE
from veduta.tracing import paths
from veduta.tracing.lamps import Lamps, make_lamps
from veduta.tracing.sky import make_sky
from veduta.tracing.surfaces import POINT
from veduta.tracing.tracer import Tracer
from veduta.tracing.world import MOST_STEPS

VERSION = 1
BOUNCES = False
_INCOMING, _OUTGOING = 40, 16  # components
_PATHS, _GLOSSY_PATHS = 3, 10  # in each bin
_NOISE = 0.12  # a step in the bounced light, over the sum of both sides, that is still smoothed away
_SHADOW_RAYS = 256  # from each sample, to each kind of source
_LARGEST_HALF = 60000


class _Tracers(NamedTuple):
    direct: Tracer  # with the sources whose direct light is baked
    whole: Tracer
    areas: Lamps


def depends(bake_input: BakeInput) -> dict[str, str]:
    environment = {**bake_input.environment.settings(), "background": None}
    return geometry_state(bake_input) | {
        LIGHT: fingerprint([bake_input.lights, environment, _draws_suns(bake_input)]),
        "an emissive material": per_slot(
            bake_input, lambda each: any(each.emissive) and (each.emissive, each.emissive_texture)
        ),
    }


def trace(job: Job) -> Arrays:
    bake_input = job.bake_input
    radiance, tint = surroundings(bake_input.environment, bake_input.lights)
    radiance = np.ones((1, 2, 3), np.float32) if radiance is None else radiance
    rest = without_suns(radiance) if _draws_suns(bake_input) else radiance
    direct, whole = (
        make_sky(each * np.float32(tint), bake_input.environment.rotation) if each.any() and tint.any() else None
        for each in (rest, radiance)
    )
    areas = make_lamps([each for each in bake_input.lights if each.type == "area"], job.origin)
    lamps = make_lamps(bake_input.lights, job.origin)
    tracers = _Tracers(Tracer(job.world, areas, direct, 0.0), Tracer(job.world, lamps, whole, 0.0), areas)
    chunks = (each.portable() for each in job.clusters)
    arrays = concatenated(job.run("Baking the light field", partial(_cluster, tracers), chunks))
    return arrays | {"has_suns": np.array([rest is radiance], np.uint8)}


def apply_materials(traced: Arrays, bake_input: BakeInput) -> Arrays:
    """Multiply the traced light by the materials as they are now. `lit` holds all the rows, as a share of `scale`."""
    matt = traced["direct"] + _smoothed(traced["indirect"], traced["corners"][traced["squares"][:, 3] == 0])
    scale = float(matt[:, 0].mean()) or 1.0
    finishes, kinds = finish_numbers(bake_input, traced["patches"])
    pieces, order, first = [], [], 0
    for count, components, unit in zip(traced["sizes"].tolist(), traced["incoming"], traced["units"], strict=True):
        for kind in np.unique(kinds[first : first + count]):
            own, finish = first + np.flatnonzero(kinds[first : first + count] == kind), finishes[kind]
            order.append(own)
            if not finish.views:
                pieces.append(fields.no_field(len(own)) | {"lit": np.empty((0, 3), np.float32)})
                continue
            products = (responses(finish) @ components.astype(np.float32)).reshape(_INCOMING, -1) * (unit / scale)
            weights, rows = principal(traced["shares"][own] @ products, min(_OUTGOING, len(own)))
            rows = rows.reshape(len(rows), -1, 3).swapaxes(0, 1)
            pieces.append(fields.field(finish.views, len(rows), weights, finish.tint) | {"lit": rows.reshape(-1, 3)})
        first += count
    arrays = fields.joined(pieces)
    lit = np.concatenate([matt.swapaxes(0, 1).reshape(-1, 3) / scale, arrays["lit"]])
    used = ("direct", "indirect", "sizes", "incoming", "units", "shares")
    return {name: values for name, values in traced.items() if name not in used} | {
        "links": arrays["links"][np.argsort(np.concatenate(order))],
        "weights": arrays["weights"],
        "lit": lit.clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16),
        "scale": np.array([scale]),
    }


def _draws_suns(bake_input: BakeInput) -> bool:
    """Whether the renderer takes suns out of the environment, in stills and in moving frames alike."""
    settings = bake_input.settings
    is_plain = settings.shadows is not False and not settings.environment_lights
    return is_plain and not uses_studio(bake_input.environment, bake_input.lights)


def _cluster(tracers: _Tracers, cluster: Cluster) -> Arrays:
    seed, samples, finish = cluster
    count, seed = len(samples.sides), seed * _GLOSSY_PATHS
    ways = [spread(samples, 1, seed + each) for each in range(_GLOSSY_PATHS if finish.is_metal else _PATHS)]
    direct, film = _direct(tracers.direct, samples, ways[0], seed), np.zeros((count * BINS, 4))
    for number, each in enumerate(ways):
        wave = _wave(samples, each, seed + number)  # of density 0, so it leaves the direct light out
        tracers.whole.trace(film, wave, MOST_STEPS)
    indirect = (film[:, :3] / len(ways)).reshape(count, BINS, 3).astype(np.float32)
    matt = MATT @ indirect
    incoming = direct.reshape(count, -1) + _neighbourhoods(samples, matt[:, 0].sum(axis=1)) @ indirect.reshape(
        count, -1
    )
    unit = abs(incoming).max() / 1000 or 1.0
    shares, components = principal(incoming / unit, _INCOMING)
    return {
        "direct": MATT @ direct,
        "indirect": matt,
        "sizes": np.array([count], np.int32),
        "shares": shares.astype(np.float16),
        "incoming": components.reshape(1, _INCOMING, BINS, 3).astype(np.float16),
        "units": np.array([unit], np.float32),
        **fields.sky_visibility(_open_sky(tracers, samples, ways[0])),
    }


def _wave(samples: Samples, ways: Array, seed: int) -> paths.Wave:
    origins = np.repeat(samples.positions, BINS, axis=0)
    return leaving(origins, ways.reshape(-1, 3).copy(), np.arange(len(origins)), seed)


def _direct(tracer: Tracer, samples: Samples, ways: Array, seed: int) -> Array:
    """N x BINS x 3, in radiance. Each source is found both by a ray in each bin and by aiming, as white paper would."""
    count, normals = len(samples.sides), samples.frames[:, 2]
    film, wave = np.zeros((count * BINS, 4)), _wave(samples, ways, seed)
    wave.paths["density"] = (ways[:, :, 0] @ normals[:, :, None]).ravel().clip(1e-6) / np.pi
    tracer.trace(film, wave, 0)
    owners = np.repeat(np.arange(count), _SHADOW_RAYS)
    points, wave = np.zeros(len(owners), POINT), leaving(samples.positions[owners], -normals[owners], owners, seed)
    points["position"], points["normal"], points["facet"] = wave.origins, normals[owners], normals[owners]
    points["color"], points["model"] = 1, DIFFUSE
    wave.paths["key"] = wave.paths["key"][owners * _SHADOW_RAYS]  # one stratified sequence for each sample
    wave.paths["sample"] = np.arange(len(owners)) % _SHADOW_RAYS
    for shadows in tracer.shadow_rays(wave, points, 1, 0):
        local = np.einsum("nij,nj->ni", samples.frames[shadows.cargo["pixel"]], shadows.directions)
        shadows.cargo["light"] *= np.pi / (_SHADOW_RAYS * BIN_ANGLE) / np.maximum(local[:, 2:], 1e-6)
        shadows.cargo["pixel"] = shadows.cargo["pixel"] * BINS + bin_of(local)
        tracer.world.cast(film, shadows)
    return film[:, :3].reshape(count, BINS, 3).astype(np.float32)


def _open_sky(tracers: _Tracers, samples: Samples, ways: Array) -> Array:
    """An area lamp stops no ray, but a sharp reflection must show it and not the sky behind."""
    wave, film = _wave(samples, ways, 0), np.zeros((ways.size // 3, 4))
    wave.paths["density"], nowhere = np.inf, np.zeros(len(film), np.float32)
    paths.meet_areas(film, wave, Hits(np.full(len(film), -1, np.int32), nowhere, nowhere, nowhere), tracers.areas)
    return (transmittance(tracers.whole.world, wave.origins, wave.directions) * ~film.any(axis=1)).reshape(-1, BINS)


def _neighbourhoods(samples: Samples, levels: Array) -> Array:
    """N x N weights that average the noise of a cluster's paths over a dozen neighbours that face the same way."""
    squares = np.square(samples.positions[:, None] - samples.positions).sum(axis=2)
    reach = np.sort(squares, axis=1)[:, min(6, len(squares) - 1), None] + 1e-20
    weights = np.exp(-squares / reach + 20 * (samples.frames[:, 2] @ samples.frames[:, 2].T - 1))
    weights *= (samples.patches[:, None] == samples.patches) * _likeness(levels[:, None], levels)
    return weights / weights.sum(axis=1, keepdims=True)


def _smoothed(values: Array, corners: Array) -> Array:
    """N x 3 x 3 of matt light. Each sample is averaged, twice over, with those that it shares a quad with."""
    own, others = np.repeat(corners, 4, axis=1).ravel(), np.tile(corners, 4).ravel()
    own, others = (np.append(each, np.arange(len(values))) for each in (own, others))
    for _ in range(2):
        levels = values[:, 0].sum(axis=1)
        weights = csr_array((_likeness(levels[own], levels[others]), (own, others)), (len(values),) * 2)
        values = (weights @ values.reshape(-1, 9) / weights.sum(axis=1)[:, None]).reshape(-1, 3, 3)
    return values


def _likeness(first: Array, second: Array) -> Array:
    """The weight with which two levels of light are smoothed together. A step far above the noise is an edge."""
    return np.exp(-np.square((first - second) / (_NOISE * (first + second) + 1e-30)))
