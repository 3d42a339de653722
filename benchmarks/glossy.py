"""Gaussian and tensor transfer: error against the reference, bake time, size, and what they add to a frame.

    python benchmarks/glossy.py FOLDER --rock rock.ply --env DIR --brdf paint.bsdf [PART...]

DIR holds apartment_1k.hdr and studio_1k.hdr. FOLDER keeps the references, the pictures and the bakes. The part "timed"
bakes both methods anew and times them and their frames, at 1280x720. The others give errors alone.
"""

import argparse
import os
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt
from transport import baked, medians, say
from transport_scenes import SIZE, STAGE_CAMERA, matt, rough_metal, stage

import veduta
from veduta.baking.bake_input import fingerprint
from veduta.core.arrays import Array
from veduta.reference.comparing import surface_error
from veduta.scene.path import orbited

Material = veduta.Material
STONE, FLOOR = matt(0.8, 0.5, 0.3), matt(0.7, 0.7, 0.7)
_ORBIT_FRAMES, _ORBIT_STEP = 12, 2 / 360


class Bench:
    def __init__(self, given: argparse.Namespace) -> None:
        self.given = given

    def sky(self, name: str) -> Path:
        return self.given.env / f"{name}_1k.hdr"

    def stage(self, method: str, sky: str, stone: Material = STONE, floor: Material = FLOOR) -> veduta.Scene:
        scene = stage(self.given.rock, self.sky(sky))
        scene.nodes["stage"].transport, scene.render.bake_points = method, self.given.points
        scene.nodes["subject"].material, scene.nodes["floor"].material = stone, floor
        return scene

    def truth(self, scene: veduta.Scene, camera: veduta.Camera = STAGE_CAMERA, **settings: object) -> Array:
        settings = {"size": SIZE, "samples": 128} | settings
        looks = [scene.nodes[name].material.settings() for name in ("subject", "floor")]
        state = fingerprint([self.given.rock.name, looks, scene.environment, camera, settings])
        if not (path := self.given.folder / f"reference-{state}.npy").exists():
            np.save(path, veduta.render_reference(scene, camera, **settings).linear)
        return np.load(path)

    def error(self, scene: veduta.Scene, name: str, **settings: object) -> str:
        with veduta.Renderer(SIZE) as renderer:
            frame, truth = renderer.render(scene, STAGE_CAMERA), self.truth(scene, **settings)
            np.save(self.given.folder / f"{name}.npy", np.hstack([frame.linear, truth]))
            return f"{surface_error(frame.linear, truth, np.isfinite(frame.depth)):.1%}"


def placings(material: Material) -> dict[str, tuple[Material, Material]]:
    return {"stone": (material, FLOOR), "floor": (STONE, material)}


def rough(bench: Bench) -> None:
    for place, materials in placings(rough_metal()).items():
        scenes = {method: bench.stage(method, "apartment", *materials) for method in ("gaussian", "none")}
        errors = (f"{method} {bench.error(each, f'rough {place} {method}')}" for method, each in scenes.items())
        say(f"roughness 0.4 on the {place}, apartment", baked(scenes["gaussian"], False), *errors)


def sharp(bench: Bench) -> None:
    """The other two get as many points as makes them at least as large."""
    for place, materials in placings(rough_metal(0.15)).items():
        size = 0
        for method in ("gaussian", "sh", "wavelet"):
            scene = bench.stage(method, "studio", *materials)
            if size:
                scene.render.bake_points = 2000
                (trial,) = veduta.bake(scene)
                scene.render.bake_points = round(1.15 * trial.points * size / trial.size)
            size = size or veduta.bake(scene)[0].size
            error = bench.error(scene, f"sharp {place} {method}")
            say(f"roughness 0.15 on the {place}, studio, {method}", baked(scene, False), error)


def orbit(bench: Bench) -> None:
    """A jump is the error of a frame against the one before."""
    size, cameras = (160, 120), [orbited(STAGE_CAMERA, i * _ORBIT_STEP) for i in range(_ORBIT_FRAMES)]
    for place, materials in placings(rough_metal(0.15)).items():
        scene = bench.stage("gaussian", "studio", *materials)
        with veduta.Renderer(size) as renderer:
            frames = [
                (frame.linear, np.isfinite(frame.depth)) for frame in (renderer.render(scene, c) for c in cameras)
            ]
        ours, shown = (np.array(each) for each in zip(*frames, strict=True))
        theirs = [bench.truth(scene, each, size=size, samples=64) for each in cameras]
        ours, theirs = (
            np.array([surface_error(each[i], each[i - 1], shown[i] & shown[i - 1]) for i in range(1, len(each))])
            for each in (ours, theirs)
        )
        ratios = f"step by step, {(ours / theirs).min():.2f} to {(ours / theirs).max():.2f} times the reference's"
        say(f"orbit, metal {place}", f"largest jump {ours.max():.1%} against {theirs.max():.1%}", ratios)


