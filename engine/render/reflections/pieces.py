"""Curved reflections as pieces of the scene's triangles, sorted into bins, which the G-buffer pass draws as its own."""

from collections.abc import Iterator

import numpy as np
import wgpu

from veduta.core.arrays import Integers
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import Buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import compute_pipeline
from veduta.render.records import INDIRECT
from veduta.render.reflections.records import PIECE
from veduta.render.visibility.culling import Culling, Geometry
from veduta.render.visibility.draws import BinKey, Draws, bin_key

# Beside a draw's bin, as in `reflect_emit.wgsl`.
IS_OWN, LETS_THROUGH, _TEXELS_SHIFT = 1 << 31, 1 << 30, 28
EMPTY_LIST = np.array([0, 1, 1, 0], np.uint32)  # a list starts with the workgroups that cover it, and its length


class Bins(Culling):
    """The opaque or the blended bins of pieces, in the form of a `Culling` whose indirect draws are filled already."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        super().__init__(device)
        self.keys: list[tuple[BinKey, int]] = []

    def __bool__(self) -> bool:
        return bool(self.keys)

    def batches(self, encoder: Encoder, geometry: Geometry) -> Iterator[list[tuple[BinKey, int]]]:
        yield self.keys


class Pieces:
    """The GPU's list of reflected triangles, one `PIECE` each.

    Call `begin`, let a compute shader append to the list through the bind group `group`, and call `sort`. Then
    `opaque` and `blended` can be drawn. `most` is the number of pieces that one buffer can hold.
    """

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self.list = Buffer(device, "reflected triangles", "STORAGE|INDIRECT")
        self._kinds, self._counts = Buffer(device, "clusters", "STORAGE"), Buffer(device, "bins", "STORAGE")
        self.opaque, self.blended = Bins(device), Bins(device)
        self.blended.indices, self.blended.indirect = self.opaque.indices, self.opaque.indirect
        self.outputs = Bindings(device, "COMPUTE", pieces="write", kinds="read", counts="write")
        self._sorting = Bindings(
            device, "COMPUTE", pieces="read", kinds="read", counts="read", indirect="write", indices="write"
        )
        most_bytes = min(device.limits["max-storage-buffer-binding-size"], device.limits["max-buffer-size"], 2**28)
        self.most = (most_bytes - 512) // PIECE.itemsize

    def begin(self, draws: Draws, flags: Integers, room: int) -> None:
        """Empty the list, with room for `room` pieces. `flags` holds `IS_OWN` and `LETS_THROUGH` for each draw."""
        is_first = np.diff(draws.keys, prepend=-1) != 0
        firsts = np.flatnonzero(is_first)
        keys = [(bin_key(key), i * INDIRECT.itemsize) for i, key in enumerate(draws.keys[firsts].tolist())]
        split = int(np.searchsorted(firsts, draws.opaque))
        self.opaque.keys, self.blended.keys = keys[:split], keys[split:]
        bins, texels = np.cumsum(is_first) - 1, np.array([key.vertex_texels for key, _ in keys], int)
        self._kinds.write((bins | texels[bins] << _TEXELS_SHIFT | flags).astype(np.uint32))
        self._counts.write(np.array([len(keys), 0] + [0] * len(keys), np.uint32))
        self.list.reserve(EMPTY_LIST.nbytes + min(room, self.most) * PIECE.itemsize)
        self.list.write(EMPTY_LIST)
        self.opaque.indices.reserve(12 * (self.list.handle.size // PIECE.itemsize))
        self.opaque.indirect.reserve(len(keys) * INDIRECT.itemsize)
        self._buffers = {"pieces": self.list.handle, "kinds": self._kinds.handle, "counts": self._counts.handle}
        self.group = self.outputs(**self._buffers)

    def sort(self, encoder: Encoder) -> None:
        """Sort the pieces by bin, into an index buffer and an indirect draw for each bin."""
        group = self._sorting(**self._buffers, indirect=self.opaque.indirect.handle, indices=self.opaque.indices.handle)
        computing, layouts = encoder.begin_compute_pass(), (self._sorting.layout,)
        computing.set_bind_group(0, group)
        computing.set_pipeline(compute_pipeline(self._device, "reflect_sort", "scan", layouts))
        computing.dispatch_workgroups(1)
        computing.set_pipeline(compute_pipeline(self._device, "reflect_sort", "scatter", layouts))
        computing.dispatch_workgroups_indirect(self.list.handle, 0)
        computing.end()
