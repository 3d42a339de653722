"""Flying a path in fixed steps, and reporting on it."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.checked import checked, integer, text
from veduta.core.errors import FileError
from veduta.core.progress import Task
from veduta.render.renderer import Renderer
from veduta.scene.camera import Camera
from veduta.scene.loading import as_scene, load
from veduta.scene.path import CameraPath, orbited
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of
from veduta.scene.state import state_of
from veduta.walkthrough.comparison import compared, read_report
from veduta.walkthrough.outputs import as_path, checked_outputs, csv_text, json_text, write_text
from veduta.walkthrough.page import page
from veduta.walkthrough.timing import Step, time_flight
from veduta.walkthrough.video import write_video

File = str | PathLike[str] | None

_ORBIT_RATE = 30.0  # frames a second in the video of an orbit
_THUMBNAILS, _THUMBNAIL_SIDE = 8, 400


def bench(
    scene: Scene | str | PathLike[str],
    *,
    path: CameraPath | str | None = None,
    frames: int = 120,
    camera: Camera | str | None = None,
    size: tuple[int, int] = (1280, 720),
    pixel_error: float = 1.0,
    gpu_memory: int | str = "512MiB",
    json: File = None,
    html: File = None,
    csv: File = None,
    video: File = None,
    compare: File = None,
    title: str = "",
    started: float | None = None,
) -> dict[str, Any]:
    """Fly a path, or by default once round the camera's target. Returns the report that `veduta bench --json` writes.

    Args:
        json: a file for the report.
        html: a file for a self-contained page of charts and thumbnails.
        csv: a file for the rows, one a frame.
        video: an .mp4, .webm, .gif or .webp file. Pictures are drawn after the timed flight.
        compare: an earlier JSON report. The result is under "comparison", and its warnings join the scene's.
        title: what the report calls the scene.
        started: the `time.perf_counter()` that `first_frame_s` counts from, to include loading. By default, now.
    """
    started = time.perf_counter() if started is None else started
    frames, title = checked("frames", integer(1, 10**7), frames), checked("title", text, title)
    outputs = checked_outputs(json=json, html=html, csv=csv, video=video)
    earlier = None if compare is None else read_report(checked("compare", as_path, compare))
    scene = as_scene(scene)
    report: dict[str, Any] = {"title": title, "path": path if isinstance(path, str) else "custom" if path else "orbit"}
    with Renderer(size, pixel_error=pixel_error, gpu_memory=gpu_memory) as renderer:
        if path is None:
            start = state_of(scene).camera(camera, size[0] / size[1])
            steps, rate = [Step(orbited(start, i / frames)) for i in range(frames)], _ORBIT_RATE
        else:
            path = path if isinstance(path, CameraPath) else _named_path(scene, checked("path", text, path))
            times = np.linspace(0, path.seconds, frames, endpoint=not path.loop)
            steps = [Step(path.at(each, scene.cameras), path.turn * each / path.seconds) for each in times]
            rate = frames / path.seconds
        report["pixel_error_asked"] = renderer.pixel_error
        if snapshot_of(scene).has_transport:  # or the flight would race its own bake
            from veduta.baking.bakery import bake

            bake(scene)
        report |= time_flight(renderer, scene, steps, started)
        if earlier is not None:
            report["comparison"] = compared(report, earlier)
            scene.warnings += report["comparison"]["warnings"]

        # The figures are complete, and are saved first: a picture that fails must not lose them.
        if "json" in outputs:
            write_text(outputs["json"], json_text(report))
        if "csv" in outputs:
            write_text(outputs["csv"], csv_text(report))
        if "html" in outputs:
            write_text(outputs["html"], page(report, earlier, _thumbnails(renderer, scene, steps)))
        if "video" in outputs:
            with Task("Filming", frames) as task:
                write_video(outputs["video"], _stills(renderer, scene, steps, task), rate)
    return report


def _named_path(scene: Scene, name: str) -> CameraPath:
    """One of the scene's, or the first in another scene file, such as one that the viewer recorded."""
    if name in scene.paths or not name.lower().endswith(".toml"):
        return scene.paths[name]
    other = load(name)
    if (path := next(iter(other.paths.values()), None)) is None:
        raise FileError(name, "holds no path")
    return replace(path, cameras=tuple(other.cameras[each] if isinstance(each, str) else each for each in path.cameras))


def _stills(renderer: Renderer, scene: Scene, steps: Sequence[Step], task: Task) -> Iterator[Array]:
    for step in steps:
        yield step.draw(renderer, scene).color
        task.advance()


def _thumbnails(renderer: Renderer, scene: Scene, steps: Sequence[Step]) -> dict[int, Array]:
    """Small pictures at even steps, by the number of their frame."""
    numbers = np.unique(np.linspace(0, len(steps) - 1, _THUMBNAILS).round().astype(int)).tolist()
    width, height = renderer.size
    scale = min(1, _THUMBNAIL_SIDE / max(width, height))
    renderer.size = max(1, round(scale * width)), max(1, round(scale * height))
    with Task("Drawing thumbnails", len(numbers)) as task:
        pictures = list(_stills(renderer, scene, [steps[each] for each in numbers], task))
    renderer.size = width, height
    return dict(zip(numbers, pictures, strict=True))
