"""Inputs of any size for `scaling.py`. Each function writes `count` of something to a path."""

import json
import math
from pathlib import Path

import numpy as np
import PIL.Image

from tests.lod.meshes import blob, grid
from veduta.core.assembly import Part
from veduta.core.mesh import Mesh
from veduta.exporters.formats import write_model
from veduta.importers.asset import Asset
from veduta.materials.standard import Material


def rock(count: int) -> Mesh:
    vertices, triangles = blob(round(math.sqrt(count / 12)))
    return Mesh(vertices.astype(np.float32), triangles)


def _lines(form: str, table: np.ndarray) -> str:
    return (form * len(table)) % tuple(table.ravel().tolist())


def one_mesh(path: Path, count: int) -> None:
    write_model(Asset([Part("rock", shape=0, materials=(0,))], [rock(count)], [Material()]), path)


def many_parts(path: Path, count: int) -> None:
    """Each with a mesh and a material of its own."""
    meshes = [Mesh(np.eye(3) + np.array([i, 0, 0]), [(0, 1, 2)]) for i in range(count)]
    materials = [Material(name=f"paint {i}", color=(i / count, 0, 0)) for i in range(count)]
    write_model(Asset([Part("part", shape=i, materials=(i,)) for i in range(count)], meshes, materials), path)


def text_mesh(path: Path, count: int) -> None:
    mesh = rock(count)
    vertices, faces = len(mesh.vertices), len(mesh.triangles)
    if path.suffix == ".stl":
        facet = "facet normal 0 0 0\nouter loop\n" + "vertex %g %g %g\n" * 3 + "endloop\nendfacet\n"
        path.write_text(f"solid\n{_lines(facet, mesh.vertices[mesh.triangles])}endsolid\n")
        return
    header = f"OFF\n{vertices} {faces} 0\n"
    if path.suffix == ".ply":
        header = f"ply\nformat ascii 1.0\nelement vertex {vertices}\nproperty float x\nproperty float y\n"
        header += f"property float z\nelement face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
    path.write_text(header + _lines("%g %g %g\n", mesh.vertices) + _lines("3 %d %d %d\n", mesh.triangles))


def places(path: Path, count: int) -> None:
    path.write_text("x,y,z\n" + _lines("%g,%g,%g\n", np.random.default_rng(0).random((count, 3))))


def scan(count: int) -> np.ndarray:
    """Points on a ball."""
    ways = np.random.default_rng(0).normal(size=(count, 3))
    return ways / np.linalg.norm(ways, axis=1, keepdims=True)


def points(path: Path, count: int) -> None:
    if path.suffix == ".xyz":
        path.write_text(_lines("%g %g %g\n", scan(count)))
    elif path.suffix == ".ply":
        header = f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n"
        header += "".join(f"property double {axis}\n" for axis in "xyz")
        path.write_bytes(f"{header}end_header\n".encode() + scan(count).astype("<f8").tobytes())
    else:
        import laspy

        survey = laspy.create()
        survey.xyz = 100 * scan(count)
        survey.write(path)


def photographs(path: Path, count: int, side: int = 64) -> None:
    """Of a matt sheet with random bumps."""
    normals, lines = scan(side * side).reshape(side, side, 3) + np.array([0, 0, 2]), [str(count)]
    for i, light in enumerate(np.abs(scan(count)) + np.array([0, 0, 0.2])):
        PIL.Image.fromarray((60 * normals @ light).clip(0, 255).astype(np.uint8)).save(f"{path}.{i}.png")
        lines.append("{}.{}.png {} {} {}".format(path.name, i, *light))
    path.write_text("\n".join(lines))


def texels(path: Path, count: int) -> None:
    photographs(path, 50, round(math.sqrt(count)))


def nodes(path: Path, count: int) -> None:
    one_mesh(path.with_suffix(".ply"), 12)
    table = '[materials.m{0}]\n[nodes.n{0}]\nmodel = "{1}.ply"\ntranslation = [{0}, 0, 0]\nmaterial = "m{0}"\n'
    path.write_text("".join(table.format(i, path.stem) for i in range(count)))


def nets(count: int) -> np.ndarray:
    """Biquadratic patches that join into a wavy sheet, each 3 x 3 x 3."""
    side = round(math.sqrt(count))
    x, y = (side * grid(2 * side, 2 * side)[0]).T
    points = np.column_stack([x, y, 0.1 * np.sin(2 * x) * np.cos(3 * y)]).reshape(2 * side + 1, -1, 3)
    return np.array([points[2 * i : 2 * i + 3, 2 * j : 2 * j + 3] for i in range(side) for j in range(side)])


def patches(path: Path, count: int) -> None:
    sheet = nets(count)
    if path.suffix == ".bpt":
        path.write_text(f"{len(sheet)}\n" + _lines("2 2\n" + "%g %g %g\n" * 9, sheet))
        return
    both = {"degree": 2, "size": 3, "knotvector": [0, 0, 0, 1, 1, 1]}
    form = {f"{key}_{axis}": value for key, value in both.items() for axis in "uv"}
    data = [form | {"control_points": {"points": net.reshape(-1, 3).tolist()}} for net in sheet]
    path.write_text(json.dumps({"shape": {"type": "surface", "data": data}}))


def solids(path: Path, count: int) -> None:
    """Rods of different radii."""
    if path.suffix == ".3dm":
        import rhino3dm

        file = rhino3dm.File3dm()
        for i in range(count):
            circle = rhino3dm.Circle(rhino3dm.Point3d(5 * i, 0, 0), 1 + i / count)
            file.Objects.AddBrep(rhino3dm.Cylinder(circle, 30).ToBrep(True, True))
        file.Write(str(path), 8)
        return
    from OCP.BRep import BRep_Builder
    from OCP.TopoDS import TopoDS_Compound

    from tests.nurbs.occ_models import rod, write_iges, write_step

    builder, compound = BRep_Builder(), TopoDS_Compound()
    builder.MakeCompound(compound)
    for i in range(count):
        builder.Add(compound, rod((0, 0, 1), 1 + i / count, (5 * i, 0, 0)))
    (write_step if path.suffix == ".step" else write_iges)(compound, path)
