"""A renderer's inside: it takes a camera through the frame as one view, as a stereo pair, or tile by tile."""

from collections.abc import Sequence
from typing import NamedTuple

import wgpu

from veduta.core.errors import InputError
from veduta.core.units import MIB
from veduta.gpu.counters import counters
from veduta.gpu.encoder import Encoder
from veduta.gpu.profiler import Profiler
from veduta.render.context import FrameContext, Offset, Pass
from veduta.render.output.readback import Readback
from veduta.render.output.ring import TargetRing
from veduta.render.output.stereo import StereoPass, StereoView
from veduta.render.output.tiles import Mosaic, needs_tiles, tiles_of
from veduta.render.passes import FRAME
from veduta.render.post.tone_map import DITHERED_OFFSETS, STILL_OFFSETS
from veduta.render.quality import FULL_QUALITY
from veduta.render.shared import Shared
from veduta.render.stats import Stats
from veduta.render.targets import Targets
from veduta.render.transport.passes import Bakery
from veduta.render.view import View
from veduta.render.view_state import ViewState
from veduta.scene.scene import Scene
from veduta.scene.snapshot import Snapshot
from veduta.scene.state import state_of


class Request(NamedTuple):
    """What all views of one frame have in common."""

    scene: Scene
    snapshot: Snapshot
    is_still: bool
    is_cluster_view: bool


class _Share(NamedTuple):
    """One view's part of a frame's `Stats`."""

    triangles: int
    clusters: int
    pixel_error: float
    is_settled: bool


class Pipeline:
    """The viewer may lower the `quality` of moving frames, and take a still one sample at a time by `only_sample`."""

    def __init__(self, device: wgpu.GPUDevice, memory: int, passes: Sequence[type[Pass]] = FRAME) -> None:
        self.shared, self.passes = Shared(device, memory), passes
        self.quality = FULL_QUALITY
        self.only_sample: Offset | None = None
        self.longest_side: int = device.limits["max-texture-dimension-2d"]  # a larger picture is drawn in tiles
        self.views: list[ViewState] = []
        self._ring, self._stereo = TargetRing(device), StereoPass(device)
        self._profiler = Profiler(device, self.shared.in_flight)

    @property
    def is_baking(self) -> bool:
        """Whether light is being baked in the background. A frame that is drawn after that has ended has the bake."""
        return self.shared.get(Bakery).is_busy

    def still_offsets(self) -> tuple[Offset, ...]:
        """The samples that an anti-aliased still of the last view takes."""
        return DITHERED_OFFSETS if self.shared.selector.is_dithered else STILL_OFFSETS

    def draw(self, request: Request, view: View) -> tuple[Readback, Stats]:
        before, selector = counters.read(), self.shared.selector
        self.shared.in_flight.begin_frame()
        draw = self._draw_tiles if needs_tiles(view.size, self.longest_side) else self._draw_whole
        readback, shares = draw(request, view)
        triangles, clusters, errors, settled = zip(*shares, strict=True)
        counts = counters.read().since(before)
        return readback, Stats(
            triangles=sum(triangles),
            clusters=sum(clusters),
            pixel_error=max(errors),
            gpu_mib=selector.gpu_bytes / MIB,
            read_mib=selector.read_bytes / MIB,
            settled=request.is_still or all(settled),
            gpu_waits=counts.waits,
            uploaded_mib=counts.uploaded_bytes / MIB,
            draw_calls=counts.draw_calls,
            gpu_ms=self._profiler.milliseconds,
        )

    def close(self) -> None:
        self._ring.close()
        for view in self.views:
            view.close()
        self.shared.close()

    def _draw_whole(self, request: Request, view: View) -> tuple[Readback, list[_Share]]:
        output = self._ring.take(view.size)
        if isinstance(view, StereoView):
            frames = self._draw_eyes(request, view, output)
        else:
            frames = [self._draw_view(0, request, view, output, ends_frame=True)]
        readback = self._readback(output, frames)
        self._ring.lend(output, readback)
        return readback, list(map(_share, frames))

    def _draw_eyes(self, request: Request, view: StereoView, output: Targets) -> list[FrameContext]:
        frames: list[FrameContext] = []
        for side, eye in enumerate(view.eyes):
            own, first_draw = self._ring.spare(f"eye {side}", eye.size), sum(each.draws.count for each in frames)
            frames.append(self._draw_view(side, request, eye, own, ends_frame=side == 1))
            self._stereo.paste(view, side, own, output, first_draw)
        return frames

    def _draw_tiles(self, request: Request, view: View) -> tuple[Readback, list[_Share]]:
        if isinstance(view, StereoView):
            raise InputError(f"{view.size[0]} x {view.size[1]} is too large for stereo; draw each eye by itself")
        mosaic, shares = Mosaic(view.size), []
        for tile, used, place in tiles_of(view, self.longest_side):
            frame = self._draw_view(0, request, tile, self._ring.spare("tile", tile.size), ends_frame=True)
            mosaic.paste(self._readback(frame.output, [frame]), used, place)
            shares.append(_share(frame))
        return mosaic, shares

    def _draw_view(self, number: int, request: Request, view: View, output: Targets, ends_frame: bool) -> FrameContext:
        shared, encoder = self.shared, Encoder(self.shared.device, self.shared.bundles)
        if number == len(self.views):
            self.views.append(ViewState(shared, self.passes))
        view.sections = request.snapshot.sections
        frame = FrameContext(
            **request._asdict(),
            view=view,
            settings=self.quality.lowered(request.scene.render),
            quality=self.quality,
            output=output,
            scratch=self._ring.spare("scratch", view.size),
            encoder=encoder,
        )
        shared.materials.show_unlit(frame.settings.unlit)
        shared.materials.shows_btfs = self.quality.btfs
        shared.selector.follow(request.snapshot, view, is_still=request.is_still)
        state_of(request.scene).warn(*shared.materials.warnings)
        if request.is_still and frame.settings.antialias:
            frame.offsets = (self.only_sample,) if self.only_sample else self.still_offsets()
        with self._profiler.frame(encoder):
            self.views[number].record(frame, self._profiler)
        shared.in_flight.submit_frame(encoder) if ends_frame else encoder.submit()
        self.views[number].finish(frame)
        return frame

    def _readback(self, output: Targets, frames: list[FrameContext]) -> Readback:
        draws = [part for frame in frames for part in frame.draws.parts]
        return Readback(output, draws, frames[-1].exposure, self.shared.in_flight)


def _share(frame: FrameContext) -> _Share:
    return _Share(frame.draws.triangles, frame.draws.count, frame.draws.pixel_error, frame.is_settled)
