"""OpenCascade's faces as our boundary representation, or as a mesh where the file holds only triangles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Curve2d
from OCP.BRepLib import BRepLib
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FORWARD, TopAbs_REVERSED
from OCP.TopExp import TopExp
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from veduta.core.arrays import Array
from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.core.transform import transform_normals, transform_points
from veduta.nurbs.brep import Brep, Use
from veduta.nurbs.read.occ_borders import border_of, within
from veduta.nurbs.read.occ_geometry import convert_curve, convert_surface
from veduta.nurbs.read.occ_versions import ShapeMap
from veduta.nurbs.splines import Spline, polyline


def matrix_of(location: Any) -> Array:
    transform = location.Transformation()
    return np.array([[transform.Value(i, j) for j in (1, 2, 3, 4)] for i in (1, 2, 3)] + [[0, 0, 0, 1]])


def _placed(spline: Spline, location: Any) -> Spline:
    """OpenCascade's own placed copy will not do: a scale changes its parameters, but not those of its borders."""
    return spline if location.IsIdentity() else spline._replace(points=spline.points @ matrix_of(location).T)


def _is_turned(face: Any, location: Any) -> bool:
    """Whether the face, once placed, faces against the order of its parameters or corners."""
    return bool((face.Orientation() == TopAbs_REVERSED) != location.Transformation().IsNegative())


def is_faceted(face: Any) -> bool:
    return BRep_Tool.Surface_s(face) is None and BRep_Tool.Triangulation_s(face, TopLoc_Location()) is not None


class BrepBuilder:
    """Gathers faces. Edges and vertices that they share in the file stay shared."""

    def __init__(self) -> None:
        self.brep = Brep()
        self._shapes = ShapeMap()
        self._edges: dict[int, int] = {}

    def add(self, face: Any, slot: int) -> None:
        try:
            self._add(face, slot)
        except Exception as error:  # OpenCascade's exceptions have no common base in Python
            self.brep.add_failure(str(error) or type(error).__name__)

    def _add(self, face: Any, slot: int) -> None:
        forward = TopoDS.Face(face.Oriented(TopAbs_FORWARD))
        source = BRep_Tool.Surface_s(forward, location := TopLoc_Location())
        if source is None:
            raise InputError("it has no surface")
        wires, domain, seam = border_of(forward, source)
        surface = _placed(convert_surface(source, domain), location)
        loops = [self._loop(wire, forward) for wire in wires]
        if seam is not None:
            there = self.brep.add_trim(self.brep.add_spline(surface), polyline((0, 1), seam[0]))
            loops[0] += [there, Use(there.edge, 1, self.brep.add_spline(polyline((0, 1), seam[1])))]
        self.brep.add_face(surface, [loop for loop in loops if loop], _is_turned(face, location), slot)

    def _loop(self, wire: Any, face: Any) -> list[Use]:
        uses = []
        for edge in map(TopoDS.Edge, within(wire, TopAbs_EDGE)):
            if BRep_Tool.Degenerated_s(edge) or edge.Orientation() not in (TopAbs_FORWARD, TopAbs_REVERSED):
                continue
            if (index := self._edge(edge)) >= 0:
                uses.append(Use(index, int(edge.Orientation() == TopAbs_REVERSED), self._path(edge, face)))
        return uses

    def _path(self, edge: Any, face: Any) -> int:
        path = BRep_Tool.CurveOnSurface_s(edge, face, 0.0, 0.0)
        if path is None:
            return -1
        extent = BRepAdaptor_Curve2d(edge, face)
        return self.brep.add_spline(convert_curve(path, extent.FirstParameter(), extent.LastParameter()))

    def _edge(self, edge: Any) -> int:
        """The edge's index, or -1 if it has no extent."""
        key = self._shapes.Add(edge)
        if key not in self._edges:
            BRepLib.BuildCurve3d_s(edge)  # does nothing if there is one
            location = TopLoc_Location()
            source, extent = BRep_Tool.Curve_s(edge, location, 0.0, 0.0), BRepAdaptor_Curve(edge)
            start, stop = extent.FirstParameter(), extent.LastParameter()
            if source is None or start >= stop:
                return -1
            ends = self._shapes.Add(TopExp.FirstVertex_s(edge)), self._shapes.Add(TopExp.LastVertex_s(edge))
            self._edges[key] = self.brep.add_edge(_placed(convert_curve(source, start, stop), location), ends)
        return self._edges[key]


def faceted_mesh(faces: Sequence[Any], slots: Sequence[int]) -> Mesh:
    vertices, normals, triangles, offset = [], [], [], 0
    for face in faces:
        location = TopLoc_Location()
        facets = BRep_Tool.Triangulation_s(face, location)
        matrix, nodes = matrix_of(location), range(1, facets.NbNodes() + 1)
        sign = -1 if face.Orientation() == TopAbs_REVERSED else 1
        given = [facets.Normal(i).Coord() for i in nodes] if facets.HasNormals() else np.zeros((len(nodes), 3))
        vertices.append(transform_points(matrix, np.reshape([facets.Node(i).Coord() for i in nodes], (-1, 3))))
        normals.append(sign * transform_normals(matrix, np.reshape(given, (-1, 3))))
        corners = np.array([facets.Triangle(i + 1).Get() for i in range(facets.NbTriangles())], int).reshape(-1, 3)
        if len(stray := corners[(corners < 1) | (corners > len(nodes))]):
            raise InputError(f"a triangle of a tessellated face has vertex {stray[0]}, but there are only {len(nodes)}")
        corners = corners[:, :: -1 if _is_turned(face, location) else 1] - 1
        a, b, c = vertices[-1][corners.T]
        if (np.cross(b - a, c - a) * normals[-1][corners[:, 0]]).sum() < 0:  # some writers wind against their normals
            corners = corners[:, ::-1]
        triangles.append(corners + offset)
        offset += len(nodes)
    counts = [len(each) for each in triangles]
    points, indices, directions = np.concatenate(vertices), np.concatenate(triangles), np.concatenate(normals)
    if not directions.any() and _is_inside_out(points, indices):  # OpenCascade winds strips and fans clockwise
        indices = indices[:, ::-1]
    return Mesh(
        points,
        indices,
        normals=directions,
        material_slots=np.repeat(slots, counts),
        face_ids=np.repeat(np.arange(len(faces)), counts),
    )


def _is_inside_out(points: Array, triangles: Array) -> bool:
    """Whether triangles close up around a negative volume."""
    a, b, c = points[triangles.T] - points[:1]
    areas = np.cross(b - a, c - a)
    return bool(np.abs(areas.sum(axis=0)).sum() < 1e-4 * np.abs(areas).sum() and (a * areas).sum() < 0)
