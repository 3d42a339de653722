"""Flying a path in fixed steps, and timing every frame."""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.checked import checked, integer
from veduta.core.progress import Task
from veduta.core.units import MIB
from veduta.render.renderer import Renderer
from veduta.scene.camera import Camera
from veduta.scene.path import CameraPath, orbited
from veduta.scene.scene import Scene


def bench(
    scene: Scene,
    *,
    path: CameraPath | str | None = None,
    frames: int = 120,
    camera: Camera | str | None = None,
    size: tuple[int, int] = (1280, 720),
    pixel_error: float = 1.0,
    gpu_memory: int | str = "512MiB",
) -> dict[str, Any]:
    """Fly a path, or by default once round the camera's target. Returns the report that `veduta bench --json` writes.

    The first picture waits until the error is met. The timed frames wait for nothing but the GPU.
    """
    started, frames = time.perf_counter(), checked("frames", integer(1, 10**7), frames)
    with Renderer(size, pixel_error=pixel_error, gpu_memory=gpu_memory) as renderer:
        if path is None:
            start = scene._camera(camera, size[0] / size[1])
            cameras = [orbited(start, i / frames) for i in range(frames)]
        else:
            path = scene.paths[path] if isinstance(path, str) else path
            times = np.linspace(0, path.seconds, frames, endpoint=not path.loop)
            cameras = [path.at(each, scene.cameras) for each in times]
        renderer.render(scene, cameras[0])
        renderer.render(scene, cameras[0], wait=False).wait()
        first_frame = time.perf_counter() - started
        rows = []
        with Task("Flying", frames) as task:
            for number, each in enumerate(cameras):
                rows.append({"frame": number, **_timed_frame(renderer, scene, each)})
                task.advance()
    return {
        "adapter": renderer.adapter,
        "size": list(renderer.size),
        "frames": frames,
        "first_frame_s": first_frame,
        "frame_ms": _spread(rows, "frame_ms", median=50, p95=95, p99=99, max=100),
        "cpu_ms": _spread(rows, "cpu_ms", median=50, max=100),
        "triangles": {key: round(each) for key, each in _spread(rows, "triangles", median=50, max=100).items()},
        "pixel_error": _spread(rows, "pixel_error", median=50, max=100),
        "peak_rss_mib": peak_resident_bytes() / MIB,
        "gpu_mib": max(row["gpu_mib"] for row in rows),
        "read_mib": rows[-1]["read_mib"],
        "rows": rows,
    }


def _timed_frame(renderer: Renderer, scene: Scene, camera: Camera) -> dict[str, Any]:
    start, cpu_start = time.perf_counter(), time.thread_time()
    frame = renderer.render(scene, camera, wait=False)
    cpu = time.thread_time() - cpu_start
    frame.wait()
    return {"frame_ms": 1e3 * (time.perf_counter() - start), "cpu_ms": 1e3 * cpu, **frame.stats}


def _spread(rows: list[dict[str, Any]], key: str, **percentiles: float) -> dict[str, float]:
    values = np.percentile([row[key] for row in rows], list(percentiles.values()))
    return dict(zip(percentiles, values.tolist(), strict=True))


def peak_resident_bytes() -> int:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where `getrusage` would count the memory of the process that started this one
        return 1024 * int(Path("/proc/self/status").read_bytes().partition(b"VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
