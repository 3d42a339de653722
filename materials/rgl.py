"""The measured BRDFs of the RGL database, in the adaptive parameterisation of Dupuy and Jakob 2018."""

import math
import struct
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.errors import FileError
from veduta.core.kernel import inline, inner
from veduta.core.vec import add, normalize

RGL_MAGIC = b"tensor_file\0"
_FLOAT32 = 10
_RANKS = {"theta_i": 1, "phi_i": 1, "ndf": 2, "sigma": 2, "vndf": 4, "rgb": 5}
_LARGEST = 1e15
_MOST_VALUES = 2**24  # offsets are kept as floats

# The table starts with the offset, the height and the width of each of these stacks of grids.
_ANGLES, _NDF, _SIGMA, _VNDF, _ALONG_ROWS, _DOWN_ROWS, _RGB = range(0, 21, 3)


def read_rgl(path: Path, data: bytes) -> Array:
    """The flat table that `rgl_reflected` reads."""
    fields = _fields(path, data)
    angles, vndf, rgb = fields["theta_i"], fields["vndf"], fields["rgb"]
    if len(fields["phi_i"]) > 2:
        raise FileError(path, "is anisotropic; only isotropic materials can be used")
    if vndf.shape[1] != len(angles) or rgb.shape[1:3] != (len(angles), 3) or (np.diff(angles) <= 0).any():
        raise FileError(path, "its tables do not fit its angles", "theta_i")
    vndf = vndf[0].astype(np.float64)
    along = _running_integral(vndf)
    down = _running_integral(along[..., -1])[:, None]
    if vndf.min() < 0 or (total := down[..., -1:]).min() <= 0:
        raise FileError(path, "is not a density", "vndf")
    stacks = [angles[None], fields["ndf"], fields["sigma"], vndf / total, along / total, down / total, rgb[0]]
    offsets = np.cumsum([3 * len(stacks), *(stack.size for stack in stacks)])
    if offsets[-1] > _MOST_VALUES:
        raise FileError(path, f"has more than {_MOST_VALUES:,} values")
    header = np.array([(offset, *stack.shape[-2:]) for offset, stack in zip(offsets, stacks, strict=False)])
    return np.concatenate([each.ravel() for each in (header, *stacks)], dtype=np.float32)


def _fields(path: Path, data: bytes) -> dict[str, Array]:
    listed, at = {}, len(RGL_MAGIC) + 6
    try:
        for _ in range(struct.unpack_from("<I", data, at - 4)[0]):
            (length,) = struct.unpack_from("<H", data, at)
            name, rank, kind, offset = struct.unpack_from(f"<{length}sHBQ", data, at + 2)
            listed[name.decode("latin-1")] = kind, offset, struct.unpack_from(f"<{rank}Q", data, at + length + 13)
            at += length + 13 + 8 * rank
    except struct.error:
        raise FileError(path, "its list of fields is truncated or damaged", f"byte {at}") from None
    if "spectra" in listed and "rgb" not in listed:
        raise FileError(path, "is spectral; use the same material's file that ends in _rgb.bsdf")
    fields = {}
    for name, rank in _RANKS.items():
        kind, offset, shape = listed.get(name, (0, 0, ()))
        if kind != _FLOAT32 or len(shape) != rank or min(shape) < 1 or (rank > 1 and min(shape[-2:]) < 2):
            raise FileError(path, f"expected a table of floats in {rank} dimensions", name)
        if offset + 4 * math.prod(shape) > len(data):
            raise FileError(path, "runs past the end of the file", name)
        fields[name] = np.frombuffer(data, "<f4", math.prod(shape), offset).reshape(shape)
        if not (np.abs(fields[name]) < _LARGEST).all():
            raise FileError(path, "has values that are not finite, or absurdly large", name)
    return fields


def _running_integral(values: Array) -> Array:
    """Along the last axis, by trapezoids of width one."""
    return np.cumsum(values, axis=-1) - (values + values[..., :1]) / 2


