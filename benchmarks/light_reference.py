"""The reference path tracer beside Mitsuba 3 (scalar_rgb): how well they agree, and their time for equal noise.

    python benchmarks/light_reference.py rock.ply studio_1k.hdr material.bsdf

The scenes are the Cornell box, and a stage: the model, scaled by 0.45 and 0.55 m over a floor, in four materials under
the environment. Each renderer draws each scene with two seeds. Their difference gives the noise, and their mean is what
is compared, so "error" includes the noise that is listed beside it. Times are CPU time, with loading left out.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mitsuba as mi
import numpy as np

import veduta
from veduta.core.arrays import Array
from veduta.importers.formats import read_model
from veduta.reference.comparing import surface_error
from veduta.reference.tracing import render_reference

mi.set_variant("scalar_rgb")
mi.set_log_level(mi.LogLevel.Error)  # it would warn of every sample that a measured colour takes below zero
Case = tuple[str, veduta.Scene, dict[str, Any], veduta.Camera]


def their_mesh(mesh: veduta.Mesh, bsdf: dict[str, Any]) -> Any:
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict({"type": "twosided", "inner": bsdf})
    theirs = mi.Mesh("mesh", len(mesh.vertices), len(mesh.triangles), props=properties, has_vertex_normals=True)
    values = mi.traverse(theirs)
    values["vertex_positions"] = mesh.vertices.astype(np.float32).ravel()
    values["faces"] = mesh.triangles.astype(np.uint32).ravel()
    values.update()
    values["vertex_normals"] = mesh.normals.ravel()
    values.update()
    return theirs


def smooth(vertices: Array, triangles: Array) -> veduta.Mesh:
    """With normals of its own, so that both renderers shade alike."""
    a, b, c = vertices[triangles.T]
    normals = np.zeros(vertices.shape)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    return veduta.Mesh(vertices, triangles, normals=normals / np.linalg.norm(normals, axis=1, keepdims=True))


def floor(cells: int = 100) -> veduta.Mesh:
    x, z = np.meshgrid(*[np.linspace(-1.2, 1.2, cells + 1)] * 2)
    corners = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    triangles = corners + np.array([0, cells + 1, cells + 2, 0, cells + 2, 1])
    return smooth(np.stack([x, 0 * x, z], axis=-1).reshape(-1, 3), triangles.reshape(-1, 3))


def diffuse(color: Any) -> tuple[veduta.Material, dict[str, Any]]:
    theirs = {"type": "diffuse", "reflectance": {"type": "rgb", "value": list(color)}}
    return veduta.Material(type="diffuse", color=color), theirs


def stages(model: Path, environment: Path, measured: Path) -> Iterator[Case]:
    source = read_model(model).meshes[0]
    subject, ground = smooth(source.vertices * 0.45 + (0, 0.55, 0), source.triangles), floor()
    rough = {"type": "roughconductor", "material": "none", "distribution": "ggx", "alpha": 0.4**2}
    materials = {
        "diffuse": diffuse((0.8, 0.5, 0.3)),
        "rough metal": (veduta.Material(color=(1, 1, 1), metallic=1, roughness=0.4), rough),
        "mirror": (veduta.Material(type="mirror", color=(1, 1, 1)), {"type": "conductor", "material": "none"}),
        "measured": (veduta.Material(type="measured", file=measured), {"type": "measured", "filename": str(measured)}),
    }
    half_turn = mi.ScalarTransform4f().rotate([0, 1, 0], 180)  # Mitsuba's middle column faces +Z
    for name, pair in materials.items():
        ours = veduta.Scene()
        ours.environment.image = environment
        theirs = {"type": "scene", "sky": {"type": "envmap", "filename": str(environment), "to_world": half_turn}}
        for key, mesh, (material, bsdf) in (("subject", subject, pair), ("floor", ground, diffuse((0.7,) * 3))):
            ours.add(mesh, material=material)
            theirs[key] = their_mesh(mesh, bsdf)
        yield name, ours, theirs, veduta.Camera(eye=(0.6, 1.3, 2.6), target=(0, 0.3, 0), fov=45)


def cornell_box() -> Case:
    square = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], float)
    sides = [
        np.roll((square + np.array([0, 0, 1])) * (side, 1, side), turn, axis=1) for side in (1, -1) for turn in range(3)
    ]
    ours, theirs = veduta.Scene(), mi.cornell_box()
    ours.environment.color = (0, 0, 0)  # or the built-in studio would light it
    for shape in theirs.values():
        if isinstance(shape, dict) and shape["type"] in ("rectangle", "cube"):
            corners, matrix = (
                square if shape["type"] == "rectangle" else np.vstack(sides),
                np.array(shape["to_world"].matrix),
            )
            triangles = np.arange(0, len(corners), 4)[:, None] + np.array([0, 1, 2, 0, 2, 3])
            material = diffuse(theirs[shape["bsdf"]["id"]]["reflectance"]["value"])[0]
            if "emitter" in shape:
                material.emissive, material.double_sided = shape["emitter"]["radiance"]["value"], False
            ours.add(smooth(corners @ matrix[:3, :3].T + matrix[:3, 3], triangles.reshape(-1, 3)), material=material)
    return "Cornell box", ours, theirs, veduta.Camera(eye=(0, 0, 3.9), fov=theirs["sensor"]["fov"])


def their_view(camera: veduta.Camera, size: tuple[int, int]) -> dict[str, Any]:
    film = {"type": "hdrfilm", "width": size[0], "height": size[1], "rfilter": {"type": "box"}}
    place = mi.ScalarTransform4f().look_at(list(camera.eye), list(camera.target), list(camera.up))
    sensor = {"type": "perspective", "fov": camera.fov, "fov_axis": "y", "to_world": place, "film": film}
    sensor["sampler"] = {"type": "multijitter"}  # the quickest to a given noise; its default is "independent"
    return {"sensor": sensor, "integrator": {"type": "path", "max_depth": -1}}


def two_seeds(draw: Callable[[int, int], Array], samples: int) -> tuple[Array, Array, float]:
    """`draw` takes samples and a seed. The time of one sample, which is mostly setting up, is taken off."""
    draw(1, 0)
    times = [time.process_time()]
    draw(1, 0)
    times.append(time.process_time())
    first, second = draw(samples, 1), draw(samples, 2)
    seconds = (time.process_time() - times[1]) / 2 - (times[1] - times[0])
    return first, second, seconds * samples / (samples - 1)


class Agreement(NamedTuple):
    error: float
    noise: float
    mean_ratio: float
    our_seconds: float
    their_seconds: float
    cost: float  # our time for equal noise, over theirs


def measure(case: Case, size: tuple[int, int], samples: int) -> Agreement:
    _, scene, description, camera = case
    loaded = mi.load_dict({**description, **their_view(camera, size)})
    is_surface = np.array(mi.render(loaded, integrator=mi.load_dict({"type": "depth"}), spp=1))[..., 0] > 0
    runs = [
        two_seeds(lambda n, seed: render_reference(scene, camera, size=size, samples=n, seed=seed).linear, samples),
        two_seeds(lambda n, seed: np.array(mi.render(loaded, spp=n, seed=seed))[..., :3], samples),
    ]
    ours, theirs = ((first + second) / 2 for first, second, _ in runs)
    cap = 4 * theirs[is_surface].mean()
    costs = [np.square(np.minimum(a, cap) - np.minimum(b, cap))[is_surface].mean() * seconds for a, b, seconds in runs]
    noise = np.hypot(*(surface_error(first, second, is_surface) / 2 for first, second, _ in runs))
    error, ratio = surface_error(ours, theirs, is_surface), ours[is_surface].mean() / theirs[is_surface].mean()
    return Agreement(error, noise, ratio, runs[0][2], runs[1][2], costs[0] / costs[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("model", "environment", "measured"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--width", type=int, default=320)
    parser.add_argument("--samples", type=int, default=256)
    parser.add_argument("--only", help="one scene's name")
    given = parser.parse_args()
    print("scene         error  noise  mean ratio  ours s  Mitsuba s  time for equal noise")
    for case in (cornell_box(), *stages(given.model, given.environment, given.measured)):
        if given.only in (None, case[0]):
            found = measure(case, (given.width, given.width * 3 // 4), max(given.samples, 2))
            print("{:12} {:6.2%} {:6.2%} {:11.4f} {:7.1f} {:10.1f} {:21.2f}".format(case[0], *found), flush=True)


if __name__ == "__main__":
    main()
