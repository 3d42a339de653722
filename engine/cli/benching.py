"""The `bench` command."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import veduta
from veduta.cli import STARTED, reports
from veduta.cli.options import Drawing, Reading
from veduta.core.files import refuse_overwriting


def bench(
    file: str,
    /,
    *,
    path: str | None = None,
    frames: int = 120,
    json: Annotated[Path | None, Parameter(allow_leading_hyphen=True)] = None,
    html: Path | None = None,
    csv: Path | None = None,
    video: Path | None = None,
    compare: Path | None = None,
    reading: Reading = Reading(),
    drawing: Drawing = Drawing(),
) -> None:
    """Time a flight through the scene.

    Args:
        path: One of the scene's paths, or a file recorded in the viewer. By default, an orbit round the target.
        frames: How many equal steps to take.
        json: Write the report, with a row for each frame, to this file; - is standard output.
        html: Write a self-contained page of charts and thumbnails.
        csv: Write a row for each frame.
        video: Film the flight, after timing it, as .mp4, .webm, .gif or .webp.
        compare: An earlier --json report to compare with.
    """
    from veduta.walkthrough.comparison import read_report
    from veduta.walkthrough.outputs import checked_outputs, json_text

    is_piped = json == Path("-")
    outputs: dict[str, Any] = checked_outputs(json=None if is_piped else json, html=html, csv=csv, video=video)
    for output in outputs.values():
        refuse_overwriting(output, file)
    if compare is not None:
        read_report(compare)  # opening the scene may take minutes
    with reading.open(file) as scene:
        report = veduta.bench(
            scene,
            path=path,
            frames=frames,
            camera=drawing.camera_in(scene),
            compare=compare,
            title=Path(file).name,
            started=STARTED,
            **outputs,
            **drawing.settings,
        )
    if is_piped:
        print(json_text(report), end="")
        return
    reports.print_table(reports.bench_rows(report))
    if compare is not None:
        print()
        reports.print_table(_comparison_rows(report["comparison"]["figures"]))


def _comparison_rows(figures: dict[str, dict[str, float]]) -> reports.Rows:
    from veduta.walkthrough.comparison import FIGURES, change

    columns = "{:>13} {:>13} {:>10}".format
    rows = [("", columns("Earlier", "Now", "Change"))]
    for figure in FIGURES:
        earlier, now = figures[figure.key]["earlier"], figures[figure.key]["now"]
        rows.append((figure.label, columns(figure.text(earlier), figure.text(now), change(earlier, now))))
    return rows
