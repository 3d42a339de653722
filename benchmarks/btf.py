"""Measured materials: how well they compress, how truly they are drawn, and what drawing costs.

    python benchmarks/btf.py FOLDER --data DIR --rock ROCK.ply [compress speed sizes flat sky filter]

FOLDER holds Bonn's archives as `corduroy.zip` and `impalla.zip`, and gets BTFs, references and pictures. DIR holds
`env/apartment_1k.hdr`, and for `sizes` the photographs in `btf/`. Only `compress` and `speed` are timed.
"""

import argparse
import itertools
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import PIL.Image
import trimesh
from pictures import ROCK_CAMERA

import veduta
from veduta.core.color import linear_to_srgb
from veduta.materials.btf.directions import from_angles, to_angles
from veduta.materials.btf.lookup import make_lookup
from veduta.reference.comparing import surface_error

BONN = ("corduroy", "impalla")
PHOTOGRAPHS = ("ubo2003_wallpaper_topview.zip", "rti_clay_leaf", "rti_coin")
SETTINGS = {
    "lpca": {},
    "small": {"clusters": 10},
    "pca": {"clusters": 0},
    "fields": {"method": "reflectance-field"},
}
GIVEN = argparse.Namespace()


def compressed(source: Path, setting: str = "lpca", again: bool = False) -> Path:
    """By the command, whose report is kept beside the file."""
    path = GIVEN.folder / f"{source.stem}{'' if setting == 'lpca' else '-' + setting}.vbtf"
    if again or not path.with_suffix(".txt").exists():
        options = [f"--{key}={value}" for key, value in SETTINGS[setting].items()]
        command = [sys.executable, "-m", "veduta", "btf", "compress", source, "-o", path, *options]
        start, child = time.perf_counter(), subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        report, (_, status, usage) = child.stdout.read(), os.wait4(child.pid, 0)
        assert status == 0
        cost = f"{time.perf_counter() - start:.0f} s ({usage.ru_utime + usage.ru_stime:.0f} of CPU)"
        lines = [" ".join(line.split()) for line in report.splitlines()[1:]]
        path.with_suffix(".txt").write_text("; ".join([*lines, cost, f"{usage.ru_maxrss / 2**20:.2f} GiB"]))
    return path


def bonn(name: str, setting: str = "lpca") -> veduta.Btf:
    return veduta.Btf.load(compressed(GIVEN.folder / f"{name}.zip", setting))


def compress() -> None:
    for name in BONN:
        print(name, compressed(GIVEN.folder / f"{name}.zip", again=True).with_suffix(".txt").read_text())


def sizes() -> None:
    for source in [GIVEN.data / "btf" / each for each in PHOTOGRAPHS] + [GIVEN.folder / f"{each}.zip" for each in BONN]:
        for setting in SETTINGS:
            print(source.stem, setting, compressed(source, setting).with_suffix(".txt").read_text())


