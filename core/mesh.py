"""A triangle mesh, checked once so that no kernel need check it again."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from veduta.core.arrays import Array
from veduta.core.errors import InputError

MAX_UV_SETS = 3


class Mesh:
    """Triangles over vertices. Front faces wind counter-clockwise. Do not change the arrays afterwards.

    Args:
        vertices: N x 3 positions. Pass float64 for coordinates far from the origin.
        triangles: M x 3 indices into `vertices`.
        normals: N x 3. Without them, or where they are zero, normals are made, with creases kept.
        uvs: N x 2 texture coordinates with (0, 0) at the image's top left, or a list of up to three such sets.
        colors: N x 3 or N x 4; floats are linear, from 0 to 1, and integers are sRGB, from 0 to 255.
        material_slots: for each triangle, which of its node's materials it takes.
        face_ids: for each triangle, a number that picking reports, such as the CAD face that it came from.
    """

    __slots__ = ("__weakref__", "colors", "face_ids", "material_slots", "normals", "triangles", "uvs", "vertices")

    def __init__(
        self,
        vertices: ArrayLike,
        triangles: ArrayLike,
        *,
        normals: ArrayLike | None = None,
        uvs: ArrayLike | Sequence[ArrayLike] | None = None,
        colors: ArrayLike | None = None,
        material_slots: ArrayLike | None = None,
        face_ids: ArrayLike | None = None,
    ) -> None:
        positions = _table("vertices", vertices, None, (3,))
        self.vertices: Array = np.ascontiguousarray(positions, None if positions.dtype == np.float32 else np.float64)
        count = len(positions)
        if not np.isfinite(self.vertices).all():
            first = np.flatnonzero(~np.isfinite(self.vertices).all(axis=1))[0]
            raise InputError(f"vertices: vertex {first} is not finite: {self.vertices[first].tolist()}")
        self.triangles: Array = _indices("triangles", _table("triangles", triangles, None, (3,)), count)
        self.normals: Array | None = None if normals is None else _floats(_table("normals", normals, count, (3,)))
        self.uvs: tuple[Array, ...] = tuple(_floats(_table("uvs", each, count, (2,))) for each in _uv_sets(uvs))
        self.colors: Array | None = None if colors is None else _colors(_table("colors", colors, count, (3, 4)))
        self.material_slots: Array | None = self._per_triangle("material_slots", material_slots, 2**16)
        self.face_ids: Array | None = self._per_triangle("face_ids", face_ids, 2**30)

    def __repr__(self) -> str:
        return f"<Mesh of {len(self.vertices):,} vertices and {len(self.triangles):,} triangles>"

    def _per_triangle(self, name: str, values: ArrayLike | None, limit: int) -> Array | None:
        if values is None:
            return None
        numbers = np.asarray(values)
        if numbers.shape != (len(self.triangles),):
            raise InputError(f"{name}: expected one number for each of {len(self.triangles)} triangles")
        return _indices(name, numbers, limit)


def _table(name: str, values: ArrayLike, rows: int | None, widths: tuple[int, ...]) -> Array:
    expected = f"{name}: expected {'N' if rows is None else rows} x {' or '.join(map(str, widths))} numbers"
    try:
        table = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{expected}, not rows of different lengths") from error
    if table.size == 0 and not rows:
        return np.empty((0, widths[0]), np.int32)
    if table.dtype.kind not in "fiu":
        raise InputError(f"{expected}, not {table.dtype}")
    if table.ndim != 2 or table.shape[1] not in widths or rows not in (None, len(table)):
        raise InputError(f"{expected}, not shape {table.shape}")
    return table


def _indices(name: str, values: Array, limit: int) -> Array:
    if values.size and values.dtype.kind not in "iu":
        raise InputError(f"{name}: expected integers, not {values.dtype}")
    if values.size and (values.min() < 0 or values.max() >= limit):
        place = tuple(np.argwhere((values < 0) | (values >= limit))[0])
        raise InputError(f"{name}: triangle {place[0]} has index {values[place]}, outside 0 to {limit - 1}")
    return np.ascontiguousarray(values, np.int32)


def _floats(values: Array) -> Array:
    with np.errstate(over="ignore"):
        floats = np.ascontiguousarray(values, np.float32)
    return floats if np.isfinite(floats).all() else np.nan_to_num(floats, posinf=0, neginf=0)


def _colors(values: Array) -> Array:
    return _floats(values) if values.dtype.kind == "f" else np.ascontiguousarray(np.clip(values, 0, 255), np.uint8)


def _uv_sets(uvs: ArrayLike | Sequence[ArrayLike] | None) -> Sequence[ArrayLike]:
    if uvs is None:
        return []
    several = isinstance(uvs, list | tuple) and (not uvs or np.ndim(uvs[0]) == 2)
    sets: Sequence[ArrayLike] = uvs if several else [uvs]  # type: ignore[assignment, list-item]
    if len(sets) > MAX_UV_SETS:
        raise InputError(f"uvs: at most {MAX_UV_SETS} sets, not {len(sets)}")
    return sets
