"""Lengths and amounts of memory, as people write them."""

import math
import re
from numbers import Real

from veduta.core.errors import InputError, suggestion

_METRES = {
    "nm": 1e-9, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "km": 1e3,
    "mil": 2.54e-5, "in": 0.0254, "inch": 0.0254, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344,
}  # fmt: skip
_BYTES = {
    "b": 1, "kb": 10**3, "mb": 10**6, "gb": 10**9, "tb": 10**12, "kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40,
}  # fmt: skip
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*([^\W\d]*)\s*")

MIB = 2**20


def length(value: object) -> float:
    """Metres, from a number of metres or a string with a unit: `"0.2 mm"`. A unit alone is one of it."""
    return _quantity(value, _METRES, 'a length, such as 0.5 or "0.2 mm"')


def byte_count(value: object) -> int:
    """Bytes, from a number of them or a string such as `"512MiB"`."""
    return int(_quantity(value, _BYTES, 'an amount of memory, such as "512MiB"'))


def _quantity(value: object, units: dict[str, float] | dict[str, int], expected: str) -> float:
    amount = math.nan
    if isinstance(value, (float, int, Real)) and not isinstance(value, bool):  # the abstract class alone is slow
        amount = float(value)
    elif isinstance(value, str) and value.strip() and (match := _QUANTITY.fullmatch(value.lower())):
        number, unit = match.groups()
        if unit and unit not in units:
            raise InputError(f'expected {expected}; there is no unit "{unit}"{suggestion(unit, units)}')
        amount = float(number or 1) * units.get(unit, 1)
    if not abs(amount) < 1e100:  # so that its square is finite too
        raise InputError(f"expected {expected}, not {value!r}")
    return amount
