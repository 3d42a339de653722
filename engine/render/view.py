"""A camera at a picture size: the projection, with reversed depth and the eye at the origin."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import (
    Array,
    Box,
    Boxes,
    DepthImage,
    Floats,
    Indices,
    Matrices,
    Matrix,
    Planes,
    Point,
    Records,
    Vector,
)
from veduta.lod.select.lens import Lens
from veduta.render.records import VIEW
from veduta.scene.camera import Camera, axes, target_distance, view_height

Row = tuple[float, float, float, float]  # in view space

_ROUNDING = 1e-9
_CORNERS = np.indices((2, 2, 2)).reshape(3, 8).T  # of a box: for each axis, its low or its high side


class Deviation(NamedTuple):
    """How far one view is from another."""

    metres: float  # that the origin of any ray moves. In perspective, that is the eye
    radians: float
    zoom: float  # the size of the logarithm of the factor


class View:
    """Float depth, reversed, is as precise far away as close by, so a perspective view has no far plane.

    A tile keeps the `lens` of the `whole` picture, and draws `size` pixels of that from `corner` on.
    A view that is `widened` stands for all views near it, and serves selection alone.
    """

    corner = 0, 0
    whole: tuple[int, int] | None = None
    guard = 0  # pixels by which the lens is wider than the picture, on each side
    error_growth = 1.0  # how much larger an error can look in a view that this one covers
    tolerance: "tuple[View, Deviation] | None" = None  # the view that was widened, and by how much

    def __init__(self, camera: Camera, size: tuple[int, int], bounds: Box | None, pixel_error: float) -> None:
        self.size, self.sections = size, np.empty((0, 4))  # those of the snapshot that is drawn
        self.eye, self.axes = np.array(camera.eye), axes(camera)
        self.is_orthographic = camera.projection == "orthographic"
        distance, aspect = target_distance(camera), size[0] / size[1]
        self.distance, box = distance, None if bounds is None else bounds.tolist()
        diagonal = distance if box is None else math.dist(*box) or distance
        near = camera.near or 1e-3 * min(distance, diagonal)
        half, self.least_near = view_height(camera) / 2, near  # a near plane beyond that cuts nothing
        nearest, farthest = (near, near) if box is None else _depths(box, camera.eye, self.axes[2].tolist())
        self.reach = math.hypot(farthest, half * aspect, half)  # of what an orthographic view shows
        if self.is_orthographic:
            near = max(near, nearest - 0.01 * diagonal)
            far = max(farthest, near) + 0.01 * diagonal
            self.lens = Lens(0.0, 0.0, half * aspect, half, near, float(size[0]), float(size[1]), pixel_error)
            self.unproject = (far, near - far, 1.0, 0.0)
        else:
            near = camera.near or max(near, nearest / 2)  # OpenGL's depth is only as fine as this is far
            self.lens = Lens(
                half * aspect / distance, half / distance, 0.0, 0.0, near, float(size[0]), float(size[1]), pixel_error
            )
            self.unproject = (near, 0.0, 0.0, 1.0)

    def same_as(self, other: "View | None") -> bool:
        return (
            other is not None
            and self.lens == other.lens
            and self.eye.tolist() == other.eye.tolist()
            and self.axes.tolist() == other.axes.tolist()
        )

    def is_like(self, other: "View") -> bool:
        """Whether the two have the same size, kind of projection and pixel error."""
        return (self.size, self.is_orthographic, self.lens[5:]) == (other.size, other.is_orthographic, other.lens[5:])

    def deviation_to(self, other: "View") -> Deviation:
        chord = math.dist(self.axes.ravel().tolist(), other.axes.ravel().tolist()) / math.sqrt(8)
        radians, zoom = 2 * math.asin(min(chord, 1)), abs(math.log(other.lens.spread / self.lens.spread))
        turning = radians * max(self.reach, other.reach) if self.is_orthographic else 0.0
        return Deviation(math.dist(self.eye.tolist(), other.eye.tolist()) + turning, radians, zoom)

    def widened(self, margin: Deviation) -> "View":
        """A view that `covers` any within this margin of it: a selection for it is right for them all."""
        wide, lens, near = copy.copy(self), self.lens, self.least_near
        tangent, zoom = math.hypot(lens.slope_x, lens.slope_y), math.exp(margin.zoom + _ROUNDING)
        # A turn moves a corner most, and changes its depth most. This is to first order, with a tenth to spare.
        turn = 0.0 if self.is_orthographic else 1.1 * margin.radians
        pixels = turn * (1 + tangent**2) * lens.height / (2 * lens.spread) + (zoom - 1) * max(self.size) / 2
        wide.guard, wide.error_growth = 1 + math.ceil(zoom * pixels), zoom * (1 + turn * tangent)
        width, height = lens.width + 2 * wide.guard, lens.height + 2 * wide.guard
        x, y, error = width / lens.width, height / lens.height, lens.pixel_error / wide.error_growth
        slack = margin.metres + 2 * near * math.hypot(1, tangent)  # the near plane of a covered view lies within it
        spans = lens.slope_x * x, lens.slope_y * y, lens.half_x * x, lens.half_y * y
        wide.lens, wide.tolerance = Lens(*spans, near / 2, width, height, error, slack), (self, margin)
        return wide

    def covers(self, other: "View") -> bool:
        """Whether a selection for this view is right for the other."""
        if self.tolerance is None:  # an edit that changes the scene's bounds moves a near plane that cuts nothing
            is_same_cut = self.lens.near == other.lens.near or math.isclose(
                self.least_near, other.least_near, rel_tol=0.05
            )
            return is_same_cut and self.is_like(other) and not any(self.deviation_to(other))
        own, margin = self.tolerance
        if not (own.is_like(other) and 0.5 <= other.least_near / own.least_near <= 2):
            return False
        return all(found <= most + _ROUNDING for found, most in zip(own.deviation_to(other), margin, strict=True))

    def to_clip(self, origin: Vector) -> Matrix:
        """From a position relative to `origin` to clip space, for the pixels' centres."""
        rows = self._along_world(self._clip_rows((0, 0)))
        rows[:, 3] += rows[:, :3] @ (origin - self.eye)
        return rows

    def from_clip(self) -> Matrix:
        """From the clip space of a whole picture to homogeneous positions relative to the eye."""
        lens, (a, b, c, d) = self.lens, self.unproject
        x, y = lens.half_x * c + lens.slope_x * a, lens.half_y * c + lens.slope_y * a
        return self._along_world([(x, 0, 0, 0), (0, y, 0, 0), (0, 0, -b, d), (0, 0, -a, c)]).T

    def footprints(self, boxes: Boxes, matrices: Matrices) -> Indices:
        """N x 4: left, top, right and bottom of the pixels that each box can cover, where its matrix puts it."""
        corners = (
            boxes[:, _CORNERS, range(3)] @ matrices[:, :3, :3].swapaxes(1, 2) + matrices[:, None, :3, 3] - self.eye
        )
        to_clip = self.to_clip(self.eye)
        clip = corners @ to_clip[:, :3].T + to_clip[:, 3]
        pixels = (clip[..., :2] / np.maximum(clip[..., 3:], 1e-30) * (1, -1) + 1) * self.size / 2
        bounds = np.concatenate([pixels.min(axis=1), pixels.max(axis=1)], axis=1)
        is_behind = clip[..., 3] <= 0
        bounds[is_behind.any(axis=1)] = 0, 0, *self.size
        bounds[is_behind.all(axis=1)] = 0
        return bounds.clip(0, self.size * 2).astype(int)

    def depth(self, stored: DepthImage) -> DepthImage:
        """Metres along the view axis. Infinite where nothing was drawn."""
        a, b, c, d = self.unproject
        z = stored.astype(np.float64)
        with np.errstate(divide="ignore"):
            return np.where(z > 0, (a + b * z) / (c + d * z), np.inf)

    def ray(self, x: float, y: float) -> tuple[Vector, Vector]:
        """The origin, and the step for each metre of depth, through a place in the picture. (0, 0) is its corner."""
        origin, direction = self.ray_matrices((0, 0))
        return self.eye + (x, y, 1) @ origin, (x, y, 1) @ direction

    def planes(self) -> Planes:
        """Five planes round what is seen, facing in, relative to the eye."""
        return self._along_world(self._planes())

    def record(
        self, offset: tuple[float, float], exposure: float, is_cluster_view: bool, origin: Vector | None = None
    ) -> Records:
        """The `VIEW` of samples `offset` pixels right of and below the centres, for draws selected from `origin`."""
        rows = self._along_world([*self._clip_rows(offset), *self._planes(), *self._ray_rows(offset)])
        sections = 0 if not len(self.sections) else self._section_rows()
        eye = (*self.axes[2], 0) if self.is_orthographic else (0, 0, 0, 1)
        shift: Any = 0
        if origin is not None:
            shift = origin - self.eye
            rows[:4, 3] += rows[:4, :3] @ shift
        sample = self.size, exposure, is_cluster_view, self.lens.pixel_error, offset[0] % 1, offset
        # In the order of the fields: one call, since each frame makes this and numpy's calls are slow.
        return np.array(
            (rows[:4].T, rows[4:9], rows[12:], rows[9:12], self.unproject, sections, *sample, eye, shift), VIEW
        )

    def _section_rows(self) -> Planes:
        planes = np.zeros(VIEW["sections"].shape)
        planes[: len(self.sections)] = np.c_[self.sections[:, :3], self.sections @ (*self.eye, 1)]
        return planes

    def ray_matrices(self, offset: tuple[float, float]) -> tuple[Floats, Floats]:
        """Two 3 x 3 matrices, which take the row (x, y, 1) of a pixel to its ray's origin and to its direction."""
        rows = self._along_world(self._ray_rows(offset))
        return rows[:3, :3], rows[3:, :3]

    def _along_world(self, rows: list[Row]) -> Array:
        """Each frame needs these rows. They are worked out in floats and turned at once, as numpy's calls are slow."""
        turned = np.array(rows, float)
        turned[:, :3] = turned[:, :3] @ self.axes
        return turned

    def _planes(self) -> list[Row]:
        slope_x, slope_y, half_x, half_y, near = self.lens[:5]
        x, y = 1 / math.hypot(1, slope_x), 1 / math.hypot(1, slope_y)
        across, down = (-slope_x * x, half_x * x), (-slope_y * y, half_y * y)
        return [(x, 0, *across), (-x, 0, *across), (0, y, *down), (0, -y, *down), (0, 0, -1, -near)]

    def _clip_rows(self, offset: tuple[float, float]) -> list[Row]:
        lens, (a, b, _, _), (width, height) = self.lens, self.unproject, self.size
        whole = self.whole or self.size
        x, y = whole[0] / width / (lens.half_x + lens.slope_x), whole[1] / height / (lens.half_y + lens.slope_y)
        right = (2 * (self.corner[0] + offset[0]) + width - whole[0]) / width
        down = (2 * (self.corner[1] + offset[1]) + height - whole[1]) / height
        if self.is_orthographic:
            return [(x, 0, 0, -right), (0, y, 0, down), (0, 0, -1 / b, -a / b), (0, 0, 0, 1)]
        return [(x, 0, right, 0), (0, y, -down, 0), (0, 0, 0, a), (0, 0, -1, 0)]

    def _ray_rows(self, offset: tuple[float, float]) -> list[Row]:
        (width, height), lens = self.whole or self.size, self.lens
        across, down = 2 * (offset[0] + self.corner[0]) / width - 1, 1 - 2 * (offset[1] + self.corner[1]) / height
        rows: list[Row] = []
        for x, y, z in ((lens.half_x, lens.half_y, 0), (lens.slope_x, lens.slope_y, -1)):
            rows += [(2 * x / width, 0, 0, 0), (0, -2 * y / height, 0, 0), (across * x, down * y, z, 0)]
        return rows


def _depths(box: list[list[float]], eye: Point, back: list[float]) -> tuple[float, float]:
    """The least and the greatest in a box. For so few numbers, this is several times as quick as numpy."""
    terms = [((at - low) * way, (at - high) * way) for low, high, at, way in zip(*box, eye, back, strict=True)]
    return sum(map(min, terms)), sum(map(max, terms))
