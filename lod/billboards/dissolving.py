"""Removing quads: one whose faces all fit on others, within the error and near their rectangles, gives them up.

Merging takes whole sets, and leaves many that no one partner suits, most of all in foliage.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from veduta.core.arrays import Array
from veduta.core.kernel import inline, kernel
from veduta.core.vec import dot, row
from veduta.lod.billboards.cloud import LEAST_FACING, STRAY_SHARE, Cloud, Planes, Soup, face_span, frame_quads

_NEIGHBOURS = 64
_REACH = 2.0  # errors by which a rectangle may grow


def dissolved(soup: Soup, planes: Planes, error: float, cosine: float) -> Planes:
    """The planes that are left when those that can have given up their faces, the smallest first.

    No quad gets more than `STRAY_SHARE` of faces that face it by less than `cosine`.
    """
    cloud, owners = frame_quads(soup, planes), planes.owners.copy()
    centers, count = cloud.corners().mean(axis=1), len(planes.offsets)
    near = KDTree(centers).query(centers, min(_NEIGHBOURS, count))[1].reshape(count, -1)
    facing = np.einsum("ni,ni->n", soup.normals, planes.normals[owners])
    strays = (facing if soup.is_sided else np.abs(facing)) < cosine
    room = np.bincount(owners, soup.areas * (STRAY_SHARE - strays))
    heads, links = np.full(count, -1), np.empty((2, len(owners)), np.int64)
    order = np.argsort(np.bincount(owners, soup.areas), kind="stable")
    _dissolve(soup, cloud._replace(owners=owners), order, near, (heads, links, room), (error, cosine))
    kept, owners = np.unique(owners, return_inverse=True)
    return Planes(owners, planes.normals[kept], planes.offsets[kept])


@inline
def _facing(soup: Soup, cloud: Cloud, face: int, quad: int) -> float:
    facing = dot(row(soup.normals, face), row(cloud.axes[quad], 2))
    return facing if soup.is_sided else abs(facing)


@inline
def _overhang(soup: Soup, cloud: Cloud, face: int, quad: int, axis: int) -> float:
    way = row(cloud.axes[quad], axis)
    (low, high), start = face_span(soup.corners, face, way), dot(row(cloud.origins, quad), way)
    return max(start - low, high - start - (cloud.sizes[quad, axis] if axis < 2 else 0.0), 0.0)


@kernel
def _dissolve(
    soup: Soup, cloud: Cloud, order: Array, near: Array, state: tuple[Array, Array, Array], limits: tuple[float, float]
) -> None:
    """A quad's faces are a list from `heads` through `links[0]`. `links[1]` holds the quad that each would go to."""
    (heads, links, room), (error, cosine) = state, limits
    for face in range(len(soup.areas)):
        links[0, face], heads[cloud.owners[face]] = heads[cloud.owners[face]], face
    for quad in order:
        face = heads[quad]
        while face >= 0:
            best, least = -1, math.inf
            for other in near[quad]:
                facing = _facing(soup, cloud, face, other)
                if other == quad or heads[other] < 0 or facing < LEAST_FACING:
                    continue
                is_stray = facing < cosine
                if (is_stray and room[other] < soup.areas[face]) or _overhang(soup, cloud, face, other, 2) > error:
                    continue
                beyond = max(_overhang(soup, cloud, face, other, 0), _overhang(soup, cloud, face, other, 1)) / error
                if beyond <= _REACH and beyond + is_stray - facing < least:
                    best, least = other, beyond + is_stray - facing
            if best < 0:
                break
            room[best] -= soup.areas[face] * ((_facing(soup, cloud, face, best) < cosine) - STRAY_SHARE)
            links[1, face], face = best, links[0, face]
        stop, face = face, heads[quad]
        while face != stop:  # hand the faces over, or if one found no home, give the room back
            other, following = links[1, face], links[0, face]
            if stop < 0:
                cloud.owners[face], links[0, face], heads[other], heads[quad] = other, heads[other], face, following
            else:
                room[other] += soup.areas[face] * ((_facing(soup, cloud, face, other) < cosine) - STRAY_SHARE)
            face = following