def pairs(bench: Bench) -> None:
    """The basis is made of other roughnesses, and of no measurement."""
    chosen = {
        "red paint on grey": (Material(color=(0.7, 0.1, 0.08), roughness=0.33), Material(roughness=0.63)),
        "gold on Blinn-Phong": (
            Material(color=(1, 0.77, 0.34), metallic=1, roughness=0.43),
            Material(type="blinn-phong", color=(0.2, 0.4, 0.7), roughness=0.28),
        ),
        "Cook-Torrance on steel": (
            Material(type="cook-torrance", color=(0.2, 0.7, 0.3), roughness=0.23),
            Material(color=(0.7, 0.7, 0.75), metallic=1, roughness=0.37),
        ),
        "copper on copper": (
            Material(type="cook-torrance", color=(0.95, 0.64, 0.54), metallic=1, roughness=0.53),
            Material(type="blinn-phong", color=(0.95, 0.64, 0.54), metallic=0.8, roughness=0.47),
        ),
        "measured on white": (Material(type="measured", file=bench.given.brdf), matt(0.85, 0.85, 0.8)),
    }
    say("tensor", baked(bench.stage("tensor", "apartment"), False))
    for name, materials in chosen.items():
        scenes = {sky: bench.stage("tensor", sky, *materials) for sky in ("apartment", "studio")}
        assert veduta.bake(scenes["apartment"])[0].was_cached
        errors = [f"{sky} {bench.error(each, f'{name} {sky}', bounces=2)}" for sky, each in scenes.items()]
        say(name, *errors, *scenes["studio"].warnings)


def bleeding(bench: Bench) -> None:
    """Red less green, on the floor within 40 pixels of the stone, as the stone goes from grey to red."""
    ours, theirs = [], []
    with veduta.Renderer(SIZE) as renderer:
        for color in ((0.5, 0.5, 0.5), (0.9, 0.05, 0.05)):
            scene = bench.stage("tensor", "apartment", matt(*color))
            frame = renderer.render(scene, STAGE_CAMERA)
            ours.append(frame.linear)
            theirs.append(bench.truth(scene, bounces=2))
        is_surface = np.isfinite(frame.depth)
        scene.nodes["stage"].transport, scene.nodes["floor"].visible = "none", False
        away = distance_transform_edt(~np.isfinite(renderer.render(scene, STAGE_CAMERA).depth))
    beside = is_surface & (away > 3) & (away < 40)
    found, true = ((each[1] - each[0])[beside].mean(axis=0) @ (1, -1, 0) for each in (ours, theirs))
    say("a red stone reddens the floor", f"by {found:.4f}", f"the reference by {true:.4f}", f"ratio {found / true:.2f}")


def timed(bench: Bench) -> None:
    skies = [veduta.Environment(image=bench.sky(each)).image for each in ("studio", "apartment")]
    edits = {
        "a new colour": lambda scene, i: setattr(scene.nodes["subject"].material, "color", (0.5 + i / 50, 0.3, 0.2)),
        "a new roughness": lambda scene, i: setattr(scene.nodes["subject"].material, "roughness", 0.3 + i / 47),
        "turning the light": lambda scene, i: scene.set("environment.rotation", 7 * i),
        "another picture": lambda scene, i: scene.set("environment.image", skies[i % 2] * (1.1 + i / 10)),
    }
    for method in ("gaussian", "tensor"):
        scenes = [bench.stage(each, "apartment", rough_metal(), Material(roughness=0.4)) for each in (method, "none")]
        say(f"{method}, both glossy", baked(scenes[0]))
        moving = medians(scenes, STAGE_CAMERA, lambda scene, i: None)
        say(method, "{:.0f} ms against {:.0f} ms unbaked".format(*moving), f"ratio {moving[0] / moving[1]:.2f}")
    for name, edit in edits.items():
        added = np.subtract(medians(scenes, STAGE_CAMERA, edit, 5 if name == "another picture" else 11), moving)
        say(f"tensor, {name}", "adds {:.0f} ms, and {:.0f} ms to an unbaked frame".format(*added))


PARTS = {each.__name__: each for each in (rough, sharp, orbit, pairs, bleeding, timed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", choices=[[], *PARTS], metavar="PART", help=", ".join(PARTS))
    for option in ("rock", "env", "brdf"):
        parser.add_argument(f"--{option}", type=Path, required=True)
    parser.add_argument("--points", type=int, default=20_000)
    arguments = parser.parse_intermixed_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    os.environ["VEDUTA_CACHE"] = str(arguments.folder / "cache")
    for part in arguments.parts or PARTS:
        PARTS[part](Bench(arguments))
