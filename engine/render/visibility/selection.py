"""The CPU's half of a frame: keep the GPU's copy of the scene current, and choose what to draw."""

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.core.errors import VedutaError
from veduta.lod.select.cut import Cut, Placed, cut_bounds
from veduta.lod.select.instance_tree import Visit
from veduta.lod.select.lens import Occluder, no_occluder
from veduta.render.geometry.billboards import Billboards
from veduta.render.geometry.live_nurbs import ExactSurfaces
from veduta.render.materials.table import MaterialTable
from veduta.render.records import DOT
from veduta.render.software.dots import Merger
from veduta.render.targets import Rectangle
from veduta.render.view import View
from veduta.render.visibility.depth_pyramid import Pyramid
from veduta.render.visibility.draws import Draws, joined, list_draws
from veduta.render.visibility.instance_tree import Objects
from veduta.render.visibility.instances import Grids, Instances
from veduta.render.visibility.prediction import CameraPrediction
from veduta.scene.section import depths_in
from veduta.scene.settings import RenderSettings
from veduta.scene.snapshot import Snapshot
from veduta.streaming.pool import Pool
from veduta.streaming.streamer import Streamer

# Occlusion culling costs about as much as drawing 30,000 triangles, so "auto" leaves it to heavier views.
_MANY_PLACEMENTS, _MANY_TRIANGLES, _FEW_TRIANGLES = 2000, 150_000, 90_000
_MOST_FORESEEN = 5000  # placements: beyond this, looking ahead would cost more than waiting
# Of the pixel error, for a scan in a still of several samples a pixel: bumps far lower than a pixel show in shading.
_FINE_SHARE = 0.5


