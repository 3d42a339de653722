"""The rays that leave a curved sheet: a view that holds them all, and whether any two of them cross."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Array, Box, Matrix
from veduta.lod.select.lens import Lens
from veduta.render.reflections.outlines import Sheet
from veduta.render.reflections.patch import Patch
from veduta.render.reflections.windows import Plane, Rect, axes_along, moved, to_pixels
from veduta.render.view import View

_GRAZING = 0.04  # the least cosine at which the eye may meet the sheet
_WIDEST, _NARROWEST = 4.0, 0.03  # the slopes of a beam's sides
_SHARPNESS = 1.5  # the pixel density that LOD selection assumes, over the beam's mean
_MOST_SPLITS = 3


class Beam(NamedTuple):
    """The reflected rays of the part of a curved sheet that covers `rect` of the picture."""

    sheet: Sheet
    matrix: Matrix  # from the shape to the world
    rect: Rect
    sight: View  # its frustum holds every ray
    plane: Plane  # behind the sheet, facing the scene
    start: Annotated[NDArray[np.float64], "2"]  # (u, v) amid what is in view, where Newton's method starts
    focal: float  # how far behind the sheet the rays seem to come from
    widening: float  # how much faster they spread than before they met it


class NoBeamError(Exception):
    """A sheet does not show each point of the scene in one place, so it cannot be warped. The message says why."""


class _Rays(NamedTuple):
    """The reflected rays on the N x N grid of a patch's samples, in the world."""

    points: Array
    directions: Array
    cosines: Array  # towards the eye
    places: Array  # in the picture, as `to_pixels` gives them


def find_beams(sheet: Sheet, matrix: Matrix, is_solid: bool, view: View, rect: Rect, bounds: Box) -> list[Beam]:
    """The beams of a sheet that covers `rect`: one, or several where its rays spread too widely for one frustum.

    `matrix` places the sheet, `bounds` holds the scene, and the back of a sheet that `is_solid` is never seen.
    """
    rays = _rays_of(sheet.patch, matrix, view)
    is_seen = sheet.patch.is_near & _near_rect(rays.places, rect)
    if not is_seen.any() or (is_solid and rays.cosines[is_seen].max() < 0):
        return []
    if (rays.cosines[is_seen] * np.sign(rays.cosines[is_seen].mean())).min() < _GRAZING:
        raise NoBeamError("it is seen edge on")
    if _has_caustic(rays.points, rays.directions, is_seen, bounds):
        raise NoBeamError("it is concave enough to show a point in several places")
    beams, waiting = [], [(rect, 0)]
    while waiting:
        part, splits = waiting.pop()
        if not (is_seen := sheet.patch.is_near & _near_rect(rays.places, part)).any():
            continue
        if sight := _frustum_round(
            rays.points[is_seen], rays.directions[is_seen], view, _pixels_across(rays.places, is_seen, view)
        ):
            center, start = rays.points[is_seen].mean(axis=0), sheet.patch.samples[0, ..., :2][is_seen].mean(axis=0)
            plane = np.append(-sight.axes[2], sight.axes[2] @ sight.eye - sight.lens.near)
            focal = math.dist(center, sight.eye)
            beams.append(Beam(sheet, matrix, part, sight, plane, start, focal, math.dist(center, view.eye) / focal))
        elif splits < _MOST_SPLITS and min(part.width, part.height) > 1:
            waiting += [(each, splits + 1) for each in part.halves()]
        else:
            raise NoBeamError("it spreads its rays too widely")
    return beams


def _rays_of(patch: Patch, matrix: Array, view: View) -> _Rays:
    frame = matrix @ patch.frame
    points, along, across = patch.samples @ frame[:3, :3].T
    points += frame[:3, 3]
    normals = _unit(np.cross(along, across)) * np.sign(np.linalg.det(frame[:3, :3]))
    arriving = np.broadcast_to(-view.axes[2], points.shape) if view.is_orthographic else _unit(points - view.eye)
    cosines = -(normals * arriving).sum(axis=-1)
    return _Rays(points, arriving + 2 * cosines[..., None] * normals, cosines, to_pixels(view, points))


