"""Real-time direct light with shadows on the stage, against Mitsuba's direct light; and a lone matt ball under
environments, against the reference.

python benchmarks/light_real_time.py rock.ply ENVIRONMENT...
"""

import sys
from pathlib import Path

import mitsuba as mi
import numpy as np
import trimesh
from light_reference import diffuse, floor, smooth, their_mesh, their_view

import veduta
from veduta.importers.formats import read_model
from veduta.reference.comparing import surface_error

SIZE, CAMERA = (320, 240), veduta.Camera(eye=(0.6, 1.3, 2.6), target=(0, 0.3, 0), fov=45)
AT, AIM = [1.5, 2.5, 1.5], [-1.5, -2.2, -1.5]
POINTED = mi.ScalarTransform4f().look_at(AT, np.add(AT, AIM).tolist(), [0, 1, 0])
LAMPS = {  # the spot's edge is sharp, since the two renderers fade it differently
    "point": ({"position": AT}, {"position": AT, "intensity": 10.0}),
    "spot": (
        {"position": AT, "direction": AIM, "inner_angle": 19.9, "outer_angle": 20},
        {"to_world": POINTED, "intensity": 10.0, "beam_width": 19.9, "cutoff_angle": 20},
    ),
    "directional": ({"direction": AIM}, {"direction": (AIM / np.linalg.norm(AIM)).tolist(), "irradiance": 10.0}),
}


def stage(rock: Path, renderer: veduta.Renderer) -> None:
    source = read_model(rock).meshes[0]
    parts = {
        "subject": (smooth(source.vertices * 0.45 + (0, 0.55, 0), source.triangles), *diffuse((0.8, 0.5, 0.3))),
        "floor": (floor(), *diffuse((0.7,) * 3)),
    }
    for kind, (our_lamp, their_lamp) in LAMPS.items():
        ours, theirs = veduta.Scene(), {"type": "scene", **their_view(CAMERA, SIZE), "integrator": {"type": "direct"}}
        ours.lights["lamp"], theirs["lamp"] = (
            veduta.Light(type=kind, intensity=10, **our_lamp),
            {"type": kind, **their_lamp},
        )
        for name, (mesh, material, bsdf) in parts.items():
            ours.add(mesh, material=material)
            theirs[name] = their_mesh(mesh, bsdf)
        frame, truth = renderer.render(ours, CAMERA), np.array(mi.render(mi.load_dict(theirs), spp=16))
        print(f"{kind:24}{surface_error(frame.linear, truth, np.isfinite(frame.depth)):6.1%}", flush=True)


def ball(environment: Path, renderer: veduta.Renderer) -> None:
    shape, scene = trimesh.creation.icosphere(4), veduta.Scene()
    scene.add(smooth(shape.vertices, shape.faces), material=diffuse((0.8,) * 3)[0])
    scene.environment.image = environment
    frame, truth = renderer.render(scene), veduta.render_reference(scene, size=SIZE, samples=32)
    print(
        f"{environment.name:24}{surface_error(frame.linear, truth.linear, np.isfinite(frame.depth)):6.1%}", flush=True
    )


if __name__ == "__main__":
    with veduta.Renderer(SIZE) as small:
        stage(Path(sys.argv[1]), small)
        for each in sys.argv[2:]:
            ball(Path(each), small)
