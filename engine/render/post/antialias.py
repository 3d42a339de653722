"""Temporal anti-aliasing of moving frames (after Karis 2014), and their convergence once the view is at rest.

A moving frame is never jittered, so its depth, ids and picks are those of the pixels' centres. The motion itself moves
the samples over the surfaces: the last picture is reprojected, clamped to each pixel's neighbourhood and blended in.
That is done only in the tiles that have an edge, and an edge that does not move is blurred along itself as by FXAA.

At rest, each frame draws one jittered sample beside the G-buffer of the centres, and adds it to a running mean.
"""

from typing import Any, NamedTuple

import numpy as np
import wgpu

from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer, copy_texture
from veduta.gpu.pipelines import attachment, compute_pipeline, cover, render_pipeline, screen_pass, screen_pipeline
from veduta.gpu.records import record
from veduta.render.context import CENTRE, FrameContext, Offset, Pass
from veduta.render.materials.textures import sampler
from veduta.render.post.motion import camera_motion, node_motions
from veduta.render.post.tone_map import RUNNING_MEAN
from veduta.render.shared import Shared
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Rectangle, Targets
from veduta.render.view import View
from veduta.scene.snapshot import Snapshot

# `first` and `stop` bound the pixels in which edges are looked for.
ANTIALIAS = record("Antialias", reprojection="mat4x4f", first="vec2i", stop="vec2i")

SAMPLES_AT_REST = 32
_SEED_WEIGHT = 2  # samples that the last moving picture counts for in the mean, so that coming to rest shows no jump
_HISTORY_FORMAT = PICTURE_FORMAT + "-srgb"
_INPUTS = {"antialias": "uniform", "picture": "float", "linear_sampler": "sampler"}
_TILE, _WORKGROUP = 8, 8
_HEADER_BYTES = 16  # of `Tiles`: an indirect draw of quads, which the shader fills in
_FARTHEST_STEP = 0.3  # of the way to the camera's target: after a longer step the last picture is of no use


class _Last(NamedTuple):
    """The frame whose picture the history holds."""

    view: View
    snapshot: Snapshot
    inputs: list[object]


