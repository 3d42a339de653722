"""Bringing in the pages that a view needs, worst error first, and making room for them."""

import time
from collections.abc import Sequence
from concurrent.futures import Future
from concurrent.futures import wait as wait_for

import numpy as np

from veduta.core.arrays import Indices, Integers
from veduta.core.errors import DeviceError, VedutaError
from veduta.core.jobs import run_all, spans
from veduta.core.units import MIB
from veduta.lod.select.cut import Cut, Placed, need_descendants, needed_pages, select_cut
from veduta.lod.select.lens import Lens, Occluder
from veduta.model.model import Shape
from veduta.streaming.loading import Loaded, load_pages, readers
from veduta.streaming.packing import Packed, joined
from veduta.streaming.patches import LiveShape, Patches
from veduta.streaming.pool import TEXEL_BYTES
from veduta.streaming.residency import Memory, Residency

_FILL = 0.92  # of the pool: the rest is slack for the gaps between pages
_BATCH = 8  # pages a task
_IN_FLIGHT = 96  # pages asked for and not yet stored, which also bounds what one frame uploads
_PREFETCHED = 0.5  # of the pixel error: the need of a page that only a guess of the future asks for
_RETRY_SECONDS = 5.0


class Streamer:
    """Loads and evicts pages by their need. No page is needed less than its children, so parents always come first.

    The pool takes the most needed pages that fit, and gives up those needed least and longest ago.
    """

    def __init__(self, pool: Memory) -> None:
        self.residency = Residency(pool)
        self.read_bytes = 0
        self.errors: list[VedutaError] = []  # of pages that could not be read; their parents are drawn
        self._loads: dict[Future[Loaded], list[int]] = {}
        self._clock, self._retry_at = 0, 0.0
        self.load_seconds = 0.02  # from asking for a page to having it, lately
        self._forget()

    @property
    def is_busy(self) -> bool:
        return bool(self._loads)

    @property
    def is_partial(self) -> bool:
        """Whether any page that could be read is not resident."""
        return bool((self.residency.texels[~self.residency.is_resident(slice(None))] > 0).any())

    def hold(self, shapes: Sequence[Shape]) -> None:
        """Stream these shapes from now on. Their roots are read at once, so that there is always something to draw."""
        if list(self.residency.shapes) == shapes:
            return
        self.cancel()
        self.residency.hold(shapes)
        self._forget()
        need_descendants(self.residency.tables, 1.0, 0.0)  # does nothing yet, but is not left to compile in mid-flight
        roots = self.residency.tables.roots
        missing = roots[~self.residency.is_resident(roots) & (self.residency.texels[roots] > 0)].tolist()
        batches = [missing[start:stop] for start, stop in spans(len(missing), 32 * _BATCH)]
        try:
            for pages, loaded in zip(batches, run_all(load_pages, map(self._locate, batches), readers()), strict=True):
                self.read_bytes += loaded.size
                self._store_roots(pages, loaded.pages)
        except BaseException:
            self.residency.hold([])
            raise

    def replace_patches(self, live_shape: LiveShape, patches: Patches) -> bool:
        """Put a live tessellation's new patches into the pool, evicting other pages. Returns whether there was room."""
        pages = self.residency.shapes[live_shape].start + patches.numbers
        for page in pages.tolist():
            self.residency.evict(page)
        return self._store(pages, patches.cluster_counts, patches.packed, np.empty(0, int))

    def _store_roots(self, pages: list[int], loaded: list[Packed | VedutaError]) -> None:
        """Put root pages into the pool in one upload, since a scene can have very many."""
        if failures := [each for each in loaded if isinstance(each, VedutaError)]:
            raise failures[0]
        parts = [each for each in loaded if isinstance(each, Packed)]
        if not self._store(
            np.array(pages), np.array([len(each.bounds) for each in parts]), joined(parts), np.empty(0, int)
        ):
            needed = int(self.residency.texels[self.residency.tables.roots].sum()) * TEXEL_BYTES
            raise DeviceError(
                f"even the coarsest form of this scene needs {needed / _FILL / MIB:.1f} MiB of GPU memory beside its"
                " textures; raise --gpu-memory"
            )
        self.residency.keep_small_roots(pages, parts)

    def forget_needs(self) -> None:
        """When the view moves. Until then needs only rise, or an evicted page could take its rival's need along."""
        self._clock += 1
        self.residency.tables.need[:] = 0
        self._refused_need = 0.0

    def retry(self, *, at_once: bool) -> bool:
        """Give the pages that failed another try, if asked to or after a while. Returns whether it did."""
        if is_due := at_once or time.monotonic() > self._retry_at:
            self._failed[:], self.errors = False, []
        return is_due

    def prefetch(self, placed: Placed, lens: Lens, occluder: Occluder) -> Cut:
        """Before this frame's cuts: ask for what another view would need, after all that this one does."""
        self._look_deeper(cut := select_cut(self.residency.tables, placed, lens, occluder), lens)
        np.minimum(self.residency.tables.need, _PREFETCHED * lens.pixel_error, out=self.residency.tables.need)
        return cut

    def cut(self, placed: Placed, lens: Lens, occluder: Occluder, *, wait: bool) -> Cut:
        """What to draw now, or if `wait`, once all that is needed and fits has come. Only then does the pool change."""
        while True:
            cut = select_cut(self.residency.tables, placed, lens, occluder)
            if not wait:
                self._look_deeper(cut, lens)
            self._request()
            if not (wait and self._loads):
                return cut
            self.receive(wait=True)

    def wait_for_reads(self) -> None:
        """Block until the pages that were asked for have been read. `receive` then takes them all."""
        wait_for(self._loads)

    def cancel(self) -> None:
        for future in self._loads:
            future.cancel()
        self._loads.clear()

    def _forget(self) -> None:
        count = len(self.residency.tables.need)
        self._last_needed, self._last_need = np.zeros(count, np.int64), np.zeros(count, np.float32)
        self._failed = np.zeros(count, bool)
        self._admitted = np.empty(0, int)
        self._refused_need = 0.0

    def _look_deeper(self, cut: Cut, lens: Lens) -> None:
        if cut.pixel_error > 3 * lens.pixel_error:
            need_descendants(self.residency.tables, lens.pixel_error, _PREFETCHED * lens.pixel_error / 2)

    def _request(self) -> None:
        residency, tables = self.residency, self.residency.tables
        pages = needed_pages(tables.need, tables.first_parent, tables.parents)
        self._last_needed[pages], self._last_need[pages] = self._clock, tables.need[pages]
        if not self._loads and residency.is_resident(pages).all():
            return
        pages = pages[tables.first_parent[pages + 1] > tables.first_parent[pages]]  # the roots are there anyway
        pages = pages[np.argsort(-tables.need[pages], kind="stable")]
        room = _FILL * residency.pool.capacity - residency.texels[tables.roots].sum()
        self._admitted = pages = pages[np.cumsum(residency.texels[pages], dtype=np.int64) <= room]
        pages = pages[~residency.is_resident(pages) & ~self._failed[pages] & (tables.need[pages] > self._refused_need)]
        coming = {page for batch in self._loads.values() for page in batch}
        missing = [page for page in pages[:_IN_FLIGHT].tolist() if page not in coming][: _IN_FLIGHT - len(coming)]
        for start, stop in spans(len(missing), _BATCH):
            self._loads[readers().submit(load_pages, self._locate(missing[start:stop]))] = missing[start:stop]

    def receive(self, *, wait: bool = False) -> None:
        """Put the pages that have come into the pool, in the order of asking, in which parents come first."""
        admitted = set(self._admitted.tolist()) if self._loads else set()
        for future in list(self._loads):
            if not (wait or future.done()):
                break
            pages, loaded = self._loads.pop(future), future.result()
            self.read_bytes += loaded.size
            self.load_seconds += 0.2 * (loaded.seconds - self.load_seconds)
            for page, packed in zip(pages, loaded.pages, strict=True):
                if isinstance(packed, VedutaError):
                    self._fail(page, packed)
                elif page in admitted and self.residency.can_store(page):  # noqa: SIM102
                    if not self._store(np.array([page]), np.array([len(packed.bounds)]), packed, self._admitted):
                        self._refused_need = max(self._refused_need, float(self.residency.tables.need[page]))

    def _fail(self, page: int, error: VedutaError) -> None:
        """Give up on a page, and on all below it."""
        self.errors.append(error)
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        if self._failed[page]:
            return
        tables = self.residency.tables
        self._failed[page] = True
        for below in range(page - 1, page - 1 - self.residency.locate(page)[1], -1):
            parents = tables.parents[tables.first_parent[below] : tables.first_parent[below + 1]]
            self._failed[below] |= self._failed[parents].any()

    def _victims(self, spared: Indices) -> list[int]:
        """The pages that may go, with the first to go last. Children go before their parents."""
        free = self.residency.is_resident(slice(None))
        free[spared] = free[self.residency.tables.roots] = False
        pages = np.flatnonzero(free)
        return pages[np.lexsort((self._last_need[pages], self._last_needed[pages]))][::-1].tolist()

    def _store(self, pages: Indices, cluster_counts: Integers, packed: Packed, spared: Indices) -> bool:
        victims = None
        while not self.residency.store(pages, cluster_counts, packed):
            victims = self._victims(spared) if victims is None else victims
            if not victims:
                return False
            self.residency.evict(victims.pop())
        return True

    def _locate(self, pages: list[int]) -> list[tuple[Shape, int]]:
        return [self.residency.locate(page) for page in pages]
