"""Interreflection for distant light. Rays are traced once, and the bounces are shared between sample points.

The samples of the next coarser level are *sites*. A ray that ends on a surface takes the matt light of the nearest
site, so all bounces are one sparse linear system over the sites. A ray that a glossy lobe reflects goes on instead.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from veduta.baking.finishes import MATT
from veduta.baking.job import Job
from veduta.baking.octree import Octree, locate, make_octree, parents
from veduta.baking.samples import Samples, leaving, lets_through, spread, through_panes
from veduta.baking.store import Arrays, concatenated
from veduta.core.arrays import Array, Directions, Indices, Integers, Positions
from veduta.core.jobs import spans
from veduta.core.progress import Task
from veduta.lighting.transport.hemisphere import BINS
from veduta.tracing import paths
from veduta.tracing.world import World

_GLOSSY_DENSITY = 0.45  # a direction that was drawn with more came from a glossy lobe: a matt one has 1 / π at most
_MOST_STEPS = 12  # mirrors and panes along one ray
_MOST_BOUNCES, _SETTLED = 60, 2e-3
_SITES_AT_ONCE = 256


class Basis(NamedTuple):
    """Functions from N directions to N x B coefficients.

    `blurred` is for rays that reach the sky off a glossy surface.
    """

    sharp: Callable[[Array], Array]
    blurred: Callable[[Array], Array]


class Sites(NamedTuple):
    world: World
    patches: Array  # of each triangle
    cubes: Array
    octree: Octree
    squares: Array  # of each quad's parent: its place, and the cells across its cube
    corners: Array  # and its sites
    basis: Basis
    transfer: Array  # 3 x sites x B: from the sky to what a white matt surface reflects there


class Sight(NamedTuple):
    """What samples see. Rays are numbered as `open` is."""

    directions: Array
    open: Array  # N x BINS x rays: the share of the sky that shows
    stops: tuple[Array, Array, Array]  # the rays that end on a surface, their sites, and their RGB weights
    escapes: tuple[Array, Array, Array]  # the rays that are reflected to the sky, their last directions, and weights


def place_sites(job: Job, basis: Basis) -> tuple[Sites, Samples]:
    """The sites at which bounced light is gathered. Their transfer is not yet solved."""
    cubes, samples, quads = job.lattice
    above = quads[parents(quads)]
    chosen, corners = np.unique(above["corners"], return_inverse=True)
    squares = np.c_[above["place"][:, :2], 2 ** above["level"]].astype(np.float32)
    octree, corners = make_octree(quads, len(cubes)), corners.reshape(-1, 4).astype(np.int32)
    sites = Sites(job.world, job.patches.of_triangle, cubes, octree, squares, corners, basis, np.empty(0))
    return sites, samples.take(chosen)


def solve(job: Job, basis: Basis) -> Sites:
    sites, samples = place_sites(job, basis)
    count = len(samples.sides)
    chunks = ((start, samples.take(slice(start, stop))) for start, stop in spans(count, _SITES_AT_ONCE))
    found = concatenated(job.run("Tracing bounces", partial(_site_rows, sites), chunks))
    shape, places = (count, count), (found["rows"], found["columns"])
    with Task("Sharing bounces", 3) as task:
        transfer = []
        for channel in range(3):
            transfer.append(_settled(csr_array((found["shares"][:, channel], places), shape), found["lit"][:, channel]))
            task.advance()
    return sites._replace(transfer=np.stack(transfer))


def look(sites: Sites, samples: Samples, splits: int, seed: int) -> Sight:
    """What each sample sees of the sky and of other surfaces, by splits² rays in each bin."""
    world, directions = sites.world, spread(samples, splits, seed)
    origins, ways = np.repeat(samples.positions, BINS * splits**2, axis=0), directions.reshape(-1, 3)
    clear = (~world.caster.blocked(origins, ways)).astype(np.float32)
    rays = np.flatnonzero(clear < 1)
    wave = leaving(origins[rays], ways[rays], rays, seed)
    stops, escapes = [], []
    film, dark = np.zeros((len(ways), 4)), np.zeros(len(world.surfaces.looks))
    site_of = np.empty(len(ways), np.int32)
    for step in range(_MOST_STEPS):
        hits, points = world.follow(wave.origins, wave.directions)
        is_hit, records = hits.triangle >= 0, wave.paths
        if step == 0 and not world.is_opaque:
            passing = rays[is_hit & lets_through(world, hits.triangle)]
            clear[passing] = through_panes(world, origins[passing], ways[passing])
        gone = ~is_hit & (records["bounces"] > 1)
        escapes.append((records["pixel"][gone], wave.directions[gone], records["weight"][gone]))
        paths.meet_surfaces(film, wave, hits, points, dark, 0.0, step)
        places = points["position"][is_hit], points["facet"][is_hit]
        site_of[records["pixel"][is_hit]] = nearest_sites(sites, sites.patches[hits.triangle[is_hit]], *places)
        wave = paths.go_on(wave, hits, points, world.surfaces.tables, _MOST_STEPS, step)
        goes_on = (wave.paths["is_passing"] != 0) | (wave.paths["density"] > _GLOSSY_DENSITY)
        ended = wave.paths[~goes_on & (site_of[wave.paths["pixel"]] >= 0)]
        stops.append((ended["pixel"], site_of[ended["pixel"]], ended["weight"]))
        wave = paths.Wave(*(each[goes_on] for each in wave))
        if not len(wave.paths):
            break
    return Sight(directions, clear.reshape(directions.shape[:3]), _together(stops), _together(escapes))


def bounced(sites: Sites, sight: Sight) -> Array:
    """N x BINS x 3B: from the sky to the radiance that reaches each bin by way of other surfaces, colour by colour."""
    count, _, each = sight.open.shape
    (rays, ends, weights), (escaped, ways, shares) = sight.stops, sight.escapes
    sky, (_, size, width) = sites.basis.blurred(ways), sites.transfer.shape
    result = np.empty((count * BINS, 3, width), np.float32)
    for channel in range(3):
        gather = csr_array((weights[:, channel] / each, (rays // each, ends)), (count * BINS, size))
        result[:, channel] = gather @ sites.transfer[channel]
        if len(escaped):
            result[:, channel] += _summed(escaped // each, shares[:, channel] / each, sky, count * BINS)
    return result.reshape(count, BINS, -1)


def _site_rows(sites: Sites, chunk: tuple[int, Samples]) -> Arrays:
    first, samples = chunk
    sight, count = look(sites, samples, 1, first), len(samples.sides)
    rays = np.flatnonzero(sight.open)
    sky, shares = sites.basis.sharp(sight.directions.reshape(-1, 3)[rays]), sight.open.ravel()[rays]
    direct = _summed(rays // BINS, shares * MATT[0, rays % BINS], sky, count)
    rays, ways, weights = sight.escapes
    sky, weights = sites.basis.blurred(ways), weights * MATT[0, rays % BINS, None]
    lit = np.stack([direct + _summed(rays // BINS, each, sky, count) for each in weights.T], axis=1)
    rays, ends, weights = sight.stops
    return {"lit": lit, "rows": first + rays // BINS, "columns": ends, "shares": weights * MATT[0, rays % BINS, None]}


def _settled(gather: Any, lit: Array) -> Array:
    total, bounce = lit.copy(), lit
    for _ in range(_MOST_BOUNCES):
        bounce = gather @ bounce
        total += bounce
        if np.abs(bounce).sum() <= _SETTLED * np.abs(total - lit).sum():
            break
    return total


def nearest_sites(sites: Sites, patches: Integers, positions: Positions, normals: Directions) -> Indices:
    quads, places = locate(sites.octree, sites.cubes, patches, positions, normals)
    squares = sites.squares[quads]
    is_far = places * squares[:, 2:] - squares[:, :2] > 0.5
    return np.where(quads >= 0, sites.corners[quads, 2 * is_far[:, 0] + is_far[:, 1]], -1)


def _summed(rows: Array, weights: Array, values: Array, count: int) -> Array:
    return csr_array((weights, (rows, np.arange(len(rows)))), (count, len(rows))) @ values


def _together(parts: list[tuple[Array, Array, Array]]) -> tuple[Array, Array, Array]:
    first, second, third = map(np.concatenate, zip(*parts, strict=True))
    return first, second, third
