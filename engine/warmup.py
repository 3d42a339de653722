"""The workloads of the JIT warm-up, which `core/jit/warmup.py` runs as `python -m veduta.warmup NAME`.

Each does a little of what a first picture does, and so compiles the same kernels for the same types. They share few
kernels, so that they can run side by side. Reading and tessellating come first in any run, and are left to it.
"""

import gc
import os
import sys

import numpy as np

from veduta.core.jit.meter import meter
from veduta.core.mesh import Mesh


def draw() -> None:
    """Build a mesh that is too small to simplify, and draw it."""
    import veduta

    scene = veduta.Scene()
    scene.add(_hill(3), parent=scene.add())  # nested, as the parts of an assembly are
    with veduta.Renderer((64, 64)) as renderer:
        renderer.render(scene, veduta.Camera(eye=(0, 3, 3)))


def simplify() -> None:
    """Take a group of clusters one level up. It is made directly, since `draw` is compiling the steps before."""
    from veduta.lod.build.coarsen import coarsen
    from veduta.lod.clusters import CLUSTER, SOURCE, no_clusters
    from veduta.lod.layout import choose_layout, vertex_rows

    mesh = _hill(9)
    layout, info = choose_layout(mesh), np.zeros(1, CLUSTER)
    info["vertices"], info["triangles"], info["origin"] = len(mesh.vertices), len(mesh.triangles), SOURCE
    rows = vertex_rows(mesh, np.arange(len(mesh.vertices)), layout)
    group = no_clusters(rows.shape[1])._replace(info=info, vertices=rows, triangles=mesh.triangles.astype(np.int16))
    coarsen(group, np.zeros(len(rows), bool), layout, dense=True)


def _hill(side: int) -> Mesh:
    """A curved grid of `side` x `side` vertices, two metres wide."""
    x, z = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, side)] * 2))
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    triangles = (corners + np.array([0, side, 1, 1, side, side + 1])).reshape(-1, 3)
    normals = np.column_stack([x, np.full_like(x, 2), z])
    return Mesh(np.column_stack([x, -(x * x + z * z) / 4, z]), triangles, normals=normals)


def _report(amount: int) -> None:
    try:
        os.write(sys.stdout.fileno(), b"%d\n" % amount)
    except OSError:  # the process that started us has ended
        os._exit(1)


if __name__ == "__main__":
    gc.disable()  # searching numba's objects would take a twentieth of the time, and this process is soon over
    meter.on_work = _report
    {"draw": draw, "simplify": simplify}[sys.argv[1]]()
    os._exit(0)  # taking numba's objects apart would be half a second of a core
