"""Is the tolerance true? The distance between mesh and exact surface, both ways, by an outside evaluator.

Each cell is the largest distance found as a share of the tolerance: surface to mesh / mesh to surface, each less the
file's own gap at that face, and in brackets the larger of the two with nothing taken off.
"""

import sys

import numpy as np
from cad_reference import MESH_SAMPLES, files, references

from veduta.nurbs.tessellation import tessellate

SHARES = (5e-2, 1e-2, 1e-3, 1e-4)  # of each shape's diagonal


def main() -> int:
    print(f"{'file':36}" + "".join(f"{share:>21g}" for share in SHARES))
    worst = np.zeros(len(SHARES))
    for path in files(__doc__):
        if not (shapes := references(path)):
            continue
        ratios = np.zeros((len(SHARES), 2, 2))
        for shape in shapes:
            for ratio, share in zip(ratios, SHARES, strict=True):
                tolerance = share * shape.shell.diagonal
                mesh = tessellate(shape.shell, tolerance).mesh
                count = (MESH_SAMPLES if share < 0.02 else MESH_SAMPLES // 8) // len(shapes)
                found = shape.to_mesh(mesh.vertices, mesh.triangles), shape.from_mesh(mesh, count, tolerance)
                np.maximum(ratio, np.array(found) / tolerance, out=ratio)
        cells = (f"{ratio[0, 1]:.2f}/{ratio[1, 1]:.2f} ({ratio[:, 0].max():.2f})" for ratio in ratios)
        print(f"{path.name[:36]:36}" + "".join(f"{cell:>21}" for cell in cells), flush=True)
        worst = np.maximum(worst, ratios[:, :, 1].max(axis=1))
    print(f"{'worst':36}" + "".join(f"{each:21.3f}" for each in worst))
    return int(worst.max() > 1)


if __name__ == "__main__":
    sys.exit(main())
