"""What the CAD benchmarks share: the files, and their exact surfaces as OpenCascade and rhino3dm evaluate them."""

import argparse
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import igl
import numpy as np
import rhino3dm
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Curve2d
from OCP.BRepTools import BRepTools
from OCP.collections import Array1_double, Array1_int, Array2_double, Array2_gp_Pnt
from OCP.GCPnts import GCPnts_QuasiUniformDeflection
from OCP.Geom import Geom_BSplineSurface
from OCP.gp import gp_Pnt, gp_Pnt2d
from OCP.IntTools import IntTools_FClass2d
from OCP.Message import Message
from OCP.ShapeAnalysis import ShapeAnalysis_Surface
from OCP.TopAbs import TopAbs_EDGE, TopAbs_OUT
from OCP.TopExp import TopExp
from OCP.TopoDS import TopoDS, TopoDS_Compound
from scipy.spatial import KDTree

from veduta.core.mesh import Mesh
from veduta.nurbs.brep import Brep
from veduta.nurbs.graph import PATCH, SEAM, START
from veduta.nurbs.read import SUFFIXES, bezier_patches, iges, opencascade, rhino, step
from veduta.nurbs.read.occ_borders import within
from veduta.nurbs.read.occ_faces import BrepBuilder
from veduta.nurbs.shell import Shell

DATA = Path(os.environ.get("VEDUTA_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")) / "cad"
SURFACE_SAMPLES = 20_000  # tried on each file, and at least 100 on each face
MESH_SAMPLES = 4_000


def files(description: str, suffixes: tuple[str, ...] = SUFFIXES) -> list[Path]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("files", nargs="*", type=Path, help=f"default: those in {DATA}")
    return parser.parse_args().files or sorted(path for path in DATA.rglob("*") if path.suffix.lower() in suffixes)


