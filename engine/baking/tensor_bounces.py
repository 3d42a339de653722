"""The transfer tensors of the first and the second bounce (Sun et al. 2007).

A *term* is one basis BRDF on one region. What cannot be edited is one more region, whose first terms are the red, the
green and the blue of its own colour. A ray that ends on a surface takes the light of the nearest site there.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from veduta.baking.gathering import Sites, nearest_sites
from veduta.baking.samples import Samples
from veduta.baking.tensor_regions import FIXED
from veduta.baking.tensor_space import BASIS, Space, bounce_brdfs
from veduta.core.arrays import Array
from veduta.lighting.transport.gaussians import TILTS
from veduta.lighting.transport.hemisphere import BIN_ANGLE, BINS, bin_of
from veduta.lighting.wavelets import cube_directions

FIRST_SIZE, SECOND_SIZE = 4, 2  # of the faces of the light's cube
_STEPS = 16  # of a cosine, in the table of the basis


class Scenery(NamedTuple):
    """What rays meet."""

    sites: Sites
    regions: Array  # of each patch
    terms: int
    brdfs: Array  # by the view's height, the light's height, and how far it leans towards the view; x BASIS
    albedos: Array  # by the view's height, x BASIS
    direct: Array  # sites x cells: the mean, in each cell of the sky, of the visibility times the cosine
    bounced: Array  # sites x (terms x coarse cells): what white matt paper reflects of the first bounce


class Stops(NamedTuple):
    """A ray for each bin above each sample in which something hides the sky."""

    samples: Array
    bins: Array
    shares: Array  # of the bin that is hidden
    sites: Array
    first_terms: Array
    normals: Array
    views: Array
    colors: Array  # rays x BASIS: zero on an editable region
    is_fixed: Array


def make_scenery(sites: Sites, regions: Array, space: Space) -> Scenery:
    """The `Scenery` of a bake, with no light at its sites yet. `regions` gives each slot's region."""
    count = int(regions.max()) + 1
    has_fixed = bool((np.append(regions, FIXED)[sites.patches] == FIXED).any())
    heights = (np.arange(_STEPS) + 0.5) / _STEPS
    z, x = (each.ravel() for each in np.meshgrid(heights, np.r_[heights - 1, heights], indexing="ij"))
    lights = np.stack([x, np.sqrt(np.maximum(1 - x * x - z * z, 0)), z], axis=1)
    brdfs = bounce_brdfs(space, heights, lights / np.linalg.norm(lights, axis=1, keepdims=True))
    albedos = np.stack([np.interp(np.arccos(heights), TILTS, each) for each in space.bounces.sum(axis=2)], axis=1)
    regions, terms = np.append(regions, FIXED), BASIS * (count + has_fixed)
    return Scenery(sites, regions, terms, brdfs.reshape(-1, BASIS), albedos.astype("f4"), np.empty(0), np.empty(0))


@cache
def _texels(size: int) -> tuple[Array, Array]:
    """Their directions and their solid angles."""
    ways = cube_directions(size).reshape(-1, 3)
    return ways, abs(ways).max(axis=1) ** 3 * (2 / size) ** 2


def find_stops(scenery: Scenery, samples: Samples, local: Array, visible: Array, seed: int) -> Stops:
    """Where the samples' rays end, from their `cube_view`. Each bin's ray goes through one of its hidden texels."""
    ways, angles = _texels(round((visible.shape[1] / 6) ** 0.5))
    rows, texels = np.nonzero((local[:, 2] > 0) & (visible < 1))
    keys = rows * BINS + bin_of(local[rows, :, texels])
    shares = np.bincount(keys, (1 - visible[rows, texels]) * angles[texels] / BIN_ANGLE)
    order = np.random.default_rng(seed).permutation(len(keys))
    keys, chosen = np.unique(keys[order], return_index=True)
    ways, sites = ways[texels[order[chosen]]], scenery.sites
    hits, points = sites.world.follow(samples.positions[keys // BINS], ways)
    met = hits.triangle >= 0
    keys, ways, points, patches = keys[met], ways[met], points[met], sites.patches[hits.triangle[met]]
    found, regions = nearest_sites(sites, patches, points["position"], points["facet"]), scenery.regions[patches]
    is_fixed = regions == FIXED
    colors = np.pad(points["color"] * (is_fixed & (points["is_unlit"] == 0))[:, None], ((0, 0), (0, BASIS - 3)))
    first_terms = np.where(is_fixed, scenery.terms - BASIS, regions * BASIS)
    shares = shares[keys].astype(np.float32)
    owners, bins = np.divmod(keys, BINS)
    return Stops(owners, bins, shares, found, first_terms, points["normal"], -ways, colors, is_fixed)


def first_bounce(scenery: Scenery, stops: Stops, outputs: Array, count: int) -> Array:
    """count x regions x outputs x BASIS x cells. `outputs` are sums over the bins of the light that arrives."""
    cells, cosines = _texels(FIRST_SIZE)[0], _cosines(stops)
    leaning = stops.views - stops.normals * cosines[:, None]
    leaning /= np.linalg.norm(leaning, axis=1, keepdims=True) + 1e-9
    places = (_step(cosines)[:, None] * _STEPS + _step(stops.normals @ cells.T)) * 2 * _STEPS
    values = np.take(scenery.brdfs, places + _step(leaning @ cells.T + 1, 2 * _STEPS), axis=0)
    values[stops.is_fixed] = stops.colors[stops.is_fixed, None] / np.pi
    values *= scenery.direct[stops.sites, :, None]
    regions, weights = scenery.terms // BASIS, outputs[:, stops.bins].T * (stops.shares * (stops.sites >= 0))[:, None]
    rows = (stops.samples * regions + stops.first_terms // BASIS)[:, None] * len(outputs) + np.arange(len(outputs))
    starts = len(outputs) * np.arange(len(rows) + 1)
    gather = csr_array((weights.ravel(), rows.ravel(), starts), (len(rows), count * regions * len(outputs))).T
    sums = gather @ values.reshape(len(values), len(cells) * BASIS)
    return sums.reshape(count, regions, len(outputs), len(cells), BASIS).swapaxes(3, 4)


def second_bounce(scenery: Scenery, stops: Stops, cosines: Array, count: int) -> Array:
    """count x terms² x coarse cells: the mean radiance of what hides the sky. `cosines` are those of the bins."""
    weights = stops.shares * cosines[stops.bins]
    weights *= (stops.sites >= 0) / (np.bincount(stops.samples, weights, count)[stops.samples] + 1e-3)
    albedos = np.where(stops.is_fixed[:, None], stops.colors, scenery.albedos[_step(_cosines(stops))])
    rows = (stops.samples * scenery.terms + stops.first_terms)[:, None] + np.arange(BASIS)
    places, shape = (rows.ravel(), stops.sites.clip(0).repeat(BASIS)), (count * scenery.terms, len(scenery.bounced))
    sums = csr_array(((albedos * weights[:, None]).ravel(), places), shape) @ scenery.bounced
    return sums.reshape(count, scenery.terms**2, -1)


def _cosines(stops: Stops) -> Array:
    return np.einsum("nk,nk->n", stops.normals, stops.views)


def _step(values: Array, count: int = _STEPS) -> Array:
    return (values * _STEPS).astype(np.int32).clip(0, count - 1)
