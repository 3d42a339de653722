"""The rays that leave a curved sheet: a view that holds them all, and whether any two of them cross."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.select.lens import Lens
from veduta.render.reflections.outlines import Sheet
from veduta.render.reflections.patch import Patch
from veduta.render.reflections.windows import Rect, axes_along, moved, to_pixels
from veduta.render.view import View

_GRAZING = 0.04  # the least cosine at which the eye may meet the sheet
_WIDEST, _NARROWEST = 4.0, 0.03  # the slopes of a beam's sides
_SHARPNESS = 1.5  # of the cut, beside the beam's mean
_MOST_SPLITS = 3


class Beam(NamedTuple):
    sheet: Sheet
    matrix: Array  # from the shape to the world
    rect: Rect
    sight: View  # holds every ray
    plane: Array  # behind the sheet, facing the scene
    start: Array  # (u, v) amid what is in view
    focal: float  # how far behind the sheet the rays seem to come from
    widening: float  # how much faster they spread than before they met it


class NoBeamError(Exception):
    """Says why one point of the scene has no single place in the reflection."""


class _Rays(NamedTuple):
    """On the grid of a patch's samples."""

    points: Array
    ways: Array
    cosines: Array  # towards the eye
    places: Array  # in the picture, as `to_pixels` gives them


def find_beams(sheet: Sheet, matrix: Array, is_solid: bool, view: View, rect: Rect, bounds: Array) -> list[Beam]:
    """One, or where the rays spread more widely than a view can, one for each of several parts of the picture."""
    rays = _rays_of(sheet.patch, matrix, view)
    is_seen = sheet.patch.is_near & _near_rect(rays.places, rect)
    if not is_seen.any() or (is_solid and rays.cosines[is_seen].max() < 0):
        return []
    if (rays.cosines[is_seen] * np.sign(rays.cosines[is_seen].mean())).min() < _GRAZING:
        raise NoBeamError("it is seen edge on")
    if _crosses(rays.points, rays.ways, is_seen, bounds):
        raise NoBeamError("it is concave enough to show a point in several places")
    beams, waiting = [], [(rect, 0)]
    while waiting:
        part, splits = waiting.pop()
        if not (is_seen := sheet.patch.is_near & _near_rect(rays.places, part)).any():
            continue
        if sight := _holding(
            rays.points[is_seen], rays.ways[is_seen], view, _pixels_across(rays.places, is_seen, view)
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
    is_shown = is_seen & (places[..., 2] > view.lens.near)
    pixels = np.where(is_shown[..., None], places[..., :2] / np.maximum(places[..., 2:], 1e-30), np.nan)
    steps = [np.linalg.norm(np.diff(pixels, axis=axis), axis=-1) for axis in (0, 1)]
    step = max((float(np.median(each[each > 0])) for each in steps if (each > 0).any()), default=max(view.size))
    return float(step * max(is_seen.any(axis=0).sum(), is_seen.any(axis=1).sum()))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _near_rect(places: Array, rect: Rect) -> Array:
    """The corners of every cell of the grid that may reach into the rectangle."""
    x, y, w = np.moveaxis(places, -1, 0)
    beyond = np.array([x < rect.x * w, x > (rect.x + rect.width) * w, y < rect.y * w, y > (rect.y + rect.height) * w])
    beyond = np.concatenate([beyond, [w <= 0]])
    is_out = (beyond[:, 1:, 1:] & beyond[:, 1:, :-1] & beyond[:, :-1, 1:] & beyond[:, :-1, :-1]).any(axis=0)
    cells = np.pad(~is_out, 1)
    return cells[1:, 1:] | cells[1:, :-1] | cells[:-1, 1:] | cells[:-1, :-1]


def _crosses(points: Array, rays: Array, is_seen: Array, bounds: Array) -> bool:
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


def _holding(points: Array, rays: Array, view: View, pixels: float) -> View | None:
    """A frustum is convex, so it holds each ray whose start and direction it holds."""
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
