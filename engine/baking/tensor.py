"""Precomputed transfer tensors (Sun et al. 2007): light with two bounces, whose materials are left open.

The direct light is in wavelets: for the matt light as in `wavelet`, and for each light factor of the space of BRDFs.
The first bounce arrives in harmonics, and the second as one radiance. Both are tensors over the light and the terms of
`tensor_bounces`, which a cluster of samples shares.
"""

from functools import partial
from typing import Any

import numpy as np

from veduta.baking import fields, sh, wavelet
from veduta.baking.bake_input import BakeInput, fingerprint, geometry_state
from veduta.baking.finishes import MATT
from veduta.baking.gathering import Basis, place_sites
from veduta.baking.job import RUN, Job
from veduta.baking.samples import Samples
from veduta.baking.store import Arrays, concatenated
from veduta.baking.tensor_bounces import (
    FIRST_SIZE,
    SECOND_SIZE,
    Scenery,
    find_stops,
    first_bounce,
    make_scenery,
    second_bounce,
)
from veduta.baking.tensor_regions import FIXED, regions_of
from veduta.baking.tensor_space import LIGHT_FACTORS, make_space
from veduta.core.arrays import Array
from veduta.core.color import srgb_to_linear
from veduta.core.jobs import spans
from veduta.lighting.harmonics import harmonics
from veduta.lighting.transport.hemisphere import BIN_ANGLE, BINS, bin_of
from veduta.lighting.transport.pca import principal
from veduta.lighting.transport.tensors import compressed
from veduta.lighting.wavelets import coarser, cube_directions
from veduta.materials.standard import color_of

VERSION = f"{wavelet.VERSION}.1"
BOUNCES = True
ORDER = 4  # of the first bounce's harmonics
# For the first and the second bounce. The components are also in `tensor_mix.wgsl`.
_COMPONENTS, _LIGHTS = (16, 8), (28, 12)
_SITE_SIZE, _FACTOR_SIZE, _FACTOR_TERMS = 16, 16, 160
_SITES_AT_ONCE = 128


def depends(bake_input: BakeInput) -> dict[str, str]:
    regions, snapshot = regions_of(bake_input), bake_input.snapshot
    looks = [fingerprint([color_of(each), each.color_texture]) for each in snapshot.materials]
    return geometry_state(bake_input) | {
        "which parts share a material": fingerprint(regions),
        "a colour that is not editable": fingerprint(np.array(looks, bytes)[snapshot.slot_materials[regions == FIXED]]),
    }


def trace(job: Job) -> Arrays:
    """The arrays of `wavelet` for the direct light, the space of BRDFs, and what `_cluster` makes."""
    space, regions, (sites, samples) = (
        make_space(),
        regions_of(job.bake_input),
        place_sites(job, Basis(harmonics, harmonics)),
    )
    scenery = make_scenery(sites, regions, space)
    chunks = [(start, samples.take(slice(start, stop))) for start, stop in spans(len(samples.sides), _SITES_AT_ONCE)]
    for title, trace in (("Tracing shadows", _direct), ("Tracing bounces", _bounced)):
        traced: dict[str, Any] = concatenated(job.run(title, partial(trace, scenery), chunks))
        scenery = scenery._replace(**traced)
    task = partial(_cluster, scenery, space.remainders.lights)
    arrays = wavelet.joined(job.run("Baking tensors", task, (each[:2] for each in job.clusters)))
    named = {f"space {name}": values for name, values in space.remainders._asdict().items()}
    return arrays | named | {"space bounces": space.bounces, "tints": _tints(job, regions)}


def _tints(job: Job, regions: Array) -> Array:
    """The mean colour of each region's vertices."""
    geometry, tints = job.world.surfaces.geometry, np.ones((regions.max() + 1, 3), np.float32)
    of_triangle = np.append(regions, FIXED)[job.patches.of_triangle]
    for region in np.unique(of_triangle[of_triangle != FIXED]) if len(geometry.colors) else ():
        tints[region] = srgb_to_linear(geometry.colors[geometry.triangles[of_triangle == region, 0], :3] / 255).mean(0)
    return tints


