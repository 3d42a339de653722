"""The rays that leave a curved sheet: a view that holds them all, and whether any two of them cross."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.lens import Lens
from veduta.render.reflections.outlines import Sheet
from veduta.render.reflections.windows import Rect, axes_along, moved, to_pixels
from veduta.render.view import View

_GRAZING = 0.04  # the least cosine at which the eye may meet the sheet
_WIDEST, _NARROWEST = 6.0, 0.03  # the slopes of a beam's sides
_SHARPNESS = 1.5  # of the cut, beside the beam's mean


class Beam(NamedTuple):
    sheet: Sheet
    matrix: Array  # from the shape to the world
    sight: View  # holds every ray
    plane: Array  # behind the sheet, facing the scene
    start: Array  # (u, v) amid what is in view
    focal: float  # how far behind the sheet the rays seem to come from
    widening: float  # how much faster they spread than before they met it


def find_beam(sheet: Sheet, matrix: Array, is_solid: bool, view: View, rect: Rect, bounds: Array) -> Beam | str | None:
    """None if it is out of sight, and the reason if one point of the scene could show in several places of it."""
    assert sheet.patch
    frame = matrix @ sheet.patch.frame
    points, along, across = sheet.patch.samples @ frame[:3, :3].T
    points += frame[:3, 3]
    normals = _unit(np.cross(along, across)) * np.sign(np.linalg.det(frame[:3, :3]))
    arriving = _unit(points - view.eye) if not view.is_orthographic else np.broadcast_to(-view.axes[2], points.shape)
    cosines = -(normals * arriving).sum(axis=-1)
    rays, places = arriving + 2 * cosines[..., None] * normals, to_pixels(view, points)
    is_seen = sheet.patch.is_near & _near_rect(places, rect)
    if not is_seen.any() or (is_solid and cosines[is_seen].max() < 0):
        return None
    if (cosines[is_seen] * np.sign(cosines[is_seen].mean())).min() < _GRAZING:
        return "it is seen edge on"
    if _crosses(points, rays, is_seen, bounds):
        return "it is concave enough to show a point in several places"
    is_ahead = places[..., 2] > view.lens.near
    pixels = np.where((is_seen & is_ahead)[..., None], places[..., :2] / np.maximum(places[..., 2:], 1e-30), np.nan)
    steps = [np.linalg.norm(np.diff(pixels, axis=axis), axis=-1) for axis in (0, 1)]
    step = max((float(np.median(each[each > 0])) for each in steps if (each > 0).any()), default=max(view.size))
    span = _SHARPNESS * step * max(is_seen.any(axis=0).sum(), is_seen.any(axis=1).sum())
    if (sight := _holding(points[is_seen], rays[is_seen], view, float(span))) is None:
        return "it spreads its rays too widely"
    center = points[is_seen].mean(axis=0)
    focal = float(np.linalg.norm(center - sight.eye))
    plane = np.append(-sight.axes[2], sight.axes[2] @ sight.eye - sight.lens.near)
    start = sheet.patch.samples[0, ..., :2][is_seen].mean(axis=0)
    return Beam(sheet, matrix, sight, plane, start, focal, float(np.linalg.norm(center - view.eye)) / focal)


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
    width, height = pixels * slopes / slopes.max() * (slopes.max() / slopes.min()) ** 0.5
    lens = Lens(
        float(slopes[0]), float(slopes[1]), 0.0, 0.0, float(near), float(width), float(height), view.lens.pixel_error
    )
    return moved(view, middle + back * axes[2], axes, lens)
