"""Distances and angles between the points that pixels show. On CAD, those points lie on the exact surface."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from veduta.core import checked as checks
from veduta.core.arrays import Array, Vec3
from veduta.core.errors import InputError
from veduta.core.transform import transform_normals, transform_points
from veduta.render.frame import Frame, Hit, drawn
from veduta.scene.node import Node

if TYPE_CHECKING:
    from veduta.nurbs.shell import Shell

_GRAZING = 8  # pixels that a point may lie from where it was seen, along the ray, for each pixel across it
_PARALLEL = 1e-4  # degrees
_RANKS = {"corner": 0, "edge": 1}


@dataclass(frozen=True)
class Spot:
    """`kind` is "corner", "edge" or "face" on CAD, and "mesh" where the point is only as exact as the picture.

    On a circular edge, `center` and `radius` are the circle's.
    """

    position: Vec3
    normal: Vec3
    kind: str
    node: Node
    face: int | None
    center: Vec3 | None = None
    radius: float | None = None


@dataclass(frozen=True)
class Measurement:
    """Lengths are in metres and angles in degrees. A figure that these spots do not define is None."""

    spots: tuple[Spot, ...]

    @property
    def distance(self) -> float | None:
        """From the first spot to the second."""
        return math.dist(self.spots[0].position, self.spots[1].position) if len(self.spots) > 1 else None

    @property
    def angle(self) -> float | None:
        """Of three spots, at the second. Of two on faces, between their normals."""
        if len(self.spots) == 3:
            a, corner, b = (np.array(each.position) for each in self.spots)
            return _angle(a - corner, b - corner)
        is_on_faces = len(self.spots) == 2 and not any(each.kind in _RANKS for each in self.spots)
        return _angle(*(np.array(each.normal) for each in self.spots)) if is_on_faces else None

    @property
    def gap(self) -> float | None:
        """Between two CAD faces that are parallel there, along their normal."""
        if [each.kind for each in self.spots] != ["face"] * 2 or _PARALLEL < (self.angle or 0) < 180 - _PARALLEL:
            return None
        return abs(float(np.subtract(self.spots[1].position, self.spots[0].position) @ self.spots[0].normal))

    @property
    def center_distance(self) -> float | None:
        """Between the centres of two circular edges."""
        centers = [each.center for each in self.spots if each.center is not None]
        return math.dist(*centers) if len(centers) == len(self.spots) == 2 else None

    def __str__(self) -> str:
        return ", ".join(f"{name.lower()} {value}" for name, value in figures(self))


def measure(frame: Frame, *pixels: tuple[float, float], snap: float = 0) -> Measurement:
    """Measure between what a frame shows at one to three places, each x from the left and y from the top.

    Within `snap` pixels of a CAD corner or edge, a spot moves there.
    """
    if not isinstance(frame, Frame):
        raise InputError(f"expected a Frame, not {type(frame).__name__}; Renderer.render makes one")
    if not 1 <= len(pixels) <= 3:
        raise InputError(f"expected one to three pixels, not {len(pixels)}")
    spots, reach = [], checks.checked("snap", checks.number(0, 100), snap)
    for x, y in (checks.checked("pixel", checks.several(checks.number(), 2), each) for each in pixels):
        if (spot := locate(frame, x, y, reach)) is None:
            raise InputError(f"({x:g}, {y:g}) shows only the background")
        spots.append(spot)
    return Measurement(tuple(spots))


def locate(frame: Frame, x: float, y: float, snap: float) -> Spot | None:
    hit = frame.pick(x, y)
    snapped = [each for pixel in _faces_near(frame, x, y, snap) if (each := _snapped(frame, pixel, (x, y), snap))]
    if snapped:
        return min(snapped, key=lambda each: (_RANKS[each.kind], _pixels_off(frame, each.position, (x, y))))
    return None if hit is None else _on_surface(frame, (math.floor(y), math.floor(x)), hit, (x, y))


def figures(measurement: Measurement) -> list[tuple[str, str]]:
    """What is worth telling, the main figure first."""
    spots, angle = measurement.spots, measurement.angle
    lengths = {"Distance": measurement.distance if len(spots) == 2 else None, "Gap": measurement.gap}
    lengths["Centres"] = measurement.center_distance
    rows = [(name, length_text(value)) for name, value in lengths.items() if value is not None]
    rows += [("Angle", f"{angle:.3f}°")] if angle is not None and measurement.gap is None else []
    if len(spots) == 2:
        steps = np.abs(np.subtract(spots[1].position, spots[0].position))
        rows += [(f"Along {axis}", length_text(step)) for axis, step in zip("XYZ", steps, strict=True)]
    diameters = dict.fromkeys(length_text(2 * each.radius) for each in spots if each.radius)
    return rows + [("Diameter", each) for each in diameters]


def length_text(metres: float) -> str:
    return f"{metres * 1e3:.3f} mm" if metres < 10 else f"{metres:.4f} m"


def _faces_near(frame: Frame, x: float, y: float, reach: float) -> list[tuple[int, int]]:
    """The row and the column of the nearest pixel of each face that shows within reach."""
    steps = np.arange(-math.ceil(reach), math.ceil(reach) + 1)
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    lengths = np.linalg.norm(offsets, axis=1)
    offsets = offsets[np.argsort(lengths)][: np.count_nonzero(lengths < reach)]
    rows, columns = np.clip(offsets + np.floor((y, x)).astype(int), 0, np.subtract(frame.size[::-1], 1)).T
    placements, faces = drawn(frame).readback.placements((rows, columns)), drawn(frame).readback.ids[rows, columns, 1]
    firsts = np.sort(np.unique(np.c_[placements, faces], axis=0, return_index=True)[1])
    return [(int(rows[i]), int(columns[i])) for i in firsts if placements[i] >= 0 and faces[i] >= 0][:8]


def _shell_at(frame: Frame, pixel: tuple[int, int], face: int | None) -> "tuple[Shell, Array] | None":
    """The exact surface that a pixel shows, and its matrix to the world."""
    snapshot, row = drawn(frame).snapshot, int(drawn(frame).readback.placements(pixel))
    exact, matrix = snapshot.shapes[snapshot.rows["shape"][row]].exact, snapshot.matrices[row]
    if exact is None or face is None or face >= exact.faces or not np.linalg.det(matrix):
        return None
    return None if face in (shell := exact.shell()).failed_faces else (shell, matrix)


def _on_surface(frame: Frame, pixel: tuple[int, int], hit: Hit, place: tuple[float, float]) -> Spot:
    spot = Spot(hit.position, hit.normal, "mesh", hit.node, hit.face)
    if hit.face is None or (found := _shell_at(frame, pixel, hit.face)) is None:
        return spot
    from veduta.review.exact import on_face  # a mesh needs none of its kernels

    (shell, matrix), (origin, way) = found, drawn(frame).view.ray(*place)
    inverse, seen = np.linalg.inv(matrix), origin + hit.depth * way
    reach = _GRAZING * _pixel_size(frame, hit.depth) * float(np.linalg.norm(inverse[:3, :3], 2))
    point, normal = on_face(shell, hit.face, transform_points(inverse, seen), inverse[:3, :3] @ way, reach)
    normal = transform_normals(matrix, normal)
    normal *= math.copysign(1, normal @ hit.normal)
    return replace(spot, position=_triple(transform_points(matrix, point)), normal=_triple(normal), kind="face")


def _snapped(frame: Frame, pixel: tuple[int, int], place: tuple[float, float], snap: float) -> Spot | None:
    """The corner or else the edge, of the face that a pixel shows, which is within `snap` of the place."""
    hit = frame.pick(pixel[1], pixel[0])
    if hit is None or hit.face is None or (found := _shell_at(frame, pixel, hit.face)) is None:
        return None
    from veduta.review.exact import circle_through, nearest_edge

    shell, matrix = found
    if (edge := nearest_edge(shell, hit.face, transform_points(np.linalg.inv(matrix), np.array(hit.position)))) is None:
        return None
    circle, planes = circle_through(transform_points(matrix, edge.samples)), drawn(frame).snapshot.sections
    for kind, own in [*(("corner", each) for each in edge.corners), ("edge", edge.point)]:
        point = transform_points(matrix, own)
        is_near = math.dist(point, hit.position) <= _GRAZING / 2 * snap * _pixel_size(frame, hit.depth)
        if is_near and _pixels_off(frame, _triple(point), place) <= snap and not (planes @ (*point, 1) > 0).any():
            center, radius = (None, None) if circle is None else (_triple(circle[0]), circle[1])
            return Spot(_triple(point), hit.normal, kind, hit.node, hit.face, center, radius)
    return None


def _pixels_off(frame: Frame, point: Vec3, place: tuple[float, float]) -> float:
    origin, way = drawn(frame).view.ray(*place)
    depth = float((origin - point) @ drawn(frame).view.axes[2])
    return math.dist(origin + depth * way, point) / _pixel_size(frame, depth) if depth > 0 else math.inf


def _pixel_size(frame: Frame, depth: float) -> float:
    lens = drawn(frame).view.lens
    return 2 * (lens.half_y + lens.slope_y * depth) / frame.size[1]


def _angle(a: Array, b: Array) -> float | None:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(a, b)), a @ b)) if a.any() and b.any() else None


def _triple(values: Array) -> Vec3:
    return float(values[0]), float(values[1]), float(values[2])
