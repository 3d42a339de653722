"""A source as a gonioreflectometer sees it: from one side, under each of the lights that surround it."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Colors, Directions, Indices, Positions, Vec3, Vector
from veduta.core.kernel import kernel
from veduta.core.vec import add, dot, row, scale
from veduta.lod.billboards.cloud import spiral_directions
from veduta.lod.billboards.coverage import pictures
from veduta.lod.billboards.raster import NONE, Faces
from veduta.lod.select.lens import transformed
from veduta.model.billboards.arrays import FloatImage, IndexImage
from veduta.model.billboards.source import COLOR, NORMAL, Source

_LIGHTS = 48
_LIFT = 1.5  # pixels of a shadow map, so that a surface does not shade itself
_LEAST_OPEN = 0.05


class Seen(NamedTuple):
    """A picture, and a sample of the surface for each pixel that shows any."""

    way: Vec3  # to the eye
    frame: Array  # 3 x 4: to a column, a row and a height
    heights: FloatImage
    numbers: IndexImage  # of each pixel's sample, or -1
    points: Positions
    normals: Directions  # on the side that shows
    colors: Colors
    slots: Indices


class Lights(NamedTuple):
    """Distant lights that are spread evenly over the sphere, each with a shadow map."""

    ways: Directions
    frames: Array  # N x 3 x 4, each as `Seen.frame`
    heights: Array  # N x H x W
    pixel: float  # the side of one, in the source's unit


def look_at(source: Source, faces: Faces, pixel: float, way: Vector) -> Seen:
    """An orthographic picture of the source from the direction `way`, with pixels of this side."""
    ((frame, picture),) = pictures(faces, pixel, way[None])
    shows = picture.faces != NONE
    shown, weights = picture.faces[shows], picture.weights[shows]
    looks = source.looks(shown, weights, with_factors=False)
    points = np.einsum("ni,nij->nj", np.c_[1 - weights.sum(axis=1), weights], faces.corners[shown])
    normals = looks[:, NORMAL] * np.where(source.soup.normals[shown] @ way < 0, -1, 1)[:, None]
    numbers = np.where(shows, np.cumsum(shows).reshape(shows.shape) - 1, -1)
    return Seen(
        tuple(way), frame, picture.heights, numbers, points, normals, looks[:, COLOR].copy(), source.slots[shown]
    )


def surround(faces: Faces, pixel: float) -> Lights:
    """Lights all round the faces, whose shadow maps have pixels of this side."""
    ways = spiral_directions(_LIGHTS)
    maps = [(frame, picture.heights) for frame, picture in pictures(faces, pixel, ways, culls=False)]
    heights = np.full((_LIGHTS, *np.max([each.shape for _, each in maps], axis=0)), -np.inf, np.float32)
    for own, (_, each) in zip(heights, maps, strict=True):
        own[: len(each), : each.shape[1]] = each
    return Lights(ways, np.array([frame for frame, _ in maps]), heights, pixel)


def responses(seen: Seen, lights: Lights, reach: float) -> Array:
    """N x 4: the first moment of the light that each sample takes, then the zeroth. Unshadowed: its normal and 1.

    A light is left out if all that hides it lies within `reach`. Any other shadow is for the quads to cast.
    """
    found = np.c_[seen.normals, np.ones(len(seen.normals))]
    _take_shadows(found, seen.points, seen.normals, lights, reach / lights.pixel)
    return found


@kernel
def _take_shadows(found: Array, points: Array, normals: Array, lights: Lights, reach: float) -> None:
    count, rows, columns = lights.heights.shape
    for light in range(count):
        way, frame = row(lights.ways, light), lights.frames[light]
        for i in range(len(points)):
            cosine = dot(row(normals, i), way)
            if cosine > 0:
                x, y, height = transformed(frame, add(row(points, i), scale(row(normals, i), _LIFT * lights.pixel)))
                top = lights.heights[light, min(max(int(y), 0), rows - 1), min(max(int(x), 0), columns - 1)]
                if _LIFT < top - height < reach and found[i, 3] - 4 * cosine / count > _LEAST_OPEN:
                    for k in range(3):
                        found[i, k] -= 6 * cosine * way[k] / count
                    found[i, 3] -= 4 * cosine / count
