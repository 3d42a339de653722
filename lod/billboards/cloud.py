"""The input and output of the billboard constructions (faces, planes and quads), and the quad round a plane's faces."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import (
    Array,
    Coordinates,
    Corners,
    Directions,
    Doubles,
    FloatArray,
    Floats,
    FloatTable,
    Indices,
    Labels,
    Mask,
    Offsets,
    Vec3,
)
from veduta.core.kernel import inline, kernel
from veduta.core.vec import dot, row
from veduta.lod.clusters import starts

QUAD_COST = 120.0  # squares of the error: as much empty texture takes about as long to draw as one more quad
LEAST_FACING = 0.25  # a cosine: a face that a plane sees on edge would leave no trace in its texture
STRAY_SHARE = 0.1  # of a quad's area may face it by less than asked, or each speck of a noisy scan would need its own
_TURNS = 24  # of a rectangle, tried within a right angle


class Soup(NamedTuple):
    """Faces that need no connectivity. A point is a face whose three corners are one."""

    corners: Corners  # near the origin
    normals: Directions
    areas: Doubles  # N, above zero
    is_sided: bool  # whether faces that look opposite ways must stay apart

    @classmethod
    def of_triangles(cls, corners: Corners, is_sided: bool = False) -> "Soup":
        corners = np.ascontiguousarray(corners, np.float64)
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas = np.linalg.norm(normals, axis=1)
        normals = np.where(areas[:, None] > 0, normals / np.maximum(areas, 1e-300)[:, None], (0.0, 0.0, 1.0))
        return cls(corners, normals, np.maximum(areas / 2, 1e-12 * areas.max(initial=0) or 1e-60), is_sided)

    def take(self, chosen: Indices | Mask) -> "Soup":
        return Soup(self.corners[chosen], self.normals[chosen], self.areas[chosen], self.is_sided)


class Planes(NamedTuple):
    """Planes for a soup. Each face lies within the error of the plane that owns it, and each plane owns a face."""

    owners: Labels  # of each face, its plane
    normals: Directions
    offsets: Floats  # from the origin, along the normal


class Cloud(NamedTuple):
    """Quad q is `origins[q] + u * axes[q, 0] + v * axes[q, 1]`, with (u, v) from zero to `sizes[q]`."""

    origins: Coordinates
    axes: FloatArray  # Q x 3 x 3, right-handed: the last is the normal
    sizes: FloatTable  # Q x 2
    owners: Labels  # of each face, the quad that carries it

    def corners(self) -> FloatArray:
        """The quads' corners, Q x 4 x 3, counter-clockwise from the front."""
        square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        return self.origins[:, None] + (square * self.sizes[:, None]) @ self.axes[:, :2]

    def local(self, corners: Corners) -> Corners:
        """The faces' corners along the axes of their quads."""
        return (corners - self.origins[self.owners, None]) @ self.axes[self.owners].swapaxes(1, 2)

    def distance(self, corners: Corners) -> float:
        """The farthest that any point of the faces is from its quad."""
        local = self.local(corners)
        local[..., :2] -= np.clip(local[..., :2], 0, self.sizes[self.owners, None])
        return math.sqrt(np.einsum("nij,nij->ni", local, local).max())


def members(owners: Labels) -> tuple[Offsets, Indices]:
    """Owner i has the faces `faces[first[i] : first[i + 1]]`. Returns `first` and `faces`."""
    return starts(np.bincount(owners)), np.argsort(owners, kind="stable")


def spiral_directions(count: int) -> Directions:
    """Directions that are spread evenly over the sphere, as is any run of them."""
    steps = np.arange(count) + 0.5
    heights, angles = 1 - 2 * (steps * 0.7548776662466927 % 1), 2 * np.pi * (steps * 0.5698402909980532 % 1)
    radii = np.sqrt(1 - heights**2)
    return np.stack([radii * np.cos(angles), heights, radii * np.sin(angles)], axis=1)


def tangents(normals: Directions) -> FloatArray:
    """N x 3 x 3: right-handed axes whose last is the normal."""
    u = np.cross(np.eye(3)[np.abs(normals).argmin(axis=1)], normals)
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    return np.stack([u, np.cross(normals, u), normals], axis=1)


def frame_quads(soup: Soup, planes: Planes) -> Cloud:
    """In each plane, about the smallest rectangle that holds its faces, with the longer side first."""
    angles, axes = np.arange(2 * _TURNS) * (np.pi / 2 / _TURNS), tangents(planes.normals)
    ways = np.stack([np.cos(angles), np.sin(angles)], axis=1) @ axes[:, :2]
    spans = _spans(soup.corners, planes.owners, ways)
    widths, quads = spans[..., 1] - spans[..., 0], np.arange(len(axes))
    padded = widths + 1e-3 * widths.max(axis=1, keepdims=True)  # so that a line of faces has a best turn too
    turn = (padded[:, :_TURNS] * padded[:, _TURNS:]).argmin(axis=1)
    is_upright = widths[quads, turn] < widths[quads, turn + _TURNS]
    along, across = turn + _TURNS * is_upright, turn + _TURNS * ~is_upright
    axes[:, 0], axes[:, 1] = ways[quads, along], ways[quads, across] * np.where(is_upright, -1, 1)[:, None]
    low = np.where(is_upright, -spans[quads, across, 1], spans[quads, across, 0])
    origins = (np.stack([spans[quads, along, 0], low, planes.offsets], axis=1)[:, None] @ axes)[:, 0]
    return Cloud(origins, axes, np.stack([widths[quads, along], widths[quads, across]], axis=1), planes.owners)


def joined(clouds: list[Cloud], faces: list[Indices]) -> Cloud:
    """One cloud from several. `faces[i]` lists the faces of the whole that `clouds[i]` carries."""
    owners, first = np.empty(sum(map(len, faces)), np.int64), 0
    for cloud, own in zip(clouds, faces, strict=True):
        owners[own], first = cloud.owners + first, first + len(cloud.origins)
    origins, axes, sizes, _ = map(np.concatenate, zip(*clouds, strict=True))
    return Cloud(origins, axes, sizes, owners)


@inline
def face_span(corners: Corners, face: int, way: Vec3) -> tuple[float, float]:
    """The least and the most that a face reaches along a direction."""
    a, b, c = dot(row(corners[face], 0), way), dot(row(corners[face], 1), way), dot(row(corners[face], 2), way)
    return min(a, b, c), max(a, b, c)


def _spans(corners: Array, owners: Array, ways: Array) -> Array:
    spans = np.empty((*ways.shape[:2], 2))
    spans[:] = np.inf, -np.inf
    _widen(spans, corners, owners, np.ascontiguousarray(ways))
    return spans


@kernel
def _widen(spans: Array, corners: Array, owners: Array, ways: Array) -> None:
    for face in range(len(corners)):
        span = spans[owners[face]]
        for k in range(len(span)):
            low, high = face_span(corners, face, row(ways[owners[face]], k))
            span[k, 0], span[k, 1] = min(span[k, 0], low), max(span[k, 1], high)
