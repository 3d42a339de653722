"""Which method serves each reflector in a view, and which reflectors it shows in turn."""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.standard import Material
from veduta.model.model import Shape
from veduta.render.reflections.beams import Beam, find_beam
from veduta.render.reflections.outlines import Outline, rectangle_round
from veduta.render.reflections.planar import Mirrored
from veduta.render.reflections.windows import Rect, covered
from veduta.render.view import View
from veduta.scene.camera import box_corners
from veduta.scene.graph import REFLECTIONS
from veduta.scene.placements import Placements

ROUGHEST = 0.7  # as in `reflect_aim.wgsl`: a rougher surface shows the environment
MOST_VIEWS = 16  # of flat faces and curved sheets, in the camera's view
_MOST_INNER_VIEWS = 48  # in all of those together
_POLISHED = 0.06

_outlines: WeakKeyDictionary[Shape, Outline] = WeakKeyDictionary()


class Job(NamedTuple):
    """Some reflectors, or one part of each, that are drawn together."""

    method: str
    rows: Array  # of the placements
    rect: Rect
    box: Array  # 3 x 4, from the world: the part lies between -1 and 1
    optics: Mirrored | Beam | None = None
    inner: tuple["Job", ...] = ()  # what a flat mirror shows


class _Faces(NamedTuple):
    rows: Array
    normals: Array
    corners: Array
    thicknesses: Array


