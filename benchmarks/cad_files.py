"""Open every CAD file: its size, faces and open borders, whether solids are watertight, and what is left at 5%.

"lost" counts faces without a triangle at 1e-4 of the diagonal. "cracks" counts edges of closed shells, at 1e-2, 1e-3
and 1e-4, along which the welded triangles do not pair off; "crowded" those with more than two, as where solids touch.
"""

import sys

import numpy as np
from cad_reference import edge_faults, files

from veduta.core.errors import FileError
from veduta.nurbs.live import LiveShell, View
from veduta.nurbs.read import read_cad
from veduta.nurbs.shell import Shell
from veduta.nurbs.tessellation import tessellate

COLUMNS = ("parts", "colours", "metres", "faces", "failed", "lost", "closed", "open", "cracks", "crowded", "at 5%")


def seen_from_afar(shell: Shell) -> int:
    """The triangles of the live shell where 5% of its diagonal is allowed."""
    live, view = LiveShell(shell), View((0, 0, 0), (0, 0, 1), np.empty((0, 4)), 0.05 * shell.diagonal, 0, 0)
    while live.step([view], 10**6):
        pass
    return live.triangle_count


def main() -> int:
    print(f"{'file':36}" + "".join(f"{name:>8}" for name in COLUMNS))
    faults = 0
    for path in files(__doc__):
        try:
            model = read_cad(path)
        except FileError as error:
            print(error)
            faults += 1
            continue
        shells = [shape for shape in model.shapes if isinstance(shape, Shell)]
        lost, edges = 0, np.zeros(2, int)
        for shell in shells:
            meshes = [tessellate(shell, share * shell.diagonal).mesh for share in (1e-2, 1e-3, 1e-4)]
            lost += shell.face_count - len(shell.failed_faces) - len(np.unique(meshes[-1].face_ids))
            edges += sum(map(edge_faults, meshes)) * shell.closed
        size = max((shell.diagonal for shell in shells), default=np.nan)
        total = {name: sum(shell.report[name] for shell in shells) for name in ("faces", "failed_faces", "open_length")}
        cells = [len(model.parts), sum(color is not None for color in model.colors), f"{size * model.unit:.3g}"]
        cells += [total["faces"], total["failed_faces"], lost, f"{sum(shell.closed for shell in shells)}/{len(shells)}"]
        cells += [f"{total['open_length'] / size:.2f}", *edges, sum(map(seen_from_afar, shells))]
        print(f"{path.name[:36]:36}" + "".join(f" {cell:>7}" for cell in cells), flush=True)
        for warning in model.warnings:
            print(f"    {warning}")
        faults += lost + edges[0]
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
