"""Glossy transfer as Gaussian lobes (Green et al. 2006), beside harmonics for all that is matt.

The lobes hold the sky that a highlight sees. The share of it that is hidden shows the light of the surfaces in the way,
which is smooth, and is held as `sh` holds it.
"""

from functools import cache, lru_cache, partial

import numpy as np

from veduta.baking import sh
from veduta.baking.bake_input import BakeInput
from veduta.baking.finishes import Finish
from veduta.baking.gathering import Sight
from veduta.baking.gloss import bare_lobe, gloss, lobe_spread
from veduta.baking.job import Cluster, Job
from veduta.baking.samples import Samples, spread, transmittance
from veduta.baking.store import Arrays
from veduta.core.arrays import Array
from veduta.lighting.harmonics import COUNT
from veduta.lighting.transport.gaussians import (
    SPLITS,
    Highlight,
    blurring,
    fit,
    highlight,
    packed,
    quadrature,
    ring_views,
    views,
)
from veduta.lighting.transport.hemisphere import stratified
from veduta.tracing.world import World

VERSION = f"{sh.VERSION}.1"
BOUNCES = True
NO_LOBES = 0xFFFFFFFF
_STEPS = 20  # of roughness
_FILL = 0.25  # radians


def depends(bake_input: BakeInput) -> dict[str, str]:
    return sh.depends(bake_input) | {"render.bake_lobes": str(bake_input.settings.bake_lobes)}


def trace(job: Job) -> Arrays:
    """The arrays of `sh`, `gaussians` (glossy samples x 92 x lobes), and `gaussian rows`: each sample's row."""
    arrays, count = sh.trace(job, _in_the_way), job.bake_input.settings.bake_lobes
    has_lobes = [bool(each.finish.views) and not each.finish.is_btf for each in job.clusters]
    chunks = (
        _with_highlights(job.world, each, count) for each, has in zip(job.clusters, has_lobes, strict=True) if has
    )
    pieces = [each["lobes"] for each in job.run("Fitting Gaussians", partial(_cluster, job.world), chunks)]
    is_glossy = np.repeat(has_lobes, [len(each.samples.sides) for each in job.clusters])
    return arrays | {
        "gaussians": np.concatenate([np.empty((0, len(views()), count), np.uint32), *pieces]),
        "gaussian rows": np.where(is_glossy, np.cumsum(is_glossy) - 1, NO_LOBES).astype(np.uint32),
    }


def _in_the_way(sight: Sight, incident: Array) -> Array:
    """The bounced light alone, carried on smoothly over the open sky: a pixel cuts it out as sharply as it needs."""
    clear, bounced = sight.open.mean(axis=2)[..., None], incident[..., COUNT:]
    around = _fill() @ bounced / (_fill() @ (1 - clear) + 1e-3)
    return np.concatenate([np.zeros_like(incident[..., :COUNT]), bounced + clear * around], axis=2)


@cache
def _fill() -> Array:
    bins = stratified(1)[:, 0]
    return blurring(bins, bins, _FILL)


def _with_highlights(world: World, cluster: Cluster, count: int) -> tuple[int, Samples, list[Highlight], Array]:
    """A cluster's task: its seed and samples, the highlight of each roughness under them, and which each has."""
    seed, samples, finish = cluster
    hits, points = world.follow(samples.positions, -samples.facets)
    roughness = np.where(hits.triangle >= 0, points["roughness"], finish.roughness)
    steps, kinds = np.unique(np.rint(roughness * _STEPS), return_inverse=True)
    return (
        seed,
        samples,
        [_highlight(finish._replace(roughness=each / _STEPS), count) for each in steps.tolist()],
        kinds,
    )


@lru_cache(64)
def _highlight(finish: Finish, count: int) -> Highlight:
    lobe, (lights, angles) = bare_lobe(finish, finish.is_metal), quadrature()
    return highlight(gloss(lobe, ring_views()[:, None, None], lights) * angles, lobe_spread(lobe), count)


def _cluster(world: World, chunk: tuple[int, Samples, list[Highlight], Array]) -> Arrays:
    seed, samples, highlights, kinds = chunk
    ways = spread(samples, SPLITS, seed).reshape(len(kinds), -1, 3)
    clear = transmittance(world, np.repeat(samples.positions, ways.shape[1], axis=0), ways.reshape(-1, 3))
    return {"lobes": packed(*fit(clear.reshape(len(kinds), -1), samples.positions, highlights, kinds))}