class Planner:
    def __init__(self, placements: Placements) -> None:
        assert placements.reflections is not None
        self._placements = placements
        self.warnings: list[str] = []
        self._spare_views = _MOST_INNER_VIEWS
        rows = np.flatnonzero(placements.reflections[placements.rows["node"]])
        of_slots = np.array([_sharpest(each) for each in placements.materials], float)[placements.slot_materials]
        firsts, inverse = np.unique(placements.rows["first_material"][rows], return_inverse=True)
        stops = np.empty_like(firsts)
        stops[inverse] = np.array([each.slots for each in placements.shapes], int)[placements.rows["shape"][rows]]
        spans = np.c_[firsts, firsts + stops].ravel()
        is_glossy, is_rough = (
            np.logical_or.reduceat(np.append(each, False), spans)[::2][inverse]
            for each in (of_slots < ROUGHEST, (of_slots < ROUGHEST) & (of_slots > _POLISHED))
        )
        self.rows, self.rough_rows = rows[is_glossy], rows[is_rough]
        self._asked = placements.reflections[placements.rows["node"][self.rows]]

    def plan(self, view: View, rect: Rect, depth: int, beyond: Array | None = None) -> tuple[Job, ...]:
        """For the reflectors within a part of a view, and if that is a mirror's, beyond its plane."""
        if depth == 0:
            return ()
        groups: dict[str, list[Array]] = {method: [self.rows[:0]] for method in REFLECTIONS}
        for method, rows in self._by_method(self._in_view(view, beyond)):
            groups[method].append(rows)
        jobs, cast = list[Job](), groups["raycast"]
        found = [self._flat_jobs(groups["planar"][1:], view, rect, beyond)]
        found += [self._curved_jobs(each, np.concatenate(groups[each]), view, rect) for each in ("bezier", "triangle")]
        for job in (job for each in found for job in each):
            is_room = len(jobs) < MOST_VIEWS and (beyond is None or self._spare_views > 0)
            if job.optics and is_room:
                jobs.append(job)
                self._spare_views -= beyond is not None
            elif not job.optics or beyond is None:
                self._give_up(job.rows[0], f"more than {MOST_VIEWS} mirrors are in view" if job.optics else "")
                cast.append(job.rows)
        rows = np.unique(np.concatenate(cast))
        jobs = [job._replace(rows=kept) for job in jobs if len(kept := np.setdiff1d(job.rows, rows))]
        for i, job in enumerate(jobs):
            if isinstance(job.optics, Mirrored):
                jobs[i] = job._replace(inner=self.plan(job.optics.view, job.optics.rect, depth - 1, job.optics.plane))
        if len(rows) and (window := self._window(rows, view, rect)):
            jobs.append(Job("raycast", rows, window, np.zeros((3, 4))))
        return tuple(jobs)

    def _in_view(self, view: View, beyond: Array | None) -> Array:
        """Places in `rows`."""
        boxes, planes = self._placements.boxes[self.rows] - view.eye, view.planes()
        if beyond is not None:
            planes[4] = *beyond[:3], beyond[:3] @ view.eye + beyond[3]
        farthest = boxes.mean(axis=1) @ planes[:, :3].T + np.ptp(boxes, axis=1) @ np.abs(planes[:, :3].T) / 2
        is_solid = np.linalg.det(self._placements.matrices[self.rows, :3, :3]) != 0
        return np.flatnonzero((farthest + planes[:, 3] > 0).all(axis=1) & is_solid)

    def _by_method(self, places: Array) -> Iterator[tuple[str, Array]]:
        """Each group has one shape, unless it was set to "raycast"."""
        rows, asked = self.rows[places], self._asked[places]
        is_cast = asked == REFLECTIONS.index("raycast")
        yield "raycast", rows[is_cast]
        rows, kinds = rows[~is_cast], (self._placements.rows["shape"][rows] * len(REFLECTIONS) + asked)[~is_cast]
        for kind in np.unique(kinds).tolist():
            members = rows[kinds == kind]
            method, reason = self._outline(members[0]).method(REFLECTIONS[kind % len(REFLECTIONS)])
            self._give_up(members[0], reason)
            yield method, members

    def _flat_jobs(self, groups: list[Array], view: View, rect: Rect, beyond: Array | None) -> Iterator[Job]:
        """One for each plane, the largest first, and past `MOST_VIEWS` one for all the rest."""
        if not groups:
            return
        every = zip(*(faces for rows in groups for faces in self._faces(rows, view)), strict=True)
        rows, normals, corners, thicknesses = map(np.concatenate, every)
        sizes = np.ptp(corners, axis=1).max(axis=1) / (np.linalg.norm(corners.mean(axis=1) - view.eye, axis=1) + 1e-30)
        is_left = np.ones(len(rows), bool) if beyond is None else (corners @ beyond[:3]).max(axis=1) + beyond[3] > 0
        for count in range(4 * MOST_VIEWS + 1):
            if not is_left.any():
                return
            first = np.where(is_left, sizes, -1).argmax()
            plane = np.append(normals[first], -normals[first] @ corners[first, 0])
            strays = np.abs(corners @ plane[:3] + plane[3]).max(axis=1) + thicknesses
            is_in = is_left & ((strays <= 3 * (thicknesses + thicknesses[first])) & (normals @ plane[:3] > 0.999))
            if count == 4 * MOST_VIEWS:
                self._give_up(rows[first], f"more than {MOST_VIEWS} mirrors are in view")
                yield Job("raycast", rows[is_left], rect, np.zeros((3, 4)))
            elif window := covered(view, rectangle_round(corners[is_in].reshape(-1, 3), plane[:3]), rect):
                thickness = float(strays[is_in].max())
                optics = Mirrored.of(view, plane, thickness, window, self._bounds)
                yield Job("planar", rows[is_in], window, np.vstack([np.zeros((2, 4)), plane / thickness / 2]), optics)
            is_left &= ~is_in

    def _faces(self, rows: Array, view: View) -> Iterator[_Faces]:
        """Of placements of one shape, turned towards the eye. A solid's are left out if they face away."""
        matrices, is_solid = self._placements.matrices[rows], self._shape(rows[0]).hierarchy.solid
        for face in self._outline(rows[0]).faces:
            corners = face.corners @ matrices[:, :3, :3].swapaxes(1, 2) + matrices[:, None, :3, 3]
            normals = face.normal @ np.linalg.inv(matrices[:, :3, :3])
            lengths = np.linalg.norm(normals, axis=1)
            sides = np.sign((normals * (view.axes[2] if view.is_orthographic else view.eye - corners[:, 0])).sum(1))
            is_inside = (view.eye > self._placements.boxes[rows, 0]) & (view.eye < self._placements.boxes[rows, 1])
            kept = (sides > 0) | ((sides < 0) & (is_inside.all(axis=1) | (not is_solid)))
            faces = rows, normals * (sides / lengths)[:, None], corners, face.thickness / lengths
            yield _Faces(*(each[kept] for each in faces))

    def _curved_jobs(self, method: str, rows: Array, view: View, rect: Rect) -> Iterator[Job]:
        if len(rows) > MOST_VIEWS:
            self._give_up(rows[0], f"more than {MOST_VIEWS} mirrors are in view")
            yield Job("raycast", rows, rect, np.zeros((3, 4)))
            return
        for row in rows.tolist():
            matrix, is_solid = self._placements.matrices[row], self._shape(row).hierarchy.solid
            for sheet in self._outline(row).sheets:
                if sheet.patch is None:
                    continue
                (low, high), stretch = sheet.patch.heights, np.eye(4)
                stretch[2, 2:] = (high - low) / 2 + 0.005, (high + low) / 2
                frame = matrix @ sheet.patch.frame @ stretch
                corners = box_corners(np.array([[-1.0] * 3, [1.0] * 3])) @ frame[:3, :3].T + frame[:3, 3]
                window = covered(view, corners, rect)
                beam = window and find_beam(sheet, matrix, is_solid, view, window, self._bounds)
                if isinstance(beam, str):
                    self._give_up(row, f"from here {beam}")
                if window and beam:
                    optics = None if isinstance(beam, str) else beam
                    yield Job(method, np.array([row]), window, np.linalg.inv(frame)[:3], optics)

    def _window(self, rows: Array, view: View, rect: Rect) -> Rect | None:
        boxes = self._placements.boxes[rows]
        return covered(view, box_corners(np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])), rect)

    def _give_up(self, row: int, reason: str) -> None:
        assert self._placements.reflections is not None
        node = self._placements.rows["node"][row]
        if reason and (asked := REFLECTIONS[self._placements.reflections[node]]) != "auto":
            name = self._placements.entries[node].name
            self.warnings.append(f'"{name}" reflects by "raycast" and not by "{asked}": {reason}')

    @property
    def _bounds(self) -> Array:
        assert self._placements.bounds is not None
        return self._placements.bounds

    def _shape(self, row: int) -> Shape:
        return self._placements.shapes[self._placements.rows["shape"][row]]

    def _outline(self, row: int) -> Outline:
        if (shape := self._shape(row)) not in _outlines:
            _outlines[shape] = Outline(shape)
        return _outlines[shape]


def every_job(jobs: tuple[Job, ...]) -> Iterator[Job]:
    for job in jobs:
        yield job
        yield from every_job(job.inner)


def _sharpest(material: Material) -> float:
    """The roughness of its most polished lobe. A texture counts as middling."""
    if material.unlit or material.type == "diffuse":
        return 1.0
    if material.type == "mirror" or (material.type == "standard" and material.clearcoat):
        return 0.0
    return min(material.roughness, 0.5) if material.metallic_roughness_texture else material.roughness
