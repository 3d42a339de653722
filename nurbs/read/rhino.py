"""Rhino's .3dm files through rhino3dm: Breps, extrusions, surfaces, meshes and blocks, under their layers.

This runs in the reader process. rhino3dm gives no trimming curves in parameter space, so they are found by projection.
"""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import rhino3dm

from veduta.core.arrays import Array
from veduta.core.assembly import Part
from veduta.core.color import srgb_to_linear
from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.core.text import read_data
from veduta.nurbs.brep import Brep, Use
from veduta.nurbs.read.document import MAX_DEPTH, MAX_PARTS, Color, Document
from veduta.nurbs.read.rhino_chunks import checked_tables
from veduta.nurbs.splines import Basis, Spline, curve, surface

_SUBDIVISIONS = 3
# The length of each of Rhino's units. rhino3dm 9 has no function that tells it.
_METRES = {
    **{"Angstroms": 1e-10, "Nanometers": 1e-9, "Microns": 1e-6, "Millimeters": 1e-3, "Centimeters": 1e-2},
    **{"Decimeters": 0.1, "Meters": 1.0, "Dekameters": 10.0, "Hectometers": 100.0, "Kilometers": 1e3},
    **{"Megameters": 1e6, "Gigameters": 1e9, "Microinches": 2.54e-8, "Mils": 2.54e-5, "Inches": 0.0254},
    **{"Feet": 0.3048, "Yards": 0.9144, "Miles": 1609.344, "NauticalMiles": 1852.0},
    **{"PrinterPoints": 0.0254 / 72, "PrinterPicas": 0.0254 / 6},
    **{"AstronomicalUnits": 1.4959787e11, "LightYears": 9.4607304725808e15, "Parsecs": 3.08567758e16},
}


def read_3dm(path: Path, scratch: Path) -> Document:
    (copy := scratch / "plain.3dm").write_bytes(checked_tables(path, read_data(path)))
    source = rhino3dm.File3dm.Read(str(copy))  # `FromByteArray` never ends on some damaged files
    if source is None:
        raise InputError("not a Rhino file, or a damaged one")
    return _Walk(source).read()


class _Walk:
    def __init__(self, source: Any) -> None:
        self._source = source
        self._document = Document(unit=_metres(source.Settings.ModelUnitSystem))
        self._objects = {each.Attributes.ObjectId: each for each in source.Objects}
        self._layers = {layer.Index: layer for layer in source.Layers}
        self._shapes: dict[tuple[Any, ...], int] = {}
        self._skipped: Counter[str] = Counter()

    def read(self) -> Document:
        by_layer: dict[int, list[Any]] = {}
        for each in self._objects.values():
            attributes = each.Attributes
            if attributes.IsInstanceDefinitionObject:
                continue
            if attributes.Visible and getattr(self._layers.get(attributes.LayerIndex), "IsVisible", True):
                by_layer.setdefault(attributes.LayerIndex, []).append(each)
            else:
                self._skipped["hidden"] += 1
        for index, objects in by_layer.items():
            name = getattr(self._layers.get(index), "FullPath", "") or "layer"
            self._visit_all(objects, self._document.add_part(Part(name)), None, 0)
        self._document.warnings += [f"left out {count} {kind} object(s)" for kind, count in self._skipped.items()]
        return self._document

    def _visit_all(self, objects: list[Any], parent: int, inherited: Color | None, depth: int) -> None:
        """Add objects as parts. Open surfaces without a name become one part, to be sewn."""
        if depth > MAX_DEPTH or len(self._document.parts) > MAX_PARTS:
            raise InputError(f"blocks are over {MAX_DEPTH} levels deep or make over {MAX_PARTS:,} parts")
        loose = []
        for each in objects:
            geometry, name = each.Geometry, each.Attributes.Name
            if isinstance(geometry, rhino3dm.InstanceReferenceGeometry):
                self._visit_block(each, parent, inherited, depth)
            elif not isinstance(geometry, rhino3dm.Brep | rhino3dm.Surface | rhino3dm.Mesh | rhino3dm.SubD):
                self._skipped[type(geometry).__name__] += 1
            elif name or isinstance(geometry, rhino3dm.Mesh | rhino3dm.SubD) or geometry.IsSolid:
                self._place([each], name or type(geometry).__name__, parent, inherited)
            else:
                loose.append(each)
        if loose:
            self._place(loose, "Surfaces", parent, inherited)

    def _visit_block(self, instance: Any, parent: int, inherited: Color | None, depth: int) -> None:
        block = self._source.InstanceDefinitions.FindId(instance.Geometry.ParentIdefId)
        members = [self._objects[key] for key in block.GetObjectIds() if key in self._objects] if block else []
        if not members:
            self._skipped["empty or linked block"] += 1
            return
        matrix = np.array([[getattr(instance.Geometry.Xform, f"M{i}{j}") for j in range(4)] for i in range(4)])
        index = self._document.add_part(Part(instance.Attributes.Name or block.Name or "block", parent, matrix))
        self._visit_all(members, index, self._color(instance.Attributes, inherited), depth + 1)

    def _place(self, objects: list[Any], name: str, parent: int, inherited: Color | None) -> None:
        key = tuple(each.Attributes.ObjectId for each in objects)
        looks = [(self._color(each.Attributes, None), _follows_parent(each.Attributes)) for each in objects]
        palette = list(dict.fromkeys(looks))
        if key not in self._shapes:
            shape = convert([each.Geometry for each in objects], [palette.index(look) for look in looks])
            self._shapes[key] = self._document.add_shape(shape)
        materials = tuple(self._document.color_index(inherited if follows else own) for own, follows in palette)
        self._document.add_part(Part(name, parent, shape=self._shapes[key], materials=materials))

    def _color(self, attributes: Any, inherited: Color | None) -> Color | None:
        """The render material's colour, or else the display colour. Black, the default of that, counts as none."""
        if _follows_parent(attributes):
            return inherited
        layer = self._layers.get(attributes.LayerIndex)
        own = attributes.MaterialSource == rhino3dm.ObjectMaterialSource.MaterialFromObject
        index = attributes.MaterialIndex if own else getattr(layer, "RenderMaterialIndex", -1)
        if 0 <= index < len(self._source.Materials):
            material = self._source.Materials[index]
            return _linear(material.DiffuseColor, 1 - material.Transparency)
        own = attributes.ColorSource == rhino3dm.ObjectColorSource.ColorFromObject
        shown = attributes.ObjectColor if own or layer is None else layer.Color
        return _linear(shown, 1.0) if any(shown[:3]) else None


