"""Typed tables over a glTF file's bytes: interleaved, sparse, quantised, or decoded by Draco."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Indices, Triangles
from veduta.core.errors import require_extra
from veduta.core.isolation import ChildError
from veduta.core.text import printable
from veduta.importers.arrays import NumberRows
from veduta.importers.gltf import schema
from veduta.importers.gltf.buffers import Buffers
from veduta.importers.gltf.document import Document
from veduta.importers.isolation import run_worker
from veduta.importers.surface import first_stray

DRACO = "KHR_draco_mesh_compression"


class Table(NamedTuple):
    """Rows as they are stored, often a view of the file."""

    values: NumberRows
    normalized: bool

    def floats(self, rows: Indices | slice = slice(None)) -> NumberRows:
        values = self.values[rows]
        if self.normalized and values.dtype.kind != "f":
            return np.maximum(values.astype(np.float32) / np.float32(np.iinfo(values.dtype).max), -1)
        return values.astype(np.result_type(np.float32, values), order="C")


class Accessors:
    def __init__(self, document: Document, buffers: Buffers) -> None:
        self._document, self._reading, self._buffers = document, document.reading, buffers
        self._tables: dict[int, Table] = {}
        self._draco: dict[str, Array] = {}

    def table(self, index: int, widths: tuple[int, ...], place: str, rows: int | None = None) -> Table:
        """The accessor to which `place` refers. It must have one of these widths, and at least so many rows."""
        if index not in self._tables:
            accessor = self._document.item(self._document.root.accessors, index, "accessor", place)
            self._tables[index] = Table(self._read(accessor, f"accessors[{index}]"), accessor.normalized)
        return self._checked(self._tables[index], widths, place, rows)

    def attribute(
        self, primitive: schema.Primitive, name: str, widths: tuple[int, ...], place: str, rows: int | None = None
    ) -> Table:
        draco = self._document.extension(primitive, DRACO, schema.Draco, place)
        index, place = primitive.attributes[name], f"{place}.attributes.{name}"
        if draco is None or name not in draco.attributes:
            return self.table(index, widths, place, rows)
        accessor = self._document.item(self._document.root.accessors, index, "accessor", place)
        values = self._decoded(draco, str(draco.attributes[name]), place)
        return self._checked(Table(values, accessor.normalized), widths, place, rows)

    def draco_triangles(self, primitive: schema.Primitive, place: str) -> Triangles | None:
        draco = self._document.extension(primitive, DRACO, schema.Draco, place)
        return None if draco is None else self._decoded(draco, "faces", place)

    def _checked(self, table: Table, widths: tuple[int, ...], place: str, rows: int | None) -> Table:
        count, width = table.values.shape
        if width not in widths:
            raise self._reading.error(f"has {width} numbers an element, not {' or '.join(map(str, widths))}", place)
        if rows is not None and count < rows:
            raise self._reading.error(f"has {count:,} elements, but {rows:,} are needed", place)
        return table

    def _read(self, accessor: schema.Accessor, place: str) -> Array:
        if accessor.type not in schema.WIDTHS:
            raise self._reading.error(f'cannot be of type "{printable(accessor.type)}"', place)
        shape, dtype = (accessor.count, schema.WIDTHS[accessor.type]), self._dtype(accessor.component_type, place)
        if accessor.buffer_view is None or accessor.sparse:
            self._document.spend(shape[0] * shape[1] * dtype.itemsize, place)
        if accessor.buffer_view is None:
            values = np.zeros(shape, dtype)
        else:
            values = self._strided(accessor.buffer_view, accessor.byte_offset, shape, dtype, place)
        return self._patched(values, accessor.sparse, f"{place}.sparse") if accessor.sparse else values

    def _patched(self, base: Array, sparse: schema.Sparse, place: str) -> Array:
        indices, values = sparse.indices, sparse.values
        dtype = self._dtype(indices.component_type, place)
        rows = self._strided(indices.buffer_view, indices.byte_offset, (sparse.count, 1), dtype, place)[:, 0]
        if (stray := first_stray(rows, len(base))) is not None:
            raise self._reading.error(f"replaces element {rows[stray]}, but there are {len(base):,}", place)
        patched, shape = base.copy(), (sparse.count, base.shape[1])
        patched[rows.astype(np.int64)] = self._strided(values.buffer_view, values.byte_offset, shape, base.dtype, place)
        return patched

    def _dtype(self, component_type: int, place: str) -> np.dtype:
        if component_type not in schema.COMPONENT_TYPES:
            raise self._reading.error(f"there is no component type {component_type}", place)
        return np.dtype(schema.COMPONENT_TYPES[component_type])

    def _strided(self, view: int, offset: int, shape: tuple[int, int], dtype: np.dtype, place: str) -> Array:
        data = self._buffers.view(view, place)
        if shape[0] == 0:
            return np.empty(shape, dtype)
        size = shape[1] * dtype.itemsize
        stride = self._document.root.buffer_views[view].byte_stride or size
        if stride < size:
            raise self._reading.error(f"has elements of {size} bytes, but a stride of {stride}", place)
        if (end := offset + (shape[0] - 1) * stride + size) > len(data):
            raise self._reading.error(f"ends at byte {end:,}, but buffer view {view} has only {len(data):,}", place)
        return np.ndarray(shape, dtype, data.data, offset, (stride, dtype.itemsize))

    def _decoded(self, draco: schema.Draco, key: str, place: str) -> Array:
        self._draco = self._draco or self._decode_draco()
        values = self._draco.get(f"bufferViews[{draco.buffer_view}]/{key}")
        if values is None or values.ndim != 2 or values.dtype.kind not in "fiu":
            raise self._reading.error(f"the Draco data has no {'' if key == 'faces' else 'attribute '}{key}", place)
        return values

    def _decode_draco(self) -> dict[str, Array]:
        """All the file's triangles at once, to start only one process."""
        require_extra("DracoPy", "gltf", f"reading {self._reading.path}")
        streams = {}
        for m, mesh in enumerate(self._document.root.meshes):
            for p, primitive in enumerate(mesh.primitives):
                place = f"meshes[{m}].primitives[{p}]"
                draco = self._document.extension(primitive, DRACO, schema.Draco, place)
                if draco and primitive.mode >= schema.TRIANGLES:
                    streams[f"bufferViews[{draco.buffer_view}]"] = self._buffers.view(draco.buffer_view, place)
        size = sum(map(len, streams.values()))
        self._document.spend(size, DRACO)
        try:
            return run_worker("draco", streams, 30 + size / 50_000, 2**29 + 2 * self._document.allowance)
        except ChildError as error:
            raise self._reading.error(f"the Draco decoder {error}", DRACO) from None