@inner
def rgl_reflected(table: Array, view: Vec3, light: Vec3) -> Vec3:
    """The BRDF times the light's cosine. Both directions are above the surface, whose normal is z."""
    half = normalize(add(view, light))
    incidence = math.acos(min(view[2], 1.0))
    turn = math.atan2(view[0] * half[1] - view[1] * half[0], view[0] * half[0] + view[1] * half[1])
    x, y = math.sqrt(math.acos(min(half[2], 1.0)) * 2 / math.pi), (turn / (2 * math.pi) + 0.5) % 1
    first, second, blend = _slices(table, incidence)
    before_a, line_a, above_a = _integrals(table, first, x, y)
    before_b, line_b, above_b = _integrals(table, second, x, y)
    line, area = _mix(line_a, line_b, blend), _at(table, _SIGMA, 0, math.sqrt(incidence * 2 / math.pi), 0.5)
    if line <= 0 or area <= 0:
        return 0.0, 0.0, 0.0
    s, t = _mix(before_a, before_b, blend) / line, _mix(above_a, above_b, blend)
    factor = max(_at(table, _NDF, 0, x, y), 0.0) / (4 * area)
    return (
        factor * _channel(table, 3 * first, 3 * second, blend, s, t),
        factor * _channel(table, 3 * first + 1, 3 * second + 1, blend, s, t),
        factor * _channel(table, 3 * first + 2, 3 * second + 2, blend, s, t),
    )


@inline
def _mix(a: float, b: float, t: float) -> float:
    return a + (b - a) * t


@inline
def _slices(table: Array, incidence: float) -> tuple[int, int, float]:
    """The two measured angles round this one, and the share of the second."""
    start, count, first = int(table[_ANGLES]), int(table[_ANGLES + 2]), 0
    while first + 1 < count and table[start + first + 1] <= incidence:
        first += 1
    if first + 1 == count:
        return first, first, 0.0
    low, high = table[start + first], table[start + first + 1]
    return first, first + 1, max((incidence - low) / (high - low), 0.0)


@inline
def _cell(place: float, nodes: int) -> tuple[int, float]:
    scaled = min(max(place, 0.0), 1.0) * (nodes - 1)
    index = max(min(int(scaled), nodes - 2), 0)
    return index, scaled - index


@inner
def _at(table: Array, stack: int, grid: int, x: float, y: float) -> float:
    """Bilinear, with nodes on the edges of the unit square."""
    height, width = int(table[stack + 1]), int(table[stack + 2])
    (row, down), (column, across) = _cell(y, height), _cell(x, width)
    at = int(table[stack]) + (grid * height + row) * width + column
    return _mix(_mix(table[at], table[at + 1], across), _mix(table[at + width], table[at + width + 1], across), down)


@inline
def _channel(table: Array, first: int, second: int, blend: float, s: float, t: float) -> float:
    return max(_mix(_at(table, _RGB, first, s, t), _at(table, _RGB, second, s, t), blend), 0.0)


@inner
def _integrals(table: Array, grid: int, x: float, y: float) -> Vec3:
    """Of the density of visible normals: along the line at y up to x, along all that line, and over all before it."""
    height, width = int(table[_VNDF + 1]), int(table[_VNDF + 2])
    (row, down), (column, across) = _cell(y, height), _cell(x, width)
    start = (grid * height + row) * width
    density, along = int(table[_VNDF]) + start + column, int(table[_ALONG_ROWS]) + start
    left = _mix(table[density], table[density + width], down)
    right = _mix(table[density + 1], table[density + width + 1], down)
    before = _mix(table[along + column], table[along + width + column], down) + across * _mix(left, right, across / 2)
    upper, lower = table[along + width - 1], table[along + 2 * width - 1]
    above = table[int(table[_DOWN_ROWS]) + grid * height + row] + down * _mix(upper, lower, down / 2)
    return before, _mix(upper, lower, down), above
