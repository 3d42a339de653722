"""Arrays and meshes that lie on disk, and of which only a bounded part is ever in memory."""

import math
import weakref
from contextlib import suppress
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from veduta.core.arrays import Array
from veduta.core.errors import InputError
from veduta.core.files import new_file
from veduta.core.jobs import spans
from veduta.core.mesh import Mesh

_WINDOW = 2**23  # bytes mapped at a time: mapped pages count as resident memory
_MOST_ROWS = 2**31 - 1


class DiskArray:
    """Rows in a file, which goes when the object does. Like an array it can be sliced, assigned to and taken from."""

    def __init__(self, folder: Path, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self._path, self.shape, self.dtype = new_file(folder), shape, np.dtype(dtype)
        self._row_bytes = self.dtype.itemsize * math.prod(shape[1:])
        weakref.finalize(self, _remove, self._path)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(len(self))
        shape = (stop - start, *self.shape[1:])
        return np.fromfile(self._path, self.dtype, math.prod(shape), offset=start * self._row_bytes).reshape(shape)

    def __setitem__(self, rows: slice, values: Array) -> None:
        with self._path.open("r+b") as stream:
            stream.seek(rows.indices(len(self))[0] * self._row_bytes)
            stream.write(np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8).data)

    def append(self, values: Array) -> None:
        start = len(self)
        self.shape = (start + len(values), *self.shape[1:])
        self[start:] = values

    def take(self, indices: Array, axis: int = 0) -> Array:
        """The rows at `indices`, which must be in range."""
        assert axis == 0
        flat, size = indices.ravel(), max(_WINDOW // self._row_bytes, 1)
        result = np.empty((len(flat), *self.shape[1:]), self.dtype)
        windows = (flat // size).astype(np.min_scalar_type(len(self) // size))  # short integers sort by radix
        order = np.argsort(windows, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(windows.take(order))) + 1) if len(flat) else ():
            start = int(windows[places[0]]) * size
            shape = (min(size, len(self) - start), *self.shape[1:])
            mapped = np.memmap(self._path, self.dtype, "r", start * self._row_bytes, shape)
            _as_items(result).put(places, _as_items(mapped).take(flat.take(places) - start))
        return result.reshape(indices.shape + self.shape[1:])


def _as_items(rows: Array) -> Array:
    """Each row as one item, which numpy moves much faster."""
    table = np.asarray(rows).reshape(len(rows), -1)
    return table.view(f"V{table.shape[1] * table.itemsize}").ravel()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def disk_array(folder: Path, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """A `DiskArray`, for code that takes either kind of array."""
    return cast(Array, DiskArray(folder, shape, dtype))


class SpooledMesh(Mesh):
    """A mesh that grows piece by piece, and whose arrays are `DiskArray`s. Every vertex is in use."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.vertices = self.triangles = np.empty((0, 3), np.int32)
        self.normals = self.colors = self.material_slots = self.face_ids = None
        self.uvs = ()

    def append(self, piece: Mesh) -> None:
        """Add a piece with no face ids, at most one UV set, and colours as bytes. What a piece lacks is filled in."""
        is_used = np.zeros(len(piece.vertices), bool)
        is_used[piece.triangles] = True
        used, first, first_triangle = np.flatnonzero(is_used), len(self.vertices), len(self.triangles)
        if max(first + len(used), first_triangle + len(piece.triangles)) > _MOST_ROWS:
            raise InputError(f"a mesh can have at most {_MOST_ROWS:,} vertices and triangles; split it into parts")
        numbers = np.cumsum(is_used, dtype=np.int32) + np.int32(first - 1)

        def extended(stored: Array | None, values: Array | None, fill: ArrayLike) -> Array | None:
            rows = None if values is None else values.take(used, axis=0)
            return self._extended(stored, first, rows, len(used), fill)

        colors = piece.colors
        if colors is not None and colors.shape[1] == 3:
            colors = np.pad(colors, ((0, 0), (0, 1)), constant_values=255)
        self.normals, self.colors = extended(self.normals, piece.normals, 0), extended(self.colors, colors, 255)
        uvs = extended(next(iter(self.uvs), None), next(iter(piece.uvs), None), (0, 1))
        self.uvs = () if uvs is None else (uvs,)
        count = len(piece.triangles)
        self.material_slots = self._extended(self.material_slots, first_triangle, piece.material_slots, count, 0)
        self.vertices = self._appended(self.vertices, piece.vertices.take(used, axis=0))
        self.triangles = self._appended(self.triangles, numbers.take(piece.triangles))

    def loaded(self) -> Mesh:
        arrays = self.normals, self.colors, self.material_slots
        normals, colors, slots = (None if each is None else each[:] for each in arrays)
        uvs = [each[:] for each in self.uvs]
        return Mesh(self.vertices[:], self.triangles[:], normals=normals, uvs=uvs, colors=colors, material_slots=slots)

    def _appended(self, stored: Array | None, rows: Array) -> Array:
        if stored is None or not len(stored):
            stored = disk_array(self._folder, (0, *rows.shape[1:]), rows.dtype)
        cast(DiskArray, stored).append(rows)
        return stored

    def _extended(
        self, stored: Array | None, before: int, rows: Array | None, count: int, fill: ArrayLike
    ) -> Array | None:
        """An optional array of `before` rows with `count` more. Either may be absent, and is then all `fill`."""
        if rows is None:
            return None if stored is None else self._appended(stored, np.full((count, *stored.shape[1:]), fill))
        for start, stop in spans(before if stored is None else 0, 2**18):
            stored = self._appended(stored, np.full((stop - start, *rows.shape[1:]), fill, rows.dtype))
        return self._appended(stored, rows)
