"""All-frequency transfer in Haar wavelets (Ng et al. 2003), with clustered PCA for each view (Meseth et al. 2006).

A row's columns are the wavelets of the direct light, then of the bounced light in each colour, which is smooth enough
for a small cube. Rows come in blocks of eight that keep the same few columns: eight neighbours' matt transfer, or the
eight components of a cluster for one view.
"""

from functools import cache, partial

import numpy as np

from veduta.baking import fields
from veduta.baking.bake_input import BakeInput, geometry_state, material_state
from veduta.baking.finishes import MATT, responses
from veduta.baking.gathering import Basis, Sites, bounced, look, solve
from veduta.baking.job import RUN, Cluster, Job
from veduta.baking.samples import Samples, transmittance
from veduta.baking.store import Arrays, concatenated
from veduta.core.arrays import Array
from veduta.core.jobs import spans
from veduta.lighting.harmonics import harmonics
from veduta.lighting.transport.hemisphere import BIN_ANGLE, bin_of
from veduta.lighting.transport.pca import principal
from veduta.lighting.wavelets import coarser, cube_directions, cube_texels, haar, largest
from veduta.tracing.world import World

VERSION = 1
BOUNCES = True
SIZE, BOUNCE_SIZE = 32, 4  # of the cube's faces
_GLOSSY_SIZE, _MOST_VIEWS = 16, 10
_CELLS = 6 * BOUNCE_SIZE**2
_FAINT = 0.01  # a coefficient of matt transfer, whose largest value is 1 / π
# The most wavelets that a block keeps, of the direct and of the bounced light.
_MATT_TERMS, _TILT_TERMS, _GLOSSY_TERMS = (1024, _CELLS), (160, 16), (128, 20)


def depends(bake_input: BakeInput) -> dict[str, str]:
    return geometry_state(bake_input) | material_state(bake_input)


def trace(job: Job) -> Arrays:
    """The bake's arrays. `counts` says how many of the `columns` each block has, and `values` holds eight for each."""
    sites = solve(job, Basis(_cells, _blurred_cells))
    clusters = (each._replace(finish=each.finish.with_views(_MOST_VIEWS)) for each in job.clusters)
    chunks = ((each.portable(), responses(each.finish) if each.finish.views else None) for each in clusters)
    return joined(job.run("Baking wavelets", partial(_cluster, sites), chunks))


def joined(pieces: list[Arrays]) -> Arrays:
    """As `fields.joined`, with the clusters' blocks listed kind by kind."""
    arrays = fields.joined(pieces)
    for name in ("counts", "columns", "values"):
        arrays[name] = np.concatenate([arrays.pop(f"{name} {kind}") for kind in range(4)])
    return arrays


def _cells(directions: Array) -> Array:
    """The mean of a transfer in each cell of the small cube, from one ray's share of it."""
    return np.diag(1 / _cell_angles())[cube_texels(directions, BOUNCE_SIZE)]


def _blurred_cells(directions: Array) -> Array:
    return harmonics(directions) @ harmonics(cube_directions(BOUNCE_SIZE).reshape(-1, 3)).T


@cache
def _cell_angles() -> Array:
    angles = abs(cube_directions(SIZE)).max(axis=-1) ** 3 * (2 / SIZE) ** 2
    return coarser(angles, BOUNCE_SIZE).ravel()


def cube_view(world: World, samples: Samples, size: int) -> tuple[Array, Array]:
    """Each texel's direction in each sample's frame, N x 3 x texels, and the share of the sky that shows there."""
    ways = cube_directions(size).reshape(-1, 3)
    local = samples.frames @ ways.T
    rows, texels = np.nonzero(local[:, 2] > 0)
    visible = np.zeros((len(local), len(ways)), np.float32)
    visible[rows, texels] = transmittance(world, samples.positions[rows], ways[texels])
    return local, visible


