"""A report as one HTML page, which needs no other file and runs no script."""

import base64
import io
from collections.abc import Iterator
from html import escape
from typing import Any

from veduta.core.arrays import Array
from veduta.walkthrough.charts import Line, chart
from veduta.walkthrough.comparison import FIGURES, Figure, change

Report = dict[str, Any]

# The title and unit of each chart, and the columns that it draws.
_CHARTS = (
    ("Frame time", "ms", {"frame_ms": "whole", "cpu_ms": "CPU"}),
    ("Triangles", "", {"triangles": "now"}),
    ("Error", "px", {"pixel_error": "reached"}),
    ("Uploaded", "MiB", {"uploaded_mib": "now"}),
    ("Draw calls and waits for the GPU", "", {"draw_calls": "calls", "gpu_waits": "waits"}),
    ("Read so far", "MiB", {"read_mib": "now"}),
    ("Process memory", "MiB", {"rss_mib": "now"}),
    ("GPU memory", "MiB", {"gpu_mib": "now"}),
)
_NOISE = 0.05  # a smaller change is not coloured

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light dark; --page: #f6f5f2; --card: #fff; --ink: #1d2127; --faint: #666d78; --rule: #e3e2de;
  --first: #1f66c1; --second: #c26a10; --better: #17784a; --worse: #bb3029 }
@media (prefers-color-scheme: dark) { :root { --page: #14171b; --card: #1d2127; --ink: #e8eaed; --faint: #98a0ab;
  --rule: #30353d; --first: #6cabf7; --second: #f0ac58; --better: #5fcf97; --worse: #f58880 } }
body { max-width: 1120px; margin: 0 auto; padding: 36px 20px 56px; background: var(--page); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 30px; letter-spacing: -.02em }
h2 { margin: 32px 0 10px; color: var(--faint); font-size: 12px; letter-spacing: .09em; text-transform: uppercase }
h3 { margin: 0 auto 0 0; font-size: 15px }
p, dl, dd, figure { margin: 0 }
header p, dt, small, .key, .pictures figcaption { color: var(--faint); font-size: 13px; font-weight: 400 }
.warning { margin-top: 10px; padding: 8px 14px; border-left: 3px solid var(--second); background: var(--card) }
dl, section { display: grid; grid-template-columns: repeat(4, 1fr); gap: 12px }
.charts { grid-template-columns: 1fr 1fr }
@media (max-width: 720px) { dl, section { grid-template-columns: 1fr 1fr } .charts { grid-template-columns: 1fr } }
dl div, figure { overflow: hidden; border: 1px solid var(--rule); border-radius: 10px; background: var(--card) }
dl div, .charts figure { padding: 12px 16px }
dd strong { display: block; font-size: 22px; font-weight: 600 }
.better { color: var(--better) } .worse { color: var(--worse) }
img, svg { display: block; width: 100% }
figcaption { display: flex; gap: 14px; align-items: baseline; justify-content: space-between }
.pictures figcaption { padding: 6px 12px }
svg { margin-top: 8px } text { fill: var(--faint); font-size: 11px } .grid { stroke: var(--rule) }
polygon { fill: var(--first); opacity: .1 }
polyline { fill: none; stroke: var(--line); stroke-width: 1.7; stroke-linejoin: round }
.first { --line: var(--first) } .second { --line: var(--second) }
.earlier { --line: var(--faint); stroke-dasharray: 4 3; stroke-width: 1.2 }
.key::before { content: ""; display: inline-block; width: 14px; margin: 0 6px 4px 0; border-top: 2px solid var(--line) }
.key.earlier::before { border-top-style: dashed }
"""


def page(report: Report, earlier: Report | None, thumbnails: dict[int, Array]) -> str:
    title = escape(report["title"] or "Walkthrough")
    conditions = (
        f"Path: {report['path']}",
        "{:,} frames at {} × {}".format(report["frames"], *report["size"]),
        f"pixel error {report['pixel_error_asked']:g}",
        report["adapter"],
    )
    warnings = report["comparison"]["warnings"] if earlier else []
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title} - Veduta</title><style>{_STYLE}</style></head><body>",
            f"<header><h1>{title}</h1><p>{escape(' · '.join(conditions))}</p></header>",
            *(f'<p class="warning">Not like for like: {escape(each)}.</p>' for each in warnings),
            "<h2>Summary</h2><dl>",
            *(_card(figure, report, earlier) for figure in FIGURES),
            *_passes(report),
            '</dl><h2>Along the path</h2><section class="pictures">',
            *(_thumbnail(report["rows"][number], picture) for number, picture in thumbnails.items()),
            '</section><h2>Frame by frame</h2><section class="charts">',
            *_charts(report, earlier),
            "</section></body></html>\n",
        ]
    )


def _card(figure: Figure, report: Report, earlier: Report | None) -> str:
    now, note = figure.of(report), ""
    if earlier is not None:
        then = figure.of(earlier)
        verdict = "worse" if now > then * (1 + _NOISE) else "better" if now < then * (1 - _NOISE) else "alike"
        note = f'<small><b class="{verdict}">{change(then, now)}</b> · was {figure.text(then)}</small>'
    return f"<div><dt>{figure.label}</dt><dd><strong>{figure.text(now)}</strong>{note}</dd></div>"


def _passes(report: Report) -> Iterator[str]:
    if report["gpu_ms"]:
        yield "</dl><h2>Median GPU time of each pass</h2><dl>"
    for name, milliseconds in report["gpu_ms"].items():
        yield f"<div><dt>{escape(name)}</dt><dd><strong>{milliseconds:,.2f} ms</strong></dd></div>"


def _thumbnail(row: dict[str, Any], picture: Array) -> str:
    import PIL.Image

    stream = io.BytesIO()
    PIL.Image.fromarray(picture).save(stream, "JPEG", quality=85)
    source = "data:image/jpeg;base64," + base64.b64encode(stream.getvalue()).decode()
    return (
        f'<figure><img src="{source}" alt="The view at frame {row["frame"]}"><figcaption>'
        f"<span>Frame {row['frame']:,}</span><span>{row['frame_ms']:,.1f} ms</span></figcaption></figure>"
    )


def _charts(report: Report, earlier: Report | None) -> Iterator[str]:
    for title, unit, columns in _CHARTS:
        lines = [
            Line(label, style, [row[key] for row in report["rows"]])
            for (key, label), style in zip(columns.items(), ("first", "second"), strict=False)
        ]
        main = next(iter(columns))
        if main == "pixel_error":
            lines.append(Line("asked", "second", [report["pixel_error_asked"]]))
        if earlier is not None and main in earlier["rows"][0]:
            lines.append(Line("earlier", "earlier", [row[main] for row in earlier["rows"]]))
        yield chart(title, unit, lines, report["frames"])
