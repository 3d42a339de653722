"""The part of a picture that a reflector covers, and the views that are taken through it."""

import copy
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from veduta.core.arrays import Matrix, Positions, Rotation, Vector
from veduta.lod.select.lens import Lens
from veduta.render.view import View

Plane: TypeAlias = Annotated[NDArray[np.float64], "4: a unit normal, and the offset in metres"]
PixelPlaces: TypeAlias = Annotated[NDArray[np.float64], "... x 3, homogeneous: x and y in pixels times w, and w"]


class Rect(NamedTuple):
    """A rectangle of a picture, in pixels from its top left corner."""

    x: int
    y: int
    width: int
    height: int

    def flipped(self, picture_width: int) -> "Rect":
        """The same pixels, once the picture is flipped from left to right."""
        return self._replace(x=picture_width - self.x - self.width)

    def shrunk(self, factor: int) -> "Rect":
        """The least rectangle that covers this one in a picture that is `factor` times smaller."""
        x, y = self.x // factor, self.y // factor
        return Rect(x, y, -(-(self.x + self.width) // factor) - x, -(-(self.y + self.height) // factor) - y)

    def halves(self) -> tuple["Rect", "Rect"]:
        """The rectangle, cut across its longer side."""
        x, y, width, height = self
        if width >= height:
            return Rect(x, y, width // 2, height), Rect(x + width // 2, y, width - width // 2, height)
        return Rect(x, y, width, height // 2), Rect(x, y + height // 2, width, height - height // 2)

    def corners(self, margin: float = 0) -> PixelPlaces:
        """The four corners, `margin` pixels farther out, as rows (x, y, 1): clockwise from the top left."""
        left, top = self.x - margin, self.y - margin
        right, bottom = self.x + self.width + margin, self.y + self.height + margin
        return np.array([(left, top, 1), (right, top, 1), (right, bottom, 1), (left, bottom, 1)], float)

    def crop(self, size: tuple[int, int]) -> Matrix:
        """The matrix from the clip space of a picture of `size` to the clip space of this rectangle of it."""
        matrix = np.diag([size[0] / self.width, size[1] / self.height, 1, 1])
        matrix[:2, 3] = (size[0] - 2 * self.x) / self.width - 1, 1 - (size[1] - 2 * self.y) / self.height
        return matrix


def to_pixels(view: View, points: Positions) -> PixelPlaces:
    """Project points of the world into the view's picture. Behind the eye, w is not above zero."""
    x, y, z = np.moveaxis((points - view.eye) @ view.axes.T, -1, 0)
    lens, w = view.lens, np.ones_like(z) if view.is_orthographic else -z
    x, y = x / (lens.half_x + lens.slope_x), y / (lens.half_y + lens.slope_y)
    (width, height), (left, top) = view.whole or view.size, view.corner
    return np.stack([(w + x) * width / 2 - w * left, (w - y) * height / 2 - w * top, w], axis=-1)


def covered(view: View, corners: Positions, within: Rect) -> Rect | None:
    """The rectangle of `within` that the convex hull of a few points can cover, or None if it covers none of it."""
    places = to_pixels(view, corners)
    least = 1e-6 * np.abs(places[:, 2]).max()
    front, back = places[places[:, 2] > least], places[places[:, 2] <= least]
    if not len(front):
        return None
    shares = (front[:, None, 2:] - least) / (front[:, None, 2:] - back[:, 2:])
    places = np.vstack([front, (front[:, None] + shares * (back - front[:, None])).reshape(-1, 3)])
    pixels, limits = places[:, :2] / places[:, 2:], within.corners()[::2, :2]
    low, high = (np.clip(each, *limits).astype(int) for each in (pixels.min(axis=0) - 2, pixels.max(axis=0) + 3))
    return Rect(*low.tolist(), *(high - low).tolist()) if (high > low).all() else None


def moved(view: View, eye: Vector, axes: Rotation, lens: Lens | None = None) -> View:
    """A copy of the view with another eye and axes, and perhaps another lens."""
    other = copy.copy(view)
    other.eye, other.axes, other.lens = eye, axes, lens or view.lens
    other.is_orthographic = other.lens.slope_y == 0
    return other


def axes_along(ahead: Vector, right: Vector) -> Rotation:
    """The rows right, up and back of a camera that looks along `ahead`, with its right as near `right` as can be."""
    back = -ahead / np.linalg.norm(ahead)
    up = np.cross(back, right)
    up = up if np.linalg.norm(up) > 1e-9 else np.cross(back, np.eye(3)[np.abs(back).argmin()])
    up /= np.linalg.norm(up)
    return np.array([np.cross(up, back), up, back])


def corner_rays(view: View, rect: Rect) -> tuple[Positions, Positions]:
    """The origins, relative to the eye, and the directions of four rays, one pixel outside the corners of `rect`."""
    record, corners = view.record((0, 0), 1, False), rect.corners(1)
    return corners @ record["ray_origin"][:, :3], corners @ record["ray_direction"][:, :3]


def narrowed(view: View, rect: Rect) -> View:
    """A view of the same eye and pixel density whose frustum holds little but `rect`, for LOD selection."""
    if view.is_orthographic or rect.width * rect.height > view.lens.width * view.lens.height / 3:
        return view
    _, rays = corner_rays(view, rect)
    axes = axes_along((rays / np.linalg.norm(rays, axis=1, keepdims=True)).sum(axis=0), view.axes[0])
    x, y, z = (rays @ axes.T).T
    if z.max() > -0.3:
        return view
    slope_x, slope_y = float(np.abs(x / z).max()), float(np.abs(y / z).max())
    pixels = view.lens.height / view.lens.slope_y / float(axes[2] @ view.axes[2])
    lens = view.lens._replace(slope_x=slope_x, slope_y=slope_y, width=pixels * slope_x, height=pixels * slope_y)
    return moved(view, view.eye, axes, lens)
