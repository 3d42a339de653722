"""Reflections against the path tracer and Mitsuba, and what they cost.

    python benchmarks/reflections.py FOLDER [PART...] [--stage-rock rock2e4.ply] [--large-rock rock2e6.ply]

FOLDER keeps the references, and takes the pictures. The parts:

    markers   how far reflected markers land from the path tracer's, in pixels at 640x480
    textured  the mean FLIP on the reflector, for a textured cube behind the camera
    stage     the error of the stage with a mirror floor, against Mitsuba (needs --stage-rock)
    planar    the frame with a flat mirror, over the frame without (needs --stage-rock)
    raycast   the ray caster's structure at depth 9, and a frame that is half reflector (needs --large-rock)
    compare   the four methods on one scene: picture, error and time
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import PIL.Image
import PIL.ImageDraw

import veduta
from veduta.core.arrays import Array
from veduta.importers.formats import read_model
from veduta.reference.comparing import surface_error
from veduta.render.reflections.reflecting import Reflector
from veduta.render.renderer import pipeline_of
from veduta.scene.snapshot import snapshot_of

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import mirrors
from mirrors import CASES, METHODS

SIZE, SMALL = (640, 480), (320, 240)
STAGE_CAMERA = veduta.Camera(eye=(0.6, 1.3, 2.6), target=(0, 0.3, 0), fov=45)


def cached(path: Path, make: Callable[[], Array]) -> Array:
    if not path.exists():
        np.save(path, make())
    return np.load(path)


def frame_seconds(renderer: veduta.Renderer, scenes: list[veduta.Scene], camera: veduta.Camera) -> list[float]:
    """The median of moving frames. The scenes take turns, so that a busy machine slows them alike."""
    times: list[list[float]] = [[] for _ in scenes]
    for _ in range(3):
        for scene, own in zip(scenes, times, strict=True):
            renderer.render(scene, camera).wait()
            renderer.render(scene, camera, wait=False).wait()
            for step in range(5):
                moved = veduta.Camera(np.add(camera.eye, (0.003 * step, 0, 0)), camera.target, camera.fov)
                start = CLOCK()
                renderer.render(scene, moved, wait=False).wait()
                own.append(CLOCK() - start)
    return [statistics.median(each) for each in times]


def markers(given: argparse.Namespace) -> None:
    with veduta.Renderer(SIZE) as renderer:
        for curve, method in CASES:
            misses = []
            for name, places in mirrors.MARKERS.items():
                scene = mirrors.with_markers(curve, method, places)
                truth = cached(
                    given.folder / f"markers-{curve}-{name}.npy",
                    lambda scene=scene: veduta.render_reference(scene, mirrors.CAMERA, size=SIZE, samples=16).linear,
                )
                picture = renderer.render(scene, mirrors.CAMERA).linear
                miss = np.linalg.norm(mirrors.centroids(picture) - mirrors.centroids(truth), axis=1).max()
                misses.append(f"{name} {miss:.2f} px")
            print(f"markers   {curve:11}{method:9}", ", ".join(misses), *scene.warnings, flush=True)


def textured(given: argparse.Namespace) -> None:
    with veduta.Renderer(SIZE) as renderer:
        for curve, method in CASES:
            scene = mirrors.with_cube(curve, method)
            truth = cached(
                given.folder / f"textured-{curve}.npy",
                lambda scene=scene: veduta.render_reference(scene, mirrors.CAMERA, size=SIZE, samples=32).color,
            )
            frame = renderer.render(scene, mirrors.CAMERA)
            frame.save(given.folder / f"textured-{curve}-{method}.png")
            errors = veduta.compare(frame.color, truth).error_map[frame.node == frame.node[240, 320]]
            print(f"textured  {curve:11}{method:9} FLIP {errors.mean():.3f}", *scene.warnings, flush=True)


def stage_of(rock: veduta.Mesh | Path, method: str, floor_side: float = 2.4) -> veduta.Scene:
    scene = veduta.Scene()
    scene.lights["lamp"] = veduta.Light(type="point", position=(1.5, 2.5, 1.5), intensity=10)
    clay, mirror = (
        veduta.Material(type="diffuse", color=(0.8, 0.5, 0.3)),
        veduta.Material(type="mirror", color=(1, 1, 1)),
    )
    scene.add(rock, material=clay, scale=0.45, translation=(0, 0.55, 0))
    u, v, triangles = mirrors.grid(100)
    floor = veduta.Mesh(np.c_[u, 0 * u, -v] * floor_side / 2, triangles)
    scene.add(floor, name="floor", material=mirror, reflection=method)
    return scene


def stage(given: argparse.Namespace) -> None:
    import mitsuba as mi
    from light_reference import diffuse, floor, smooth, their_mesh, their_view

    source = read_model(given.stage_rock).meshes[0]
    theirs = {
        "type": "scene",
        "lamp": {"type": "point", "position": [1.5, 2.5, 1.5], "intensity": 10.0},
        "rock": their_mesh(
            smooth(source.vertices * 0.45 + (0, 0.55, 0), source.triangles), diffuse((0.8, 0.5, 0.3))[1]
        ),
        "floor": their_mesh(floor(), {"type": "conductor", "material": "none"}),
        **their_view(STAGE_CAMERA, SMALL),
    }
    truth = cached(given.folder / "stage.npy", lambda: np.array(mi.render(mi.load_dict(theirs), spp=128))[..., :3])
    with veduta.Renderer(SMALL) as renderer:
        for method in ("environment", *METHODS):
            frame = renderer.render(stage_of(smooth(source.vertices, source.triangles), method), STAGE_CAMERA)
            print(
                f"stage     {method:12}{surface_error(frame.linear, truth, np.isfinite(frame.depth)):6.1%}", flush=True
            )


def planar(given: argparse.Namespace) -> None:
    for size in (SIZE, (1280, 720)):
        with veduta.Renderer(size) as renderer:
            scenes = [stage_of(given.stage_rock, each) for each in ("environment", "planar")]
            without, with_mirror = frame_seconds(renderer, scenes, STAGE_CAMERA)
        times = f"{1e3 * with_mirror:.0f} ms over {1e3 * without:.0f} ms"
        print(f"planar    {size[0]}x{size[1]}: {times} = {with_mirror / without:.2f}", flush=True)


def raycast(given: argparse.Namespace) -> None:
    """The reflector is the floor, with the rock and a wall for it to show."""
    camera = veduta.Camera(eye=(0.5, 0.9, 2.0), target=(0, 0.25, 0), fov=45)
    with veduta.Renderer(SIZE) as renderer:
        renderer.render(mirrors.with_cube("plane", "raycast"), mirrors.CAMERA)  # compiles the kernels
        for depth in (9, 0):
            scene = stage_of(given.large_rock, "environment", 2.9)
            scene.add(mirrors.cube(), scale=(8, 4, 0.1), translation=(0, 2, -1.5))
            scene.render.reflection_octree_depth = depth
            renderer.render(scene, camera).wait()
            scene.nodes["floor"].reflection, start = "raycast", CLOCK()
            frame = renderer.render(scene, camera)
            frame.save(given.folder / f"raycast-{depth}.png")
            seconds, casting = CLOCK() - start, pipeline_of(renderer).shared.get(Reflector).casting
            built, share = casting.structure, (frame.node == frame.node[-1, 320]).mean()
            print(
                f"raycast   depth {built.shapes['depth'][0]}{'' if depth else ' (the default)'}:",
                f"{snapshot_of(scene).shapes[0].triangles:,} triangles built and first drawn in {seconds:.1f} s;",
                f"{casting.size_bytes / 1e6:.1f} MB, {built.cells:,} cells, {built.triangles:,} triangles;",
                f"a frame of {share:.0%} reflector in {frame_seconds(renderer, [scene], camera)[0]:.2f} s",
                flush=True,
            )


def showcase(curve: str, method: str) -> veduta.Scene:
    scene = mirrors.mirror_scene(mirrors.sheet(curve), method)
    scene.environment.color = (0.12, 0.19, 0.32)
    rim = veduta.Material(type="diffuse", color=(0.45, 0.2, 0.07))
    scene.add(mirrors.sheet(curve), scale=(1.07, 1.09, 1.16), translation=(0, 0, -0.004), material=rim)
    scene.lights["sun"] = veduta.Light(type="directional", direction=(-0.7, -1, 0.35), intensity=3)
    tiles = np.where(np.indices((40, 40)).sum(axis=0) % 2, 110, 170).astype(np.uint8).repeat(16, 0).repeat(16, 1)
    floor = veduta.Material(type="diffuse", color=(1, 1, 1), color_texture=tiles)
    scene.add(mirrors.cube(), scale=(12, 0.1, 12), translation=(0, -0.55, 3), material=floor)
    printed = veduta.Material(type="diffuse", color=(1, 1, 1), color_texture=mirrors.chequer())
    scene.add(mirrors.cube(), scale=0.6, rotation=(0, 35, 0), translation=(-1.4, -0.2, 2.6), material=printed)
    clay = veduta.Material(type="diffuse", color=(0.8, 0.5, 0.3))
    scene.add(mirrors.ball(96), scale=0.3, translation=(-0.1, -0.2, 2.5), material=clay)
    return scene


def compare(given: argparse.Namespace) -> None:
    """Against direct light alone, as the frames have no bounces either."""
    sheet = PIL.Image.new("RGB", (5 * SMALL[0], 2 * SMALL[1]), "#202020")
    with veduta.Renderer(SIZE) as renderer:
        for row, curve in enumerate(("plane", "convex")):
            pictures = {
                "path tracer": cached(
                    given.folder / f"compare-{curve}.npy",
                    lambda curve=curve: (
                        veduta.render_reference(
                            showcase(curve, "environment"), mirrors.CAMERA, size=SIZE, samples=16, bounces=1
                        ).color
                    ),
                )
            }
            for method in ("environment", *(method for each, method in CASES if each == curve)):
                frame = renderer.render(scene := showcase(curve, method), mirrors.CAMERA)
                errors = veduta.compare(frame.color, pictures["path tracer"]).error_map
                flip, pictures[method] = errors[frame.node == frame.node[240, 320]].mean(), frame.color
                seconds = frame_seconds(renderer, [scene], mirrors.CAMERA)[0]
                print(
                    f"compare   {curve:8}{method:12} FLIP {flip:.3f} {1e3 * seconds:5.0f} ms",
                    *scene.warnings,
                    flush=True,
                )
            for column, name in enumerate((*METHODS, "path tracer")):
                name = name if name in pictures else "environment"
                tile = PIL.Image.fromarray(pictures[name]).resize(SMALL, PIL.Image.Resampling.LANCZOS)
                PIL.ImageDraw.Draw(tile).text((8, 5), name, font_size=16)
                sheet.paste(tile, (column * SMALL[0], row * SMALL[1]))
    sheet.save(given.folder / "reflections.jpg", quality=88)


PARTS = {each.__name__: each for each in (markers, textured, stage, planar, raycast, compare)}
NEEDS = {"stage": "stage_rock", "planar": "stage_rock", "raycast": "large_rock"}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help="by default, all whose rocks are given")
    parser.add_argument("--stage-rock", type=Path)
    parser.add_argument("--large-rock", type=Path)
    parser.add_argument("--cpu", action="store_true", help="measure the CPU time of all threads, for a busy machine")
    arguments = parser.parse_args()
    CLOCK = time.process_time if arguments.cpu else time.perf_counter
    possible = [name for name in PARTS if name not in NEEDS or getattr(arguments, NEEDS[name])]
    if unknown := set(arguments.parts) - set(possible):
        parser.error(f"no such part, or its rock is not given: {', '.join(sorted(unknown))}")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts or possible:
        PARTS[part](arguments)
