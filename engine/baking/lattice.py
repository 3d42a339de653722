"""Where a bake's sample points go: a layered depth cube (Lischinski and Rappoport 1998) that is refined where needed.

A *patch* is one material slot of one node. From each of six sides, its surface is a set of height fields, and the
samples stand where a lattice's columns meet them. Four samples make a *quad*, within which light is interpolated.
Triangles play no part in that, so a floor of two carries a shadow, and any level of detail finds the same samples.
"""

from typing import NamedTuple

import numpy as np

from veduta.baking.fragments import Fragments, from_side, halved, nearest_to_columns, to_side
from veduta.baking.octree import FINEST, QUAD, cell_keys
from veduta.baking.samples import Samples, lets_through, samples_at
from veduta.baking.spacing import Patches, probe, to_refine
from veduta.core.arrays import Array
from veduta.core.jobs import spans
from veduta.core.progress import Task
from veduta.tracing.world import World

_LEAST_FACING = 0.42  # the cosine to a side that sees a surface. A pixel asks from 0.5, and its normal is less exact
_ROOM = 1.004  # a cube over its patch
_BOUNCING = 0.25  # the share of the samples for surfaces that only bounce light
_AXES = np.kron(np.eye(3), [[1], [-1]]).astype(np.float32)  # of the six sides
_RAYS_AT_ONCE, _MARGIN, _OWN_LAYERS = 2**18, 1e-5, 0.25


class Lattice(NamedTuple):
    cubes: Array  # for each patch: the lowest corner, and the size
    samples: Samples
    quads: Array  # QUAD, the coarser first


