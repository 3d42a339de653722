"""Cut triangles into the cells of a grid, and fit to each cell how its contents look from six sides."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import (
    Array,
    Colors,
    Corners,
    Directions,
    FloatArray,
    FloatTable,
    Indices,
    Offsets,
    Records,
    Vec3,
)
from veduta.core.kernel import inline, inner, kernel
from veduta.core.vec import add, area_normal, cross, dot, length, normalize, row, scale, set_row, sub

SIDES = 6  # rays along +X, -X, +Y, -Y, +Z and -Z
_MOST_CORNERS = 12

# The part of a triangle within one cell. `code` interleaves the cell's coordinates, and lengths are in cells.
FRAGMENT = np.dtype(
    [("code", np.int32), ("triangle", np.int32)] + [(name, np.float32) for name in ("x", "y", "z", "area", "radius")]
)


class Triangles(NamedTuple):
    """The N triangles that an octree is built over."""

    corners: Corners  # within the unit cube
    facing: Directions  # unit normals of their planes
    normals: FloatTable  # N x 3: the mean of each triangle's vertex normals
    colors: Colors  # the mean of its vertex colours, from 0 to 1


class Fits(NamedTuple):
    """What is fitted to each of N cells. Its contents lie in a slab: the space between two parallel planes."""

    triangles: Indices  # the triangle that covers most of the cell
    normals: FloatTable  # N x 3: of the slab
    slabs: FloatTable  # N x 2: the planes' offsets from the cell's middle, in sides of the cell
    colors: Colors
    looks: FloatArray  # N x SIDES x 4: the normal that a ray meets less the slab's, and the share of rays stopped


def fragments_of(corners: Corners, depth: int, expected: int) -> Records:
    """The triangles' `FRAGMENT`s in a grid of 2 ** depth cells a side, sorted by code.

    `expected` guesses their count.
    """
    fragments = np.empty(expected, FRAGMENT)
    if (count := _cut(corners, 1 << depth, fragments)) > expected:
        _cut(corners, 1 << depth, fragments := np.empty(count, FRAGMENT))
    return fragments.take(np.argsort(fragments["code"][:count], kind="stable"))


def fit_cells(fragments: Records, firsts: Offsets, size: int, triangles: Triangles) -> Fits:
    """Fit the cells whose side is `size` of the finest. Each holds the fragments from one of `firsts` to the next."""
    count = len(firsts) - 1
    shapes = (count, 3), (count, 2), (count, 3), (count, SIDES, 4)
    fits = Fits(np.empty(count, np.int32), *(np.zeros(each, np.float32) for each in shapes))
    _fit(fragments, firsts, size, triangles, fits)
    return fits


@inner
def _slice(polygons: Array, axis: int, count: int, level: float) -> tuple[int, int]:
    """Part polygon `axis` at a level: what is below goes to the next polygon. Returns the corners below and left."""
    whole, below, above = polygons[axis], polygons[axis + 1], polygons[4]
    low = high = 0
    for i in range(count):
        a, b = row(whole, i), row(whole, i + 1 if i + 1 < count else 0)
        if low >= _MOST_CORNERS - 1 or high >= _MOST_CORNERS - 1:
            break
        set_row(below, low, a)
        set_row(above, high, a)
        low, high = low + (a[axis] < level), high + (a[axis] >= level)
        if (a[axis] < level) != (b[axis] < level):
            crossing = add(a, scale(sub(b, a), (level - a[axis]) / (b[axis] - a[axis])))
            set_row(below, low, crossing)
            set_row(above, high, crossing)
            low, high = low + 1, high + 1
    for i in range(high):
        set_row(whole, i, row(above, i))
    return low, high


@inner
def _first_cell(polygon: Array, axis: int, count: int) -> int:
    least = np.inf
    for i in range(count):
        least = min(least, polygon[i, axis])
    return int(least) if count else 0


@inline
def _spread(value: int) -> int:
    value = (value | value << 16) & 0x030000FF
    value = (value | value << 8) & 0x0300F00F
    value = (value | value << 4) & 0x030C30C3
    return (value | value << 2) & 0x09249249


@inner
def _measure(polygon: Array, count: int, fragments: Array, at: int) -> None:
    middle, area, radius = (0.0, 0.0, 0.0), 0.0, 0.0
    for i in range(count):
        middle = add(middle, scale(row(polygon, i), 1 / count))
    for i in range(count):
        area += length(area_normal(middle, row(polygon, i), row(polygon, i + 1 if i + 1 < count else 0))) / 2
        radius = max(radius, length(sub(row(polygon, i), middle)))
    fragment = fragments[at]
    fragment.x, fragment.y, fragment.z, fragment.area, fragment.radius = *middle, area + 1e-9, radius


@kernel
def _cut(corners: Array, side: int, fragments: Array) -> int:
    """Cut the triangles into `fragments`. Returns how many those are, even if there was no room for all."""
    polygons, count = np.empty((5, _MOST_CORNERS, 3)), 0
    for triangle in range(len(corners)):
        for i in range(9):
            polygons[0, i // 3, i % 3] = min(max(corners[triangle, i // 3, i % 3] * 1.0, 0.0), 1 - 1e-9) * side
        x, left = _first_cell(polygons[0], 0, 3), 3
        while left >= 3:
            in_slice, left = _slice(polygons, 0, left, x + 1.0)
            y = _first_cell(polygons[1], 1, in_slice)
            while in_slice >= 3:
                in_row, in_slice = _slice(polygons, 1, in_slice, y + 1.0)
                z = _first_cell(polygons[2], 2, in_row)
                while in_row >= 3:
                    in_cell, in_row = _slice(polygons, 2, in_row, z + 1.0)
                    if in_cell >= 3 and count < len(fragments):
                        _measure(polygons[3], in_cell, fragments, count)
                        fragments[count].code = _spread(x) | _spread(y) << 1 | _spread(z) << 2
                        fragments[count].triangle = triangle
                    count, z = count + (in_cell >= 3), z + 1
                y += 1
            x += 1
    return count


@inner
def _section(normal: Vec3, offset: float) -> float:
    """The area in which a plane cuts a unit cube about the origin: a box spline of its offset."""
    a, b, c = max(abs(normal[0]), 0.01), max(abs(normal[1]), 0.01), max(abs(normal[2]), 0.01)
    total = 0.0
    for corner in range(8):
        i, j, k = corner & 1, corner >> 1 & 1, corner >> 2
        height = max(a * (0.5 - i) + b * (0.5 - j) + c * (0.5 - k) - abs(offset), 0.0)
        total += height * height * (1 - 2 * ((i + j + k) & 1))
    return max(total / (2 * a * b * c), 0.0)


@inner
def _fit_slab(part: Array, size: int, triangles: Triangles, fits: Fits, cell: int) -> float:
    """Returns the length of the vector area, which is nothing for what is closed and the section for a sheet."""
    largest, area = 0, 0.0
    for i in range(len(part)):
        largest, area = i if part[i].area > part[largest].area else largest, area + part[i].area
    chief = row(triangles.facing, part[largest].triangle)
    normal = vector = color = (0.0, 0.0, 0.0)
    for i in range(len(part)):
        facing, weight = row(triangles.facing, part[i].triangle), part[i].area * 1.0
        normal = add(normal, scale(row(triangles.normals, part[i].triangle), math.copysign(weight, dot(facing, chief))))
        vector = add(vector, scale(facing, weight))
        color = add(color, scale(row(triangles.colors, part[i].triangle), weight / area))
    normal, low, high = normalize(normal) if length(normal) > 0 else chief, 0.87, -0.87
    middle = scale((part[0].x // size + 0.5, part[0].y // size + 0.5, part[0].z // size + 0.5), size * 1.0)
    for i in range(len(part)):
        height = dot(sub((part[i].x * 1.0, part[i].y * 1.0, part[i].z * 1.0), middle), normal) / size
        slack = part[i].radius * length(cross(normal, row(triangles.facing, part[i].triangle))) / size
        low, high = min(low, height - slack), max(high, height + slack)
    fits.triangles[cell], fits.slabs[cell, 0], fits.slabs[cell, 1] = part[largest].triangle, low, high
    set_row(fits.normals, cell, normal)
    set_row(fits.colors, cell, color)
    return length(vector) / size**2


@kernel
def _fit(fragments: Array, firsts: Array, size: int, triangles: Triangles, fits: Fits) -> None:
    seen = np.empty((SIDES, 4))  # the front faces that each ray meets: their normals and 1, times their projected area
    for cell in range(len(firsts) - 1):
        part = fragments[firsts[cell] : firsts[cell + 1]]
        sheet = _fit_slab(part, size, triangles, fits, cell)
        seen.fill(0)
        for i in range(len(part)):
            for axis in range(3):
                slant = triangles.facing[part[i].triangle, axis] * part[i].area / size**2
                for k in range(4):
                    value = triangles.normals[part[i].triangle, k] if k < 3 else 1.0
                    seen[2 * axis + (slant > 0), k] += abs(slant) * value
        normal, low, high = row(fits.normals, cell), fits.slabs[cell, 0], fits.slabs[cell, 1]
        section = _section(normal, (low + high) / 2)
        closed = sheet / (section - 0.02) if section > 0.03 else 1.0  # a sheet must not leak where it clips a corner
        for side in range(SIDES):
            cosine = normal[side >> 1] * (1 - 2 * (side & 1))
            faces, turn = (side, 1.0) if 2 * seen[side, 3] >= seen[side ^ 1, 3] else (side ^ 1, -1.0)  # or their backs
            area = seen[faces, 3]
            outline = min(section * abs(cosine) + (high - low) * math.sqrt(section * max(1 - cosine**2, 0.0)), 1.0)
            for k in range(3):
                met = turn * seen[faces, k] + area * math.copysign(1.0, cosine) * normal[k]
                fits.looks[cell, side, k] = met / (area + 0.02 * outline + 1e-6) * min(4 * (high - low), 1.0)
            fits.looks[cell, side, 3] = min(max((area + 1e-3) / (outline + 1e-3), closed), 1.0)
