"""The visibility seam: a snapshot and a view go in, and a selection and page requests come out.

Queries may run ahead on a worker thread, one at a time. The drawing thread waits for them before it makes its own, or
changes the pool. It does not wait before it mends the snapshot or the instance tree: only the edited placements can
then come out wrong, and a draw list replaces those anyway.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np
import wgpu

from veduta.core.arrays import Indices
from veduta.core.errors import VedutaError
from veduta.lod.select.instance_tree import Visit
from veduta.render.geometry.source import Candidates, GeometrySource, Purpose, Query, Selection
from veduta.render.materials.table import MaterialTable
from veduta.render.view import View
from veduta.render.visibility.store import GeometryStore
from veduta.scene.section import depths_in
from veduta.scene.snapshot import Snapshot

_MOST_PREFETCHED = 5000  # placements: beyond this, looking ahead would cost more than waiting
_PREFETCH_PAUSE = 2  # selections without a look ahead, after one that found nothing missing


Prefetch = Callable[[], Sequence[Query]]  # gives the views to prefetch for, if they are needed


class Selector:
    """A frame calls `follow`, and then makes any number of queries. `snapshot` is the one that they read."""

    snapshot: Snapshot
    _plain: Snapshot | None  # the scene's own, before the sources adapt it
    _followed: Snapshot | None  # `snapshot`, unless following it has failed
    _begun: tuple[Snapshot | None, View | None]
    _last_seen: Indices | None  # the placements in the camera's view, if they are very many

    def __init__(
        self,
        device: wgpu.GPUDevice,
        memory: int,
        materials: MaterialTable,
        sources: Sequence[type[GeometrySource]],
        *,
        mirrors_pool: bool,
    ) -> None:
        self._device, self._memory, self.materials = device, memory, materials
        self._kinds, self._mirrors_pool = sources, mirrors_pool
        self._worker = ThreadPoolExecutor(1, "veduta-visibility")
        self._job: Future[Selection | None] | None = None  # the last that the worker was given
        self._earlier_bytes = self._prefetch_pause = self._retries = 0
        self._open_store()

    @property
    def gpu_bytes(self) -> int:
        """Of geometry and textures."""
        btfs = self.materials.btfs
        return self.store.pool.size_bytes + self.materials.textures.size_bytes + (btfs.size_bytes if btfs else 0)

    @property
    def read_bytes(self) -> int:
        return self._earlier_bytes + self.store.streamer.read_bytes

    @property
    def errors(self) -> list[VedutaError]:
        """Of the pages, pictures and bakes that failed."""
        own = [error for source in self._sources for error in source.errors]
        return self.store.streamer.errors + self.materials.textures.errors + own

    @property
    def is_selecting(self) -> bool:
        return self._job is not None and not self._job.done()

    @property
    def is_busy(self) -> bool:
        """Whether anything is on its way that would change a selection."""
        return self.is_selecting or self._is_loading

    @property
    def arrivals(self) -> tuple[int, int]:
        """Changes when a selection could come out better than before: pages have come, or may be tried again."""
        return self.store.streamer.residency.arrivals, self._retries

    @property
    def is_dithered(self) -> bool:
        """Whether the last view shows geometry of partial coverage."""
        return any(each.is_dithered(self._view) for each in self._sources)

    def follow(self, snapshot: Snapshot, view: View, *, is_still: bool) -> None:
        """Bring the materials, the pool and the instance tree up to date with the scene."""
        before, self._followed, adapted = self._followed, None, snapshot  # so that a failure is met again
        if is_still or self._plain is None or snapshot.rows is not self._plain.rows:
            self.join()
        self._plain, self._view = snapshot, view
        for source in self._sources:
            adapted = source.adapt(adapted, view, wait=is_still)
        self.materials.begin(adapted.materials)
        if not self.store.pool.limit_to(self._memory - self.materials.textures.reserved_bytes):
            self._close_store()
            self._open_store()
            return self.follow(snapshot, view, is_still=is_still)
        if before is None or before.shapes is not adapted.shapes:
            self.join()
            shapes = adapted.shapes
            for source in self._sources:
                shapes = source.with_own_shapes(shapes)
            self.store.hold(adapted, shapes)
        elif before is not adapted:
            if before.rows is not adapted.rows:
                self.join()
            self.store.instances.follow(adapted)
        self._followed = self.snapshot = adapted
        if self.store.streamer.errors and not self.is_selecting:
            self._retries += self.store.streamer.retry(at_once=is_still)

    def begin(self, view: View, prefetch: Prefetch | None = None) -> None:
        """Before a frame's queries: put what has arrived into the pool, and prefetch for views that may come."""
        self.join()
        self._receive()
        self._begin(self.snapshot, view, prefetch)

    def select(self, query: Query) -> Selection:
        """On this thread."""
        if query.purpose is not Purpose.PATCH:
            self.join()
        return self._select(self.snapshot, query)

    def select_ahead(
        self, query: Query | Callable[[], Query | None], prefetch: Prefetch | None = None
    ) -> Future[Selection | None]:
        """As `select`, on the worker, and for a camera after `begin`. The worker may also work the query out.

        Call it between frames, since older selections may become invalid. The result is None if there was no query,
        or if an edit got in its way.
        """

        def work(snapshot: Snapshot, materials: int) -> Selection | None:
            if (own := query() if callable(query) else query) is None:
                return None
            try:
                if own.purpose is Purpose.CAMERA:
                    self._begin(snapshot, own.view, prefetch)
                return self._select(snapshot, own)
            except IndexError:  # as when a slot names a material that the table has not yet been told of
                if snapshot.log.version == snapshot.version and materials == self.materials.version:
                    raise
                return None

        if not self.is_selecting:
            self._receive()
        self._job = self._worker.submit(work, self.snapshot, self.materials.version)
        return self._job

    def join(self) -> None:
        """Wait for the queries that run ahead."""
        if self._job is not None:
            wait([self._job])
            self._job = None

    def need_textures(self, selection: Selection, *, wait: bool) -> None:
        """Note the sizes at which a selection sees the textures. With `wait`, load them now."""
        if self.materials.is_textured:
            self.materials.note_sizes(np.arange(len(selection.pixels_per_uv)), selection.pixels_per_uv)
            if wait:
                self.materials.stream(wait=True)

    def close(self) -> None:
        self._close_store()
        self._worker.shutdown()

    @property
    def _is_loading(self) -> bool:
        return self.store.streamer.is_busy or any(each.is_busy for each in self._sources)

    def _receive(self) -> None:
        self.store.streamer.receive()
        for source in self._sources:
            source.receive()

    def _begin(self, snapshot: Snapshot, view: View, prefetch: Prefetch | None) -> None:
        streamer, (last_snapshot, last_view) = self.store.streamer, self._begun
        if snapshot is not last_snapshot or not view.same_as(last_view):
            streamer.forget_needs()
        self._begun, self._prefetch_pause = (snapshot, view), self._prefetch_pause - 1
        for query in prefetch() if prefetch and self._prefetch_pause < 0 and streamer.is_partial else ():
            is_lacking = self._select(snapshot, query).pixel_error > query.view.lens.pixel_error
            if not (is_lacking or streamer.is_busy):  # then the way there was asked for earlier
                self._prefetch_pause = _PREFETCH_PAUSE
                break

    def _select(self, snapshot: Snapshot, query: Query) -> Selection:
        structure, _, materials = self.store.version
        visit = self._visit(snapshot, query)
        selection = Selection(query.view, snapshot, pixel_error=visit.pixel_error, has_hidden=visit.hidden > 0)
        selection.work = len(visit.objects) + len(visit.delegates) + visit.hidden
        if query.purpose is Purpose.CAMERA:
            self._last_seen = visit.objects if selection.work > _MOST_PREFETCHED else None
        candidates = Candidates(visit, snapshot.rows["shape"][visit.objects])
        for source in self._sources:
            candidates = source.collect(query, candidates, selection)
        selection.version = structure, self.store.version[1], materials  # its own evictions do not harm it
        selection.is_final = query.purpose is Purpose.PATCH or not self._is_loading
        return selection

    def _visit(self, snapshot: Snapshot, query: Query) -> Visit:
        """The placements in view and the proxies of far cells, less what the sections or a mirror's plane cut away."""
        view, rows = query.view, query.rows
        view.sections = sections = snapshot.sections
        if query.purpose is Purpose.PREFETCH and self._last_seen is not None:  # very much is in view: look at only that
            rows = self._last_seen[self._last_seen < len(snapshot.rows)]
        if rows is None:
            thin = query.purpose is Purpose.PREFETCH or (query.purpose is Purpose.CAMERA and not query.is_still)
            tree = self.store.instances.tree
            visit = tree.visit(
                view.eye, view.axes, view.lens, query.occluder, only_occluders=query.only_occluders, thin=thin
            )
        else:
            visit = Visit.of(rows.astype(np.int32))
        if query.purpose is Purpose.PREFETCH and len(visit.objects) > _MOST_PREFETCHED:
            return Visit.of(visit.objects[:0])
        if (plane := query.beyond) is not None:
            farthest = snapshot.boxes[visit.objects][:, (plane[:3] > 0).astype(int), range(3)]
            visit = visit._replace(objects=visit.objects[farthest @ plane[:3] + plane[3] > 0])
        if len(sections):
            kept = visit.objects[depths_in(sections, snapshot.boxes[visit.objects])[0] <= 0]
            shows = depths_in(sections, (visit.proxies[:, :3] + view.eye)[:, None].repeat(2, axis=1))[0] <= 0
            visit = visit._replace(objects=kept, proxies=visit.proxies[shows], delegates=visit.delegates[shows])
        return visit

    def _open_store(self) -> None:
        memory = self._memory - self.materials.textures.reserved_bytes
        self.store = GeometryStore(self._device, memory, self.materials, mirrors_pool=self._mirrors_pool)
        self._sources = [kind(self.store) for kind in self._kinds]
        self._plain = self._followed = self._last_seen = None
        self._begun = None, None

    def _close_store(self) -> None:
        self.join()
        self._earlier_bytes += self.store.streamer.read_bytes
        for source in self._sources:
            source.close()
        self.store.close()
