"""What materials cost: an edit in a large table, and each model's shading and path tracing.

python benchmarks/material_models.py [edits] [shading] [tracing] [--brdf FILE]

`--brdf` is an RGL or MERL file, for the measured model. Times are the least CPU time of several runs.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import veduta
from veduta.gpu.device import shared_device
from veduta.reference.tracing import render_reference
from veduta.render.materials.table import MaterialTable

CAMERA = veduta.Camera(eye=(0, 0, 1))
PARAMETRIC = ("standard", "diffuse", "mirror", "blinn-phong", "cook-torrance")


def milliseconds(work, runs, clock=time.process_time, pick=min):
    work()
    spent = []
    for _ in range(runs):
        start = clock()
        work()
        spent.append(clock() - start)
    return 1e3 * pick(spent)


def edits(_):
    """The median time of the calling thread in `MaterialTable.begin`, with the edit itself."""
    for count in (10, 5000):
        materials = [veduta.Material(roughness=i / count) for i in range(count)]
        table, other, random = MaterialTable(shared_device(), 2**24), veduta.Material(), np.random.default_rng(0)
        spare = [veduta.Material() for _ in range(200)]
        steps = {
            "nothing": lambda: None,
            "another scene's": lambda other=other: setattr(other, "metallic", 1),
            "an edit": lambda edited=materials[5], random=random: setattr(edited, "metallic", random.random()),
            "one more": lambda materials=materials, spare=spare: materials.append(spare.pop()),
        }
        for name, step in steps.items():

            def frame(step=step, table=table, materials=materials):
                step()
                table.begin(materials)

            print(f"{count:5} materials, {name:16}{milliseconds(frame, 100, time.thread_time, np.median):8.3f} ms")


def scenes(brdf):
    """A wall that fills the view, under a uniform sky and a point lamp: of each model, and in stripes of all."""
    materials = [veduta.Material(type=name) for name in PARAMETRIC]
    materials += [veduta.Material(type="measured", file=brdf)] if brdf else []
    names = [*PARAMETRIC, *["measured"] * bool(brdf), "all"]
    for name, used in zip(names, [*([each] for each in materials), materials], strict=True):
        scene, edges = veduta.Scene(), np.linspace(-0.7, 0.7, len(used) + 1)
        for material, left, right in zip(used, edges, edges[1:], strict=False):
            corners = [(left, -1, 0), (right, -1, 0), (right, 1, 0), (left, 1, 0)]
            scene.add(veduta.Mesh(corners, [(0, 1, 2), (0, 2, 3)]), material=material)
        scene.environment.color = (0.5, 0.5, 0.5)
        scene.lights["lamp"] = veduta.Light(type="point", position=(0.3, 0.3, 1))
        scene.render.shadows = scene.render.ambient_occlusion = scene.render.antialias = False
        yield name, scene


def shading(brdf):
    with veduta.Renderer((640, 480)) as renderer:
        for name, scene in scenes(brdf):
            spent = milliseconds(lambda scene=scene: renderer.render(scene, CAMERA).color, 15)
            print(f"shading 640x480, {name:14}{spent:8.1f} ms")


def tracing(brdf):
    for name, scene in scenes(brdf):
        spent = milliseconds(lambda scene=scene: render_reference(scene, CAMERA, size=(128, 96), samples=16), 5)
        print(f"tracing 128x96x16, {name:14}{spent:8.1f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["edits", "shading", "tracing"])
    parser.add_argument("--brdf", type=Path)
    given = parser.parse_args()
    for part in given.parts:
        {"edits": edits, "shading": shading, "tracing": tracing}[part](given.brdf)
