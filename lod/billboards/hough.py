"""Planes from Hough space (Décoret et al. 2003): again and again, the plane that stands for the most area left.

The space is a table of directions by offsets. A face votes, with its projected area, for each plane that it is within
the error of, and against those that just miss it from inside, which favours planes that touch the model from outside.
"""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import kernel
from veduta.core.vec import dot, row
from veduta.lod.billboards.cloud import LEAST_FACING, QUAD_COST, Planes, Soup, face_span, spiral_directions, tangents
from veduta.lod.billboards.clustering import balanced_offsets
from veduta.lod.billboards.moments import AREA, POSITION, fit_planes, moments

_DIRECTIONS = 256
_BINS_PER_ERROR, _MOST_BINS = 2.0, 2048
_PENALTY = 0.5
_REFINEMENTS = 4


def hough_planes(soup: Soup, error: float) -> Planes:
    ways = np.concatenate([np.eye(3), -np.eye(3), spiral_directions(_DIRECTIONS)])
    reach = float(np.linalg.norm(soup.corners, axis=2).max()) + 3 * error
    step = max(error / _BINS_PER_ERROR, 2 * reach / _MOST_BINS)
    rises = np.zeros((len(ways), int(2 * reach / step) + 3))  # from each bin to the next
    _vote(rises, soup, ways, (error, reach, step), 1.0)
    owners, left, rest = np.empty(len(soup.areas), np.int64), np.arange(len(soup.areas)), soup
    normals: list[Array] = []
    while len(left):
        way, place = np.unravel_index(rises.cumsum(axis=1).argmax(), rises.shape)
        normal, held = _refined(rest, ways[way], place * step - reach, error)
        taken, faces = rest.take(held), left[held]
        _vote(rises, taken, ways, (error, reach, step), -1.0)
        for part in _compact_parts(taken.corners @ tangents(normal[None])[0, :2].T / error):
            owners[faces[part]] = len(normals)
            normals.append(normal)
        rest, left = rest.take(~held), left[~held]
    return Planes(owners, np.array(normals), balanced_offsets(soup, owners, np.array(normals), error))


def _refined(soup: Soup, normal: Array, offset: float, error: float) -> tuple[Array, Array]:
    """A plane near the table's that holds more, and which faces it holds. Some face is always held."""
    held, score = _held(soup, normal, offset, error)
    largest = int(soup.areas.argmax())
    if score < soup.areas[largest]:  # the table is too coarse for large faces
        normal = soup.normals[largest]
        held, score = _held(soup, normal, soup.corners[largest, 0] @ normal, error)
        held[largest] = True
    for _ in range(_REFINEMENTS):
        sums = moments(soup.take(held), np.zeros(held.sum(), np.int64), error)
        better = fit_planes(sums, np.arange(1), np.arange(1))[0, :3]
        more, gain = _held(soup, better, sums[0, POSITION : POSITION + 3] @ better / sums[0, AREA] * error, error)
        if gain <= score:
            break
        normal, held, score = better, more, gain
    return normal, held


def _held(soup: Soup, normal: Array, offset: float, error: float) -> tuple[Array, float]:
    """The faces within the error of a plane that show on it, and their projected area."""
    is_near = (np.abs(soup.corners.reshape(-1, 3) @ normal - offset) <= error).reshape(-1, 3)
    facing = soup.normals @ normal if soup.is_sided else np.abs(soup.normals @ normal)
    held = is_near[:, 0] & is_near[:, 1] & is_near[:, 2] & (facing > LEAST_FACING)
    return held, float(soup.areas[held] @ facing[held])


def _compact_parts(corners: Array) -> list[Array]:
    """The faces of a plane, parted at gaps that waste more texture than a quad costs. Lengths count in errors."""
    lows, highs = corners.min(axis=1), corners.max(axis=1)
    parts, waiting = [], [np.arange(len(corners))]
    while waiting:
        faces = waiting.pop()
        for axis in range(2):
            order = faces[np.argsort(lows[faces, axis])]
            gaps = np.append(lows[order[1:], axis] - np.maximum.accumulate(highs[order, axis])[:-1], 0)
            if gaps.max() * (highs[faces, 1 - axis].max() - lows[faces, 1 - axis].min()) > 4 * QUAD_COST:
                waiting += np.split(order, [gaps.argmax() + 1])
                break
        else:
            parts.append(faces)
    return parts


@kernel
def _vote(rises: Array, soup: Soup, ways: Array, lengths: tuple[float, float, float], sign: float) -> None:
    error, reach, step = lengths
    for k in range(len(ways)):
        way = row(ways, k)
        for face in range(len(soup.areas)):
            facing = dot(row(soup.normals, face), way)
            facing = facing if soup.is_sided else abs(facing)
            low, high = face_span(soup.corners, face, way)
            if facing > LEAST_FACING and high - low <= 2 * error:
                area, first = sign * facing * soup.areas[face], (high - error + reach) / step + 1
                rises[k, int(first - error / step)] -= _PENALTY * area
                rises[k, int(first)] += (1 + _PENALTY) * area
                rises[k, int((low + error + reach) / step + 1)] -= area
