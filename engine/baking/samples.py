"""Points on surfaces, and the rays that leave them."""

from typing import NamedTuple

import numpy as np

from veduta.baking.fragments import from_side
from veduta.core.arrays import Array, Directions, Floats, Indices, Integers, Mask, Positions
from veduta.core.raycast import FAR
from veduta.core.transform import normalized
from veduta.lighting.transport.hemisphere import BINS, stratified
from veduta.tracing import direct, paths
from veduta.tracing.surfaces import OPAQUE, describe
from veduta.tracing.world import World


class Samples(NamedTuple):
    positions: Array  # about the bake's origin, and just off the surface, where rays start
    frames: Array  # N x 3 x 3: the rows are two tangents and the smooth normal
    facets: Array  # the triangle's own normal
    sides: Array
    patches: Array

    def take(self, chosen: Array | slice) -> "Samples":
        return Samples(*(each[chosen] for each in self))


def samples_at(world: World, faces: Array, sides: Integers, patches: Integers, places: Positions) -> Samples:
    """`faces` are as in `Fragments`, and `places` are positions on them."""
    geometry, triangles = world.surfaces.geometry, (faces // 2).astype(np.int32)
    vertices = geometry.triangles[triangles]
    a, b, c = geometry.positions[vertices.T].astype(np.float64)
    across = np.cross(b - a, c - a)
    dual = across / np.maximum(_dot(across, across), 1e-300)[:, None]
    weights = np.stack([_dot(np.cross(p - places, q - places), dual) for p, q in ((b, c), (c, a), (a, b))], axis=1)
    weights = np.maximum(weights, 1e-6)
    weights /= weights.sum(axis=1, keepdims=True)
    facets = (normalized(across) * (1 - 2 * (faces[:, None] % 2))).astype(np.float32)
    us, vs = np.ascontiguousarray(weights.T[1:], np.float32)
    points = describe(world.surfaces, triangles, us, vs, -facets)
    normals = np.einsum("nk,nkj->nj", weights, geometry.normals[vertices])
    normals = normalized(normals * np.sign(_dot(normals, facets))[:, None] + 1e-4 * facets)
    positions = points["position"] + facets * 4 * points["margin"][:, None]
    return Samples(positions, _frames(normals, sides), facets, sides, patches)


def _frames(normals: Array, sides: Array) -> Array:
    """The side's own axes, tipped over to the normal, so that neighbours have frames alike."""
    first, axis = (from_side(np.tile(each, (len(sides), 1)), sides) for each in ((1.0, 0, 0), (0, 0, 1.0)))
    half = normalized(normals + 1.001 * axis * (1 - 2 * (sides[:, None] % 2)))
    tangents = first - 2 * half * _dot(half, first)[:, None]
    tangents = normalized(tangents - normals * _dot(tangents, normals)[:, None])
    return np.stack([tangents, np.cross(normals, tangents), normals], axis=1, dtype=np.float32)


def spread(samples: Samples, splits: int, seed: int) -> Array:
    """N x BINS x splits² x 3: jittered directions in the world, for each bin above each sample."""
    count = len(samples.positions)
    local = stratified(splits, np.random.default_rng(seed).random((2, count, BINS, splits**2), np.float32))
    return (local.reshape(count, -1, 3) @ samples.frames).reshape(local.shape)


def lets_through(world: World, triangles: Indices) -> Mask:
    """Whether any light may pass each of these triangles."""
    looks = world.surfaces.looks
    return ((looks["mode"] != OPAQUE) | (looks["transmission"] > 0))[world.surfaces.geometry.materials[triangles]]


def transmittance(world: World, origins: Positions, directions: Directions) -> Floats:
    """The share of distant light that gets to each origin from its direction, as one number for all colours."""
    if world.is_opaque:
        return (~world.caster.blocked(origins, directions)).astype(np.float32)
    first = world.caster.nearest(origins, directions).triangle
    shares, rays = (first < 0).astype(np.float32), np.flatnonzero((first >= 0) & lets_through(world, first))
    shares[rays] = through_panes(world, origins[rays], directions[rays])
    return shares


def through_panes(world: World, origins: Positions, directions: Directions) -> Floats:
    """`transmittance`, for rays that are known to meet something that `lets_through`. It overwrites the arrays."""
    film, cargo = np.zeros((len(origins), 4)), np.empty(len(origins), direct.CARGO)
    cargo["light"], cargo["pixel"] = 1, np.arange(len(origins))
    world.cast(film, direct.Shadows(origins, directions, np.full(len(film), FAR, np.float32), cargo))
    return film[:, :3].mean(axis=1, dtype=np.float32)


def leaving(origins: Positions, directions: Directions, rows: Indices, seed: int) -> paths.Wave:
    """Paths that have just left a matt surface, each for a row of a film. The wave owns the arrays that it is given."""
    records = np.zeros(len(rows), paths.PATH)
    records["weight"], records["pixel"], records["bounces"], records["is_diffused"] = 1, rows, 1, True
    records["key"] = np.random.default_rng(seed).integers(2**32, size=len(rows), dtype=np.uint32)
    return paths.Wave(records, origins, directions)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("nk,nk->n", a, b)