def _cluster(sites: Sites, chunk: tuple[Cluster, Array | None]) -> Arrays:
    (seed, samples, finish), table = chunk
    count, (local, visible) = len(samples.sides), cube_view(sites.world, samples, SIZE)
    sight = look(sites, samples, 2, seed)
    indirect = bounced(sites, sight)
    kinds = matt_blocks(local, visible, MATT @ indirect)
    if table is None:
        piece = fields.no_field(count)
        kinds.append({name: values[:0] for name, values in kinds[0].items()})
    else:
        weights, glossy = _per_view(samples.frames, visible, indirect, table)
        piece = fields.field(finish.views, len(table), weights, finish.tint)
        kinds.append(glossy)
    named = {f"{name} {kind}": values for kind, each in enumerate(kinds) for name, values in each.items()}
    return piece | named | fields.sky_visibility(sight.open.mean(axis=2))


def matt_blocks(local: Array, visible: Array, matt: Array) -> list[Arrays]:
    """For each row of `MATT`, from a `cube_view` and those rows of the bounced light."""
    kinds = []
    for kind, (axis, terms) in enumerate(((2, _MATT_TERMS), (0, _TILT_TERMS), (1, _TILT_TERMS))):
        direct = (visible * local[:, axis] / np.pi).reshape(-1, RUN, 6, SIZE, SIZE)
        kinds.append(blocks(direct, matt[:, kind].reshape(len(direct), RUN, -1), terms, _FAINT))
    return kinds


def _per_view(frames: Array, visible: Array, indirect: Array, table: Array) -> tuple[Array, Arrays]:
    """Each sample's weights for each view, and the blocks of the cluster's components."""
    visible = coarser(visible.reshape(-1, 6, SIZE, SIZE), _GLOSSY_SIZE).reshape(len(frames), -1)
    seen = np.flatnonzero(visible.any(axis=0))
    bins = bin_of(cube_directions(_GLOSSY_SIZE).reshape(-1, 3)[seen] @ frames.swapaxes(1, 2))
    visible = visible[:, seen] * np.float32((_GLOSSY_SIZE / SIZE) ** 2 / BIN_ANGLE)
    gain = _GLOSSY_SIZE / BOUNCE_SIZE  # so that both parts count by the light that they carry
    weights, pieces = [], []
    for start, stop in spans(len(table), 20):
        own = table[start:stop]
        rows = np.concatenate([own[:, bins] * visible, (own @ indirect).swapaxes(0, 1) * np.float32(gain)], axis=2)
        shares, components = principal(rows, RUN)
        direct = np.zeros((len(own), RUN, 6 * _GLOSSY_SIZE**2), np.float32)
        direct[..., seen] = components[..., : len(seen)]
        direct = direct.reshape(len(own), RUN, 6, _GLOSSY_SIZE, _GLOSSY_SIZE)
        weights.append(shares)
        pieces.append(blocks(direct, components[..., len(seen) :] / gain, _GLOSSY_TERMS, 0))
    return np.concatenate(weights).swapaxes(0, 1), concatenated(pieces)


def blocks(direct: Array, indirect: Array, terms: tuple[int, int], faint: float) -> Arrays:
    """From blocks x 8 cubes of any size, and blocks x 8 x 3 small cubes, flat."""
    count, size = len(direct), direct.shape[-1]
    direct = haar(direct).reshape(count, RUN, -1) * np.float32(SIZE / size)
    indirect = haar(indirect.reshape(count, RUN, 3, 6, BOUNCE_SIZE, BOUNCE_SIZE)).reshape(count, RUN, 3, -1)
    kept = largest(np.square(direct).mean(axis=1), terms[0], faint**2)
    kept = np.c_[kept, np.tile(largest(np.square(indirect).sum(axis=(1, 2)), terms[1]), 3)]
    numbers = np.arange(6 * SIZE**2).reshape(6, SIZE, SIZE)[:, :size, :size].ravel()
    numbers = np.r_[numbers, 6 * SIZE**2 + np.arange(3 * _CELLS)].astype(np.uint16)
    owners, columns = np.nonzero(kept)
    values = np.concatenate([direct, indirect.reshape(count, RUN, -1)], axis=2)[owners, :, columns]
    return {"counts": kept.sum(axis=1, dtype=np.uint32), "columns": numbers[columns], "values": values.astype("f2")}
