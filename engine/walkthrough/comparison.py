"""A report beside an earlier one."""

import json
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

from veduta.core.errors import FileError
from veduta.core.text import read_text


class Figure(NamedTuple):
    """A number that sums up a flight. Less is better, for all of them."""

    key: str  # dotted, in the report
    label: str
    unit: str
    decimals: int

    def of(self, report: dict[str, Any]) -> Any:
        """None where the report does not have it."""
        start: Any = report
        return reduce(lambda at, key: at.get(key) if isinstance(at, dict) else None, self.key.split("."), start)

    def text(self, value: float) -> str:
        return f"{value:,.{self.decimals}f} {self.unit}".strip()


FIGURES = (
    Figure("frame_ms.median", "Median frame", "ms", 1),
    Figure("frame_ms.p95", "95th percentile", "ms", 1),
    Figure("frame_ms.p99", "99th percentile", "ms", 1),
    Figure("frame_ms.max", "Slowest frame", "ms", 1),
    Figure("triangles.median", "Median triangles", "", 0),
    Figure("triangles.max", "Most triangles", "", 0),
    Figure("pixel_error.median", "Median error", "px", 2),
    Figure("pixel_error.max", "Largest error", "px", 2),
    Figure("first_frame_s", "First frame", "s", 2),
    Figure("peak_rss_mib", "Process memory", "MiB", 0),
    Figure("gpu_mib", "GPU memory", "MiB", 1),
    Figure("read_mib", "Read", "MiB", 1),
)
_CONDITIONS = {
    "adapter": "adapter",
    "size": "size",
    "frames": "number of frames",
    "path": "path",
    "pixel_error_asked": "pixel error",
}
_COLUMNS = (
    "frame_ms",
    "cpu_ms",
    "triangles",
    "pixel_error",
    "rss_mib",
    "gpu_mib",
    "read_mib",
    "uploaded_mib",
    "draw_calls",
)


def read_report(path: Path) -> dict[str, Any]:
    """A report that `bench` wrote, with all that a comparison uses checked. A column may be missing from all rows."""
    try:
        report = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise FileError(path, f"not JSON ({error.msg}); compare with what bench --json wrote", error.lineno) from None
    except (RecursionError, ValueError) as error:
        raise FileError(path, f"not JSON that can be read: {error}") from None

    def expect(is_sound: object, place: str, what: str) -> None:
        if not is_sound:
            raise FileError(path, f"expected {what}, as in a report that bench --json wrote", place)

    expect(isinstance(report, dict), "top level", "an object")
    size, rows = report.get("size"), report.get("rows")
    expect(isinstance(report.get("adapter"), str), "adapter", "text")
    expect(isinstance(size, list) and len(size) == 2 and all(map(_is_amount, size)), "size", "a width and a height")
    expect(isinstance(rows, list) and rows and len(rows) == report.get("frames"), "rows", "a row for each frame")
    for figure in FIGURES:
        expect(_is_amount(figure.of(report)), figure.key, "a number of 0 or more")
    for number, row in enumerate(rows):
        expect(isinstance(row, dict), f"rows[{number}]", "an object")
        for key in _COLUMNS:
            expect(key not in rows[0] or _is_amount(row.get(key)), f"rows[{number}].{key}", "a number of 0 or more")
    return report


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < 1e100


def compared(report: dict[str, Any], earlier: dict[str, Any]) -> dict[str, Any]:
    """Each figure then and now, and a warning for each condition in which the flights differ."""
    warnings = [
        f"the earlier report's {name} was {_shown(earlier[key])}, not {_shown(report[key])}"
        for key, name in _CONDITIONS.items()
        if key in earlier and earlier[key] != report[key]
    ]
    figures = {each.key: {"earlier": each.of(earlier), "now": each.of(report)} for each in FIGURES}
    return {"warnings": warnings, "figures": figures}


def change(earlier: float, now: float) -> str:
    if earlier == now:
        return "same"
    return f"{now / earlier - 1:+z,.1%}" if earlier else "up from 0"


def _shown(value: Any) -> str:
    return (
        "x".join(map(str, value)) if isinstance(value, list) else f'"{value}"' if isinstance(value, str) else str(value)
    )