def _follows_parent(attributes: Any) -> bool:
    return bool(
        attributes.MaterialSource == rhino3dm.ObjectMaterialSource.MaterialFromParent
        or attributes.ColorSource == rhino3dm.ObjectColorSource.ColorFromParent
    )


def _linear(color: tuple[int, ...], alpha: float) -> Color:
    red, green, blue = srgb_to_linear(np.array(color[:3]) / 255).tolist()
    return red, green, blue, alpha


def _metres(units: Any) -> float:
    """A file that states no unit is taken to be in millimetres."""
    return _METRES.get(units.name, 1e-3)


def convert(geometries: list[Any], slots: list[int]) -> Brep | Mesh:
    first = geometries[0]
    if isinstance(first, rhino3dm.SubD):
        first = first.Duplicate()
        first.Subdivide(_SUBDIVISIONS)
        first = rhino3dm.Mesh.CreateFromSubDControlNet(first)
    if isinstance(first, rhino3dm.Mesh):
        return _mesh(first)
    brep = Brep()
    for geometry, slot in zip(geometries, slots, strict=True):
        if isinstance(geometry, rhino3dm.Extrusion):
            geometry = geometry.ToBrep(True)
        elif isinstance(geometry, rhino3dm.Surface):
            geometry = rhino3dm.Brep.CreateFromSurface(geometry)
        if geometry is None:
            brep.add_failure("Rhino cannot make a face of it")
        else:
            _add_brep(brep, geometry, slot)
    return brep


def _add_brep(brep: Brep, source: Any, slot: int) -> None:
    edges: dict[int, int] = {}

    def use(trim: Any) -> Use:
        edge = trim.Edge
        if edge.EdgeIndex not in edges:
            edges[edge.EdgeIndex] = brep.add_edge(_curve(edge.ToNurbsCurve()))
        return Use(edges[edge.EdgeIndex], int(trim.IsReversed()))

    for face in source.Faces:
        try:
            loops = [[use(trim) for trim in loop.Trims if trim.Edge is not None] for loop in face.Loops]
            shape = _surface(face.UnderlyingSurface().ToNurbsSurface())
            brep.add_face(shape, [loop for loop in loops if loop], face.OrientationIsReversed, slot)
        except InputError as error:
            brep.add_failure(str(error))


def _basis(order: int, knots: Any) -> Basis:
    inner = list(knots)  # Rhino leaves out the first and the last, which have no effect
    return Basis(order - 1, np.array([inner[0], *inner, inner[-1]]))


def _coordinates(points: list[Any]) -> Array:
    return np.array([(point.X, point.Y, point.Z, point.Weight) for point in points])


def _curve(source: Any) -> Spline:
    if source is None:
        raise InputError("an edge has no curve")
    points = source.Points
    return curve(_basis(source.Order, source.Knots), _coordinates([points[i] for i in range(len(points))]))


def _surface(source: Any) -> Spline:
    if source is None:
        raise InputError("it has no surface")
    net = source.Points
    points = _coordinates([net.GetControlPoint(i, j) for i in range(net.CountU) for j in range(net.CountV)])
    u, v = _basis(source.OrderU, source.KnotsU), _basis(source.OrderV, source.KnotsV)
    return surface(u, v, points.reshape(net.CountU, net.CountV, 4))


def _mesh(source: Any) -> Mesh:
    vertices = [(point.X, point.Y, point.Z) for point in source.Vertices]
    quads = np.array([(face.A, face.B, face.C, face.D) for face in source.Faces], int).reshape(-1, 4)
    triangles = np.concatenate([quads[:, :3], quads[quads[:, 2] != quads[:, 3]][:, [0, 2, 3]]])
    normals = [(normal.X, normal.Y, normal.Z) for normal in source.Normals]
    return Mesh(vertices, triangles, normals=normals if len(normals) == len(vertices) else None)
