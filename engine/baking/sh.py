"""Transfer in spherical harmonics of order 5 (Sloan et al. 2002), with local PCA of its matrices (Müller et al. 2004).

The direct and the bounced light have their own coefficients, 25 and 3 x 25, so that a sun can be taken out of the one
and still bounce. A glossy sample has a matrix from those to harmonics about its normal.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from veduta.baking import fields
from veduta.baking.bake_input import BakeInput, geometry_state, material_state
from veduta.baking.finishes import MATT, responses
from veduta.baking.gathering import Basis, Sight, Sites, bounced, look, solve
from veduta.baking.job import Cluster, Job
from veduta.baking.store import Arrays
from veduta.core.arrays import Array
from veduta.lighting.harmonics import COUNT, ORDER, harmonics
from veduta.lighting.transport.hemisphere import stratified
from veduta.lighting.transport.pca import principal

VERSION = 1
BOUNCES = True
COMPONENTS = 12

Filter = Callable[[Sight, Array], Array]


def depends(bake_input: BakeInput) -> dict[str, str]:
    return geometry_state(bake_input) | material_state(bake_input)


def trace(job: Job, for_lobes: Filter | None = None) -> Arrays:
    """The bake's arrays. `matt` is 3 x N x 100, `matrices` each glossy cluster's components, `lobes` what sees them.

    `runs` has a row for each finish: its clusters, its rows of `lobes`, and whether it is a BTF. A method that lights
    glossy lobes partly by itself says with `for_lobes` what is left of their incident light.
    """
    sites = solve(job, Basis(harmonics, harmonics))
    arrays = fields.joined(
        job.run("Baking harmonics", partial(_cluster, sites, for_lobes), map(_with_lobes, job.clusters))
    )
    finishes = [cluster.finish for cluster in job.clusters if cluster.finish.views]
    distinct = list(dict.fromkeys(finishes))  # clusters come finish by finish
    lobes = [responses(each) @ local_harmonics() for each in distinct]
    runs = [(finishes.count(each), len(table), each.is_btf) for each, table in zip(distinct, lobes, strict=True)]
    return arrays | {
        "matt": np.ascontiguousarray(arrays["matt"].swapaxes(0, 1)),
        "lobes": np.concatenate([np.empty((0, COUNT), np.float32), *lobes]),
        "runs": np.array(runs, np.int32).reshape(-1, 3),
    }


def _with_lobes(cluster: Cluster) -> tuple[Cluster, int]:
    finish = cluster.finish
    return cluster.portable(), len(responses(finish)) if finish.views else 0


def _cluster(sites: Sites, for_lobes: Filter | None, chunk: tuple[Cluster, int]) -> Arrays:
    (seed, samples, finish), outputs = chunk
    sight = look(sites, samples, 2, seed)
    direct = np.einsum("nbr,nbrk->nbk", sight.open / 4, harmonics(sight.directions))
    incident = np.concatenate([direct, bounced(sites, sight)], axis=2)
    piece = {"matt": (MATT @ incident).astype(np.float16), **fields.sky_visibility(sight.open.mean(axis=2))}
    if not outputs:
        return piece | fields.no_field(len(incident)) | {"matrices": np.empty((0, COMPONENTS, COUNT, 4 * COUNT), "f2")}
    if for_lobes and not finish.is_btf:
        incident = for_lobes(sight, incident)
    weights, matrices = principal((local_harmonics().T @ incident).reshape(len(incident), -1), COMPONENTS)
    matrices = matrices.reshape(1, COMPONENTS, COUNT, -1).astype(np.float16)
    return piece | fields.field(finish.views, outputs, weights, finish.tint) | {"matrices": matrices}


@cache
def local_harmonics(order: int = ORDER) -> Array:
    """BINS x order²: the harmonics, made orthonormal above the surface, since no light comes from below."""
    return np.linalg.qr(harmonics(stratified(2).astype(float), order).mean(axis=1)).Q.astype(np.float32)