def distances(points: np.ndarray, vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    return np.sqrt(igl.point_mesh_squared_distance(points, vertices, triangles.astype(np.int64))[0])


def edge_faults(mesh: Mesh) -> np.ndarray:
    """With vertices welded bit for bit: the edges whose triangles do not pair off, and those with more than two."""
    triangles = np.unique(mesh.vertices.view("V24"), return_inverse=True)[1].ravel()[mesh.triangles]
    a, b = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    _, edges, counts = np.unique(np.minimum(a, b) << 32 | np.maximum(a, b), return_inverse=True, return_counts=True)
    return np.array([np.count_nonzero(np.bincount(edges, np.sign(a - b))), (counts > 2).sum()])


class ExactFace:
    """Points on a face, and the distance to it. Without a `face` that trims it, that is to the whole surface."""

    def __init__(self, surface, domain, count: int, fineness: float, face=None) -> None:
        self._surface, self._analysis = surface, ShapeAnalysis_Surface(surface)
        self._inside = IntTools_FClass2d(face, 1e-9) if face is not None else None
        u0, u1, v0, v1 = domain
        self._seeds = np.random.default_rng(0).uniform((u0, v0), (u1, v1), (count, 2))
        points = np.array([surface.Value(*uv).Coord() for uv in self._seeds])
        self._tree, self.gap = KDTree(points), 0.0
        self.points = points[[self._holds(gp_Pnt2d(*uv)) for uv in self._seeds]]
        edges = [] if face is None else map(TopoDS.Edge, within(face, TopAbs_EDGE))
        lines = [self._follow(edge, face, fineness) for edge in edges if not BRep_Tool.Degenerated_s(edge)]
        self._border = np.concatenate([np.empty((0, 2, 3))] + [np.stack([p[:-1], p[1:]], axis=1) for p in lines])
        self.points = np.concatenate([self.points, *(line[:: 1 + len(line) // 23] for line in lines)])

    def points_near(self, spot: np.ndarray, radius: float) -> np.ndarray:
        """Many points of the face, about so far from one."""
        seed, random = self._analysis.ValueOfUV(gp_Pnt(*spot), 1e-9), np.random.default_rng(0)
        found = (
            self._analysis.NextValueOfUV(seed, gp_Pnt(*p), 1e-9) for p in random.normal(spot, radius / 3, (2000, 3))
        )
        return np.reshape([self._surface.Value(*uv.Coord()).Coord() for uv in found if self._holds(uv)], (-1, 3))

    def _holds(self, uv) -> bool:
        return self._inside is None or self._inside.Perform(uv) != TopAbs_OUT

    def _follow(self, edge, face, fineness: float) -> np.ndarray:
        """An edge as a fine polyline. The file's gap is how far its curve is from the surface and from its vertices."""
        curve, path = BRepAdaptor_Curve(edge), BRepAdaptor_Curve2d(edge, face)
        for t in np.linspace(curve.FirstParameter(), curve.LastParameter(), 200):
            self.gap = max(self.gap, curve.Value(t).Distance(self._surface.Value(*path.Value(t).Coord())))
        for vertex, t in (
            (TopExp.FirstVertex_s(edge), curve.FirstParameter()),
            (TopExp.LastVertex_s(edge), curve.LastParameter()),
        ):
            self.gap = max(self.gap, curve.Value(t).Distance(BRep_Tool.Pnt_s(vertex)))
        line = GCPnts_QuasiUniformDeflection(curve, fineness)
        steps = [line.Parameter(i + 1) for i in range(line.NbPoints())] if line.IsDone() else []
        steps = np.union1d(steps, np.linspace(curve.FirstParameter(), curve.LastParameter(), 40))
        return np.array([curve.Value(t).Coord() for t in steps])

    def distance(self, point: np.ndarray, enough: float) -> float:
        """The distance to some point of the face. Further starts are tried while that is more than `enough`."""
        least, target = np.inf, gp_Pnt(*point)
        for attempt, seed in enumerate(self._tree.query(point, 6)[1]):
            if attempt == 2:
                uv = self._analysis.ValueOfUV(target, 1e-9)
            else:
                uv = self._analysis.NextValueOfUV(gp_Pnt2d(*self._seeds[seed]), target, 1e-9)
            if self._holds(uv):
                least = min(least, self._surface.Value(*uv.Coord()).Distance(target))
            if attempt == 0 and least > enough and len(self._border):
                a, along = self._border[:, 0], self._border[:, 1] - self._border[:, 0]
                shares = (((point - a) * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-300)).clip(0, 1)
                least = min(least, np.linalg.norm(a + shares[:, None] * along - point, axis=1).min())
            if least <= enough:
                break
        return least


@dataclass
class Reference:
    """One of a file's distinct shapes, as we sewed it and as the outside evaluator has it."""

    shell: Shell
    faces: dict[int, ExactFace]
    compound: TopoDS_Compound | None = None

    def gaps(self, faces: np.ndarray) -> np.ndarray:
        """The file's own gap at each of these faces, or at one that shares a corner with it."""
        own = np.zeros(self.shell.face_count)
        own[list(self.faces)] = [face.gap for face in self.faces.values()]
        graph, at_corners = self.shell.graph, np.zeros(len(self.shell.graph.corners))
        patches, corners = graph.sides[:, PATCH], graph.seams[graph.sides[:, SEAM], START:]
        np.maximum.at(at_corners, corners, own[patches, None])
        np.maximum.at(own, patches, at_corners[corners].max(axis=1))
        return own[faces] + self.shell.report["largest_gap"]

    def surface_points(self) -> tuple[np.ndarray, np.ndarray]:
        """Exact points, and the face of each."""
        points = [face.points for face in self.faces.values()]
        return np.concatenate(points), np.repeat(list(self.faces), list(map(len, points)))

    def to_mesh(self, vertices: np.ndarray, triangles: np.ndarray) -> tuple[float, float]:
        """The furthest that the surface gets from a mesh: in all, and beyond the gap."""
        points, faces = self.surface_points()
        found = distances(points, vertices, triangles)
        return found.max(), (found - self.gaps(faces)).max()

    def from_mesh(self, mesh: Mesh, count: int, tolerance: float) -> tuple[float, float]:
        """The same the other way, at random points and at the middles of edges and of triangles."""
        random = np.random.default_rng(1)
        chosen = random.integers(len(mesh.triangles), size=count)
        weights = random.dirichlet((2, 2, 2), count)
        weights[0::3], weights[1::3] = 1 / 3, random.permuted(np.tile([0.5, 0.5, 0], (len(weights[1::3]), 1)), axis=1)
        points, faces = np.einsum("ij,ijk->ik", weights, mesh.vertices[mesh.triangles[chosen]]), mesh.face_ids[chosen]
        found = np.array([self.distance(*each, 0.7 * tolerance) for each in zip(points, faces, strict=True)])
        return found.max(), (found - self.gaps(faces)).max()

    def distance(self, point: np.ndarray, face: int, enough: float) -> float:
        """To the face that a point came from or, since a collapse can carry it away, to the nearest others."""
        least = self.faces[face].distance(point, enough)
        if least > enough / 0.7:
            points, faces = self.surface_points()
            apart = np.linalg.norm(points - point, axis=1)
            for other in np.unique(faces[np.argsort(apart)[:30]]):
                least = min(least, apart.min(), self.faces[other].distance(point, enough))
        return least


def references(path: Path, fineness: float = 2e-6) -> list[Reference]:
    """`fineness` is the share of the diagonal to which borders are followed."""
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    read = _rhino if path.suffix == ".3dm" else _bezier if path.suffix == ".bpt" else _opencascade
    return list(read(path, fineness))


def _opencascade(path: Path, fineness: float) -> Iterator[Reference]:
    builders = []

    class Keeper(BrepBuilder):
        def __init__(self) -> None:
            super().__init__()
            self.sources = []
            builders.append(self)

        def add(self, face, slot) -> None:
            self.sources.append(face)
            super().add(face, slot)

    with mock.patch.object(opencascade, "BrepBuilder", Keeper), tempfile.TemporaryDirectory() as scratch:
        (iges.read_iges if path.suffix.lower() in (".igs", ".iges") else step.read_step)(path, Path(scratch))
    count = 100 + SURFACE_SAMPLES // max(sum(len(each.sources) for each in builders), 1)
    for each in builders:
        shell, compound, faces = Shell.sew(each.brep), TopoDS_Compound(), {}
        BRep_Builder().MakeCompound(compound)
        for number, face in enumerate(each.sources):
            BRep_Builder().Add(compound, face)
            surface, domain = BRep_Tool.Surface_s(face), BRepTools.UVBounds_s(face)
            faces[number] = ExactFace(surface, domain, count, fineness * shell.diagonal, face)
        yield Reference(shell, faces, compound)


def _untrimmed(brep: Brep) -> dict[int, ExactFace]:
    def filled(kind, values):
        array = kind(1, len(values))
        for i, value in enumerate(values.tolist(), 1):
            array.SetValue(i, value)
        return array

    faces = {}
    for face in brep.faces:
        u, v, net, domain = brep.splines[face.surface]
        poles, weights = Array2_gp_Pnt(1, u.size, 1, v.size), Array2_double(1, u.size, 1, v.size)
        for i, j in np.ndindex(u.size, v.size):
            poles.SetValue(i + 1, j + 1, gp_Pnt(*net[i, j, :3] / net[i, j, 3]))
            weights.SetValue(i + 1, j + 1, net[i, j, 3])
        knots, repeats = zip(*(np.unique(basis.knots, return_counts=True) for basis in (u, v)), strict=True)
        arrays = [filled(Array1_double, each) for each in knots] + [filled(Array1_int, each) for each in repeats]
        surface = Geom_BSplineSurface(poles, weights, *arrays, u.degree, v.degree)
        faces[face.number] = ExactFace(surface, domain, 300 + SURFACE_SAMPLES // len(brep.faces), 0.0)
    return faces


def _bezier(path: Path, fineness: float) -> Iterator[Reference]:
    brep = bezier_patches.read_bpt(path).shapes[0]
    yield Reference(Shell.sew(brep), _untrimmed(brep))


def _rhino(path: Path, fineness: float) -> Iterator[Reference]:
    """rhino3dm cannot say what is trimmed away, so the exact points are those of edges and of Rhino's own meshes."""
    for each in rhino3dm.File3dm.Read(str(path)).Objects:
        if isinstance(source := each.Geometry, rhino3dm.Brep):
            brep = rhino.convert([source], [0])
            faces = _untrimmed(brep)
            for number, exact in faces.items():
                face = source.Faces[number]
                edges = [trim.Edge for loop in face.Loops for trim in loop.Trims if trim.Edge is not None]
                points = [edge.PointAt(t) for edge in edges for t in np.linspace(edge.Domain.T0, edge.Domain.T1, 17)]
                border = len(points)
                if mesh := face.GetMesh(rhino3dm.MeshType.Any):
                    points += [mesh.Vertices[i] for i in range(0, len(mesh.Vertices), 1 + len(mesh.Vertices) // 300)]
                exact.points = np.reshape([(point.X, point.Y, point.Z) for point in points], (-1, 3))
                exact.gap = max((exact.distance(point, 1e-3) for point in exact.points[:border]), default=0.0)
            yield Reference(Shell.sew(brep), faces)
