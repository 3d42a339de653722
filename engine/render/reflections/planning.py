"""Which method serves each reflector in a view, and which reflectors it shows in turn."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core.arrays import Array, Floats, Indices
from veduta.core.checked import EditTracker
from veduta.lod.clusters import starts
from veduta.materials.models.model import Shading
from veduta.materials.standard import Material, model_of
from veduta.model.model import Shape
from veduta.render.reflections.beams import Beam, NoBeamError, find_beams
from veduta.render.reflections.outlines import Outline, rectangle_round
from veduta.render.reflections.planar import Mirrored
from veduta.render.reflections.windows import Rect, covered
from veduta.render.view import View
from veduta.scene.camera import box_corners
from veduta.scene.graph import REFLECTIONS
from veduta.scene.snapshot import Snapshot

ROUGHEST = 0.7  # as in `reflect_aim.wgsl`: a rougher surface shows the environment
MOST_VIEWS = 16  # of flat faces and curved sheets, in the camera's view
_MOST_INNER_VIEWS = 48  # in all of those together
_POLISHED = 0.06
_TOO_MANY = f"more than {MOST_VIEWS} mirrors are in view"

_outlines: WeakKeyDictionary[Shape, Outline] = WeakKeyDictionary()


class Job(NamedTuple):
    """Some reflectors, or one part of each, that are drawn together."""

    method: str
    rows: Array  # of the placements
    rect: Rect
    box: Array = np.zeros((3, 4))  # 3 x 4, from the world: the part lies between -1 and 1
    optics: Mirrored | Beam | None = None
    inner: tuple["Job", ...] = ()  # what a flat mirror shows


class _Faces(NamedTuple):
    rows: Array
    normals: Array
    corners: Array
    thicknesses: Array


class Planner:
    """`plan` also sets `rows`, which are those of all glossy reflectors, `rough_rows` among them, and `warnings`."""

    def __init__(self) -> None:
        self._examined: Snapshot | None = None
        self._edits = EditTracker()
        self._roughness: Floats = np.zeros(0)  # of each material's sharpest lobe

    def plan(self, snapshot: Snapshot, view: View, depth: int) -> tuple[Job, ...]:
        self._snapshot, self._spare_views = snapshot, _MOST_INNER_VIEWS
        self.warnings: list[str] = []
        changes = None if self._examined is None else snapshot.changes_since(self._examined)
        if (
            self._follow_materials(snapshot.materials)
            or changes is None
            or len(changes.toggled) + len(changes.restyled)
        ):
            self.rows, self.rough_rows, self._asked = _reflectors(snapshot, self._roughness)
        self._examined = snapshot
        return self._plan(view, Rect(0, 0, *view.size), depth, None)

    def _follow_materials(self, materials: list[Material]) -> bool:
        """Bring `_roughness` up to date. Returns whether it has changed."""
        before = self._roughness
        if edited := self._edits.changes(materials):
            self._roughness = np.resize(before, len(materials))
            self._roughness[edited] = [_sharpest(materials[index]) for index in edited]
        return bool(edited) and not np.array_equal(before, self._roughness)

    def _plan(self, view: View, rect: Rect, depth: int, beyond: Array | None) -> tuple[Job, ...]:
        """For the reflectors within a part of a view, and if that is a mirror's, beyond its plane."""
        if depth == 0:
            return ()
        groups: dict[str, list[Array]] = {method: [self.rows[:0]] for method in REFLECTIONS}
        for method, rows in self._by_method(self._in_view(view, beyond)):
            groups[method].append(rows)
        jobs, cast = list[Job](), groups["raycast"]
        found = [self._flat_jobs(groups["planar"][1:], view, rect, beyond)]
        found += [self._curved_jobs(each, np.concatenate(groups[each]), view, rect) for each in ("bezier", "triangle")]
        for job in chain(*found):
            if job.optics and len(jobs) < MOST_VIEWS and (beyond is None or self._spare_views > 0):
                jobs.append(job)
                self._spare_views -= beyond is not None
            elif not job.optics:
                cast.append(job.rows)
            elif beyond is None:
                cast.append(self._give_up(job.method, job.rows, _TOO_MANY).rows)
        rows = np.unique(np.concatenate(cast))
        jobs = [job._replace(rows=kept) for job in jobs if len(kept := np.setdiff1d(job.rows, rows))]
        for i, job in enumerate(jobs):
            if isinstance(job.optics, Mirrored):
                jobs[i] = job._replace(inner=self._plan(job.optics.view, job.optics.rect, depth - 1, job.optics.plane))
        if len(rows) and (window := self._window(rows, view, rect)):
            jobs.append(Job("raycast", rows, window))
        return tuple(jobs)

    def _in_view(self, view: View, beyond: Array | None) -> Array:
        """Places in `rows`."""
        boxes, planes = self._snapshot.boxes[self.rows] - view.eye, view.planes()
        if beyond is not None:
            planes[4] = *beyond[:3], beyond[:3] @ view.eye + beyond[3]
        farthest = boxes.mean(axis=1) @ planes[:, :3].T + np.ptp(boxes, axis=1) @ np.abs(planes[:, :3].T) / 2
        return np.flatnonzero((farthest + planes[:, 3] > 0).all(axis=1))

    def _by_method(self, places: Array) -> Iterator[tuple[str, Array]]:
        """Each group has one shape, unless it was set to "raycast"."""
        rows, asked = self.rows[places], self._asked[places]
        is_cast = (asked == REFLECTIONS.index("raycast")) | (np.linalg.det(self._snapshot.matrices[rows, :3, :3]) == 0)
        yield "raycast", rows[is_cast]
        rows, kinds = rows[~is_cast], (self._snapshot.rows["shape"][rows] * len(REFLECTIONS) + asked)[~is_cast]
        for kind in np.unique(kinds).tolist():
            members = rows[kinds == kind]
            method, reason = self._outline(members[0]).method(wish := REFLECTIONS[kind % len(REFLECTIONS)])
            if reason and wish != "auto":
                self._give_up(wish, members, reason)
            yield method, members

    def _flat_jobs(self, groups: list[Array], view: View, rect: Rect, beyond: Array | None) -> Iterator[Job]:
        """One for each plane, the largest first, and after very many, one for all the rest."""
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
                yield self._give_up("planar", rows[is_left], _TOO_MANY)
                return
            if window := covered(view, rectangle_round(corners[is_in].reshape(-1, 3), plane[:3]), rect):
                thickness = float(strays[is_in].max())
                optics = Mirrored.of(view, plane, thickness, window, self._bounds)
                yield Job("planar", rows[is_in], window, np.vstack([np.zeros((2, 4)), plane / thickness / 2]), optics)
            is_left &= ~is_in

    def _faces(self, rows: Array, view: View) -> Iterator[_Faces]:
        """Of placements of one shape, turned towards the eye. A solid's are left out if they face away."""
        matrices, is_solid = self._snapshot.matrices[rows], self._shape(rows[0]).hierarchy.solid
        for face in self._outline(rows[0]).faces:
            corners = face.corners @ matrices[:, :3, :3].swapaxes(1, 2) + matrices[:, None, :3, 3]
            normals = face.normal @ np.linalg.inv(matrices[:, :3, :3])
            lengths = np.linalg.norm(normals, axis=1)
            sides = np.sign((normals * (view.axes[2] if view.is_orthographic else view.eye - corners[:, 0])).sum(1))
            is_inside = (view.eye > self._snapshot.boxes[rows, 0]) & (view.eye < self._snapshot.boxes[rows, 1])
            kept = (sides > 0) | ((sides < 0) & (is_inside.all(axis=1) | (not is_solid)))
            faces = rows, normals * (sides / lengths)[:, None], corners, face.thickness / lengths
            yield _Faces(*(each[kept] for each in faces))

    def _curved_jobs(self, method: str, rows: Array, view: View, rect: Rect) -> Iterator[Job]:
        if len(rows) > MOST_VIEWS:
            yield self._give_up(method, rows, _TOO_MANY)
            return
        for row in rows.tolist():
            matrix, is_solid = self._snapshot.matrices[row], self._shape(row).hierarchy.solid
            for sheet in self._outline(row).sheets:
                box = matrix @ sheet.patch.box
                window = covered(view, box_corners(np.outer((-1, 1), (1, 1, 1))) @ box[:3, :3].T + box[:3, 3], rect)
                try:
                    for beam in find_beams(sheet, matrix, is_solid, view, window, self._bounds) if window else ():
                        yield Job(method, np.array([row]), beam.rect, np.linalg.inv(box)[:3], beam)
                except NoBeamError as error:
                    yield self._give_up(method, np.array([row]), f"from here {error}")

    def _window(self, rows: Array, view: View, rect: Rect) -> Rect | None:
        boxes = self._snapshot.boxes[rows]
        return covered(view, box_corners(np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])), rect)

    def _give_up(self, method: str, rows: Array, reason: str) -> Job:
        name = self._snapshot.entries[self._snapshot.rows["node"][rows[0]]].name
        self.warnings.append(f'"{name}" reflects by "raycast" and not by "{method}": {reason}')
        return Job("raycast", rows, Rect(0, 0, 0, 0))

    @property
    def _bounds(self) -> Array:
        assert self._snapshot.bounds is not None
        return self._snapshot.bounds

    def _shape(self, row: int) -> Shape:
        return self._snapshot.shapes[self._snapshot.rows["shape"][row]]

    def _outline(self, row: int) -> Outline:
        if (shape := self._shape(row)) not in _outlines:
            _outlines[shape] = Outline(shape)
        return _outlines[shape]


