"""A walk through the example's 100,000 trees, with billboards and with triangles alone, beside the rock frame.

python benchmarks/forest.py FOLDER ROCK.ply [auto] [mesh] [coverage]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from pictures import ROCK_VIEW, bench_command

import veduta
from veduta.cli.examples import write_example


def walk(path: Path, lod: str, rock: float, frames: int) -> float:
    settings = ("--set", f"nodes.trees.lod={lod}", "--set", "render.shadows=false")
    report = bench_command(path, "--path", "walk", "--frames", frames, *settings)
    median = report["frame_ms"]["median"]
    print(
        f"{lod}: {median:.0f} ms, {median / rock:.1f} rock frames, {report['triangles']['median']:,} triangles,"
        f" error {report['pixel_error']['median']:.2f} px",
        flush=True,
    )
    return median


def coverage(path: Path) -> None:
    """The share of a view from above that trees cover, where they are about 16 px high."""
    scene = veduta.load(path, set={"nodes.ground.visible": False, "render.shadows": False, "render.antialias": False})
    camera = replace(scene.cameras["above"], eye=(0, 500, 500), target=(0, 0, 0), fov=7.5)
    with veduta.Renderer((128, 128)) as renderer:
        for lod in ("none", "auto", "mesh"):
            scene.nodes["trees"].lod = lod
            print(f"{lod}: trees cover {np.isfinite(renderer.render(scene, camera).depth).mean():.1%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rock", type=Path)
    parser.add_argument("--frames", type=int, default=10)
    parser.add_argument("parts", nargs="*", default=["auto", "mesh", "coverage"])
    arguments = parser.parse_intermixed_args()
    path = write_example("forest", arguments.folder)
    with veduta.Renderer((64, 36)) as renderer:  # bakes the billboards into the cache, so that no walk races the bake
        renderer.render(veduta.load(path))
    if lods := [each for each in arguments.parts if each != "coverage"]:
        rock = bench_command(arguments.rock, *ROCK_VIEW, "--frames", 4 * arguments.frames)["frame_ms"]["median"]
        print(f"The rock frame: {rock:.1f} ms")
        if len(times := [walk(path, lod, rock, arguments.frames) for lod in lods]) == 2:
            print(f"{lods[0]} is {times[1] / times[0]:.1f} times as fast as {lods[1]}")
    if "coverage" in arguments.parts:
        coverage(path)


if __name__ == "__main__":
    main()