def _means(values: Array, size: int) -> Array:
    """Shrink cube maps, which are flat in the last axis, by averaging their texels."""
    before = round((values.shape[-1] / 6) ** 0.5)
    sums = coarser(values.reshape(*values.shape[:-1], 6, before, before), size)
    return sums.reshape(*values.shape[:-1], -1) * np.float32((size / before) ** 2)


def _direct(scenery: Scenery, chunk: tuple[int, Samples]) -> Arrays:
    local, visible = wavelet.cube_view(scenery.sites.world, chunk[1], _SITE_SIZE)
    return {"direct": _means(visible * local[:, 2], FIRST_SIZE)}


def _bounced(scenery: Scenery, chunk: tuple[int, Samples]) -> Arrays:
    seed, samples = chunk
    stops = find_stops(scenery, samples, *wavelet.cube_view(scenery.sites.world, samples, _SITE_SIZE), seed)
    count = len(samples.sides)
    return {"bounced": _means(first_bounce(scenery, stops, MATT[:1], count), SECOND_SIZE).reshape(count, -1)}


def _cluster(scenery: Scenery, factors: Array, chunk: tuple[int, Samples]) -> Arrays:
    """`hidden` is where the sky is hidden, in harmonics. A core is in blocks of `RUN` rows: blocks x lights x `RUN`."""
    seed, samples = chunk
    count, outputs = len(samples.sides), sh.local_harmonics(ORDER).T
    local, visible = wavelet.cube_view(scenery.sites.world, samples, wavelet.SIZE)
    stops, hidden = find_stops(scenery, samples, local, visible, seed), np.zeros((count, BINS), np.float32)
    hidden[stops.samples, stops.bins] = stops.shares
    first = first_bounce(scenery, stops, outputs, count).swapaxes(2, 3).reshape(count, -1, 6 * FIRST_SIZE**2)
    tensors, piece = (first, second_bounce(scenery, stops, MATT[0], count)), {}
    for name, tensor, components, lights in zip(("first", "second"), tensors, _COMPONENTS, _LIGHTS, strict=True):
        weights, core, piece[f"{name} lights"] = compressed(tensor, components, lights)
        piece[f"{name} weights"] = weights.astype(np.float16)
        piece[f"{name} core"] = core.reshape(1, -1, RUN, lights).swapaxes(2, 3).astype(np.float16, order="C")
    kinds = wavelet.matt_blocks(local, visible, np.zeros((count, 3, 18 * wavelet.BOUNCE_SIZE**2), np.float32))
    piece["factor weights"], last = _factors(samples, visible, factors)
    for kind, blocks in enumerate([*kinds, last]):
        piece |= {f"{name} {kind}": values for name, values in blocks.items()}
    piece |= {"hidden": (hidden @ outputs.T).astype(np.float16), "sizes": np.array([count], np.int32)}
    return piece | fields.no_field(count) | fields.sky_visibility(1 - hidden)


def _factors(samples: Samples, visible: Array, factors: Array) -> tuple[Array, Arrays]:
    """The direct transfer of each light factor, by local PCA: the weights, and a row for each factor and component."""
    bins = bin_of(cube_directions(_FACTOR_SIZE).reshape(-1, 3) @ samples.frames.swapaxes(1, 2))
    rows = factors[bins].swapaxes(1, 2) * (_means(visible, _FACTOR_SIZE) / np.float32(BIN_ANGLE))[:, None]
    weights, rows = principal(rows.reshape(len(rows), -1), _COMPONENTS[0])
    rows = rows.reshape(len(rows), LIGHT_FACTORS, -1).swapaxes(0, 1).reshape(-1, RUN, 6, _FACTOR_SIZE, _FACTOR_SIZE)
    nothing = np.zeros((len(rows), RUN, 18 * wavelet.BOUNCE_SIZE**2), np.float32)
    return weights.astype(np.float16), wavelet.blocks(rows, nothing, (_FACTOR_TERMS, 0), 0)
