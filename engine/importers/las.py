"""LAS and LAZ, through laspy in a child process. Z is up, and the unit is that of the file's coordinate system."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from veduta.core.isolation import ChildError
from veduta.core.text import map_data
from veduta.importers.asset import Asset
from veduta.importers.isolation import run_worker
from veduta.importers.points import make_points
from veduta.importers.reading import Reading
from veduta.importers.surface import color_bytes

_MODEL_KEY, _LEVEL_UNIT_KEY, _HEIGHT_UNIT_KEY, _GEOGRAPHIC = 1024, 3076, 4099, 2  # of GeoTIFF
_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_WKT_UNIT = re.compile(r'\b(?:LENGTH)?UNIT\s*\[\s*"[^"]*"\s*,\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)')
_HEADER_SIZE = 375
_DEGREE = 111_195.0  # metres, on a sphere as large as the Earth


def read_las(path: Path) -> Asset:
    reading, data = Reading(path), map_data(path)
    if data[:4] != b"LASF":
        raise reading.error('not a LAS or LAZ file: it does not start with "LASF"')
    _check_records(reading, data[:_HEADER_SIZE], len(data))
    inputs = {"path": np.array(str(path.absolute()))}
    if len(data) != path.stat().st_size:
        inputs["unpacked"] = np.frombuffer(data, np.uint8)
    try:
        found = run_worker("las", inputs, seconds=60 + len(data) / 200_000, memory=2**32 + 200 * len(data))
    except ChildError as error:
        raise reading.error(f"is damaged or cut short: laspy {error}") from None
    points, colors = found["points"], found.get("colors")
    unit, height_unit = _units(dict(found["keys"].tolist()), found["wkt"].item())
    if unit is None and len(points) and (np.abs(points[:, :2]).max(axis=0) <= (360, 90)).all():
        reading.warn("longitudes and latitudes are laid flat round the cloud's middle, in metres")
        points[:, :2] *= _DEGREE * math.cos(math.radians(points[:, 1].mean())), _DEGREE
    points[:, 2] *= height_unit / (unit := unit or 1.0)
    if colors is not None:  # the standard asks for 16 bits, and many files hold 8
        colors = color_bytes(colors, 65535 if colors.max() > 255 else 255)
    intensities = found["intensities"][:, 0] if "intensities" in found else None
    cloud, materials = make_points(reading, points, found.get("normals"), colors, intensities)
    return replace(reading.single(cloud, materials), unit=unit, up="z")


def _check_records(reading: Reading, header: bytes, size: int) -> None:
    """laspy would go on reading empty records for as long as the header says."""
    has_extended = header[24:26] >= b"\1\4"  # the version
    for at, least_size in [(100, 54), (243, 60)][: 1 + has_extended]:
        if (count := int.from_bytes(header[at : at + 4], "little")) * least_size > size:
            raise reading.error(f"counts {count:,} variable-length records in only {size:,} bytes", f"byte {at}")


def _units(keys: dict[int, int], wkt: str) -> tuple[float | None, float]:
    """Metres in a unit of x and y, or None if those are degrees, and in a unit of z."""
    level, height = (
        next((float(each) for each in _WKT_UNIT.findall(text)[-1:] if 1e-6 < float(each) < 1e6), None)
        for text in [*re.split(r"VERT_?CR?S", wkt, maxsplit=1), ""][:2]
    )
    height = height or _UNITS.get(keys.get(_HEIGHT_UNIT_KEY, 0))
    if "PROJ" not in wkt and ("GEOG" in wkt or keys.get(_MODEL_KEY) == _GEOGRAPHIC):
        return None, height or 1.0
    level = level or _UNITS.get(keys.get(_LEVEL_UNIT_KEY, 0), 1.0)
    return level, height or level
