"""Timing every frame of a flight."""

import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from veduta.core.progress import Task
from veduta.core.units import MIB
from veduta.render.frame import Frame
from veduta.render.renderer import Renderer
from veduta.scene.camera import Camera
from veduta.scene.scene import Scene


class Step(NamedTuple):
    camera: Camera
    turn: float = 0.0  # of the environment, beyond its own rotation

    def draw(self, renderer: Renderer, scene: Scene, *, wait: bool = True) -> Frame:
        if not self.turn:
            return renderer.render(scene, self.camera, wait=wait)
        rotation = scene.environment.rotation
        try:
            scene.environment.rotation = rotation + self.turn
            return renderer.render(scene, self.camera, wait=wait)
        finally:
            scene.environment.rotation = rotation


def time_flight(renderer: Renderer, scene: Scene, steps: Sequence[Step], started: float) -> dict[str, Any]:
    """The first picture waits until the error is met. The timed frames wait for nothing but the GPU."""
    steps[0].draw(renderer, scene)
    steps[0].draw(renderer, scene, wait=False).wait()
    first_frame = time.perf_counter() - started
    rows: list[dict[str, Any]] = []
    timed: list[Mapping[str, float]] = []  # the distinct measurements of the passes
    with Task("Flying", len(steps)) as task:
        for number, each in enumerate(steps):
            row, passes = _timed_frame(renderer, scene, each)
            rows.append({"frame": number, **row})
            timed += [passes] * (not timed or passes is not timed[-1])
            task.advance()
    return {
        "adapter": renderer.adapter,
        "size": list(renderer.size),
        "frames": len(rows),
        "first_frame_s": first_frame,
        "frame_ms": _spread(rows, "frame_ms", median=50, p95=95, p99=99, max=100),
        "cpu_ms": _spread(rows, "cpu_ms", median=50, max=100),
        "triangles": {key: round(each) for key, each in _spread(rows, "triangles", median=50, max=100).items()},
        "pixel_error": _spread(rows, "pixel_error", median=50, max=100),
        "gpu_waits": sum(row["gpu_waits"] for row in rows),
        "uploaded_mib": _spread(rows, "uploaded_mib", median=50, max=100),
        "draw_calls": {key: round(each) for key, each in _spread(rows, "draw_calls", median=50, max=100).items()},
        "gpu_ms": _pass_medians(timed[1:]),  # the first was measured before the flight
        "peak_rss_mib": max(peak_resident_bytes() / MIB, *(row["rss_mib"] for row in rows)),
        "gpu_mib": max(row["gpu_mib"] for row in rows),
        "read_mib": rows[-1]["read_mib"],
        "rows": rows,
    }


def _timed_frame(renderer: Renderer, scene: Scene, step: Step) -> tuple[dict[str, Any], Mapping[str, float]]:
    """The frame's row, and the latest GPU times of the passes."""
    start, cpu_start = time.perf_counter(), time.thread_time()
    frame = step.draw(renderer, scene, wait=False)
    cpu = time.thread_time() - cpu_start
    frame.wait()
    times = {"frame_ms": 1e3 * (time.perf_counter() - start), "cpu_ms": 1e3 * cpu}
    return {**times, **frame.stats, "rss_mib": psutil.Process().memory_info().rss / MIB}, frame.stats.gpu_ms


def _pass_medians(timed: list[Mapping[str, float]]) -> dict[str, float]:
    """Each pass's median over the frames that were timed and in which it ran."""
    names = dict.fromkeys(name for each in timed for name in each)
    return {name: float(np.median([each[name] for each in timed if name in each])) for name in names}


def _spread(rows: list[dict[str, Any]], key: str, **percentiles: float) -> dict[str, float]:
    values = np.percentile([row[key] for row in rows], list(percentiles.values()))
    return dict(zip(percentiles, values.tolist(), strict=True))


def peak_resident_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where `getrusage` would count the memory of the process that started this one
        return 1024 * int(Path("/proc/self/status").read_bytes().partition(b"VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
