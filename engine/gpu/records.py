"""Declaring a record that Python hands to shaders: one declaration gives the numpy dtype and the WGSL struct."""

import re

import numpy as np

STRUCTS: dict[str, str] = {}  # what `#include Name` stands for in a shader
_SCALARS = {"f": np.float32, "u": np.uint32, "i": np.int32}


def record(name: str, /, **fields: str) -> np.dtype:
    """Fields are 32-bit scalars, vectors, `matNx4f` (whose rows in numpy are its columns), and arrays of `vec4f`."""
    formats, offsets, end, widest = [], [], 0, 4
    for kind in fields.values():
        if match := re.fullmatch(r"mat(\d)x4f|array<vec4f, (\d+)>", kind):
            scalar, shape, alignment = "f", (int(match[1] or match[2]), 4), 16
        elif kind.startswith("vec"):
            scalar, shape, alignment = kind[4], (int(kind[3]),), 8 if kind[3] == "2" else 16  # type: ignore[assignment]
        else:
            scalar, shape, alignment = kind[0], (), 4  # type: ignore[assignment]
        formats.append(np.dtype((_SCALARS[scalar], shape)))
        offsets.append(end + -end % alignment)
        end, widest = offsets[-1] + formats[-1].itemsize, max(widest, alignment)
    STRUCTS[name] = f"struct {name} {{ {', '.join(f'{key}: {kind}' for key, kind in fields.items())} }}"
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": end + -end % widest})
