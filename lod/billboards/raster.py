"""Drawing faces on the CPU, with their cut-outs: into an atlas, or into a view of the whole."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import (
    Array,
    Bytes,
    Corners,
    FloatArray,
    Floats,
    FloatTable,
    Integers,
    IntegerTable,
    Labels,
    Mask,
)
from veduta.core.kernel import inline, kernel
from veduta.core.vec import row
from veduta.lod.select.lens import transformed

NONE = -1
START, WIDTH, HEIGHT, CLAMPS_U, CLAMPS_V = range(5)


class Faces(NamedTuple):
    """Triangles, and where they let light through."""

    corners: Corners  # of N faces
    is_sided: Mask  # unseen from behind
    opacities: Floats
    stencils: Integers  # the row of `table` by which each is cut out, or NONE
    uvs: FloatArray  # N x 3 x 2 in its stencil, if any face has one
    table: IntegerTable  # START in `alphas`, and the other columns
    alphas: Bytes  # bytes: one stencil's rows after another's


class Picture(NamedTuple):
    """What each pixel's centre sees from above."""

    heights: FloatTable  # H x W; minus infinity where it sees nothing
    faces: IntegerTable  # H x W: the face, or NONE
    weights: FloatArray  # H x W x 2: of the face's second and third corners


def plain_faces(corners: Corners) -> Faces:
    """Faces that are opaque, and seen from both sides."""
    count = len(corners)
    stencils = np.full(count, NONE), np.empty((0, 3, 2), np.float32), np.empty((0, 5), np.int64), np.empty(0, np.uint8)
    return Faces(corners, np.zeros(count, bool), np.ones(count, np.float32), *stencils)


def draw(faces: Faces, frames: FloatArray, frame_of: Labels, shape: tuple[int, int], *, culls: bool) -> Picture:
    """Rasterise the faces into a picture of `shape`. With `culls`, a sided face is not drawn from behind.

    Face i goes through `frames[frame_of[i]]`, 3 x 4, to a column, a row and a height.
    """
    picture = Picture(
        np.full(shape, -np.inf, np.float32), np.full(shape, NONE, np.int32), np.empty((*shape, 2), np.float32)
    )
    _draw(picture, faces, np.ascontiguousarray(frames), frame_of, culls)
    return picture


@inline
def _texel(place: float, count: int, clamps: int) -> int:
    return int(min(max(place if clamps else place - np.floor(place), 0.0) * count, count - 1.0))


@inline
def _alpha(faces: Faces, face: int, u: float, v: float) -> float:
    if faces.stencils[face] == NONE:
        return faces.opacities[face] * 1.0
    uvs, stencil = faces.uvs[face], faces.table[faces.stencils[face]]
    x = _texel(uvs[0, 0] * (1 - u - v) + uvs[1, 0] * u + uvs[2, 0] * v, stencil[WIDTH], stencil[CLAMPS_U])
    y = _texel(uvs[0, 1] * (1 - u - v) + uvs[1, 1] * u + uvs[2, 1] * v, stencil[HEIGHT], stencil[CLAMPS_V])
    return faces.opacities[face] * faces.alphas[stencil[START] + y * stencil[WIDTH] + x] / 255


@kernel
def _draw(picture: Picture, faces: Faces, frames: Array, frame_of: Array, culls: bool) -> None:
    rows, columns = picture.faces.shape
    for face in range(len(faces.corners)):
        frame, corners = frames[frame_of[face]], faces.corners[face]
        a = transformed(frame, row(corners, 0))
        b = transformed(frame, row(corners, 1))
        c = transformed(frame, row(corners, 2))
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        if area == 0 or (culls and area < 0 and faces.is_sided[face]):
            continue
        left, right = math.ceil(min(a[0], b[0], c[0]) - 0.5), math.floor(max(a[0], b[0], c[0]) - 0.5)
        top, bottom = math.ceil(min(a[1], b[1], c[1]) - 0.5), math.floor(max(a[1], b[1], c[1]) - 0.5)
        for y in range(max(top, 0), min(bottom + 1, rows)):
            for x in range(max(left, 0), min(right + 1, columns)):
                dx, dy = (x + 0.5 - a[0]) / area, (y + 0.5 - a[1]) / area
                u, v = dx * (c[1] - a[1]) - dy * (c[0] - a[0]), dy * (b[0] - a[0]) - dx * (b[1] - a[1])
                height = a[2] + u * (b[2] - a[2]) + v * (c[2] - a[2])
                if min(u, v, 1 - u - v) < -1e-9 or height <= picture.heights[y, x]:
                    continue
                # What is partly opaque covers that share of the pixels, and each face draws its own lots.
                lot = (face * 2654435761 & 0xFFFF) / 65536 + x * 0.7548776662 + y * 0.569840291
                if _alpha(faces, face, u, v) > lot - np.floor(lot):
                    picture.heights[y, x], picture.faces[y, x] = height, face
                    picture.weights[y, x, 0], picture.weights[y, x, 1] = u, v