def _pixels_across(places: Array, is_seen: Array, view: View) -> float:
    """About how many pixels of the picture the samples that are seen span."""
    is_shown = is_seen & (places[..., 2] > view.lens.near)
    pixels = np.where(is_shown[..., None], places[..., :2] / np.maximum(places[..., 2:], 1e-30), np.nan)
    steps = [np.linalg.norm(np.diff(pixels, axis=axis), axis=-1) for axis in (0, 1)]
    step = max((float(np.median(each[each > 0])) for each in steps if (each > 0).any()), default=max(view.size))
    return float(step * max(is_seen.any(axis=0).sum(), is_seen.any(axis=1).sum()))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _near_rect(places: Array, rect: Rect) -> Array:
    """A mask of the samples that are corners of a cell of their grid which may reach into the rectangle."""
    x, y, w = np.moveaxis(places, -1, 0)
    beyond = np.array([x < rect.x * w, x > (rect.x + rect.width) * w, y < rect.y * w, y > (rect.y + rect.height) * w])
    beyond = np.concatenate([beyond, [w <= 0]])
    is_out = (beyond[:, 1:, 1:] & beyond[:, 1:, :-1] & beyond[:, :-1, 1:] & beyond[:, :-1, :-1]).any(axis=0)
    cells = np.pad(~is_out, 1)
    return cells[1:, 1:] | cells[1:, :-1] | cells[:-1, 1:] | cells[:-1, :-1]


def _has_caustic(points: Array, rays: Array, is_seen: Array, bounds: Array) -> bool:
    """Whether a caustic lies within the scene: there a narrow pencil's area, a quadratic in its length, is zero."""
    (su, sv), (ru, rv) = ([each[is_seen] for each in np.gradient(field, axis=(0, 1))] for field in (points, rays))
    points, rays = points[is_seen], rays[is_seen]
    c, b, a = (
        (each * rays).sum(axis=1) for each in (np.cross(su, sv), np.cross(su, rv) + np.cross(ru, sv), np.cross(ru, rv))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.maximum(np.nanmin(np.abs((np.where(rays > 0, bounds[1], bounds[0]) - points) / rays), axis=1), 0)
        turning = np.clip(np.nan_to_num(-b / (2 * a)), 0, reach)
    return any(((c + k * (b + k * a)) * c <= 0).any() for k in (reach, turning))


def _frustum_round(points: Array, rays: Array, view: View, pixels: float) -> View | None:
    """A view whose frustum holds the rays, or None if they spread too widely.

    A frustum is convex, so it holds each ray whose start and direction it holds.
    """
    ahead = _unit(rays.sum(axis=0))
    axes = axes_along(ahead, np.linalg.svd(rays - np.outer(rays @ ahead, ahead), full_matrices=False)[2][0])
    local, middle = rays @ axes.T, points.mean(axis=0)
    if (np.abs(local[:, :2]) > -_WIDEST * local[:, 2:]).any():
        return None
    slopes = np.maximum(1.02 * np.abs(local[:, :2] / local[:, 2:]).max(axis=0), _NARROWEST)
    starts = (points - middle) @ axes.T
    back = float((np.abs(starts[:, :2]) / slopes + starts[:, 2:]).max()) * 1.02
    near = max(back - starts[:, 2].max() - 0.02 * np.ptp(starts, axis=0).max(), 0.01 * back)
    width, height = _SHARPNESS * pixels * slopes / math.sqrt(np.arctan(slopes).prod())
    lens = Lens(
        float(slopes[0]), float(slopes[1]), 0.0, 0.0, float(near), float(width), float(height), view.lens.pixel_error
    )
    return moved(view, middle + back * axes[2], axes, lens)
