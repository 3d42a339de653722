"""What one edit costs in a scene of 100,000 nodes: python benchmarks/edits.py [NODES]

"snapshot" times the edit and `snapshot_of`. "frame" times the edit and the next `render(wait=False)`, less a frame
without an edit. Each figure is a median, in milliseconds of the drawing thread's CPU time, then of wall time.
The camera rests, and sees about a hundred nodes or all of them. Run it with VEDUTA_AS_GPU=1 for the code that a GPU
runs: a CPU driver selects anew after any edit.
"""

import math
import sys
import time
from collections.abc import Callable

import numpy as np

import veduta
from veduta.core.arrays import Floats
from veduta.scene.snapshot import snapshot_of

REPEATS, SLOW_REPEATS = 15, 3
TETRAHEDRON = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]) * 0.7, [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
CAMERAS = {
    "close": veduta.Camera(eye=(5, 12, 6), target=(5, 0, 5)),
    "whole": veduta.Camera(eye=(158, 420, 300), target=(158, 0, 158)),
}

Edit = Callable[[int], object]


def grid_scene(count: int, shapes: int, fan_out: int) -> tuple[veduta.Scene, list[veduta.Node]]:
    """Nodes on a square grid, each with `fan_out` children, or all at the top if that is 0. The last are leaves."""
    corners, triangles = TETRAHEDRON
    meshes = [veduta.Mesh(corners * (1 - 0.3 * i / shapes), triangles) for i in range(shapes)]
    scene, nodes, side = veduta.Scene(), [], math.isqrt(count)
    places = np.array([(i % side, 0, i // side) for i in reversed(range(count))], float)
    for i in range(count):
        above = (i - 1) // fan_out if fan_out and i else None
        parent, origin = (None, 0) if above is None else (nodes[above], places[above])
        nodes.append(scene.add(meshes[i % shapes], parent=parent, translation=places[i] - origin))
    return scene, nodes


def edits_of(scene: veduta.Scene, node: veduta.Node) -> dict[str, tuple[Edit, int]]:
    """Each takes the number of the repeat, and comes with the count of repeats."""
    paints, mesh, (x, _, z) = [veduta.Material(color=(1, 0, 0)), None], veduta.Mesh(*TETRAHEDRON), node.translation
    return {
        "hide or show": (lambda i: setattr(node, "visible", i % 2 == 1), REPEATS + 1),
        "move": (lambda i: setattr(node, "translation", (x, i / 100, z)), REPEATS),
        "a material, or None": (lambda i: setattr(node, "material", paints[i % 2]), REPEATS),
        "a new material": (lambda i: setattr(node, "material", veduta.Material(color=(0, i / 100, 1))), REPEATS),
        "add": (lambda i: scene.add(mesh, f"new {i}", translation=(i, 1, 0)), SLOW_REPEATS),
        "remove": (lambda i: scene.nodes[f"new {i}"].remove(), SLOW_REPEATS),
    }


def clocked(*steps: Callable[[], object]) -> Floats:
    """Milliseconds of this thread's CPU time, and of wall time."""
    cpu, wall = time.thread_time(), time.perf_counter()
    for step in steps:
        step()
    return 1e3 * np.array([time.thread_time() - cpu, time.perf_counter() - wall])


def added_cost(edit: Edit, repeats: int, follow: Callable[[], object], rest: Callable[[], object]) -> Floats:
    """The median of what `edit` adds to `follow`. `rest` runs between them, and is not timed."""
    costs = []
    for i in range(repeats):
        rest()
        plain = clocked(follow)
        rest()
        costs.append(clocked(lambda i=i: edit(i), follow) - plain)
    return np.median(costs, axis=0)


def measure(title: str, scene: veduta.Scene, node: veduta.Node) -> None:
    print(title)
    snapshot_of(scene)
    alone = {
        name: added_cost(*edit, lambda: snapshot_of(scene), lambda: None)
        for name, edit in edits_of(scene, node).items()
    }
    for name, (cpu, wall) in alone.items():
        print(f"  {name:20} snapshot     {cpu:7.2f} {wall:7.2f}")
    for view, camera in CAMERAS.items():
        measure_frames(scene, node, view, camera)


def measure_frames(scene: veduta.Scene, node: veduta.Node, view: str, camera: veduta.Camera) -> None:
    with veduta.Renderer((320, 180)) as renderer:

        def draw() -> veduta.Frame:
            return renderer.render(scene, camera, wait=False)

        def settle() -> None:
            while not (frame := draw()).stats.settled:
                frame.wait()
            frame.wait()

        renderer.render(scene, camera)
        for name, edit in list(edits_of(scene, node).items())[:4]:
            cpu, wall = added_cost(*edit, draw, settle)
            print(f"  {name:20} frame, {view} {cpu:7.2f} {wall:7.2f}", flush=True)


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    for shapes, fan_out in ((1, 0), (count // 20, 2)):
        scene, nodes = grid_scene(count, shapes, fan_out)
        measure(f"{count:,} nodes, {'a binary tree' if fan_out else 'flat'}, {shapes:,} shapes", scene, nodes[-3])


if __name__ == "__main__":
    main()
