"""Decode LAS and LAZ."""

import io
from collections.abc import Mapping

import laspy
import numpy as np
from laspy.vlrs.known import GeoKeyDirectoryVlr, WktCoordinateSystemVlr

_AT_ONCE = 2**20


def work(inputs: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Of the file at "path", or the bytes "unpacked": "points", their fields, and the GeoTIFF "keys" and "wkt"."""
    source = io.BytesIO(inputs["unpacked"].tobytes()) if "unpacked" in inputs else inputs["path"].item()
    with laspy.open(source, laz_backend=laspy.LazBackend.Lazrs) as reader:
        header = reader.header
        known = {name.lower().replace("_", "").replace(" ", ""): name for name in header.point_format.dimension_names}
        wanted = {"colors": "red green blue", "normals": "normalx normaly normalz", "intensities": "intensity"}
        fields = {
            key: list(map(known.get, names.split())) for key, names in wanted.items() if {*names.split()} <= {*known}
        } | {"points": ["x", "y", "z"]}
        chunks = [
            {key: np.column_stack([np.asarray(chunk[name]) for name in names]) for key, names in fields.items()}
            for chunk in reader.chunk_iterator(_AT_ONCE)
        ]
    if (count := sum(len(each["points"]) for each in chunks)) < header.point_count:
        raise ValueError(f"the file ends after {count:,} of its {header.point_count:,} points")
    records = [*header.vlrs, *(header.evlrs or [])]
    keys = [key for each in records if isinstance(each, GeoKeyDirectoryVlr) for key in each.geo_keys]
    return {
        "points": np.empty((0, 3)),
        **{key: np.concatenate([each.pop(key) for each in chunks]) for key in fields if chunks},
        "keys": np.array([(key.id, key.value_offset) for key in keys if not key.tiff_tag_location], int).reshape(-1, 2),
        "wkt": np.array("".join(each.string for each in records if isinstance(each, WktCoordinateSystemVlr))),
    }