def every_job(jobs: tuple[Job, ...]) -> Iterator[Job]:
    for job in jobs:
        yield job
        yield from every_job(job.inner)


def _reflectors(snapshot: Snapshot, material_roughness: Floats) -> tuple[Indices, Indices, Array]:
    """The rows of the reflectors with a glossy material, of those with a rough one, and the method of the former."""
    assert snapshot.reflections is not None
    asked = snapshot.reflections[snapshot.rows["node"]]
    rows = np.flatnonzero(asked * snapshot.visible)
    firsts = snapshot.rows["first_material"][rows]
    stops = firsts + np.array([each.slots for each in snapshot.shapes], int)[snapshot.rows["shape"][rows]]
    roughness = material_roughness[snapshot.slot_materials]
    glossy, rough = (starts((roughness < ROUGHEST) & (roughness > least)) for least in (-1, _POLISHED))
    is_glossy = glossy[stops] > glossy[firsts]
    return rows[is_glossy], rows[rough[stops] > rough[firsts]], asked[rows[is_glossy]]


def _sharpest(material: Material) -> float:
    """The roughness of its most polished lobe. A texture counts as middling."""
    model = model_of(material)
    if material.unlit or model.shading is Shading.MATT:
        return 1.0
    roughness, _, clearcoat, _ = model.factors(material)
    return 0.0 if clearcoat else min(roughness, 0.5) if material.metallic_roughness_texture else roughness
