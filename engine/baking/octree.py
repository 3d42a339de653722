"""From a position and a normal to a quad: an octree for each patch, whose cells name a quad for each of the six sides.

A quad is also named in the cells just before and behind it. A point that is further off, as on a coarse level of
detail, ends in a larger cell, and so gets a coarser quad of the same surface.
"""

from typing import NamedTuple

import numpy as np

from veduta.baking.fragments import from_side
from veduta.core.arrays import Array, Directions, Indices, Integers, Positions
from veduta.core.kernel import kernel

FINEST = 12  # a patch's cube is halved at most so often
NONE, LEAF = 0xFFFFFFFF, 1 << 31
_BITS = FINEST + 1
_REACH = 0.6  # cells, before and behind a quad
_HANDED_DOWN = 2  # levels, for which a quad stands in where its own finer ones have no part

QUAD = np.dtype(
    [
        ("patch", "i8"),
        ("side", "i8"),
        ("level", "i8"),
        ("place", "i8", 3),  # its cell, as `Fragments.corners` are ordered
        ("depths", "f4", 2),  # the range of its surface along the side's axis, in cells
        ("corners", "i8", 4),  # samples: the second coordinate steps first
        ("is_back", "?"),
        ("is_refined", "?"),
    ]
)


class Octree(NamedTuple):
    nodes: Array  # each patch's root, then blocks of eight. NONE, or LEAF and a cell, or where a block starts
    cells: Array  # N x 6 quads, or NONE


def cell_keys(owners: Array, places: Array) -> Array:
    return ((owners << _BITS | places[:, 0]) << _BITS | places[:, 1]) << _BITS | places[:, 2]


def _parent_keys(keys: Array) -> Array:
    places = (keys[:, None] >> np.array([2 * _BITS, _BITS, 0])) % 2**_BITS
    return cell_keys(keys >> 3 * _BITS, places >> 1)


def parents(quads: Array) -> Array:
    """The quad that each was refined from, or where there is none, itself."""
    result = np.arange(len(quads))
    keys = cell_keys(quads["patch"] * 6 + quads["side"], quads["place"])
    for level in range(1, int(quads["level"].max(initial=0)) + 1):
        above, own = (np.flatnonzero(quads["level"] == each) for each in (level - 1, level))
        wanted = _parent_keys(keys[own])
        found = above[np.minimum(np.searchsorted(keys[above], wanted), len(above) - 1)]
        result[own] = np.where(keys[found] == wanted, found, own)
    return result


def make_octree(quads: Array, patches: int) -> Octree:
    claims = [_claims(quads, level) for level in range(int(quads["level"].max(initial=0)) + 1)]
    levels = [np.unique(keys) for keys, _ in claims]
    for level in range(len(levels) - 1, 0, -1):
        levels[level - 1] = np.union1d(levels[level - 1], _parent_keys(levels[level]))
    nodes, cells = [np.full(patches, NONE)], [np.full((len(levels[0]), 6), -1)]
    entries = levels[0] >> 3 * _BITS  # where the last of `nodes` points to each cell of the level
    for level, keys in enumerate(levels):
        claimed, numbers = claims[level]
        cells[-1][np.searchsorted(keys, claimed), quads["side"][numbers]] = numbers
        leaves = LEAF + sum(map(len, cells[:-1])) + np.arange(len(keys))
        nodes[-1][entries] = leaves
        if level + 1 < len(levels):
            below = levels[level + 1]
            parent = np.searchsorted(keys, _parent_keys(below))
            split, block = np.unique(parent, return_inverse=True)
            nodes[-1][entries[split]] = sum(map(len, nodes)) + 8 * np.arange(len(split))
            nodes.append(np.repeat(leaves[split], 8))
            entries = 8 * block + (below >> 2 * _BITS & 1) + 2 * (below >> _BITS & 1) + 4 * (below & 1)
            handed = cells[-1][parent]
            is_spent = quads["is_refined"][handed] & (quads["level"][handed] <= level - _HANDED_DOWN)
            cells.append(np.where(is_spent, -1, handed))
    words = np.concatenate(nodes)
    is_leaf = (words >= LEAF) & (words != NONE)
    distinct, numbers = np.unique(np.concatenate(cells)[words[is_leaf] - LEAF], axis=0, return_inverse=True)
    words[is_leaf] = LEAF + numbers
    return Octree(words.astype(np.uint32), distinct.astype(np.uint32))


def _claims(quads: Array, level: int) -> tuple[Array, Array]:
    """Keys of cells, each with the nearest quad from a side."""
    numbers = np.repeat(np.flatnonzero(quads["level"] == level), 3)
    own, steps = quads[numbers], np.resize([0, -1, 1], len(numbers))
    own["place"][:, 2] += steps
    depth, (low, high) = own["place"][:, 2], own["depths"].T
    gaps = np.where(steps == 0, -1, np.maximum(low - depth - 1, depth - high))
    kept = np.flatnonzero((gaps < _REACH) & (depth >= 0) & (depth < 2**level))
    kept = kept[np.argsort(gaps[kept], kind="stable")]
    sides, places = own["side"][kept], from_side(own["place"][kept], own["side"][kept])
    nearest = np.unique(cell_keys(own["patch"][kept] * 6 + sides, places), return_index=True)[1]
    return cell_keys(own["patch"][kept], places)[nearest], numbers[kept][nearest]


@kernel
def locate(
    octree: Octree, cubes: Array, patches: Integers, positions: Positions, normals: Directions
) -> tuple[Indices, Array]:
    """Each point's quad from the side that it faces most, or -1, and where it is across that side of its cube."""
    found, places, place = np.full(len(patches), -1), np.zeros((len(patches), 2), np.float32), np.empty(3)
    for i in range(len(patches)):
        for axis in range(3):
            place[axis] = min(max((positions[i, axis] - cubes[patches[i], axis]) / cubes[patches[i], 3], 0), 0.99999)
        x, y, z = int(place[0] * 2**FINEST), int(place[1] * 2**FINEST), int(place[2] * 2**FINEST)
        word, shift, best = np.int64(octree.nodes[patches[i]]), FINEST, 0.0
        while word < LEAF:
            shift -= 1
            word = np.int64(octree.nodes[word + (x >> shift & 1) + 2 * (y >> shift & 1) + 4 * (z >> shift & 1)])
        for axis in range(3 if word != NONE else 0):
            quad = octree.cells[word - LEAF, 2 * axis + (normals[i, axis] < 0)]
            if quad != NONE and abs(normals[i, axis]) > best:
                found[i], best = quad, abs(normals[i, axis])
                places[i, 0], places[i, 1] = place[(axis + 1) % 3], place[(axis + 2) % 3]
    return found, places
