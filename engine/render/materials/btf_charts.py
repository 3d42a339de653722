"""Charts: for each part of a shape that has a BTF, what `btf_mapping.wgsl` needs to lay it at its true size."""

import numpy as np
import wgpu

from veduta.core.arrays import Array, Indices, Integers, Mask
from veduta.core.errors import InputError
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import write_buffer
from veduta.gpu.records import record
from veduta.model.btf_stretch import shape_stretch
from veduta.model.model import Shape
from veduta.render.visibility.instances import Grids

# `origin` and the rows of `uv_stretch` are in steps of the shape's grid. `repeat` is in metres.
CHART = record("BtfChart", origin="vec3f", btf="u32", along_u="vec3f", along_v="vec3f", repeat="vec2f")

_MOST_CHARTS = 2**16


class Charts:
    """The buffer of charts. A chart is made when it is first drawn."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._buffer = device.create_buffer(
            label="charts", size=_MOST_CHARTS * CHART.itemsize, usage="STORAGE|COPY_DST"
        )
        self.group = Bindings(device, "VERTEX", charts="read")(charts=self._buffer)
        self._shapes: list[Shape] | None = None
        self._btfs: Integers = np.zeros(0, int)
        self._repeats: Array = np.zeros((0, 2))
        self._is_boxed: Mask = np.zeros(0, bool)

    def lay(self, btfs: Integers, repeats: Array, is_boxed: Mask) -> bool:
        """For each material: the number of its BTF or -1, a repeat's width and height, and whether it ignores UVs.

        Returns whether that has dropped charts. Appending a material drops none.
        """
        olds, news = (self._btfs, self._repeats, self._is_boxed), (btfs, repeats, is_boxed)
        self._btfs, self._repeats, self._is_boxed = news
        if self._shapes is None or all(np.array_equal(old, new[: len(old)]) for old, new in zip(olds, news)):  # noqa: B905
            return False
        self._shapes = None
        return True

    def numbers(
        self, shapes: list[Shape], grids: Grids, own: Indices, drawn: Indices, slots: Indices, materials: Indices
    ) -> Indices:
        """The chart of each draw. It is of the shape `own`, and on the grid `drawn`, maybe a live tessellation's."""
        if shapes is not self._shapes:
            self._shapes, self._keys, self._numbers = shapes, np.empty(0, np.int64), np.empty(0, np.uint32)
        charts, with_btf = np.zeros(len(materials), np.uint32), np.flatnonzero(self._btfs[materials] >= 0)
        keys = (drawn[with_btf].astype(np.int64) << 20 | slots[with_btf]) << 20 | materials[with_btf]
        distinct, first = np.unique(keys, return_index=True)
        if (is_new := ~np.isin(distinct, self._keys, assume_unique=True)).any():
            new = with_btf[first[is_new]]
            stretch = np.array([shape_stretch(shapes[shape])[slot] for shape, slot in zip(own[new], slots[new])])  # noqa: B905
            self._add(distinct[is_new], stretch, grids.origins[drawn[new]], grids.steps[drawn[new]], materials[new])
        charts[with_btf] = self._numbers[np.searchsorted(self._keys, keys)]
        return charts

    def _add(self, keys: Array, stretch: Array, origins: Array, steps: Array, materials: Array) -> None:
        count = len(self._keys)
        if count + len(keys) > _MOST_CHARTS:
            raise InputError(f"more than {_MOST_CHARTS:,} different parts have a BTF")
        records = np.zeros(len(keys), CHART)
        records["origin"], records["btf"] = origins / steps[:, None], self._btfs[materials]
        records["along_u"], records["along_v"] = stretch.swapaxes(0, 1) * (~self._is_boxed[materials] / steps)[:, None]
        records["repeat"] = self._repeats[materials]
        write_buffer(self._device, self._buffer, count * CHART.itemsize, records.view(np.uint8))
        order = np.argsort(keys := np.r_[self._keys, keys])
        self._keys, self._numbers = keys[order], np.r_[self._numbers, count + np.arange(len(records))][order]