class TemporalAntialias(Pass):
    reads, writes = ("picture", "gbuffer"), ("picture",)

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        device, stages = self.device, "VERTEX|FRAGMENT"
        self._inputs = Bindings(device, stages, **_INPUTS)
        self._found = Bindings(device, "COMPUTE", **_INPUTS, tiles="write")
        self._past = Bindings(device, "FRAGMENT", history="float", depths="depth")
        self._nodes = Bindings(device, "FRAGMENT", ids="uint", motions="read", motion_of_draw="read")
        self._source = Bindings(device, "FRAGMENT", source="float", linear_sampler="sampler")
        self._uniform = Buffer(device, "antialias", UNIFORM, ANTIALIAS.itemsize)
        self._tiles = Buffer(device, "tiles", "STORAGE|INDIRECT|VERTEX")
        self._motions, self._motion_of_draw = (
            Buffer(device, "motions", "STORAGE"),
            Buffer(device, "clusters", "STORAGE"),
        )
        self._own = Targets(device, (1, 1))
        self._last: _Last | None = None
        self._rest: object = None  # a new object each time that the view comes to rest
        self._samples = 0  # in the mean
        self._has_whole_history = False

    def applies(self, frame: FrameContext) -> bool:
        return frame.settings.antialias and not frame.is_still

    def prepare(self, frame: FrameContext) -> None:
        if self._own.size != frame.view.size:
            self._own.close()
            self._own, self._last = Targets(self.device, frame.view.size), None
        if not self.applies(frame) or frame.view.whole:
            self._last = None
        last = self._last
        self._is_resting = last is not None and frame.view.same_as(last.view) and frame.inputs == last.inputs
        if not self._is_resting:
            self._rest, self._samples = object(), 0
        is_converging = self._is_resting and self._has_whole_history and self._samples < SAMPLES_AT_REST
        if is_converging and frame.output.shows is self._rest and not frame.draws.is_pixel_exact:
            frame.targets, frame.offsets = frame.scratch, (_jitter(self._samples),)

    def encode(self, frame: FrameContext) -> None:
        last, self._last = self._last, None
        if not self._is_resting:
            self._resolve(frame, last if last and _continues(frame, last) else None)
        elif not self._has_whole_history:
            self._resolve(frame, last)
        else:
            self._converge(frame)
        frame.output.shows, self._last = self._rest, _Last(frame.view, frame.snapshot, frame.inputs)

    def close(self) -> None:
        self._own.close()

    @property
    def _history(self) -> wgpu.GPUTextureView:
        """The last picture. Its format makes the sampler filter it in linear light, which keeps thin lines bright."""
        return self._own.view("history", _HISTORY_FORMAT)

    def _resolve(self, frame: FrameContext, last: _Last | None) -> None:
        """Smooth the picture's edges in place, with the history if there is any, and keep it as the next history."""
        encoder, picture, size = frame.encoder, frame.output.picture, frame.view.size
        region, aliased = _in_tiles(frame.draws.covered(size), size), frame.scratch.picture
        reprojection = camera_motion(frame.view, last.view).T if last else 0
        stop = region[0] + region[2], region[1] + region[3]
        self._uniform.hold(np.array((reprojection, region[:2], stop), ANTIALIAS).tobytes())
        copy_texture(encoder, picture, aliased, read := _with_margin(region, size))
        inputs = {"antialias": self._uniform.handle, "picture": aliased, "linear_sampler": sampler(self.device)}
        self._find_edges(frame, inputs, region)
        groups = {self._inputs.layout: self._inputs(**inputs)}
        flags: tuple[str, ...] = ()
        if last:
            groups[self._past.layout], flags = (
                self._past(history=self._history, depths=frame.gbuffer.depth),
                ("HISTORY",),
            )
            if self._load_motions(frame, last):
                buffers = {"motions": self._motions.handle, "motion_of_draw": self._motion_of_draw.handle}
                groups[self._nodes.layout], flags = (
                    self._nodes(ids=frame.gbuffer.ids, **buffers),
                    (*flags, "NODES_MOVE"),
                )
        state = {"targets": (PICTURE_FORMAT,), "topology": "triangle-strip", "instance_format": ("uint32x2", 8)}
        entries = {"vertex": "cover_tile", "fragment": "resolve"}
        pipeline = render_pipeline(self.device, "antialias", tuple(groups), flags=flags, **entries, **state)
        commands = pipeline, self._tiles.handle, *groups.values()
        drawing = encoder.begin_render_pass(color_attachments=[attachment(picture)])
        drawing.replay(commands, lambda recording: _draw_tiles(recording, *commands))
        drawing.end()
        # While it moves, the background round the region is seldom read, and then clamped away.
        self._has_whole_history = last is None or self._is_resting
        copy_texture(encoder, picture, self._history, (0, 0, *size) if self._has_whole_history else read)

    def _find_edges(self, frame: FrameContext, inputs: dict[str, Any], region: Rectangle) -> None:
        columns, rows = (-(-each // _TILE) for each in region[2:])
        self._tiles.reserve(_HEADER_BYTES + 8 * columns * rows)
        frame.encoder.clear_buffer(self._tiles.handle, 0, _HEADER_BYTES)
        computing, layouts = frame.encoder.begin_compute_pass(), (self._found.layout,)
        computing.set_pipeline(compute_pipeline(self.device, "antialias", "find_edges", layouts))
        computing.set_bind_group(0, self._found(**inputs, tiles=self._tiles.handle))
        computing.dispatch_workgroups(-(-columns // _WORKGROUP), -(-rows // _WORKGROUP))
        computing.end()

    def _load_motions(self, frame: FrameContext, last: _Last) -> bool:
        """Returns whether any node that is drawn has moved since the last frame."""
        changes = frame.snapshot.changes_since(last.snapshot)
        if changes is None or not len(changes.moved):
            return False
        motions, motion_of_draw = node_motions(frame.view, last.view, frame.snapshot, changes, frame.draws)
        if len(motions):
            self._motions.write(np.ascontiguousarray(motions.swapaxes(1, 2), np.float32))
            self._motion_of_draw.write(motion_of_draw)
        return len(motions) > 0

    def _converge(self, frame: FrameContext) -> None:
        """Add the sample, if it is jittered, to the mean in linear light. Show the history, which holds that mean."""
        if frame.offset != CENTRE:
            drawing = frame.encoder.begin_render_pass(color_attachments=[attachment(self._own.mapped)])
            state = (self._source.layout,), RADIANCE_FORMAT
            if not self._samples:
                cover(drawing, screen_pipeline(self.device, "resample", "copy", *state), self._sampling(self._history))
            self._samples += 1
            drawing.set_blend_constant((1 / (_SEED_WEIGHT + self._samples),) * 4)
            add = screen_pipeline(self.device, "resample", "resample_srgb", *state, blend=RUNNING_MEAN)
            cover(drawing, add, self._sampling(frame.targets.picture))
            drawing.end()
            encode = screen_pipeline(self.device, "resample", "copy", (self._source.layout,), _HISTORY_FORMAT)
            screen_pass(frame.encoder, attachment(self._history), encode, self._sampling(self._own.mapped))
        copy_texture(frame.encoder, self._history, frame.output.picture, (0, 0, *frame.view.size))

    def _sampling(self, source: wgpu.GPUTextureView) -> wgpu.GPUBindGroup:
        return self._source(source=source, linear_sampler=sampler(self.device))


def _draw_tiles(
    drawing: Any, pipeline: wgpu.GPURenderPipeline, tiles: wgpu.GPUBuffer, *groups: wgpu.GPUBindGroup
) -> None:
    drawing.set_pipeline(pipeline)
    for i, group in enumerate(groups):
        drawing.set_bind_group(i, group)
    drawing.set_vertex_buffer(0, tiles, _HEADER_BYTES)
    drawing.draw_indirect(tiles, 0)


def _continues(frame: FrameContext, last: _Last) -> bool:
    """Whether the last picture is worth blending in: something has moved, and not too far."""
    if not frame.view.is_like(last.view):
        return False
    if max(step := last.view.deviation_to(frame.view)) > 0:
        return step.metres < _FARTHEST_STEP * frame.view.distance
    changes = frame.snapshot.changes_since(last.snapshot)
    return changes is not None and len(changes.moved) > 0


def _jitter(number: int) -> Offset:
    """An offset in the pixel, by the additive recurrence of Roberts 2018: any run of them covers it evenly."""
    return (0.5 + 0.7548776662 * (number + 1)) % 1 - 0.5, (0.5 + 0.5698402910 * (number + 1)) % 1 - 0.5


def _in_tiles(region: Rectangle, size: tuple[int, int]) -> Rectangle:
    x, y = (each // _TILE * _TILE for each in region[:2])
    return x, y, min(region[0] + region[2], size[0]) - x, min(region[1] + region[3], size[1]) - y


def _with_margin(region: Rectangle, size: tuple[int, int]) -> Rectangle:
    """The pixels that the shaders may read for a region: its last tiles whole, and a tile round all."""
    x, y = (max(each - _TILE, 0) for each in region[:2])
    right, bottom = (min(region[k] + region[k + 2] + 2 * _TILE, size[k]) for k in range(2))
    return x, y, right - x, bottom - y
