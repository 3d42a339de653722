"""Tessellation against OpenCascade's parallel mesher on STEP files: time and triangles at the same error and angle.

We mesh at 1e-4 of each file's largest shape. OpenCascade gets the same angle, and the largest deflection at which its
measured error is within 10% of that tolerance. Where none tried is, it keeps the deflection of 1e-4, marked *.
"""

import time

import numpy as np
from cad_reference import Reference, files, references
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.TopAbs import TopAbs_FACE
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Compound

from veduta.nurbs.read.occ_faces import faceted_mesh, within
from veduta.nurbs.tessellation import DEFAULT_ANGLE, tessellate_all

SHARE = 1e-4
DEFLECTIONS = (2.0, 1.4, 1.0, 0.7, 0.5, 0.35, 0.25)  # times the tolerance
REPEATS = 3


def timed(work, prepare=lambda: None) -> np.ndarray:
    """The least wall time and the least CPU time."""
    times = []
    for _ in range(REPEATS):
        prepare()
        start = np.array([time.perf_counter(), time.process_time()])
        work()
        times.append([time.perf_counter(), time.process_time()] - start)
    return np.min(times, axis=0)


def judged(shapes: list[Reference], meshes: list) -> tuple[int, float]:
    errors = [shape.to_mesh(mesh.vertices, mesh.triangles)[1] for shape, mesh in zip(shapes, meshes, strict=True)]
    return sum(len(mesh.triangles) for mesh in meshes), max(errors)


def ours(shapes: list[Reference], tolerance: float) -> list[float]:
    def work() -> list:
        return [each.mesh for each in tessellate_all([shape.shell for shape in shapes], [tolerance] * len(shapes))]

    return [*judged(shapes, work()), *timed(work)]


def theirs(shapes: list[Reference], tolerance: float) -> tuple[list[float], str]:
    whole = TopoDS_Compound()
    BRep_Builder().MakeCompound(whole)
    for shape in shapes:
        BRep_Builder().Add(whole, shape.compound)

    def work(factor: float) -> None:
        BRepMesh_IncrementalMesh(whole, factor * tolerance, False, np.radians(DEFAULT_ANGLE), True)

    def mesh_of(shape: Reference):
        faces = map(TopoDS.Face, within(shape.compound, TopAbs_FACE))
        faces = [face for face in faces if BRep_Tool.Triangulation_s(face, TopLoc_Location()) is not None]
        return faceted_mesh(faces, [0] * len(faces))

    results = {}
    for factor in DEFLECTIONS:
        BRepTools.Clean_s(whole)
        work(factor)
        results[factor] = judged(shapes, [mesh_of(shape) for shape in shapes])
        if met := results[factor][1] <= 1.1 * tolerance:
            break
    factor = factor if met else 1.0
    return [
        *results[factor],
        *timed(lambda: work(factor), lambda: BRepTools.Clean_s(whole)),
    ], f"{factor:g}{'*' * (not met)}"


def main() -> None:
    print(
        f"{'':34}{'Veduta':>34}{'OpenCascade':>34}\n{'file':34}"
        + f"{'triangles':>10}{'error':>8}{'ms':>8}{'CPU ms':>8}" * 2
    )
    total = np.zeros((2, 4))
    for path in files(__doc__, (".step",)):
        if shapes := references(path, 1e-4):
            tolerance = SHARE * max(shape.shell.diagonal for shape in shapes)
            other, deflection = theirs(shapes, tolerance)
            both = np.array([ours(shapes, tolerance), other]) * (1, 1 / tolerance, 1e3, 1e3)
            total += both
            cells = "".join(f"{a:10.0f}{b:8.2f}{c:8.0f}{d:8.0f}" for a, b, c, d in both)
            print(f"{path.name[:34]:34}{cells}  at {deflection}", flush=True)
    print(f"{'total':34}" + "".join(f"{a:10.0f}{'':8}{c:8.0f}{d:8.0f}" for a, _, c, d in total))
    triangles, _, wall, cpu = total[0] / total[1]
    print(f"Veduta over OpenCascade: triangles {triangles:.2f}, time {wall:.2f}, CPU time {cpu:.2f}")


if __name__ == "__main__":
    main()
