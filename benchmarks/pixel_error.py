"""Is the pixel error true? Measures the depth pass against the source mesh with libigl.

python benchmarks/pixel_error.py MODEL...
"""

import sys

import igl
import numpy as np
import pymeshlab
import trimesh
from pictures import points_seen
from scipy.ndimage import binary_erosion

import veduta
from veduta.reference.flip import flip_map

DISTANCES = {"near": 0.35, "whole": 1.0, "far": 4.0}  # from the surface, as shares of the framing camera's


def flip(a: veduta.Frame, b: veduta.Frame) -> float:
    return float(flip_map(b.color / 255, a.color / 255).mean())


def source_mesh(path: str) -> tuple[np.ndarray, np.ndarray]:
    if path.endswith(".glb"):
        mesh = trimesh.load(path, force="mesh", process=False)
        return mesh.vertices, mesh.faces
    meshes = pymeshlab.MeshSet()  # which also reads strips
    meshes.load_new_mesh(path)
    return meshes.current_mesh().vertex_matrix(), meshes.current_mesh().face_matrix().astype(np.int64)


def measure(path: str, renderer: veduta.Renderer) -> None:
    source, scene, full = source_mesh(path), veduta.load(path), veduta.load(path)
    next(iter(full.nodes.values())).lod = "none"
    framed = renderer.render(scene)
    points, _ = points_seen(framed)
    spot = points[np.linalg.norm(points - framed.camera.target, axis=1).argmin()]
    for name, share in DISTANCES.items():
        camera = veduta.Camera(eye=spot + share * (framed.camera.eye - spot), target=spot, fov=framed.camera.fov)
        with veduta.Renderer() as own:
            truth = {wait: own.render(full, camera, wait=wait) for wait in (True, False)}
        for kind, wait in (("still", True), ("moving", False)):
            frame = renderer.render(scene, camera, wait=wait)
            points, pixels = points_seen(frame)
            errors = np.sqrt(igl.point_mesh_squared_distance(points, *source)[0]) / pixels
            inside = binary_erosion(np.isfinite(truth[wait].depth), iterations=2, border_value=1)
            print(
                f"{path.rpartition('/')[2]:22} {name:6}{kind:7}{frame.stats.triangles:10,}{np.mean(errors <= 1):12.3%}"
                f"{errors.max():9.2f}{np.isinf(frame.depth[inside]).sum():7}{flip(truth[wait], frame):8.4f}",
                flush=True,
            )


if __name__ == "__main__":
    print(f"{'model':22} {'view':13}{'triangles':>10}{'within 1 px':>12}{'most, px':>9}{'holes':>7}{'FLIP':>8}")
    with veduta.Renderer() as renderer:
        for each in sys.argv[1:]:
            measure(each, renderer)