class Stage:
    """A frame calls `begin`, then `first_choice`, and if `occludes`, `second_choice` with the pyramid of the first.

    After each choice, `draws` lists all so far, and `proxies` and `dots` hold the rest of that choice alone.
    Nothing is drawn outside the rectangle `covered`.
    Textures may take half of `memory`, and geometry has the rest.
    """

    _view: View
    _first_objects: Array
    _followed: Snapshot | None  # `_placed`, unless following it has failed or the pool is new
    _merger: Merger | None
    pyramid: Pyramid | None

    def __init__(self, device: wgpu.GPUDevice, memory: int) -> None:
        self._device, self.memory = device, memory
        self.materials = MaterialTable(device, memory // 2)
        self._foresight, self._nothing_hidden = CameraPrediction(), no_occluder()
        self._billboards = Billboards()
        self._earlier_bytes, self._is_heavy = 0, False
        self._open_pool()

    @property
    def gpu_bytes(self) -> int:
        btfs = self.materials.btfs
        return self.pool.size_bytes + self.materials.textures.size_bytes + (btfs.size_bytes if btfs else 0)

    @property
    def read_bytes(self) -> int:
        return self._earlier_bytes + self.streamer.read_bytes

    @property
    def errors(self) -> list[VedutaError]:
        return self.streamer.errors + self.materials.textures.errors + self._billboards.errors

    @property
    def is_busy(self) -> bool:
        is_loading = self.streamer.is_busy or self._exact.is_busy or self.materials.textures.is_busy
        return is_loading or self._billboards.is_busy or (self.occludes and not self._is_steady)

    @property
    def shows_billboards(self) -> bool:
        return self.materials.has_billboards and self._billboards.any_stands_in(self._placed, self._grids, self._view)

    def begin(self, snapshot: Snapshot, view: View, settings: RenderSettings, *, is_still: bool) -> None:
        snapshot = self._billboards.dress(snapshot, view, wait=is_still)
        self.materials.begin(snapshot.materials)
        if not self.pool.limit_to(self.memory - self.materials.textures.reserved_bytes):
            self._close_pool()
            self._open_pool()
        self._moved = snapshot is not self._followed or not view.same_as(self._view)
        self._view, self._is_still, view.sections = view, is_still, snapshot.sections
        self._is_fine = is_still and settings.antialias
        self._follow(snapshot)
        is_worthwhile = self._is_heavy or len(snapshot.rows) > _MANY_PLACEMENTS
        self.occludes = is_worthwhile if settings.occlusion_culling == "auto" else bool(settings.occlusion_culling)
        if len(snapshot.sections) or settings.stereo or view.whole:  # caps need hidden faces; a pyramid, one view
            self.occludes = False
        self.may_sift = settings.occlusion_culling is not False
        self.pyramid = self.pyramid if self.occludes else None
        self.streamer.begin(moved=self._moved, retry=is_still)
        ahead = self._foresight.views(view, self.streamer.load_seconds)
        if settings.prefetch and not (is_still or settings.stereo):
            for each in ahead:
                if not (self.streamer.is_partial and self._prefetch(each)):  # then the way there was asked for earlier
                    self._foresight.rest()
                    break

    def first_choice(self, *, wait: bool) -> None:
        """All but what the last pyramid hides. With `wait`, once all that it needs has come."""
        view = self._view
        visit = self._visit_own(self._objects.cells.everything, defer=self.occludes)
        self._is_steady = not self._moved and np.array_equal(visit.objects, self._first_objects)
        self._first_objects, self._deferred = visit.objects, visit.deferred
        self._moved, self._seen = False, len(visit.objects) + len(visit.delegates)
        self.proxy_count, self.pixel_error = 0, 0.0
        visit = self._without_small(visit)
        live = self._exact.choose(self._placed, visit.objects, self._grids, view, moved=not self._is_steady, wait=wait)
        self.pixel_error = max(self.pixel_error, live.pixel_error)
        self.draws = self._choose(visit, live.shapes, wait=wait, receive=True)
        triangles = int(self.draws.triangles.sum())
        self._is_heavy = triangles > (_FEW_TRIANGLES if self._is_heavy else _MANY_TRIANGLES)
        self._is_heavy |= self.occludes and len(visit.deferred) > 0

    def second_choice(self, pyramid: Pyramid) -> None:
        """Add what was put off and is not hidden after all. No page goes in or out: the first draws point at them."""
        self.pyramid = pyramid
        visit = self._without_small(self._visit_own(self._deferred, defer=False))
        more = self._choose(visit, self._placed.rows["shape"][visit.objects], wait=False, receive=False)
        self.draws = joined(self.draws, more)

    def casters(self, view: View, *, wait: bool) -> tuple[Draws, Array, bool]:
        """Before `first_choice`: the draws and proxies of a lamp's view, and whether they are as fine as they get."""
        visit = self._visit(view, self._objects.cells.everything, self._nothing_hidden, defer=False)
        instances = self._instances(visit.objects, self._placed.rows["shape"][visit.objects], view)
        cut = self.streamer.cut(instances.placed, view.lens, self._nothing_hidden, wait=wait)
        bounds = self.streamer.residency.tables.bounds
        draws = list_draws(cut, bounds, instances, self._placed, self._grids, self.materials, as_casters=True)
        if wait:
            self.materials.stream(wait=True)
        is_loading = self.materials.textures.is_busy or (
            self.streamer.is_busy and cut.pixel_error > view.lens.pixel_error
        )
        return draws, self._objects.proxies(visit), not is_loading

    def reflected(self, view: View, plane: Array, *, wait: bool) -> tuple[Draws, Array]:
        """The draws and proxies of a mirror's view, beyond a plane. Only before `first_choice` may it `wait`."""
        visit = self._visit(view, self._objects.cells.everything, self._nothing_hidden, defer=False)
        farthest = self._placed.boxes[visit.objects][:, (plane[:3] > 0).astype(int), range(3)]
        rows = visit.objects[farthest @ plane[:3] + plane[3] > 0]
        instances = self._instances(rows, self._placed.rows["shape"][rows], view)
        cut = self.streamer.cut(instances.placed, view.lens, self._nothing_hidden, wait=wait, receive=wait)
        bounds = self.streamer.residency.tables.bounds
        draws = list_draws(cut, bounds, instances, self._placed, self._grids, self.materials)
        self.materials.stream(wait=wait)
        return draws, self._objects.proxies(visit)

    def close(self) -> None:
        self._close_pool()
        self._billboards.close()
        self.materials.textures.hold([])

    def _follow(self, snapshot: Snapshot) -> None:
        before, self._followed = self._followed, None  # so that a failure is met again
        if before is None or before.shapes is not snapshot.shapes:
            shapes = self._exact.with_twins(snapshot.shapes)
            self.streamer.hold(shapes)
            self._grids, self._merger = Grids.of(shapes), None
            self._objects = Objects(snapshot, self.streamer.residency.tables, self._grids)
        elif before is not snapshot:
            self._objects.follow(snapshot)
        self._followed = self._placed = snapshot

    def _occluder(self, view: View, axes: Array | None = None) -> Occluder:
        return self._nothing_hidden if self.pyramid is None else self.pyramid.seen_from(view.eye, axes)

    def _visit(self, view: View, ranges: Array, occluder: Occluder, *, defer: bool, thin: bool = False) -> Visit:
        visit = self._objects.cells.visit(ranges, view.eye, view.axes, view.lens, occluder, defer=defer, thin=thin)
        view.sections = sections = self._placed.sections
        if not len(sections):
            return visit
        is_kept = depths_in(sections, self._placed.boxes[visit.objects])[0] <= 0
        shows = depths_in(sections, (visit.proxies[:, :3] + view.eye)[:, None].repeat(2, axis=1))[0] <= 0
        return visit._replace(
            objects=visit.objects[is_kept], proxies=visit.proxies[shows], delegates=visit.delegates[shows]
        )

    def _visit_own(self, ranges: Array, *, defer: bool) -> Visit:
        return self._visit(self._view, ranges, self._occluder(self._view), defer=defer, thin=not self._is_still)

    def _without_small(self, visit: Visit) -> Visit:
        """What is left when a moving frame of many objects has merged the far ones into `dots`."""
        self.dots = np.empty(0, DOT)
        if self._is_still or self._view.whole or len(self._placed.rows) <= _MANY_PLACEMENTS:
            return visit
        self._merger = self._merger or Merger(self.streamer.residency, self._grids, self._objects.largest)
        self.dots, left, triangles, error = self._merger.merge(visit, self._placed, self.materials, self._view)
        self.proxy_count, self.pixel_error = self.proxy_count + triangles, max(self.pixel_error, error)
        return visit._replace(objects=left, proxies=visit.proxies[:0], delegates=visit.delegates[:0])

    def _instances(self, rows: Array, shapes: Array, view: View) -> Instances:
        return self._billboards.instantiate(self._placed, rows, shapes, self._grids, view)

    def _choose(self, visit: Visit, shapes: Array, *, wait: bool, receive: bool) -> Draws:
        view, instances = self._view, self._instances(visit.objects, shapes, self._view)
        if self._is_fine:
            instances.placed.shares[self._grids.is_scan[instances.placed.shapes]] *= _FINE_SHARE
        hidden = self._occluder(view, view.axes)
        cut = self.streamer.cut(instances.placed, view.lens, hidden, wait=wait, receive=receive)
        draws = list_draws(
            cut, self.streamer.residency.tables.bounds, instances, self._placed, self._grids, self.materials
        )
        self.materials.stream(wait=wait)
        self.proxies = self._objects.proxies(visit)
        self.proxy_count += len(self.proxies)
        self.pixel_error = max(self.pixel_error, cut.pixel_error, visit.pixel_error)
        self.covered = self._covered_by(cut, instances.placed)
        return draws

    def _covered_by(self, cut: Cut, placed: Placed) -> Rectangle:
        (width, height), view = self._view.size, self._view
        if self.occludes or self.proxy_count or len(self.dots) or view.whole or not len(cut.clusters):
            return 0, 0, width, height
        left, right, top, bottom = cut_bounds(self.streamer.residency.tables, placed, view.lens, cut)
        x, y = int(min(max(left, 0), width - 1)), int(min(max(top, 0), height - 1))
        return x, y, int(min(max(right, x) + 1, width)) - x, int(min(max(bottom, y) + 1, height)) - y

    def _prefetch(self, ahead: View) -> bool:
        """Whether that view lacks a page. While very much is in view, only those placements are looked at."""
        if self._seen > _MOST_FORESEEN:
            rows = self._first_objects[self._first_objects < len(self._placed.rows)]
        else:
            rows = self._visit(
                ahead, self._objects.cells.everything, self._occluder(ahead), defer=False, thin=True
            ).objects
        if len(rows) > _MOST_FORESEEN:
            return False
        placed = self._instances(rows, self._placed.rows["shape"][rows], ahead).placed
        return self.streamer.foresee(placed, ahead.lens, self._occluder(ahead, ahead.axes))

    def _open_pool(self) -> None:
        self.pool = Pool(self._device, self.memory - self.materials.textures.reserved_bytes)
        self.streamer = Streamer(self.pool)
        self._exact = ExactSurfaces(self.streamer, self.materials)
        self._followed = None
        self._first_objects, self._seen = np.empty(0, np.int32), 0
        self.pyramid = None

    def _close_pool(self) -> None:
        self._earlier_bytes += self.streamer.read_bytes
        self.streamer.cancel()
        self._exact.close()
        self.pool.close()
