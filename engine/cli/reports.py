"""Results as two columns of text."""

from typing import Any

from veduta.cli.terminal import plain

Rows = list[tuple[str, str]]


def print_table(rows: Rows) -> None:
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(f"{label:{width}}  {plain(text)}")


def info_rows(summary: dict[str, Any]) -> Rows:
    distinct = f"{summary['distinct_triangles']:,} in {summary['meshes']:,} distinct meshes"
    rows = [("Nodes", f"{summary['nodes']:,}"), ("Triangles", f"{summary['triangles']:,} ({distinct})")]
    if "points" in summary:
        rows.append(("Points", f"{summary['points']:,}"))
    if summary["bounds"] is not None:
        low, high = summary["bounds"]
        rows.append(("Size", " x ".join(f"{b - a:.4g}" for a, b in zip(low, high, strict=True)) + " m"))
        rows.append(("Bounds", " to ".join("(" + ", ".join(f"{x:.9g}" for x in each) + ")" for each in (low, high))))
    if "faces" in summary:
        rows += [
            ("Faces", f"{summary['faces']:,}, of which {summary['failed_faces']:,} failed"),
            ("Gaps closed", f"{summary['gaps_closed']:,}, the widest {summary['largest_gap'] * 1e3:.3g} mm"),
            ("Open borders", f"{summary['open_borders']:,}, in all {summary['open_length']:.4g} m long"),
        ]
    for key in ("materials", "lights", "cameras", "paths", "variants"):
        if names := summary[key]:
            rows.append((key.title(), ", ".join(names[:12]) + f" and {len(names) - 12:,} more" * (len(names) > 12)))
    return rows


def bench_rows(report: dict[str, Any]) -> Rows:
    def spread(key: str, form: str) -> str:
        return ", ".join(f"{name} {value:{form}}" for name, value in report[key].items())

    return [
        ("Adapter", report["adapter"]),
        ("Frames", "{} at {}x{}".format(report["frames"], *report["size"])),
        ("First frame", f"{report['first_frame_s']:.2f} s"),
        ("Frame, ms", spread("frame_ms", ".1f")),
        ("CPU, ms", spread("cpu_ms", ".1f")),
        *([("GPU, ms", spread("gpu_ms", ".1f"))] if report["gpu_ms"] else []),
        ("GPU waits", f"{report['gpu_waits']:,}"),
        ("Uploaded, MiB", spread("uploaded_mib", ".3f")),
        ("Draw calls", spread("draw_calls", ",")),
        ("Triangles", spread("triangles", ",")),
        ("Error, px", spread("pixel_error", ".2f")),
        ("Memory", f"process {report['peak_rss_mib']:.0f} MiB at most, GPU {report['gpu_mib']:.1f} MiB"),
        ("Read", f"{report['read_mib']:.1f} MiB"),
    ]
