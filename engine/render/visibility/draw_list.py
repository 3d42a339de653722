"""A selection on the GPU. It stays there, and is culled anew for each view that it is drawn from."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Indices, Mask, Records
from veduta.gpu.buffers import Buffer
from veduta.render.geometry.source import Primitives, Selection
from veduta.render.records import DRAW, INSTANCE
from veduta.render.targets import Rectangle
from veduta.render.visibility.culling import CulledIndices, Culling, Geometry, plan_batches
from veduta.render.visibility.draws import Draws
from veduta.render.visibility.selector import Selector
from veduta.streaming.pool import Pool

# Room after a list's own records, for those of a patch.
PATCH_DRAWS, PATCH_INSTANCES = 4096, 64

# Culls a list's opaque triangles on the CPU, for one `VIEW`, or declines. The flag says whether it may take its time.
TriangleCuller = Callable[[Pool, Draws, Records, bool], CulledIndices | None]


class PrimitiveBatch(NamedTuple):
    primitives: Primitives
    buffer: Buffer


class PrimitiveBuffers:
    """One buffer for each place in a selection's list of primitives."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._buffers: list[Buffer] = []

    def load(self, primitives: Sequence[Primitives]) -> list[PrimitiveBatch]:
        self._buffers += [Buffer(self._device, "primitives", "STORAGE") for _ in primitives[len(self._buffers) :]]
        batches = list(map(PrimitiveBatch, primitives, self._buffers))
        for each, buffer in batches:
            buffer.write(each.records)
        return batches


class DrawList:
    """`load` a selection, `aim` at a view, and give `geometry` and one of the cullings to the `Rasterizer`.

    A *patch* replaces a few edited placements without a new selection: their old draws are switched off, and their new
    ones follow the list's own in the same buffers.
    """

    selection: Selection
    geometry: Geometry

    def __init__(self, device: wgpu.GPUDevice, selector: Selector, view: Buffer, culler: TriangleCuller | None) -> None:
        self._device, self._selector, self._view, self._culler = device, selector, view, culler
        self._draws, self._instances = Buffer(device, "clusters", "STORAGE"), Buffer(device, "instances", "STORAGE")
        self._primitive_buffers = PrimitiveBuffers(device)
        self.opaque, self.blended, self.patched = Culling(device), Culling(device), Culling(device)
        self.primitives: list[PrimitiveBatch] = []
        self.patch: Selection | None = None
        self.is_cpu_culled = False
        self._culled_for: bytes | None = None

    @property
    def parts(self) -> list[Draws]:
        """The draws, in the order in which the G-buffer's ids count them."""
        return [self.selection.draws, *([self.patch.draws] if self.patch else [])]

    @property
    def count(self) -> int:
        return sum(len(each.records) for each in self.parts)

    @property
    def triangles(self) -> int:
        return self._triangles + (self.patch.triangles if self.patch else 0)

    @property
    def pixel_error(self) -> float:
        own = max(self.selection.pixel_error, self.patch.pixel_error if self.patch else 0.0)
        return own * self.selection.view.error_growth

    @property
    def is_pixel_exact(self) -> bool:
        """Whether it is right only for the samples that it was last aimed at."""
        return self.selection.is_pixel_exact or self.is_cpu_culled

    def covered(self, size: tuple[int, int]) -> Rectangle:
        """Nothing is drawn outside this part of the picture."""
        return (self.patch is None and self.selection.covered) or (0, 0, *size)

    def load(self, selection: Selection) -> None:
        draws, self.selection, self.patch, self._culled_for = selection.draws, selection, None, None
        self._triangles, self._switched_off = selection.triangles, set[int]()
        self._draws.write(draws.records, room=PATCH_DRAWS * DRAW.itemsize)
        self._instances.write(draws.instances, room=PATCH_INSTANCES * INSTANCE.itemsize)
        self.primitives = self._primitive_buffers.load(selection.primitives)
        self.blended.prepare(selection.blended)
        self.patched.prepare([])

    def load_patch(self, rows: Indices, patch: Selection) -> None:
        """`rows` are all placements edited since the selection. `patch` has the opaque draws of the visible ones."""
        draws, new = self.selection.draws, [each for each in rows.tolist() if each not in self._switched_off]
        if new:  # a record of zeros draws nothing
            is_edited = _is_among(draws.placements, new)
            self._triangles -= int(draws.triangles[is_edited].sum())
            _clear(self._instances, set(draws.records["instance"][is_edited].tolist()), INSTANCE.itemsize)
            for primitives, buffer in self.primitives:
                records = primitives.records
                _clear(buffer, np.flatnonzero(_is_among(records["placement"], new)).tolist(), records.itemsize)
        self._switched_off.update(new)
        self.patch, own = patch, patch.draws
        own.records["instance"] += len(draws.instances)
        self._draws.write_at(draws.records.nbytes, own.records)
        self._instances.write_at(draws.instances.nbytes, own.instances)
        self.patched.prepare(plan_batches(own, 0, len(own.records), numbered_from=len(draws.records)))

    def aim(self, view: Records, *, on_cpu: bool = False, wait: bool = False) -> None:
        """Get ready to draw from a `VIEW`, whose `shift` leads to the selection's eye. It may be culled `on_cpu`."""
        pool, draws = self._selector.store.pool, self.selection.draws
        self._view.hold(data := view.tobytes())
        if self._culled_for is None or (self._culler and data != self._culled_for):
            may_cull = self._culler and on_cpu and self.patch is None and not view["shift"].any()
            culled = self._culler(pool, draws, view, wait) if self._culler and may_cull else None
            if culled:
                self.opaque.adopt(draws, culled)
            elif self._culled_for is None or self.is_cpu_culled:
                self.opaque.prepare(self.selection.opaque)
            self._culled_for, self.is_cpu_culled = data, culled is not None
        for each in (self.opaque, self.blended, self.patched):
            each.restart()
        buffers = self._draws.handle, self._instances.handle
        self.geometry = Geometry(self._view.handle, pool.view, *buffers)


def _is_among(placements: Indices, few: list[int]) -> Mask:
    return placements == few[0] if len(few) == 1 else np.isin(placements, few)


def _clear(buffer: Buffer, records: Iterable[int], size: int) -> None:
    for number in records:
        buffer.write_at(number * size, np.zeros(size, np.uint8))