def make_lattice(world: World, patches: Patches, budget: int) -> Lattice:
    """The lattice of sample points: about `budget` of them, or more if the patches are so many."""
    cubes, fragments = _whole_triangles(world, patches)
    others = _BOUNCING * budget * (~patches.is_baked[patches.of_triangle] & (patches.of_triangle >= 0)).any()
    budgets, spent = (others, budget - others), [0.0, 0.0]  # apart, or wide surroundings would take it all
    quads: list[Array] = []
    samples: list[Samples] = []
    with Task("Placing sample points") as task:
        for level in range(FINEST + 1):
            fragments = halved(fragments, 2**level)
            _measure_clearances(world, patches, cubes, fragments, task)
            new, quad_of, areas = _quads(fragments, patches.of_triangle[fragments.faces // 2], level)
            task.advance(0)  # a level can be long, and this lets it be cancelled
            found = _corner_samples(world, cubes, fragments, new, quad_of)
            task.advance(0)
            needs, is_buried = probe(world, patches, cubes, new, found)
            new["corners"] = _unburied(new["corners"], is_buried) + sum(len(each.sides) for each in samples)
            sizes = cubes[new["patch"], 3] / 2**level
            for kind in np.unique(kinds := patches.is_baked[new["patch"]].astype(int)):
                own = kinds == kind
                new["is_refined"][own], spent[kind] = to_refine(
                    (needs * sizes)[own], areas[own], budgets[kind], spent[kind], FINEST - level
                )
            quads.append(new)
            samples.append(found)
            fragments = fragments.take(new["is_refined"][quad_of])
            task.advance()
            if not len(fragments.faces):
                break
    return _merged(cubes, Samples(*map(np.concatenate, zip(*samples, strict=True))), np.concatenate(quads))


def _whole_triangles(world: World, patches: Patches) -> tuple[Array, Fragments]:
    geometry, chosen = world.surfaces.geometry, np.flatnonzero(patches.of_triangle >= 0)
    corners, normals = (each[geometry.triangles[chosen]] for each in (geometry.positions, geometry.normals))
    patch = patches.of_triangle[chosen]
    low, high = np.full((len(patches.is_baked), 3), 1e30), np.full((len(patches.is_baked), 3), -1e30)
    np.minimum.at(low, patch, corners.min(axis=1).astype(np.float64))
    np.maximum.at(high, patch, corners.max(axis=1).astype(np.float64))
    sizes = np.maximum((high - low).max(axis=1), 1e-9) * _ROOM
    cubes = np.c_[(low + high - sizes[:, None]) / 2, sizes].astype(np.float32)
    across = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals *= np.sign(np.einsum("nkj,nj->nk", normals, across))[..., None]
    facing = np.stack([normals.max(axis=1), -normals.min(axis=1)], axis=2) > _LEAST_FACING
    rows, sides, backs = np.nonzero(
        np.stack([facing, facing[..., ::-1] & patches.has_back[chosen, None, None]], axis=3).reshape(-1, 6, 2)
    )
    placed = (corners[rows] - cubes[patch[rows], None, :3]) / cubes[patch[rows], None, 3:]
    return cubes, Fragments(
        2 * chosen[rows] + backs, sides, to_side(placed, sides), np.full(len(rows), np.nan, np.float32)
    )


def _measure_clearances(world: World, patches: Patches, cubes: Array, fragments: Fragments, task: Task) -> None:
    """Along the axis of the side that sees each. A patch's own layers share quads, so they count as nearer."""
    rows = np.flatnonzero(np.isnan(fragments.clearances))
    for start, stop in spans(len(rows), _RAYS_AT_ONCE):
        task.advance(0)
        faces, sides, corners, _ = fragments.take(rows[start:stop])
        patch = patches.of_triangle[faces // 2]
        places = cubes[patch, :3] + from_side(corners.mean(axis=1), sides) * cubes[patch, 3:]
        ways, margin = _AXES[sides], _MARGIN * (abs(places).max(axis=1, keepdims=True) + cubes[patch, 3:])
        hits = world.caster.nearest(places + margin * ways, ways)
        distances = hits.distance * np.where(patches.of_triangle[hits.triangle] == patch, _OWN_LAYERS, 1)
        is_open = (hits.triangle < 0) | lets_through(world, hits.triangle)
        fragments.clearances[rows[start:stop]] = np.where(is_open, np.inf, distances / cubes[patch, 3])


def _quads(fragments: Fragments, patches: Array, level: int) -> tuple[Array, Array, Array]:
    """The quads that hold fragments, the one of each fragment, and the share of each that they cover."""
    a, b, c = (fragments.corners * np.float32(2**level)).swapaxes(0, 1)
    middles = (a + b + c) / 3
    places = np.clip(middles, 0, 2**level - 1).astype(np.int64)
    keys = cell_keys(patches * 6 + fragments.sides, places)
    _, first, quad_of = np.unique(keys, return_index=True, return_inverse=True)
    quads = np.zeros(len(first), QUAD)
    quads["patch"], quads["side"], quads["level"] = patches[first], fragments.sides[first], level
    quads["place"], quads["is_back"] = places[first], fragments.faces[first] % 2
    low, high = middles[first, 2], middles[first, 2]
    np.minimum.at(low, quad_of, middles[:, 2])
    np.maximum.at(high, quad_of, middles[:, 2])
    quads["depths"] = np.stack([low, high], axis=1)
    areas = abs((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]) / 2
    return quads, quad_of, np.minimum(np.bincount(quad_of, areas), 1)


def _corner_samples(world: World, cubes: Array, fragments: Fragments, quads: Array, quad_of: Array) -> Samples:
    """Sets the quads' corners. Those that meet a column within a cell of each other share the best of their points."""
    cells = 2 ** int(quads["level"][0])
    chosen, points, costs = nearest_to_columns(fragments, cells, quad_of, quads["place"].astype(np.int64))
    chosen, points, owners = chosen.ravel(), points.reshape(-1, 4), np.repeat(quads, 4)
    columns = owners["place"] * (1, 1, 0) + np.tile([(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0)], (len(quads), 1))
    keys = cell_keys(owners["patch"] * 6 + owners["side"], columns)
    order, layers = np.lexsort((points[:, 3], keys)), np.zeros(len(keys), np.int64)
    layers[order[1:]] = np.cumsum((np.diff(keys[order]) != 0) | (np.diff(points[order, 3]) > 1))
    order = np.lexsort((costs.ravel(), layers))
    best = order[np.diff(layers[order], prepend=-1) != 0]
    quads["corners"] = layers.reshape(-1, 4)
    sides, patches = owners["side"][best].astype(np.int64), owners["patch"][best]
    places = cubes[patches, :3] + from_side(points[best, :3], sides) * cubes[patches, 3:] / cells
    return samples_at(world, fragments.faces[chosen[best]], sides, patches, places)


def _unburied(corners: Array, is_buried: Array) -> Array:
    """A sample inside something would darken the visible part of its quads. A neighbour stands in for it."""
    stand_ins = np.arange(len(is_buried))
    for flips in (3, 2, 1):  # the diagonal first, so that a nearer one replaces it
        others = corners[:, np.arange(4) ^ flips]
        is_saved = is_buried[corners] & ~is_buried[others]
        stand_ins[corners[is_saved]] = others[is_saved]
    return stand_ins[corners]


def _merged(cubes: Array, samples: Samples, quads: Array) -> Lattice:
    """The levels share their columns, and so most of their samples."""
    used, own = np.unique(quads["corners"]), cubes[samples.patches]
    places = np.rint((samples.positions - own[:, :3]) / own[:, 3:] * 2**FINEST).clip(0, 2**FINEST).astype(np.int64)
    keys = cell_keys(samples.patches * 6 + samples.sides, places)
    distinct, first = np.unique(keys[used], return_index=True)
    quads["corners"] = np.searchsorted(distinct, keys[quads["corners"]])
    return Lattice(cubes, samples.take(used[first]), quads)