def square(btf: veduta.Btf, half: float, size: float) -> veduta.Scene:
    """In the plane z = 0, with the picture upright and a corner of a repeat at the origin."""
    scene, corners = veduta.Scene(), half * np.array([(-1.0, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    scene.add(veduta.Mesh(corners, [(0, 1, 2), (0, 2, 3)]), material=veduta.Material(type="btf", file=btf, size=size))
    scene.render.shadows = scene.render.ambient_occlusion = False
    return scene


def on_plane(camera: veduta.Camera, size: tuple[int, int], x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    """For places on the screen, in pixels: where they lie in a `square`'s picture, and the ways to the eye."""
    ahead = np.subtract(camera.target, camera.eye) / np.linalg.norm(np.subtract(camera.target, camera.eye))
    right = np.cross(ahead, camera.up) / np.linalg.norm(np.cross(ahead, camera.up))
    offsets = np.outer(x - size[0] / 2, right) - np.outer(y - size[1] / 2, np.cross(right, ahead))
    rays = ahead + offsets * (2 * np.tan(np.radians(camera.fov) / 2) / size[1])
    points = camera.eye - rays * (camera.eye[2] / rays[:, 2:])
    return points[:, :2] * (1, -1), -rays / np.linalg.norm(rays, axis=1, keepdims=True)


def relative(picture: np.ndarray, truth: np.ndarray) -> float:
    """The RMS difference over the mean, with no blur."""
    return float(np.sqrt(np.mean((picture - truth) ** 2)) / truth.mean())


def save(name: str, *pictures: np.ndarray) -> None:
    shown = linear_to_srgb((np.hstack(pictures) * 0.2 / pictures[0].mean()).clip(0, 1))
    PIL.Image.fromarray(np.rint(255 * shown).astype(np.uint8)).save(GIVEN.folder / f"{name}.png")


def flat() -> None:
    """From far away, against `Btf.image` at each pixel's place. From above, a pixel is a texel."""
    from scipy.ndimage import map_coordinates

    with veduta.Renderer((256, 256)) as renderer:
        for name, setting in itertools.product(BONN, GIVEN.drawn):
            btf, errors = bonn(name, setting), []
            scene, angles = square(btf, 4, 1), to_angles(btf.views.vectors)
            for view, light in ((0, 0), (0, 19), (0, 63), (10, 40), (19, 28), (45, 3), (60, 72)):
                way, seen = from_angles(angles[view]), np.cos(np.radians(angles[view, 0]))
                fov = np.degrees(seen / 500)  # texels shrink with the cosine, so the view narrows as much
                camera = veduta.Camera(eye=(0.5, -0.5, 0) + 500 * way, target=(0.5, -0.5, 0), fov=fov)
                scene.lights["lamp"] = veduta.Light(direction=-from_angles(angles[light]), intensity=np.pi)
                y, x = np.indices((256, 256)).reshape(2, -1) + 0.5
                places = on_plane(camera, (256, 256), x, y)[0].T[::-1] * 256 - 0.5
                image = np.moveaxis(btf.image(angles[view], angles[light]), 2, 0)
                truth = np.stack([map_coordinates(each, places, order=1, mode="grid-wrap") for each in image], axis=-1)
                errors.append(relative(renderer.render(scene, camera).linear, truth.reshape(256, 256, 3)))
                errors.append(relative(renderer.render(scene, camera, wait=False).linear, truth.reshape(256, 256, 3)))
            print(f"{name} {setting}: flat sample, at most {max(errors[1::2]):.2%} off; a still {max(errors[::2]):.2%}")
        scene, shots = square(bonn("impalla"), 4, 1), []
        for phi in (0, 90, 180, 270):
            scene.lights["lamp"] = veduta.Light(direction=-from_angles((60, phi)))
            shots.append(
                renderer.render(scene, veduta.Camera(eye=(0.25, 0.25, 10), target=(0.25, 0.25, 0), fov=3)).linear
            )
        save("joints-lit-from-right-top-left-bottom", *shots)


def sky() -> None:
    """A ball. The raw photographs take 1.3 GB."""
    shape, size, camera = trimesh.creation.icosphere(4), (256, 256), veduta.Camera(eye=(0, 0.6, 3), fov=42)
    with veduta.Renderer(size) as renderer:
        for name, setting in itertools.product(BONN, GIVEN.drawn):
            scene, material = veduta.Scene(), veduta.Material(type="btf", file=bonn(name, setting), size=1.0)
            scene.add(veduta.Mesh(shape.vertices, shape.faces, normals=shape.vertices), material=material)
            scene.environment.image = GIVEN.data / "env" / "apartment_1k.hdr"
            frame, truths = renderer.render(scene, camera), []
            for kind, file in ((setting, material.file), ("raw", GIVEN.folder / f"{name}.zip")):
                if not (path := GIVEN.folder / f"ball-{name}-{kind}.npy").exists():
                    material.file = file
                    np.save(path, veduta.render_reference(scene, camera, size=size, samples=32).linear)
                truths.append(np.load(path))
            errors = [surface_error(frame.linear, each, np.isfinite(frame.depth)) for each in truths]
            print(f"{name} {setting}: ball, {errors[0]:.1%} off the reference, {errors[1]:.1%} off the raw one")
            save(f"ball-{name}-{setting}", frame.linear, *truths)


def supersampled(btf: veduta.Btf, camera: veduta.Camera, size: tuple[int, int], light: np.ndarray) -> np.ndarray:
    """The mean of 8 x 8 decoded samples in each pixel of a `square` whose repeat is 1 m."""
    look_up, (y, x) = make_lookup(btf), np.indices(size[::-1]).reshape(2, -1)
    random, total = np.random.default_rng(0), 0
    for down, across in np.ndindex(8, 8):
        jittered = ((at + (step + random.random(len(x))) / 8) for at, step in ((x, across), (y, down)))
        total = total + look_up(*on_plane(camera, size, *jittered), np.tile(light, (len(x), 1)))
    return total.reshape(size[1], size[0], 3) / 64


def filter() -> None:
    """A plane that is seen at 55° to 85° from its normal: a pixel is from one texel long to over fifty.

    Shimmer is the part of the change between two frames that the supersampled pictures do not show.
    """
    size, light = (120, 180), from_angles((45, 60))
    cameras = [
        veduta.Camera(eye=(0.003 * i, 0.008 * i, 0.6), target=(0.003 * i, 0.008 * i + 1.65, 0), up=(0, 0, 1), fov=30)
        for i in range(2)
    ]
    with veduta.Renderer(size) as renderer:
        for name, setting in itertools.product(BONN, GIVEN.drawn):
            scene = square(btf := bonn(name, setting), 20, 1)
            scene.lights["lamp"] = veduta.Light(direction=-light, intensity=np.pi)
            if not (path := GIVEN.folder / f"plane-{name}-{setting}.npy").exists():
                np.save(path, [supersampled(btf, camera, size, light) for camera in cameras])
            truth, still = np.load(path), renderer.render(scene, cameras[0]).linear
            moving = np.array([renderer.render(scene, camera, wait=False).linear for camera in cameras])
            y, x = np.indices(size[::-1]).reshape(2, -1) + 0.5
            points = [make_lookup(btf)(*on_plane(each, size, x, y), np.tile(light, (len(x), 1))) for each in cameras]
            shimmer = [
                np.diff(each - truth, axis=0).std() / truth.mean() for each in (moving, np.reshape(points, truth.shape))
            ]
            print(
                f"{name} {setting}: receding plane, {relative(moving, truth):.1%} off in motion and"
                f" {relative(still, truth[0]):.1%} as a still; shimmer {shimmer[0]:.1%}, unfiltered {shimmer[1]:.1%}"
            )
            save(f"plane-{name}-{setting}", moving[0], still, truth[0])


def speed() -> None:
    for has_shadows in (False, True):
        print("With" if has_shadows else "Without", "shadows and ambient occlusion")
        frame_times(has_shadows)


def frame_times(has_shadows: bool) -> None:
    """The materials take turns, so that a busy machine slows them alike."""
    scene = veduta.load(GIVEN.rock)
    scene.environment.image = GIVEN.data / "env" / "apartment_1k.hdr"
    scene.lights["sun"] = veduta.Light(direction=(-1, -2, -1))
    scene.render.shadows = scene.render.ambient_occlusion = has_shadows
    materials = {"standard": veduta.Material()}
    materials |= {
        f"BTF of {size} m": veduta.Material(type="btf", file=bonn("corduroy"), size=size) for size in (0.1, 0.5, 2)
    }
    clock, times = time.process_time if GIVEN.cpu else time.perf_counter, {}
    with veduta.Renderer() as renderer:
        for name in [*materials] * 2:
            next(iter(scene.nodes.values())).material = materials[name]
            for step in range(-2, 8):
                is_turning = step >= 0 and step % 2 == 1
                scene.environment.rotation += 7 * is_turning
                camera = replace(ROCK_CAMERA, eye=(3.2 * np.sin(step / 50), 0.6, 3.2 * np.cos(step / 50)))
                start = clock()
                renderer.render(scene, camera, wait=step == -2).wait()
                times.setdefault((name, is_turning), []).extend([1e3 * (clock() - start)] * (step >= 0))
    for name in materials:
        frame, turning, standard = (
            np.median(times[each]) for each in ((name, False), (name, True), ("standard", False))
        )
        print(
            f"{name}: {frame:.0f} ms, {frame / standard:.2f} times the standard; turning adds {turning - frame:.0f} ms"
        )


if __name__ == "__main__":
    parts = {each.__name__: each for each in (compress, speed, sizes, flat, sky, filter)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--rock", type=Path)
    parser.add_argument("--drawn", nargs="+", default=["lpca", "fields"], choices=SETTINGS)
    parser.add_argument("--cpu", action="store_true", help="time frames by the CPU that they use")
    parser.parse_intermixed_args(namespace=GIVEN)
    sys.stdout.reconfigure(line_buffering=True)
    for part in GIVEN.parts:
        parts[part]()
