"""Frustum, cone and occlusion culling on the GPU, which leaves an index buffer and one indirect draw for each bin."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Indices, Integers
from veduta.gpu.bindings import Bindings, Layouts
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
    occlusion: dict[str, wgpu.GPUBuffer] | None = None  # the bindings of `occlusion.wgsl`, to cull by a pyramid
    pieces: wgpu.GPUBuffer | None = None  # if what is drawn is a reflection: see `reflect_pieces.wgsl`

    @property
    def pool_bindings(self) -> dict[str, Any]:
        return {"view": self.view, "pool": self.pool, "draws": self.draws, "instances": self.instances}


class CulledIndices(NamedTuple):
    """What is left of a run of draws that the CPU has culled."""

    indices: Integers  # as `cull.wgsl` writes them
    firsts: Indices  # of each draw in those, and then their number


Bin = tuple[BinKey, int]  # with the offset of its indirect draw, in bytes


class _Batch(NamedTuple):
    draws: int
    bins: list[Bin]
    order: bytes = b""  # an `Order` of `cull.wgsl`
    triangles: int = 0


Batches = list[_Batch]


def plan_batches(draws: Draws, first: int, stop: int, numbered_from: int = 0) -> Batches:
    """Cut a run of draws into batches. `numbered_from` is the place of the first of `draws` in the GPU's buffer."""
    batches, bins = [], 0
    for start in range(first, stop, BATCH_DRAWS):
        span = slice(start, min(start + BATCH_DRAWS, stop))
        firsts = _bin_starts(keys := draws.keys[span])
        header = np.array((numbered_from + start, len(keys), bins, len(firsts)), BATCH)
        order = header.tobytes() + np.array([*firsts, len(keys)], np.uint32).tobytes()
        batches.append(_Batch(len(keys), _bins(keys[firsts], bins), order, int(draws.triangles[span].sum())))
        bins += len(firsts)
    return batches


class Culling:
    """Serves one run of a list's draws: `prepare` it once, and `restart` before each new view of it."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self.indices = Buffer(device, "indices", "STORAGE|INDEX")
        self.indirect = Buffer(device, "bins", "STORAGE|INDIRECT|COPY_SRC")
        self._offsets = Buffer(device, "draws", "STORAGE")
        self._orders: list[Buffer] = []  # for each batch, an `Order` of `cull.wgsl`
        outputs = dict.fromkeys(("offsets", "indices", "indirect"), "write")
        self._bindings = Bindings(device, "COMPUTE", **POOL_BINDINGS, order="read", **outputs)
        self._occlusion = Bindings(device, "COMPUTE", occlusion="steering", pyramid="read", rejects="write")
        self._batches: list[_Batch] = []
        self._in_buffer: _Batch | None = None  # the batch whose triangles `indices` holds
        self._is_adopted = False

    def __bool__(self) -> bool:
        return bool(self._batches)

    def prepare(self, batches: Batches) -> None:
        self._batches, self._in_buffer, self._is_adopted = batches, None, False
        for number, batch in enumerate(batches):
            if number == len(self._orders):
                self._orders.append(Buffer(self._device, "bins", "STORAGE"))
            self._orders[number].hold(batch.order)
            self.indices.reserve(12 * batch.triangles)
            self._offsets.reserve(4 * (batch.draws + 1))
            self.indirect.reserve(batch.bins[-1][1] + INDIRECT.itemsize)

    def adopt(self, draws: Draws, culled: CulledIndices) -> None:
        """In place of `prepare`, for the first draws of a list if the CPU has culled them."""
        keys = draws.keys[: len(culled.firsts) - 1]
        bins = _bin_starts(keys)
        indirect = np.zeros(len(bins), INDIRECT)
        indirect["first_index"], indirect["instances"] = culled.firsts[bins], 1
        indirect["indices"] = np.diff(culled.firsts[bins], append=len(culled.indices))
        self.indices.write(culled.indices)
        self.indirect.write(indirect)
        self._in_buffer, self._is_adopted = _Batch(len(keys), _bins(keys[bins], 0)), True
        self._batches = [self._in_buffer] * bool(len(keys))

    def restart(self) -> None:
        """The view or the pyramid has changed, so the next `batches` must cull again."""
        if not self._is_adopted:
            self._in_buffer = None

    def batches(self, encoder: Encoder, geometry: Geometry) -> Iterator[list[Bin]]:
        """Culls one batch after another, and yields its bins, each with its offset in `indirect`."""
        for number, batch in enumerate(self._batches):
            if batch is not self._in_buffer:
                self._cull(encoder, geometry, batch, self._orders[number])
                self._in_buffer = batch
            yield batch.bins

    def _cull(self, encoder: Encoder, geometry: Geometry, batch: _Batch, order: Buffer) -> None:
        outputs = {"order": order, "offsets": self._offsets, "indices": self.indices, "indirect": self.indirect}
        computing = encoder.begin_compute_pass()
        handles = {name: each.handle for name, each in outputs.items()}
        computing.set_bind_group(0, self._bindings(**geometry.pool_bindings, **handles))
        layouts: Layouts = (self._bindings.layout,)
        flags = ("OCCLUSION",) * bool(geometry.occlusion)
        if geometry.occlusion:
            computing.set_bind_group(1, self._occlusion(**geometry.occlusion))
            layouts += (self._occlusion.layout,)
        for entry, workgroups in (("cull", -(-batch.draws // _WORKGROUP)), ("scan", 1), ("expand", batch.draws)):
            computing.set_pipeline(compute_pipeline(self._device, "cull", entry, layouts, flags))
            computing.dispatch_workgroups(workgroups)
        computing.end()


def _bins(keys: Integers, first: int) -> list[Bin]:
    return [(bin_key(key), i * INDIRECT.itemsize) for i, key in enumerate(keys.tolist(), first)]


def _bin_starts(keys: Integers) -> list[int]:
    return [0, *(place + 1 for place in (keys[1:] != keys[:-1]).nonzero()[0].tolist())][: len(keys)]
