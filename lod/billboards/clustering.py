"""Hierarchical face clustering: near sets of faces merge while they stay flat, face alike and waste little texture.

Sets are near by their centres, so no connectivity is needed. Each round ranks the pairs by their moments, and merges
the best of those that pass the exact test. A level of the hierarchy starts from the one before.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from veduta.core.arrays import Array, Directions, Floats, Labels
from veduta.core.kernel import kernel
from veduta.core.vec import dot, row
from veduta.lod.billboards.cloud import QUAD_COST, STRAY_SHARE, Planes, Soup, face_span, members
from veduta.lod.billboards.dissolving import dissolved
from veduta.lod.billboards.moments import AREA, POSITION, fit_planes, moments

DEVIATION = 60.0  # degrees between a face and its quad: at this, a sphere or a cylinder shows no gap from any side
_NEIGHBOURS, _PAIRS = (8, 48), 60_000  # fewer neighbours while there are many sets
_ROUND_SHARE = 0.3  # of the sets gain a partner in one round: the rest would get a poor one
_SEED_CELL = 2.0  # errors


def cluster_planes(soup: Soup, error: float, start: Planes | None = None, deviation: float = DEVIATION) -> Planes:
    """Planes that hold every face within `error`. `start` holds those of a smaller error. `deviation` is in degrees."""
    cosine = math.cos(math.radians(deviation))
    owners, normals = _seeds(soup, error, cosine) if start is None else (start.owners, start.normals.copy())
    sums = moments(soup, owners, error)
    while len(sums) > 1:
        first, second, fits = _ranked_pairs(sums, cosine)
        heirs = _merged(soup, owners, first, second, fits, (error, cosine, int(_ROUND_SHARE * len(sums)) + 1))
        won = np.flatnonzero(heirs[second] == first)
        if not len(won):
            break
        normals[first[won]] = fits[won, :3]
        sums[first[won]] += sums[second[won]]
        kept = heirs == np.arange(len(heirs))
        owners, normals, sums = (np.cumsum(kept) - 1)[heirs][owners], normals[kept], sums[kept]
    return dissolved(soup, Planes(owners, normals, balanced_offsets(soup, owners, normals, error)), error, cosine)


def balanced_offsets(soup: Soup, owners: Labels, normals: Directions, error: float) -> Floats:
    """The offset of each set's plane: as near its centre as the error allows, to add as much volume as it cuts off."""
    heights = np.einsum("nij,nj->in", soup.corners, normals[owners])
    low, high = np.full(len(normals), np.inf), np.full(len(normals), -np.inf)
    np.minimum.at(low, owners, heights.min(axis=0))
    np.maximum.at(high, owners, heights.max(axis=0))
    centers = np.bincount(owners, heights.mean(axis=0) * soup.areas) / np.bincount(owners, soup.areas)
    return np.clip(centers, high - error, low + error)


def _seeds(soup: Soup, error: float, cosine: float) -> tuple[Array, Array]:
    """Faces of one small cell that look the same way start as one set, if they pass the test."""
    cells = np.floor(soup.corners.mean(axis=1) / (_SEED_CELL * error)).astype(np.int64)
    keys = np.c_[cells, np.rint(soup.normals * 1.4).astype(np.int64)] @ (2**44, 2**26, 2**8, 16, 4, 1)
    owners = np.unique(keys, return_inverse=True)[1]
    sums = moments(soup, owners, error)
    sets = np.arange(len(sums))
    fits = fit_planes(sums, sets, sets)
    passed = _merged(soup, owners, sets, sets, fits, (error, cosine, len(sets)))[owners] < 0
    _, firsts, split = np.unique(np.where(passed, owners, -1 - np.arange(len(owners))), True, True)
    return split, np.where(passed[firsts, None], fits[owners[firsts], :3], soup.normals[firsts])


def _ranked_pairs(sums: Array, cosine: float) -> tuple[Array, Array, Array]:
    """The pairs of near sets that may merge, the best first, and the plane of each."""
    count, sets = len(sums), np.arange(len(sums))
    centers = sums[:, POSITION : POSITION + 3] / sums[:, AREA, None]
    neighbours = min(int(np.clip(_PAIRS // count, *_NEIGHBOURS)) + 1, count)
    near = KDTree(centers, balanced_tree=False).query(centers, neighbours)[1]
    pairs = np.sort((np.minimum(near, sets[:, None]) * count + np.maximum(near, sets[:, None]))[near != sets[:, None]])
    first, second = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
    alone, fits = fit_planes(sums, sets, sets)[:, 5], fit_planes(sums, first, second)
    distances, sines, areas, apart = *fits[:, 3:].T, alone[first] + alone[second]
    is_sound = (distances < 1) & (sines < 1 - cosine**2 + STRAY_SHARE) & (areas < 1.2 * apart + QUAD_COST)
    order = np.flatnonzero(is_sound)
    order = order[np.argsort((0.25 * areas / apart + distances + 0.5 * sines)[order], kind="stable")]
    return first[order], second[order], fits[order]


def _merged(
    soup: Soup, owners: Array, first: Array, second: Array, fits: Array, limits: tuple[float, float, int]
) -> Array:
    """For each set, itself or the one that it joins. Where a set passes as a pair with itself, -1."""
    lists = members(owners)
    heirs = np.arange(len(lists[0]) - 1)
    _match(heirs, np.zeros(len(heirs), bool), soup, lists, (first, second), fits, limits)
    return heirs


@kernel
def _match(
    heirs: Array,
    is_taken: Array,
    soup: Soup,
    lists: tuple[Array, Array],
    pairs: tuple[Array, Array],
    fits: Array,
    limits: tuple[float, float, int],
) -> None:
    (firsts, faces), (error, cosine, most) = lists, limits
    for i in range(len(fits)):
        a, b, normal = pairs[0][i], pairs[1][i], row(fits, i)
        if is_taken[a] or is_taken[b] or most == 0:
            continue
        low, high, area, stray = math.inf, -math.inf, 0.0, 0.0
        for own in (a, b):
            for k in range(firsts[own], firsts[own + 1]):
                face = faces[k]
                least, greatest = face_span(soup.corners, face, normal)
                low, high, facing = min(low, least), max(high, greatest), dot(row(soup.normals, face), normal)
                area += soup.areas[face]
                stray += soup.areas[face] * ((facing if soup.is_sided else abs(facing)) < cosine)
                if high - low > 2 * error:
                    break
        if high - low <= 2 * error and stray <= STRAY_SHARE * area:
            heirs[b], is_taken[a], is_taken[b], most = a if a != b else -1, True, True, most - 1
