"""How close sample points must be. Light changes quickly near other surfaces (Ward et al. 1988) and round curves."""

from typing import NamedTuple

import numpy as np

from veduta.baking.fragments import to_side
from veduta.baking.octree import cell_keys
from veduta.baking.samples import Samples, lets_through
from veduta.core.arrays import Array
from veduta.lighting.transport.hemisphere import from_square
from veduta.tracing.world import World

_PROBES = 6  # rays each way across a sample's hemisphere
_MOSTLY = 0.9  # of its rays hit a back, and none leaves, if a sample is buried
_SAMPLES_A_QUAD = 1.3  # with the borders, and the coarser levels
_CURVES = 0.25  # how much curvature counts beside nearness. A pixel corrects for its own normal
# Factors on the need, for a quad that sees nothing, that is also a back, and that is buried.
_LONELY, _LONELY_BACK, _BURIED = 0.6, 0.2, 0.3


class Patches(NamedTuple):
    of_triangle: Array  # -1 where no samples are wanted
    has_back: Array  # whether each triangle can be seen from behind
    is_baked: Array  # of each patch. The others only bounce light
    bounds: Array  # round the baked ones


def probe(world: World, patches: Patches, cubes: Array, quads: Array, samples: Samples) -> tuple[Array, Array]:
    """For quads of one level, a number in proportion to the samples that a metre needs. And what is buried."""
    count, cells, corners = len(samples.sides), 2 ** int(quads["level"][0]), quads["corners"]
    jitter = np.random.default_rng(cells).random((2, count, _PROBES**2), np.float32)
    ways = from_square(*(np.indices((_PROBES, _PROBES), np.float32).reshape(2, 1, -1) + jitter) / _PROBES)
    origins, ways = np.repeat(samples.positions, _PROBES**2, axis=0), (ways @ samples.frames).reshape(-1, 3)
    hits, geometry = world.caster.nearest(origins, ways), world.surfaces.geometry
    rays = np.flatnonzero(hits.triangle >= 0)
    a, b, c = geometry.positions[geometry.triangles[hits.triangle[rays]].T]
    across, source, distances = np.cross(b - a, c - a), rays // _PROBES**2, hits.distance[rays]
    is_back = np.einsum("nk,nk->n", across, ways[rays]) > 0
    is_buried = np.bincount(source, is_back, count) > _MOSTLY * _PROBES**2
    is_buried &= np.bincount(source, ~lets_through(world, hits.triangle[rays]), count) == _PROBES**2
    nearness = np.bincount(source, 1 / (distances + cubes[samples.patches[source], 3] / cells), count) / _PROBES**2
    nearness = (nearness * ~is_buried)[corners].mean(axis=1)

    # A small thing in the middle of a large quad is missed from its corners. But the thing's own rays find the quad.
    sizes, patch = cubes[quads["patch"], 3] / cells, patches.of_triangle[hits.triangle[rays]]
    across[is_back] *= -1
    sides = np.stack([across, -across], axis=2).reshape(-1, 6).argmax(axis=1)
    places = (origins[rays] + ways[rays] * distances[:, None] - cubes[patch, :3]) / cubes[patch, 3:] * cells
    keys = cell_keys(quads["patch"] * 6 + quads["side"], quads["place"])
    found = cell_keys(patch * 6 + sides, to_side(np.clip(places, 0, cells - 1).astype(np.int64), sides))
    quad = np.minimum(np.searchsorted(keys, found), len(keys) - 1)
    is_close = (keys[quad] == found) & (distances < sizes[quad]) & ~is_buried[source]
    nearness[quad[is_close]] = np.maximum(nearness, 0.1 / sizes)[quad[is_close]]

    normals, extent = samples.frames[corners, 2], float(np.linalg.norm(np.ptp(patches.bounds, axis=0))) or 1.0
    curvature = 2 * np.linalg.norm(normals.std(axis=1), axis=1) / sizes
    middles = samples.positions[corners].mean(axis=1)
    away = np.maximum(np.linalg.norm(middles - np.clip(middles, *patches.bounds), axis=1) - sizes, 0) / extent
    factors = np.select(
        [is_buried[corners].all(axis=1), nearness > 0, quads["is_back"]], [_BURIED, 1, _LONELY_BACK], _LONELY
    )
    factors *= np.where(patches.is_baked[quads["patch"]], 1, (1 + 2 * away) ** -1.5)
    return factors * np.sqrt(2 / extent + nearness + _CURVES * curvature), is_buried


def to_refine(needs: Array, areas: Array, budget: float, spent: float, most_halvings: int) -> tuple[Array, float]:
    """Which quads to halve, so that when all have been halved as often as they need, the budget is met.

    `needs` are for each quad's width, and `spent` counts the samples of the quads that are final. Returns it anew.
    """

    def halvings(threshold: float) -> Array:
        return np.clip(np.ceil(np.log2(needs) - threshold), 0, most_halvings)

    def samples(steps: Array) -> Array:  # a sliver still has a row of them
        return np.maximum(areas * 4**steps, 0.4 * 2**steps) * _SAMPLES_A_QUAD

    low, high = np.log2(needs.min()) - most_halvings, np.log2(needs.max())
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if spent + samples(halvings(middle)).sum() > budget else (low, middle)
    steps = halvings(high)
    return steps > 0, spent + samples(steps)[steps == 0].sum()
