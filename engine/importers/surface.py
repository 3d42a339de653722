"""From the numbers in a file to a `Mesh`: the steps that every reader shares."""

from collections.abc import Iterator, Sequence

import numpy as np

from veduta.core.arrays import Array, Indices, Integers, Mask, Triangles
from veduta.core.mesh import Mesh
from veduta.importers.arrays import ColorBytes, Coordinates, Normals, NumberRows, Numbers, Uvs
from veduta.importers.reading import Place, Reading

# Beyond this a coordinate is damage, not a place: the squares of areas would overflow.
MAX_COORDINATE = 1e30
MAX_SLOTS = 2**16
UNPAINTED = 188  # the default material's grey, in sRGB


def make_mesh(
    reading: Reading,
    vertices: Coordinates,
    triangles: Triangles,
    *,
    normals: Normals | None = None,
    uvs: Sequence[Uvs] = (),
    colors: ColorBytes | None = None,
    slots: Indices | None = None,
    place: Place = None,
) -> Mesh | None:
    """A mesh of the triangles whose corners are finite, or None if there are none. The indices must be in range."""
    if len(triangles) and not -MAX_COORDINATE <= vertices.min() <= vertices.max() <= MAX_COORDINATE:
        sound: Array = np.abs(vertices).max(axis=1) <= MAX_COORDINATE
        kept = np.asarray(sound[triangles].all(axis=1))
        if not kept.all():
            count = counted(len(kept) - int(kept.sum()), "triangle")
            reading.warn(f"left out {count} with a corner that is not a finite number", place)
        used, triangles = compact(triangles[kept], len(vertices))
        vertices, uvs, slots = vertices[used], [each[used] for each in uvs], take(slots, kept)
        normals, colors = take(normals, used), take(colors, used)
    if not len(triangles):
        return None
    slots = slots if slots is not None and slots.any() else None
    return Mesh(vertices, triangles, normals=normals, uvs=list(uvs), colors=colors, material_slots=slots)


def check_slots(reading: Reading, count: int, place: Place = None) -> None:
    if count > MAX_SLOTS:
        raise reading.error(f"one part has {count:,} materials; the limit is {MAX_SLOTS:,}", place)


def compact(triangles: Triangles, vertex_count: int) -> tuple[Indices, Triangles]:
    """The vertices that triangles use, in order, and the triangles over those alone."""
    if 8 * triangles.size < vertex_count:  # a small part of a large whole must not cost as much as the whole
        used, renumbered = np.unique(triangles, return_inverse=True)
        return used, renumbered.reshape(-1, 3)
    is_used = np.zeros(vertex_count, bool)
    is_used[triangles] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[triangles]


def rows_by_value(values: Integers) -> Iterator[tuple[int, Indices]]:
    """Each distinct value, from the least, with the rows that have it."""
    order = np.argsort(values, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(values[order])) + 1) if len(order) else ():
        yield int(values[rows[0]]), rows


def take(values: NumberRows | None, rows: Indices | Mask) -> NumberRows | None:
    return None if values is None else values[rows]


def first_stray(indices: Numbers, count: int, lowest: int = 0) -> int | None:
    """Where the first number is that does not index `count` things, if any."""
    whole = indices.dtype.kind != "f" or np.array_equal(indices, np.floor(indices))
    if not indices.size or (whole and lowest <= indices.min() and indices.max() < count):
        return None
    return int(np.argmin((indices >= lowest) & (indices < count) & (indices == np.floor(indices))))


def color_bytes(values: NumberRows, full: float | None = None) -> ColorBytes:
    """Colours for display as sRGB bytes. Unless `full` says so, white is 1 if nothing exceeds that, and else 255."""
    if values.dtype != np.uint8:
        values = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
        full = full or (1 if values[:, :3].max(initial=0) < 1.5 else 255)
        values = np.rint(np.clip(values, 0, full) * (255 / full)).astype(np.uint8)
    return values[:, :3] if (values[:, 3:] == values[:1, 3:]).all() else values  # an even alpha says nothing


def flip_v(uvs: Uvs) -> Uvs:
    """Between texture coordinates that start at a picture's bottom left and ours, which start at its top left."""
    return np.column_stack([uvs[:, 0], 1 - uvs[:, 1]])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
