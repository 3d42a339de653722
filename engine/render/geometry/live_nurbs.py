"""Close to a CAD shape, its clusters give way to a live tessellation of the exact surface."""

import math

import numpy as np

from veduta.core.arrays import Array, Indices
from veduta.core.transform import largest_stretch
from veduta.model.model import Shape
from veduta.render.geometry.source import Candidates, GeometrySource, Purpose, Query, Selection
from veduta.render.view import View
from veduta.render.visibility.instances import Grids, instantiate
from veduta.render.visibility.store import GeometryStore
from veduta.scene.graph import LOD_MODES
from veduta.scene.snapshot import Snapshot
from veduta.streaming.patches import LiveShape
from veduta.streaming.tessellator import Job, Tessellator

# As shares of the pixel error: where the base tessellation's error starts the live one, which must be ready before it
# is needed; where that takes over; and where it is dropped again.
_START, _TAKE_OVER, _DROP = 0.6, 0.85, 0.4
_OWN_VIEWS = 4  # instances that are followed one by one; all others share one tolerance
_TEXELS_PER_TRIANGLE = 2.5
_POOL_SHARE, _MOST_TRIANGLES = 0.5, 2_000_000


class LiveNurbs(GeometrySource):
    """Each CAD shape gets a second shape in the pool, whose root pages are the patches of its live tessellation."""

    def __init__(self, store: GeometryStore) -> None:
        super().__init__(store)
        self._streamer, self._materials = store.streamer, store.materials
        self._asked: tuple[Snapshot | None, View | None, Indices] = None, None, np.empty(0, np.int32)
        self._tessellator = Tessellator()
        self._live_shapes: dict[Shape, LiveShape] = {}
        self._thrift = 1.0  # lowered each time the pool has no room for an update

    @property
    def is_busy(self) -> bool:
        return self._tessellator.is_busy

    def with_own_shapes(self, shapes: list[Shape]) -> list[Shape]:
        """The shapes, and after them a live shape for each one that has an exact surface."""
        self._shapes, self._asked = shapes, (None, *self._asked[1:])
        self._live_shapes = {shape: self._live_shapes.get(shape) or LiveShape(shape) for shape in shapes if shape.exact}
        self._errors = np.array([shape.exact.error if shape.exact else -1 for shape in shapes], float)
        self._live_number = len(shapes) + np.cumsum(self._errors >= 0) - 1
        for shape in self._tessellator.jobs.keys() - self._live_shapes.keys():
            del self._tessellator.jobs[shape]
        return [*shapes, *self._live_shapes.values()]

    def collect(self, query: Query, candidates: Candidates, selection: Selection) -> Candidates:
        """Draws nothing itself: it puts the live shape in the place of each CAD shape that is too close."""
        if not self._live_shapes or query.purpose is not Purpose.CAMERA:
            return candidates
        snapshot, view, rows, wait = selection.snapshot, query.view, candidates.visit.objects, query.wait
        shown = candidates.shapes.copy()
        if not (self._asked[0] is snapshot and view.same_as(self._asked[1]) and np.array_equal(rows, self._asked[2])):
            self._ask(snapshot, rows, self.store.grids, view)
            self._asked = snapshot, view, rows
        self._tessellator.start(wait=False)
        while wait and self._tessellator.is_busy:
            self._tessellator.start(wait=True)
            self.receive()
        worst = 0.0
        for job, places, base_errors, is_forced in self._followed:
            if job.shown is not None:
                job.urgency = job.shown.error(job.request[0])
                chosen = is_forced | (base_errors > max(_TAKE_OVER, min(job.urgency, 1e30)))
                chosen |= (base_errors > _TAKE_OVER) & (job.urgency <= 1)
                shown[places[chosen]] = self._live_number[shown[places[0]]]
                worst = max(worst, job.urgency * view.lens.pixel_error) if chosen.any() else worst
        selection.pixel_error = max(selection.pixel_error, worst)
        return candidates._replace(shapes=shown)

    def close(self) -> None:
        self._tessellator.close()

    def _ask(self, snapshot: Snapshot, in_view: Array, grids: Grids, view: View) -> None:
        shapes, lod, jobs = snapshot.rows["shape"], snapshot.rows["lod"], self._tessellator.jobs
        places = np.flatnonzero((self._errors[shapes[in_view]] >= 0) & (lod[in_view] != LOD_MODES.index("mesh")))
        rows = in_view[places]
        placed = instantiate(snapshot, rows, shapes[rows], grids, view).placed
        allowed = view.lens.pixel_error * grids.steps[placed.shapes] / (placed.sharpest * placed.scales)
        base_errors, is_forced = self._errors[shapes[rows]] / allowed, lod[rows] == LOD_MODES.index("nurbs")
        is_close = np.flatnonzero(is_forced | (base_errors > _DROP))
        is_close = is_close[np.lexsort((allowed[is_close], shapes[rows[is_close]]))]
        groups = np.split(is_close, np.flatnonzero(np.diff(shapes[rows[is_close]])) + 1) if len(is_close) else []
        budget = min(_POOL_SHARE * self._streamer.residency.pool.capacity / _TEXELS_PER_TRIANGLE, _MOST_TRIANGLES)
        weights = [math.sqrt(self._shapes[shapes[rows[group[0]]]].triangles) for group in groups]
        self._followed, total = [], sum(weights)
        for group, weight in zip(groups, weights, strict=True):
            base = self._shapes[shapes[rows[group[0]]]]
            if base in jobs or is_forced[group].any() or base_errors[group[0]] > _START:
                views = self._views(snapshot, rows[group], allowed[group], grids, view)
                request = views, int(self._thrift * budget * weight / total)
                job = jobs.setdefault(base, Job(base, self._live_shapes[base], request))
                job.request = request
                self._followed.append((job, places[group], base_errors[group], is_forced[group]))
        for job in set(jobs.values()) - {each[0] for each in self._followed}:
            self._drop(job)

    def _views(self, snapshot: Snapshot, rows: Array, allowed: Array, grids: Grids, view: View) -> list:
        from veduta.nurbs.live import View as ShellView

        own, lens = rows[:_OWN_VIEWS], view.lens
        instances = instantiate(snapshot, own, snapshot.rows["shape"][own], grids, view)
        views, per_height, frustum = [], 2 * lens.pixel_error / lens.height, view.planes()
        for row, is_solid in zip(own, instances.hides_back, strict=True):
            linear, origin = snapshot.matrices[row, :3, :3], snapshot.matrices[row, :3, 3] - view.eye
            stretch = largest_stretch(linear[None])[0]
            planes = np.c_[frustum[:, :3] @ linear, frustum[:, 3] + frustum[:, :3] @ origin]
            forward = -view.axes[2] @ linear / stretch  # shorter than 1 only under an uneven scale
            eye, tolerance = -np.linalg.pinv(linear) @ origin, per_height * lens.half_y / stretch
            is_culled = bool(is_solid) and self._is_opaque(snapshot, row)
            slope, near = per_height * lens.slope_y, lens.near / stretch
            views.append(ShellView(eye, forward, planes, tolerance, slope, near, is_culled))
        if len(rows) > _OWN_VIEWS:
            views.append(ShellView((0, 0, 0), (0, 0, 1), np.empty((0, 4)), allowed[_OWN_VIEWS], 0.0, 0.0))
        return views

    def _is_opaque(self, snapshot: Snapshot, row: int) -> bool:
        first, shape = snapshot.rows["first_material"][row], snapshot.shapes[snapshot.rows["shape"][row]]
        return bool(self._materials.is_opaque[snapshot.slot_materials[first : first + shape.slots]].all())

    def receive(self) -> None:
        """Each update goes in whole, between two frames, so no frame shows a crack."""
        for _ in range(len(self._tessellator.updates)):
            job, patches, shell = self._tessellator.updates.popleft()
            if self._tessellator.jobs.get(job.base) is job:
                if self._streamer.replace_patches(job.live_shape, patches):
                    job.shown = shell
                else:
                    self._thrift /= 2
                    self._drop(job)

    def _drop(self, job: Job) -> None:
        del self._tessellator.jobs[job.base]
        self._streamer.residency.evict_shape(job.live_shape)
        job.shown = None
