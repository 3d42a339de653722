"""The depth pyramid (hierarchical Z) of a view: on the GPU for culling clusters, and on the CPU for selection."""

from functools import cached_property

import numpy as np
import wgpu

from veduta.core.arrays import Bytes, Floats, Indices, Matrices, Records
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer, read_buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.lod.select.lens import NO_OCCLUDER, TILE, Occluder, depth_pyramid
from veduta.render.records import OCCLUSION
from veduta.render.view import View
from veduta.scene.snapshot import Changes, Snapshot

FIRST, SECOND = range(2)  # the phases of `occlusion.wgsl`
_GPU_LEVELS, _WORKGROUP = 4, 8  # as in `pyramid.wgsl`, whose workgroup reduces its tiles to one
_MOST_ERASED = 256  # edited placements


class GpuPyramid:
    """Two-phase occlusion culling (Haar and Aaltonen 2015) tests against the last frame's pyramid, then this one's."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "COMPUTE", depths="depth", farthest="write")
        self.buffer = Buffer(device, "pyramid", "STORAGE|COPY_SRC")  # the finest level comes first
        self._rejects = Buffer(device, "clusters", "STORAGE")
        self._uniforms = {phase: Buffer(device, "occlusion", UNIFORM, OCCLUSION.itemsize) for phase in (FIRST, SECOND)}
        self._view: View | None = None  # that the buffer was built for

    def begin(self, view: View, draws: int) -> None:
        """Before the first phase of a sample."""
        if self._view is not None and self._view.size != view.size:
            self._view = None
        self.buffer.reserve(4 * sum(columns * rows for columns, rows in _level_sizes(view.size)))
        self._rejects.reserve(4 * draws)

    def bindings(self, phase: int, view: View) -> dict[str, wgpu.GPUBuffer]:
        """Those of `occlusion.wgsl`, to test draws for this view against the pyramid as it was last built."""
        self._uniforms[phase].hold(_record(phase, self._view, view).tobytes())
        buffers = {"occlusion": self._uniforms[phase], "pyramid": self.buffer, "rejects": self._rejects}
        return {name: each.handle for name, each in buffers.items()}

    def build(self, encoder: Encoder, depth: wgpu.GPUTextureView, view: View) -> int:
        """Returns the size of the finest level, in bytes."""
        columns, rows = _level_sizes(view.size)[0]
        computing = encoder.begin_compute_pass()
        computing.set_pipeline(compute_pipeline(self._device, "pyramid", "reduce", (self._inputs.layout,)))
        computing.set_bind_group(0, self._inputs(depths=depth, farthest=self.buffer.handle))
        computing.dispatch_workgroups(-(-columns // _WORKGROUP), -(-rows // _WORKGROUP))
        computing.end()
        self._view = view
        return 4 * columns * rows

    def build_and_read(self, encoder: Encoder, depth: wgpu.GPUTextureView, view: View) -> Bytes:
        """The finest level. It submits the encoder and waits for the GPU, as only a still may."""
        readable = self._device.create_buffer(size=self.build(encoder, depth, view), usage="COPY_DST|MAP_READ")
        encoder.copy_buffer_to_buffer(self.buffer.handle, 0, readable, 0, readable.size)
        encoder.submit()
        return read_buffer(readable)


class CpuPyramid:
    """A pyramid that has been read back, with the view and the snapshot that it shows."""

    def __init__(self, finest: Bytes, view: View, snapshot: Snapshot) -> None:
        self.finest, self.view, self.snapshot = finest, view, snapshot

    def exact(self) -> Occluder:
        """For the very sample that it was built from."""
        return Occluder(*self._levels, np.c_[self.view.axes, np.zeros(3)], self.view.lens)

    def late(self, view: View, snapshot: Snapshot, changes: Changes | None, most_parallax: float) -> Occluder:
        """For a later view, and any within its slack. Nothing is hidden where a placement has `changes` since."""
        own = self.view
        if changes is None or len(changes.rows) > _MOST_ERASED or view.is_orthographic != own.is_orthographic:
            return NO_OCCLUDER
        levels = depth_pyramid(self._erased(snapshot, changes)) if len(changes.rows) else self._levels
        matrix = np.c_[own.axes, own.axes @ (view.eye - own.eye)]
        drift = 0.0 if view.same_as(own) else max(own.deviation_to(view).metres + view.lens.slack, 1e-30)
        return Occluder(*levels, matrix, own.lens, False, drift, most_parallax)

    @cached_property
    def _depths(self) -> Floats:
        """Metres along the view axis: the farthest in each tile."""
        columns, rows = _level_sizes(self.view.size)[0]
        return np.minimum(self.view.depth(self.finest.view(np.float32).reshape(rows, columns)), 1e38).astype(np.float32)

    @cached_property
    def _levels(self) -> tuple[Floats, Floats, Indices]:
        return depth_pyramid(self._depths)

    def _erased(self, snapshot: Snapshot, changes: Changes) -> Floats:
        depths = self._depths.copy()
        for left, top, right, bottom in (former_footprints(self.view, snapshot, changes) // TILE).tolist():
            depths[top : bottom + 1, left : right + 1] = 1e38
        return depths


def former_footprints(view: View, snapshot: Snapshot, changes: Changes) -> Indices:
    """N x 4: left, top, right and bottom of the pixels that each changed placement covered before the change."""
    matrices: Matrices = snapshot.matrices[changes.rows]
    matrices[np.searchsorted(changes.rows, changes.moved)] = changes.previous
    boxes = np.array([snapshot.shapes[each].bounds for each in snapshot.rows["shape"][changes.rows].tolist()])
    return view.footprints(boxes, matrices)


def _level_sizes(size: tuple[int, int]) -> list[tuple[int, int]]:
    """Columns and rows of each level on the GPU."""
    return [(-(-size[0] // (TILE << level)), -(-size[1] // (TILE << level))) for level in range(_GPU_LEVELS)]


def _record(phase: int, built_for: View | None, view: View) -> Records:
    record = np.zeros((), OCCLUSION)
    record["phase"], record["near"] = phase, 1e30  # with no pyramid, everything reaches its near plane
    if built_for is not None:
        lens, axes = built_for.lens, built_for.axes
        record["rows"][:, :3], record["rows"][:, 3] = axes, axes @ (view.eye - built_for.eye)
        record["slope"], record["half"], record["size"] = lens[:2], lens[2:4], built_for.size
        record["near"], record["unproject"] = lens.near, built_for.unproject
    return record
