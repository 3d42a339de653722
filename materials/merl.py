"""The measured BRDFs of the MERL database (Matusik et al. 2003), tabulated by half and difference angles."""

import math
import struct
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.errors import FileError
from veduta.core.kernel import inner
from veduta.core.vec import add, dot, normalize

_HALVES, _DIFFERENCES, _TURNS = 90, 90, 180
MERL_MAGIC = struct.pack("<3i", _HALVES, _DIFFERENCES, _TURNS)
_SCALES = np.array([1.0, 1.15, 1.66]) / 1500


def read_merl(path: Path, data: bytes) -> Array:
    """The flat table that `merl_reflected` reads. What was not measured is black."""
    if len(data) != (size := len(MERL_MAGIC) + 3 * 8 * _HALVES * _DIFFERENCES * _TURNS):
        raise FileError(path, f"has {len(data):,} bytes, but a MERL file has {size:,}")
    channels = np.frombuffer(data, "<f8", offset=len(MERL_MAGIC)).reshape(3, -1)
    with np.errstate(over="ignore", invalid="ignore"):
        table = np.maximum(channels.T * _SCALES, 0).astype(np.float32, order="C").ravel()
    if not np.isfinite(table).all():
        raise FileError(path, "has values that are not finite")
    return table


@inner
def merl_reflected(table: Array, view: Vec3, light: Vec3) -> Vec3:
    """The BRDF times the light's cosine. Both directions are above the surface, whose normal is z."""
    half = normalize(add(view, light))
    along = dot(light, half)
    # The light's parts across the half vector, along its parallel and its meridian, both times sin θh.
    turn = math.atan2(half[0] * light[1] - half[1] * light[0], half[2] * along - light[2]) % math.pi
    i = min(int(_HALVES * math.sqrt(math.acos(min(half[2], 1.0)) * 2 / math.pi)), _HALVES - 1)
    j = min(int(_DIFFERENCES * math.acos(min(along, 1.0)) * 2 / math.pi), _DIFFERENCES - 1)
    at = 3 * ((i * _DIFFERENCES + j) * _TURNS + min(int(_TURNS * turn / math.pi), _TURNS - 1))
    return table[at] * light[2], table[at + 1] * light[2], table[at + 2] * light[2]
