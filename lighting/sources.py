"""An environment as distant lamps, which can cast shadows: its few dominant sources, or all of it in clusters."""

import heapq
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Colors, Directions, Floats
from veduta.core.color import LUMINANCE
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import solid_angles

LEAST_SHARE = 0.05  # of all the light, for a source to count as dominant
WIDEST_RADIUS = 0.3  # in radians; a disc this wide lights a surface within 2.3% as a point does
MOST_SOURCES = 3
COMPACT = 0.04  # radians: a wider source stays in reflections as it is, where a lamp would show as a blur
_THRESHOLDS = (4, 16, 64)  # times the mean. What is too wide at one may have a compact core at the next
_CELL_COLUMNS = 128
_LLOYD_STEPS = 4


class Sources(NamedTuple):
    """An environment's dominant sources, the strongest first. With the residual they add up to its energy."""

    residual: LatLong  # the picture without them
    directions: Directions  # towards each, before the environment's rotation
    illuminances: Colors  # in lux
    radii: Floats  # in radians, of the even disc with the same spread


class Clusters(NamedTuple):
    """A whole environment as distant lamps. The fields are those of `Sources`, and nothing is left over."""

    directions: Directions
    illuminances: Colors
    radii: Floats


def extract_sources(radiance: LatLong, most: int) -> Sources:
    """Take up to `most` dominant, compact sources out of a lat-long picture. With none, the residual is the picture."""
    height, width, _ = radiance.shape
    areas, luminance = solid_angles(height, width), radiance @ LUMINANCE.astype(np.float32)
    total = float(areas @ luminance.sum(axis=1, dtype=np.float64))
    found: list[tuple[float, Array, Array, Array]] = []
    bright = np.flatnonzero(luminance > _THRESHOLDS[0] * total / (4 * np.pi))
    for threshold in np.multiply(_THRESHOLDS, total / (4 * np.pi)):
        bright = bright[luminance.ravel()[bright] > threshold]
        if not len(bright) or most < 1:
            break
        level, labels = luminance.ravel()[bright], _regions(bright, height, width)
        lux = (level - threshold) * areas[bright // width]
        is_left = np.zeros(len(bright), bool)
        for label in np.flatnonzero(np.bincount(labels, lux) >= LEAST_SHARE * total):
            members = labels == label
            moment = lux[members] @ _directions(bright[members], height, width)
            if _radii(moment, lux[members].sum()) > WIDEST_RADIUS:
                is_left |= members
            else:
                found.append((lux[members].sum(), moment, bright[members], 1 - threshold / level[members]))
        bright = bright[is_left]
    found = sorted(found, key=lambda source: -source[0])[:most]
    residual, illuminances = radiance.copy() if found else radiance, np.zeros((len(found), 3))
    for i, (_, _, members, share) in enumerate(found):
        place = np.divmod(members, width)
        taken = radiance[place] * share[:, None]
        illuminances[i], residual[place] = areas[place[0]] @ taken, radiance[place] - taken
    moments = np.array([source[1] for source in found]).reshape(-1, 3)
    radii = np.maximum(_radii(moments, np.array([source[0] for source in found])), np.pi / height / 2)
    return Sources(residual, _unit(moments), illuminances, radii)


def without_suns(radiance: LatLong) -> LatLong:
    """The picture without its dominant sources if they are all compact, and else the picture itself."""
    sources = extract_sources(radiance, MOST_SOURCES)
    return sources.residual if (sources.radii < COMPACT).all() else radiance


def cluster_lights(radiance: LatLong, count: int) -> Clusters:
    """All of a lat-long picture as `count` lights, or fewer if it has fewer bright places.

    The cluster with the most spread light is halved again and again, and then Lloyd's relaxation moves the borders
    (Kollig and Keller 2003). A sun keeps its exact direction, since the cells carry their light's first moment.
    """
    colors, moments = _cells(radiance)
    lux = colors @ LUMINANCE
    colors, moments, lux = colors[lux > 0], moments[lux > 0], lux[lux > 0]
    if not len(lux) or count < 1:
        return Clusters(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0))
    ways = _unit(moments)
    labels = _halved(ways, lux, count)
    for _ in range(_LLOYD_STEPS):
        moved = (ways @ _unit(_sums(labels, moments)).T).argmax(axis=1)
        if len(np.unique(moved)) <= labels.max():  # a cluster would die
            break
        labels = moved
    colors, moments = _sums(labels, colors), _sums(labels, moments)
    order = np.argsort(-(colors @ LUMINANCE), kind="stable")
    radii = np.maximum(_radii(moments, colors @ LUMINANCE), np.pi / len(radiance) / 2)
    return Clusters(_unit(moments)[order], colors[order], radii[order])


