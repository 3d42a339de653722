"""Frustum, cone and occlusion culling on the GPU, which leaves an index buffer and one indirect draw for each bin."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import Buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.render.records import BATCH, INDIRECT
from veduta.render.visibility.draws import BinKey, Draws, bin_key

# A longer list goes in batches that share one index buffer, so that full detail needs no more memory.
BATCH_DRAWS = 2**14
_WORKGROUP = 64
POOL_BINDINGS = {"view": "uniform", "pool": "uint", "draws": "read", "instances": "read"}  # of `pool.wgsl`


class Geometry(NamedTuple):
    """What the GPU needs to find a draw's triangles, in the order of `pool.wgsl`."""

    view: wgpu.GPUBuffer
    pool: wgpu.GPUTextureView
    draws: wgpu.GPUBuffer
    instances: wgpu.GPUBuffer
    occlusion: dict[str, wgpu.GPUBuffer]
    pieces: wgpu.GPUBuffer | None = None  # if what is drawn is a reflection: see `reflect_pieces.wgsl`

    @property
    def pool_bindings(self) -> dict[str, Any]:
        return {"view": self.view, "pool": self.pool, "draws": self.draws, "instances": self.instances}


class Sifted(NamedTuple):
    """What is left of a run of draws that the CPU has culled."""

    indices: Array  # as `cull.wgsl` writes them
    firsts: Array  # of each draw in those, and then their number


class _Batch(NamedTuple):
    draws: int
    first_bin: int
    keys: list[BinKey]


class Culling:
    """Serves one run of a frame's draws."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self.indices = Buffer(device, "indices", "STORAGE|INDEX")
        self.indirect = Buffer(device, "bins", "STORAGE|INDIRECT|COPY_SRC")
        self._offsets = Buffer(device, "draws", "STORAGE")
        self._orders: list[Buffer] = []  # for each batch, an `Order` of `cull.wgsl`
        self._inputs = Bindings(device, "COMPUTE", **POOL_BINDINGS)
        self._outputs = Bindings(device, "COMPUTE", order="read", offsets="write", indices="write", indirect="write")
        self._occlusion = Bindings(device, "COMPUTE", occlusion="steering", pyramid="read", rejects="write")
        self._layouts = self._inputs.layout, self._outputs.layout, self._occlusion.layout
        self._batches: list[_Batch] = []
        self._in_buffer: _Batch | None = None

    def __bool__(self) -> bool:
        return bool(self._batches)

    def prepare(self, draws: Draws, first: int, stop: int, sifted: Sifted | None = None) -> None:
        """If the CPU has `sifted` these draws, nothing is left for the GPU to cull."""
        if sifted:
            return self._adopt(draws, first, sifted)
        self._batches, self._in_buffer, bins = [], None, 0
        for number, start in enumerate(range(first, stop, BATCH_DRAWS)):
            span = slice(start, min(start + BATCH_DRAWS, stop))
            keys = draws.keys[span]
            firsts = _bin_starts(keys)
            if number == len(self._orders):
                self._orders.append(Buffer(self._device, "bins", "STORAGE"))
            batch = np.array((start, len(keys), bins, len(firsts)), BATCH)
            self._orders[number].hold(batch.tobytes() + np.array([*firsts, len(keys)], np.uint32).tobytes())
            self._batches.append(_Batch(len(keys), bins, [bin_key(keys.item(each)) for each in firsts]))
            bins += len(firsts)
            self.indices.reserve(12 * int(draws.triangles[span].sum()))
            self._offsets.reserve(4 * (len(keys) + 1))
        self.indirect.reserve(bins * INDIRECT.itemsize)

    def _adopt(self, draws: Draws, first: int, sifted: Sifted) -> None:
        keys = draws.keys[first : first + len(sifted.firsts) - 1]
        bins = _bin_starts(keys)
        indirect = np.zeros(len(bins), INDIRECT)
        indirect["first_index"], indirect["instances"] = sifted.firsts[bins], 1
        indirect["indices"] = np.diff(sifted.firsts[bins], append=len(sifted.indices))
        self.indices.write(sifted.indices)
        self.indirect.write(indirect)
        self._in_buffer = _Batch(len(keys), 0, [bin_key(key) for key in keys[bins].tolist()])
        self._batches = [self._in_buffer] * bool(len(keys))

    def batches(self, encoder: Encoder, geometry: Geometry) -> Iterator[list[tuple[BinKey, int]]]:
        """Culls one batch after another, and yields its bins, each with its offset in `indirect`."""
        for number, batch in enumerate(self._batches):
            if batch is not self._in_buffer:
                self._cull(encoder, geometry, batch, self._orders[number])
                self._in_buffer = batch
            yield [(key, (batch.first_bin + i) * INDIRECT.itemsize) for i, key in enumerate(batch.keys)]

    def _cull(self, encoder: Encoder, geometry: Geometry, batch: _Batch, order: Buffer) -> None:
        outputs = {"order": order, "offsets": self._offsets, "indices": self.indices, "indirect": self.indirect}
        computing = encoder.begin_compute_pass()
        computing.set_bind_group(0, self._inputs(**geometry.pool_bindings))
        computing.set_bind_group(2, self._occlusion(**geometry.occlusion))
        computing.set_bind_group(1, self._outputs(**{name: each.handle for name, each in outputs.items()}))
        for entry, workgroups in (("cull", -(-batch.draws // _WORKGROUP)), ("scan", 1), ("expand", batch.draws)):
            computing.set_pipeline(compute_pipeline(self._device, "cull", entry, self._layouts))
            computing.dispatch_workgroups(workgroups)
        computing.end()


def _bin_starts(keys: Array) -> list[int]:
    return [0, *(place + 1 for place in (keys[1:] != keys[:-1]).nonzero()[0].tolist())][: len(keys)]
