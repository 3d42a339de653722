"""What a moving frame costs the drawing thread, and whether it waits: figures that hold on any driver.

python benchmarks/frame.py FOLDER ROCK.veduta [factory] [forest] [bolts] [rock] [--frames N] [--size WxH]

Run it with VEDUTA_AS_GPU=1 for the code that a GPU runs. The folder keeps the scenes for the next run. Frames are not
waited for, so two are in flight, as in the viewer. CPU time is that of the thread that calls `render`.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from many_objects import write_bolts
from pictures import ROCK_CAMERA

import veduta
from veduta.cli.examples import write_example
from veduta.scene.path import orbited

STEPS = 120  # of a whole flight, as in `veduta bench`; --frames takes the first of them
MOST_TO_SETTLE = 200


def flight(name: str, folder: Path, rock: Path) -> tuple[veduta.Scene, list[veduta.Camera]]:
    if name in ("rock", "bolts"):
        scene = veduta.load(rock if name == "rock" else write_bolts(folder))
        start = ROCK_CAMERA if name == "rock" else veduta.Camera(eye=(0, 0.8, 0.6))
        return scene, [orbited(start, i / STEPS) for i in range(STEPS)]
    scene = veduta.load(file if (file := folder / f"{name}.toml").exists() else write_example(name, folder))
    path = next(iter(scene.paths.values()))
    return scene, [path.at(each, scene.cameras) for each in np.linspace(0, path.seconds, STEPS)]


def timed(renderer: veduta.Renderer, scene: veduta.Scene, cameras: list[veduta.Camera]) -> Iterator[tuple[float, ...]]:
    for camera in cameras:
        start = time.thread_time()
        stats = renderer.render(scene, camera, wait=False).stats
        yield 1e3 * (time.thread_time() - start), stats.gpu_waits, stats.uploaded_mib * 1024, stats.draw_calls


def at_rest(renderer: veduta.Renderer, scene: veduta.Scene, camera: veduta.Camera) -> str:
    frames = (renderer.render(scene, camera, wait=False).stats.settled for _ in range(MOST_TO_SETTLE))
    count = next((i for i, is_settled in enumerate(frames) if is_settled and i), None)
    _, waits, uploads, _ = np.transpose(list(timed(renderer, scene, [camera] * 6)))
    return f"settled after {count} frames, then at most {uploads.max():.2f} KiB a frame and {waits.sum():.0f} waits"


def after_a_jump(renderer: veduta.Renderer, scene: veduta.Scene, camera: veduta.Camera) -> str:
    """Missing is what shows a farther surface, or none, than the same view does once it has settled."""
    first = renderer.render(scene, camera, wait=False)
    depth, waits = first.depth, first.stats.gpu_waits
    del first
    at_rest(renderer, scene, camera)
    settled = renderer.render(scene, camera, wait=False).depth
    return f"{np.mean(depth > 1.1 * settled):.3%} of the pixels are over 10% farther than at rest, {waits} waits"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rock", type=Path)
    parser.add_argument("scenes", nargs="*", default=["factory", "forest", "bolts", "rock"])
    parser.add_argument("--frames", type=int, default=STEPS)
    parser.add_argument("--size", type=lambda text: tuple(map(int, text.split("x"))), default=(1920, 1080))
    arguments = parser.parse_intermixed_args()
    for name in arguments.scenes:
        scene, cameras = flight(name, arguments.folder, arguments.rock)
        cameras = cameras[: arguments.frames]
        with veduta.Renderer(arguments.size) as renderer:
            renderer.render(scene, cameras[0])
            renderer.render(scene, cameras[0], wait=False)
            cpu, waits, uploads, calls = np.transpose(list(timed(renderer, scene, cameras)))
            print(
                f"{name}, {len(cameras)} frames: drawing thread {np.median(cpu):.2f} ms (mean {cpu.mean():.2f},"
                f" 95% {np.percentile(cpu, 95):.2f}), {waits.sum():.0f} waits, {np.median(uploads):.0f} KiB and"
                f" {np.median(calls):.0f} draw calls a frame",
                f"  at rest: {at_rest(renderer, scene, cameras[-1])}",
                f"  after a jump: {after_a_jump(renderer, scene, cameras[len(cameras) // 2])}",
                sep="\n",
                flush=True,
            )


if __name__ == "__main__":
    main()
