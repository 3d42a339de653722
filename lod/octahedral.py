"""Normals as two integers, by the octahedral map (Meyer et al. 2010)."""

import math

import numpy as np

from veduta.core.arrays import IntegerTable, Vec3
from veduta.core.kernel import inline, kernel
from veduta.core.vec import normalize
from veduta.lod.arrays import VertexRows
from veduta.lod.layout import COLOR, NORMAL, NORMAL_ONE


@inline
def fold(normal: Vec3, bits: int) -> tuple[int, int]:
    """A normal's octahedral coordinates, as signed integers of `bits` bits. The axes map exactly."""
    x, y, z = normal
    size = max(abs(x) + abs(y) + abs(z), 1e-30)
    x, y = x / size, y / size
    if z < 0:
        x, y = math.copysign(1 - abs(y), x), math.copysign(1 - abs(x), y)
    most = (1 << (bits - 1)) - 1
    return int(np.rint(x * most)), int(np.rint(y * most))


@inline
def unfold(u: int, v: int, bits: int) -> Vec3:
    most = (1 << (bits - 1)) - 1
    x, y = u / most, v / most
    z = 1 - abs(x) - abs(y)
    if z < 0:
        x, y = math.copysign(1 - abs(y), x), math.copysign(1 - abs(x), y)
    return normalize((x, y, z))


@kernel
def to_octahedral(rows: VertexRows, bits: int) -> IntegerTable:
    """Vertex rows with the normal's three columns folded into two."""
    folded = np.empty((len(rows), rows.shape[1] - 1), np.int32)
    for i in range(len(rows)):
        for k in range(folded.shape[1]):
            folded[i, k] = rows[i, k if k < NORMAL else k + 1]
        folded[i, NORMAL], folded[i, NORMAL + 1] = fold(
            (rows[i, NORMAL] * 1.0, rows[i, NORMAL + 1] * 1.0, rows[i, NORMAL + 2] * 1.0), bits
        )
    return folded


@kernel
def from_octahedral(folded: IntegerTable, bits: int) -> VertexRows:
    """The inverse of `to_octahedral`."""
    rows = np.empty((len(folded), folded.shape[1] + 1), np.int32)
    for i in range(len(rows)):
        normal = unfold(folded[i, NORMAL], folded[i, NORMAL + 1], bits)
        for k in range(3):
            rows[i, k], rows[i, NORMAL + k] = folded[i, k], np.rint(normal[k] * NORMAL_ONE)
        for k in range(COLOR, rows.shape[1]):
            rows[i, k] = folded[i, k - 1]
    return rows
