"""A built rock over loopback HTTP with 50 ms added to each request; and whether memory grows with use.

python benchmarks/streaming.py ROCK.veduta
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from pictures import ROCK_CAMERA

import veduta
from veduta.scene.path import orbited

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from range_server import RangeServer


def remote(path: Path) -> None:
    os.environ["no_proxy"] = "127.0.0.1"
    with RangeServer(path, delay=0.05) as server, tempfile.TemporaryDirectory() as folder:
        os.environ["VEDUTA_CACHE"], start = f"{folder}/first", time.perf_counter()
        with veduta.Renderer(pixel_error=8) as renderer:
            error = renderer.render(veduta.load(server.url), ROCK_CAMERA).stats.pixel_error
        size, seconds = sum(server.requests) / 2**20, time.perf_counter() - start
        print(f"first picture at {error:.1f} px: {size:.2f} MiB in {len(server.requests)} requests, {seconds:.1f} s")
        flight = veduta.CameraPath([orbited(veduta.Camera(eye=(0, 0.2, 1.45)), i / 48) for i in range(25)])
        for prefetch in (False, True):
            os.environ["VEDUTA_CACHE"] = f"{folder}/{prefetch}"
            report = veduta.bench(veduta.load(server.url, set={"render.prefetch": prefetch}), path=flight, frames=300)
            late = sum(row["pixel_error"] > 1 for row in report["rows"])
            times = f"median {report['frame_ms']['median']:.0f} ms, longest {report['frame_ms']['max']:.0f} ms"
            print(f"prefetch {prefetch}: {late} of 300 frames over 1 px; {times}; read {report['read_mib']:.1f} MiB")


def growth(path: Path) -> None:
    scene, process, sizes = veduta.load(path), psutil.Process(), []
    with veduta.Renderer((320, 180), pixel_error=0.5, gpu_memory="16MiB") as renderer:
        for i in range(5000):
            eye = 1.3 * np.array([np.sin(i / 70), 0.5 * np.sin(i / 310), np.cos(i / 70)])
            renderer.render(scene, veduta.Camera(eye=eye), wait=False).wait()
            sizes += [process.memory_info().rss >> 20] * (i % 1000 == 999)
    print("MiB after each 1,000 frames:", sizes)
    sizes = []
    for i in range(300):
        with veduta.Renderer((320, 180)) as renderer:
            renderer.render(scene, ROCK_CAMERA)
        sizes += [process.memory_info().rss >> 20] * (i % 60 == 59)
    print("MiB after each 60 renderers:", sizes)


if __name__ == "__main__":
    remote(Path(sys.argv[1]))
    growth(Path(sys.argv[1]))
