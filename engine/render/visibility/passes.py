"""The passes that decide what a view draws: its draw list, and the depth pyramid that tells what is hidden."""

import math
from functools import partial

import numpy as np

from veduta.core.arrays import Bytes
from veduta.lod.select.lens import NO_OCCLUDER, Occluder
from veduta.render.context import CENTRE, FrameContext, Pass
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.geometry.source import Purpose, Query
from veduta.render.shared import Shared
from veduta.render.targets import GBuffer
from veduta.render.view import View
from veduta.render.visibility.depth_pyramid import FIRST, CpuPyramid, GpuPyramid
from veduta.render.visibility.prediction import CameraPrediction
from veduta.render.visibility.retained import OccluderSource, RetainedList
from veduta.scene.snapshot import Snapshot

# Occlusion culling costs about as much as drawing 30,000 triangles, so "auto" leaves it to heavier views.
_MANY_PLACEMENTS, _MANY_TRIANGLES, _FEW_TRIANGLES = 2000, 150_000, 90_000
_MOST_ROUNDS = 24  # of finding out what a still's view hides
_MOST_REFINEMENTS = 3  # of a resting view's list by its own pyramid; more could only be an oscillation
_PARALLAX_AFTER_JUMP = 4.0  # pixels: a pyramid from before a jump hides only what has moved less than this against it


