"""Draw a small still and a moving frame of example scenes, for `compare_drivers.py`.

    echo gallery | python .ci/draw_examples.py FOLDER DRIVER

It reads names from standard input, and prints each when its pictures are in FOLDER/DRIVER. So a second process can
follow through a pipe, and finds the models that the first has built in the cache.
"""

import sys
import time
from pathlib import Path

import veduta
from veduta.cli.examples import write_example

SIZE, BAKE_POINTS = (192, 128), 300


def draw(name: str, folder: Path, driver: str) -> None:
    scene = veduta.load(write_example(name, folder / "examples"))
    scene.render.bake_points = BAKE_POINTS
    scene.render.antialias = name == "gallery"  # the samples of a still multiply its cost, and add no shader
    with veduta.Renderer(SIZE) as renderer:
        if driver not in renderer.adapter.lower():
            sys.exit(f"expected to draw on {driver}, not on {renderer.adapter}")
        renderer.render(scene).save(folder / driver / f"{name}-still.png")
        scene.render.antialias = True
        if name == "driver":  # the one method of reflection that no example uses
            scene.nodes["wing-mirrors"].reflection = "triangle"
        renderer.render(scene, wait=False).save(folder / driver / f"{name}-moving.png")


if __name__ == "__main__":
    for name in map(str.strip, sys.stdin):
        started = time.process_time()
        draw(name, Path(sys.argv[1]), sys.argv[2])
        print(f"Drew {name} on {sys.argv[2]} in {time.process_time() - started:.0f} s of CPU time", file=sys.stderr)
        print(name, flush=True)
