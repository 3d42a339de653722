"""How a luminaire's intensity varies with direction, on one regular grid whatever the file measured."""

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array, FloatArray, Floats, FloatTable
from veduta.core.checked import loadable
from veduta.core.errors import InputError
from veduta.lighting.photometry import read_photometry

POLAR_COUNT = 721  # every quarter of a degree, from 0 to 180 inclusive
AZIMUTH_COUNT = 144  # every 2.5 degrees from 0, and round again
POLAR = np.linspace(0, 180, POLAR_COUNT)[:, None]
AZIMUTH = np.arange(AZIMUTH_COUNT)[None] * (360 / AZIMUTH_COUNT)


@dataclass(frozen=True, eq=False)
class Profile:
    """`candela[polar, azimuth]`, linear between its nodes. Every profile has the same 721 x 144 nodes.

    The polar angle is measured from the light's direction, and the azimuth from its right towards its up: see
    `lights.frame`. `tilt` has rows of an angle in degrees, and the factor on the output when the lamp is tilted so far.
    """

    candela: FloatTable = field(repr=False)
    name: str = ""
    tilt: FloatTable = field(default_factory=lambda: np.array([[0.0, 1.0]]), repr=False)

    def __post_init__(self) -> None:
        table = np.ascontiguousarray(self.candela, np.float32)
        if table.shape != (POLAR_COUNT, AZIMUTH_COUNT) or not (np.isfinite(table) & (table >= 0)).all():
            raise InputError(f"a profile's table is {POLAR_COUNT} x {AZIMUTH_COUNT} finite numbers from 0 up")
        object.__setattr__(self, "candela", table)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Profile":
        """Read an IES LM-63 or a EULUMDAT file."""
        candela, vertical, horizontal, kind, tilt = read_photometry(Path(path))
        if kind == "C":
            return Profile(from_c_planes(candela, vertical, horizontal), Path(path).name, tilt)
        return Profile(from_floodlight(candela, vertical, horizontal, kind), Path(path).name, tilt)

    @cached_property
    def peak(self) -> float:
        """The most candela in any direction."""
        return float(self.candela.max())

    @cached_property
    def lumens(self) -> float:
        polar = np.radians(POLAR[:, 0])
        return float(2 * np.pi * np.trapezoid(self.candela.mean(axis=1, dtype=np.float64) * np.sin(polar), polar))

    def towards(self, ways: FloatArray) -> FloatArray:
        """Candela along unit directions, given as (right, up, direction) in the light's frame."""
        polar = np.degrees(np.arccos(np.clip(ways[..., 2], -1, 1)))
        azimuth = np.degrees(np.arctan2(ways[..., 1], ways[..., 0])) % 360
        closed = np.concatenate([self.candela, self.candela[:, :1]], axis=1)
        return _bilinear(closed, POLAR[:, 0], np.append(AZIMUTH, 360), polar, azimuth)


as_profile = loadable(Profile, "an IES or EULUMDAT file")


def from_c_planes(candela: FloatTable, vertical: Floats, horizontal: Floats) -> FloatTable:
    """The regular table from type C photometry, `candela[vertical, horizontal]`. The planes given tell the symmetry."""
    first, span = horizontal[0], horizontal[-1] - horizontal[0]
    azimuth = (AZIMUTH - first) % 360
    is_open = len(horizontal) > 1 and span > 180.01 and span < 360
    if is_open:  # all the way round, but for the plane that would repeat the first
        candela, horizontal = np.concatenate([candela, candela[:, :1]], axis=1), np.append(horizontal, first + 360)
    elif span <= 180.01:
        azimuth = 180 - np.abs(180 - azimuth)
        if span <= 90.01:
            azimuth = 90 - np.abs(90 - azimuth)
    # A table may start a step short of the axis, or end a step short of the opposite one, with no hole meant.
    low = 0 if len(vertical) > 1 and vertical[0] <= vertical[1] - vertical[0] else vertical[0]
    high = 180 if len(vertical) > 1 and 180 - vertical[-1] <= min(vertical[-1] - vertical[-2], 10) else vertical[-1]
    return _bilinear(candela, vertical, horizontal, POLAR, azimuth + first) * ((low <= POLAR) & (high >= POLAR))


def from_floodlight(candela: FloatTable, vertical: Floats, horizontal: Floats, kind: str) -> FloatTable:
    """The regular table from type "A" or "B" photometry, whose angles are both 0 along the light's direction.

    Both are a latitude and a longitude. Type A has its poles up and down, and type B right and left.
    """
    polar, azimuth = np.radians(POLAR), np.radians(AZIMUTH)
    right, up, ahead = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)
    if kind == "A":
        rise, turn = np.degrees(np.arcsin(up)), np.degrees(np.arctan2(right, ahead))
    else:
        rise, turn = np.degrees(np.arctan2(up, ahead)), np.degrees(np.arcsin(right))
    inside = (rise >= vertical[0] - 1e-6) & (rise <= vertical[-1] + 1e-6)
    if horizontal[0] >= 0:  # the left mirrors the right
        turn = np.abs(turn)
    else:
        inside &= turn >= horizontal[0] - 1e-6
    return _bilinear(candela, vertical, horizontal, rise, turn) * (inside & (turn <= horizontal[-1] + 1e-6))


def _bilinear(table: Array, rows: Array, columns: Array, at_rows: Array, at_columns: Array) -> Array:
    y, x = np.interp(at_rows, rows, np.arange(len(rows))), np.interp(at_columns, columns, np.arange(len(columns)))
    top, left = y.astype(np.int64), x.astype(np.int64)
    bottom, right = np.minimum(top + 1, len(rows) - 1), np.minimum(left + 1, len(columns) - 1)
    upper, lower = (table[row, left] * (1 - (x - left)) + table[row, right] * (x - left) for row in (top, bottom))
    return upper * (1 - (y - top)) + lower * (y - top)