def _regions(members: Array, height: int, width: int) -> Array:
    """A label for each of some texels, shared by those that touch, also across the seam and the poles."""
    from scipy.ndimage import label

    mask = np.zeros((height, width), bool)
    mask.ravel()[members] = True
    labels, count = label(mask, np.ones((3, 3)))
    pairs = [labels[:, [0, -1]]] + [np.stack([pole, np.full(width, pole.max())], axis=1) for pole in labels[[0, -1]]]
    merged = np.arange(count + 1)
    for a, b in {(a, b) for a, b in np.concatenate(pairs).tolist() if a and b}:
        merged[merged == merged[a]] = merged[b]
    return merged[labels.ravel()[members]]


def _directions(members: Array, height: int, width: int) -> Array:
    polar, azimuth = (members // width + 0.5) * (np.pi / height), (members % width + 0.5) * (2 * np.pi / width)
    return np.stack([-np.sin(polar) * np.sin(azimuth), np.cos(polar), np.sin(polar) * np.cos(azimuth)], axis=-1)


def _cells(radiance: Array) -> tuple[Array, Array]:
    """For blocks of texels, the RGB illuminance, and the sum of directions weighted by illuminance."""
    height, width, _ = radiance.shape
    step = max(width // _CELL_COLUMNS, 1)
    rows, columns = np.arange(0, height, step), np.arange(0, width, step)
    polar, azimuth = (
        (np.arange(height)[:, None] + 0.5) * (np.pi / height),
        (np.arange(width) + 0.5) * (2 * np.pi / width),
    )
    luminance = radiance @ LUMINANCE
    parts = (-np.sin(polar), np.sin(azimuth)), (np.cos(polar), 1.0), (np.sin(polar), np.cos(azimuth))
    moments = np.stack([down * np.add.reduceat(luminance * along, columns, axis=1) for down, along in parts], axis=-1)
    both = np.concatenate([np.add.reduceat(radiance, columns, axis=1, dtype=np.float64), moments], axis=-1)
    cells = np.add.reduceat(both * solid_angles(height, width)[:, None, None], rows).reshape(-1, 6)
    return cells[:, :3], cells[:, 3:]


def _halved(ways: Array, lux: Array, count: int) -> Array:
    def entry(members: Array) -> tuple[float, int, Array, Array]:
        offsets = ways[members] - np.average(ways[members], axis=0, weights=lux[members])
        spreads, axes = np.linalg.eigh(offsets.T * lux[members] @ offsets)
        side = offsets @ axes[:, -1] > 0
        return -spreads.sum() if 0 < side.sum() < len(side) else 0.0, int(members[0]), members, side

    heap = [entry(np.arange(len(lux)))]
    while len(heap) < count and heap[0][0] < 0:
        _, _, members, side = heapq.heappop(heap)
        heapq.heappush(heap, entry(members[side]))
        heapq.heappush(heap, entry(members[~side]))
    labels = np.empty(len(lux), np.int64)
    for label, (_, _, members, _) in enumerate(heap):
        labels[members] = label
    return labels


def _sums(labels: Array, values: Array) -> Array:
    return np.stack([np.bincount(labels, column) for column in values.T], axis=-1)


def _radii(moments: Array, lux: Array) -> Array:
    """The radius of each source, in radians. Over an even disc of radius r, the mean cosine is (1 + cos r) / 2."""
    return np.arccos(np.clip(2 * np.linalg.norm(moments, axis=-1) / lux - 1, -1, 1))


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 0, vectors / np.maximum(lengths, 1e-300), (0.0, 1.0, 0.0))
