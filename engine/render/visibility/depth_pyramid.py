"""The depth pyramid, which tells the cells on the CPU and the clusters on the GPU what is hidden."""

from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer, read_buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.lod.select.lens import TILE, Occluder, depth_pyramid
from veduta.render.records import OCCLUSION
from veduta.render.view import View

OFF, FIRST, SECOND = range(3)  # the phases of `cull.wgsl`


class Pyramid(NamedTuple):
    depths: Array
    levels: Array
    view: View

    def seen_from(self, eye: Array, axes: Array | None = None) -> Occluder:
        """For points relative to an eye: along the world's axes, or along `axes`."""
        turn = self.view.axes if axes is None else self.view.axes @ axes.T
        return Occluder(self.depths, self.levels, np.c_[turn, self.view.axes @ (eye - self.view.eye)], self.view.lens)


class OcclusionPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._inputs = Bindings(device, "COMPUTE", depths="depth", farthest="write")
        self._finest = Buffer(device, "tiles", "STORAGE|COPY_SRC")
        self._uniform = Buffer(device, "occlusion", UNIFORM, OCCLUSION.itemsize)
        self._depths, self._rejects = Buffer(device, "pyramid", "STORAGE"), Buffer(device, "clusters", "STORAGE")
        self._phase = OFF

    @property
    def buffers(self) -> dict[str, wgpu.GPUBuffer]:
        return {"occlusion": self._uniform.handle, "pyramid": self._depths.handle, "rejects": self._rejects.handle}

    def measure(self, encoder: Encoder, depth: wgpu.GPUTextureView, view: View) -> Pyramid:
        """Submits the encoder, and waits for it: the CPU needs the answer to choose the rest of this frame."""
        columns, rows = (-(-each // TILE) for each in view.size)
        self._finest.reserve(4 * columns * rows)
        readable = self._device.create_buffer(size=4 * columns * rows, usage="COPY_DST|MAP_READ")
        computing = encoder.begin_compute_pass()
        computing.set_pipeline(compute_pipeline(self._device, "pyramid", "reduce", (self._inputs.layout,)))
        computing.set_bind_group(0, self._inputs(depths=depth, farthest=self._finest.handle))
        computing.dispatch_workgroups(-(-columns // 8), -(-rows // 8))
        computing.end()
        encoder.copy_buffer_to_buffer(self._finest.handle, 0, readable, 0, readable.size)
        encoder.submit()
        finest = view.depth(read_buffer(readable).view(np.float32).reshape(rows, columns))
        return Pyramid(*depth_pyramid(np.minimum(finest, 1e38).astype(np.float32)), view)

    def cull_by(self, pyramid: Pyramid | None, eye: Array, phase: int, first_draws: int) -> None:
        """The first phase marks what it rejects among its draws, and the second looks at only those of them again."""
        if phase == self._phase == OFF:
            return
        record, self._phase = np.zeros((), OCCLUSION), phase
        record["phase"], record["first_draws"], record["near"] = phase, first_draws, np.inf
        if pyramid is not None:
            lens = pyramid.view.lens
            record["rows"], record["levels"][: len(pyramid.levels), :2] = pyramid.seen_from(eye).matrix, pyramid.levels
            record["slope"], record["half"], record["near"], record["size"] = lens[:2], lens[2:4], lens.near, lens[5:7]
            self._depths.write(pyramid.depths)
        self._rejects.reserve(4 * first_draws)
        self._uniform.write(record)