class Visibility(Pass):
    """Gives the frame its draw list.

    A moving frame selects with a depth pyramid that is a frame or two old. So that nothing is missing, it drops only
    small things for being hidden; the rest stay in the list, coarser, for the GPU to test against this frame's depth.
    A still draws each sample's depth first, waits for its pyramid, and drops all that is hidden.
    """

    writes = ("draws",)

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._selector, self._draws = shared.selector, shared.draw_list(shared.view)
        self._prediction = CameraPrediction()
        self._retained = RetainedList(shared.selector, self._draws, self._prediction)
        self._gpu_pyramid = GpuPyramid(self.device)
        self._pyramid: CpuPyramid | None = None
        self._frames = self._pyramid_frame = self._last_jump = self._refinements = 0
        self._awaited: tuple[object, ...] = ()  # what the latest pyramid that was asked for shows
        self._awaited_frame = 0  # and the frame that drew it
        self._materials_drawn = shared.materials.version
        self._is_heavy, self._mode = False, (False, False)

    def prepare(self, frame: FrameContext) -> None:
        frame.draws, self._frames = self._draws, self._frames + 1
        self._prediction.observe(frame.view)
        self._last_jump = self._frames if self._prediction.has_jumped else self._last_jump
        self._refinements *= self._prediction.is_resting
        self._choose_mode(frame)
        if frame.is_still:
            self._retained.forget()
            return
        self._retained.update(frame.view, self._occluders(), prefetch=_prefetches(frame))
        self._note_weight()
        self._selector.need_textures(self._draws.selection, wait=False)
        self._materials_drawn = self.shared.materials.version
        frame.inputs += [self._draws.selection, self._draws.patch, self._materials_drawn, frame.is_cluster_view]

    def encode(self, frame: FrameContext) -> None:
        if frame.is_still:
            self._select_still(frame)
        self._aim(frame)
        if frame.pyramid and not self._draws.is_cpu_culled:
            occlusion = frame.pyramid.bindings(FIRST, frame.view)
            self._draws.geometry = self._draws.geometry._replace(occlusion=occlusion)
        shows = self._draws.selection, self._draws.patch, self._selector.materials.version
        is_new = not self._prediction.is_resting or shows != self._awaited
        frame.deliver_pyramid = None
        if frame.pyramid and is_new and not frame.is_still and frame.offset == CENTRE:
            self._awaited, self._awaited_frame = shows, self._frames
            frame.deliver_pyramid = partial(self._receive, frame.view, self._selector.snapshot, self._frames)

    def finish(self, frame: FrameContext) -> None:
        if not frame.is_still:
            self.shared.materials.stream(wait=False)  # once all passes have said what they need
            is_awaiting = (
                frame.pyramid is not None and self._prediction.is_resting and self._awaited_frame > self._pyramid_frame
            )
            materials = self.shared.materials
            is_loading = is_awaiting or materials.textures.is_busy or materials.version != self._materials_drawn
            is_mode_due = self._mode_for(frame) != self._mode
            frame.is_settled &= self._retained.is_settled(frame.view) and not (is_loading or is_mode_due)
            self._retained.look_ahead(frame.view, self._occluders(), prefetch=_prefetches(frame))

    def _mode_for(self, frame: FrameContext) -> tuple[bool, bool]:
        """Whether to cull by occlusion, and whether a driver that is quicker so may cull triangles on the CPU."""
        setting = frame.settings.occlusion_culling
        is_worthwhile = self._is_heavy or len(frame.snapshot.rows) > _MANY_PLACEMENTS
        is_possible = not (len(frame.snapshot.sections) or frame.view.whole)  # caps need hidden faces
        return is_possible and (is_worthwhile if setting == "auto" else bool(setting)), setting is not False

    def _choose_mode(self, frame: FrameContext) -> None:
        if (mode := self._mode_for(frame)) != self._mode:
            self._mode, self._pyramid, self._awaited = mode, None, ()
            self._retained.forget()
        frame.pyramid = self._gpu_pyramid if mode[0] else None

    def _note_weight(self) -> None:
        is_large = self._draws.triangles > (_FEW_TRIANGLES if self._is_heavy else _MANY_TRIANGLES)
        self._is_heavy = is_large or self._draws.selection.has_hidden

    def _aim(self, frame: FrameContext) -> None:
        view, origin = frame.view, self._draws.selection.view.eye
        frame.view_record = view.record(frame.offset, frame.exposure, frame.is_cluster_view, origin)
        self._draws.aim(frame.view_record, on_cpu=self._mode[1], wait=frame.is_still)
        frame.gbuffer = frame.gbuffer._replace(draws=self._draws.geometry.draws)
        if frame.pyramid:
            frame.pyramid.begin(view, self._draws.count)

    def _occluders(self) -> OccluderSource:
        """What the latest pyramid hides from a view. The work is left to the thread that calls the result."""
        if (pyramid := self._pyramid) is None or not self._mode[0]:
            return lambda _: NO_OCCLUDER
        snapshot = self._selector.snapshot
        most = _PARALLAX_AFTER_JUMP if self._last_jump > self._pyramid_frame else math.inf
        changes = snapshot.changes_since(pyramid.snapshot)
        if changes and len(changes.rows) and not self._draws.selection.has_hidden:  # not worth mending the pyramid
            return lambda _: NO_OCCLUDER
        return partial(pyramid.late, snapshot=snapshot, changes=changes, most_parallax=most)

    def _receive(self, view: View, snapshot: Snapshot, number: int, finest: Bytes) -> None:
        if number < self._pyramid_frame:
            return
        before, self._pyramid, self._pyramid_frame = self._pyramid, CpuPyramid(finest, view, snapshot), number
        is_same = before is not None and before.snapshot is snapshot and before.view.same_as(view)
        self._refinements = self._refinements + 1 if is_same else 0
        if not (is_same and before and np.array_equal(before.finest, finest)) and self._refinements < _MOST_REFINEMENTS:
            self._retained.mark_outdated()

    def _select_still(self, frame: FrameContext) -> None:
        """What is loaded depends on what is hidden, and the other way round. So it goes round until nothing comes."""
        if frame.sample == 0:
            self._selector.begin(frame.view)
            self._load_still(frame, NO_OCCLUDER, is_draft=frame.pyramid is not None)
            self._note_weight()
            self._choose_mode(frame)
        residency, materials = self._selector.store.streamer.residency, self.shared.materials
        for _ in range(_MOST_ROUNDS if frame.pyramid else 0):
            self._aim(frame)
            depth, before = frame.gbuffer.depth, (residency.arrivals, residency.evictions, materials.version)
            self.shared.get(Rasterizer).draw_list(frame.encoder, self._draws, GBuffer(None, None, depth))
            finest = self._gpu_pyramid.build_and_read(frame.encoder, depth, frame.view)
            self._pyramid = CpuPyramid(finest, frame.view, self._selector.snapshot)
            self._pyramid_frame = self._frames
            self._load_still(frame, self._pyramid.exact())
            if before == (residency.arrivals, residency.evictions, materials.version):
                break
        self._note_weight()

    def _load_still(self, frame: FrameContext, occluder: Occluder, *, is_draft: bool = False) -> None:
        """A draft has only the large things, from the pages that are there."""
        query = Query(frame.view, Purpose.CAMERA, occluder, wait=not is_draft, is_still=True, only_occluders=is_draft)
        selection = self._selector.select(query._replace(is_supersampled=frame.settings.antialias))
        self._selector.need_textures(selection, wait=not is_draft)
        self._draws.load(selection)


class DepthPyramidPass(Pass):
    """Reduces the depth so far to a pyramid, and sends its finest level on its way to the CPU."""

    reads, writes = ("gbuffer",), ("pyramid",)

    def applies(self, frame: FrameContext) -> bool:
        return frame.pyramid is not None and (frame.deliver_pyramid is not None or not frame.draws.is_cpu_culled)

    def encode(self, frame: FrameContext) -> None:
        assert frame.pyramid is not None
        size = frame.pyramid.build(frame.encoder, frame.gbuffer.depth, frame.view)
        if frame.deliver_pyramid:
            self.shared.in_flight.read_back(frame.encoder, frame.pyramid.buffer.handle, size, frame.deliver_pyramid)


def _prefetches(frame: FrameContext) -> bool:
    return frame.settings.prefetch and not frame.settings.stereo
