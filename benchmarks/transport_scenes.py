"""The scenes that the methods of transport are judged on, and their references, which are kept in a folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mitsuba as mi
import numpy as np
from light_reference import cornell_box, floor, smooth, their_mesh, their_view

import veduta
from veduta.baking.bake_input import fingerprint
from veduta.core.arrays import Array
from veduta.importers.formats import read_model
from veduta.scene.snapshot import snapshot_of
from veduta.tracing.geometry import flatten

SIZE = 320, 240
STAGE_CAMERA = veduta.Camera(eye=(0.6, 1.3, 2.6), target=(0, 0.3, 0), fov=45)
BOX_CAMERAS = [
    veduta.Camera(eye=(0, 0, 3.9), fov=39.3),
    veduta.Camera(eye=(0.8, 0.5, 2.2), target=(-0.2, -0.4, 0), fov=45),
    veduta.Camera(eye=(-0.8, -0.3, 2.0), target=(0.2, -0.4, 0), fov=50),
]


def matt(*color: float) -> veduta.Material:
    return veduta.Material(type="diffuse", color=color)


def rough_metal(roughness: float = 0.4) -> veduta.Material:
    return veduta.Material(color=(1, 1, 1), metallic=1, roughness=roughness)


def stage(model: Path, environment: Path, material: veduta.Material | None = None, cells: int = 100) -> veduta.Scene:
    """The rock floats over the floor. Any other model is made a metre across, and stands on it."""
    scene, material = veduta.Scene(), material or matt(0.8, 0.5, 0.3)
    scene.environment.image = environment
    top = scene.add(name="stage")
    if model.suffix == ".ply":
        source = read_model(model).meshes[0]
        scene.add(
            smooth(source.vertices * 0.45 + (0, 0.55, 0), source.triangles), "subject", material=material, parent=top
        )
    else:
        node = scene.add(model, "subject", material=material, parent=top)
        node.scale = 1 / np.ptp(node.bounds, axis=0).max()
        node.translation = -node.bounds.mean(axis=0) * (1, 0, 1) - node.bounds[0] * (0, 1, 0)
    scene.add(floor(cells), "floor", material=matt(0.7, 0.7, 0.7), parent=top)
    return scene


def furnished_box(short: veduta.Material, tall: veduta.Material) -> veduta.Scene:
    """The Cornell box, with its two blocks named "short" and "tall"."""
    scene = cornell_box()[1]
    *walls, first, second = scene.nodes.values()
    scene.materials["short"], scene.materials["tall"] = first.material, second.material = short, tall
    top = scene.add(name="stage")
    for node in (*walls, first, second):
        node.parent = top
    return scene


def reference(folder: Path, scene: veduta.Scene, camera: veduta.Camera, environment: Path | None = None) -> Array:
    """By Mitsuba if the scene is matt and lit by this environment's file alone, and else by our own path tracer."""
    snapshot = snapshot_of(scene)
    looks = [(each.type, each.color, each.metallic, each.roughness, each.file) for each in snapshot.materials]
    state = [
        np.round(snapshot.boxes, 3) + 0.0,
        [looks[each] for each in snapshot.slot_materials],
        [scene.environment.image, scene.environment.rotation, camera.eye, camera.target, camera.fov],
    ]
    if environment and all(each.type == "diffuse" for each in snapshot.materials):
        return _kept(folder / f"mitsuba-{fingerprint(state)}.npy", lambda: _by_mitsuba(scene, camera, environment))
    path = folder / f"reference-{fingerprint(state)}.npy"
    return _kept(path, lambda: veduta.render_reference(scene, camera, size=SIZE, samples=64).linear)


def _kept(path: Path, make: Callable[[], Array]) -> Array:
    if not path.exists():
        np.save(path, make())
    return np.load(path)


def _by_mitsuba(scene: veduta.Scene, camera: veduta.Camera, environment: Path) -> Array:
    snapshot = snapshot_of(scene)
    geometry, _ = flatten(snapshot, np.zeros(3), np.zeros(3), 10**7)
    turn = mi.ScalarTransform4f().rotate([0, 1, 0], 180 + scene.environment.rotation)  # its middle column faces +Z
    theirs: dict[str, Any] = {
        "type": "scene",
        "sky": {"type": "envmap", "filename": str(environment), "to_world": turn},
    }
    for number, material in enumerate(snapshot.materials):
        mesh = veduta.Mesh(
            geometry.positions, geometry.triangles[geometry.materials == number], normals=geometry.normals
        )
        bsdf = {"type": "diffuse", "reflectance": {"type": "rgb", "value": list(material.color)}}
        theirs[f"part{number}"] = their_mesh(mesh, bsdf)
    return np.array(mi.render(mi.load_dict(theirs | their_view(camera, SIZE)), spp=64))[..., :3]
