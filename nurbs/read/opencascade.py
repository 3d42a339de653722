"""STEP and IGES through OpenCascade's document layer: the tree, instances, names, colours and units.

This runs in the reader process. OpenCascade converts lengths to millimetres.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from OCP.collections import IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher as ShapeMap
from OCP.collections import Sequence_TDF_Label
from OCP.Quantity import Quantity_ColorRGBA
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.TopoDS import TopoDS
from OCP.XCAFDoc import XCAFDoc_ColorGen, XCAFDoc_ColorSurf, XCAFDoc_ColorTool, XCAFDoc_ShapeTool
from OCP.XCAFDoc import XCAFDoc_DocumentTool as DocumentTool

from veduta.core.arrays import Array
from veduta.core.assembly import Part
from veduta.core.errors import InputError
from veduta.core.files import unzipped_name
from veduta.core.text import printable
from veduta.nurbs.read.document import MAX_DEPTH, MAX_PARTS, Color, Document
from veduta.nurbs.read.occ_faces import BrepBuilder, faceted_mesh, is_faceted, matrix_of, within

# What OpenCascade calls a label that the file left unnamed.
_PLACEHOLDER = re.compile(r"=>.*|COMPOUND|COMPSOLID|SOLID|SHELL|FACE|ASSEMBLY|Open CASCADE \w+ translator.*|NAUO\d+")

ColoredFace = tuple[Any, Color | None]


def transfer(reader: Any, path: Path, gather_loose: bool) -> Document:
    """The document of a reader that has loaded its file."""
    source = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    walk = _Walk(unzipped_name(path).stem, gather_loose)
    if reader.Transfer(source):
        roots = Sequence_TDF_Label()
        DocumentTool.ShapeTool_s(source.Main()).GetFreeShapes(roots)
        walk.visit_all(list(roots), -1, None, 0)
    return walk.document


def attempts(session: Any) -> Iterator[tuple[Any, str | None]]:
    """Each entity that a reader tried, and the cause if it made nothing of it.

    The bindings cannot look an entity up, since they do not pass it back to C++ as the same object.
    """
    process = session.TransferReader().TransientProcess()
    for i in range(1, 1 + (process.NbMapped() if process is not None else 0)):
        binder, cause = process.MapItem(i), None
        if not binder.HasResult():
            check = binder.Check()
            cause = printable(check.CFail(1)) if check.NbFails() else "its geometry cannot be read"
        yield process.Mapped(i), cause


def numbers_of(model: Any, entities: list[Any]) -> list[int]:
    """The places of entities in their file, from 1."""
    places = {id(entity): 0 for entity in entities}
    for number in range(1, 1 + (model.NbEntities() if entities else 0)):
        if (key := id(model.Value(number))) in places:
            places[key] = number
    return [places[id(entity)] for entity in entities]


class _Walk:
    """Turns labels into parts. With `gather_loose`, sibling faces outside any solid become one shape, to be sewn."""

    def __init__(self, name: str, gather_loose: bool) -> None:
        self.document = Document(unit=1e-3)
        self._name, self._gather_loose = name, gather_loose
        self._known = ShapeMap()
        self._shapes: dict[int, list[tuple[int, list[Color | None]]]] = {}

    def visit_all(self, labels: list[Any], parent: int, color: Color | None, depth: int) -> None:
        if depth > MAX_DEPTH or len(self.document.parts) > MAX_PARTS:
            raise InputError(f"the assembly is over {MAX_DEPTH} levels deep or has over {MAX_PARTS:,} parts")
        loose: list[ColoredFace] = []
        for label in labels:
            if self._gather_loose and not any(within(XCAFDoc_ShapeTool.GetShape_s(label), TopAbs_SOLID)):
                loose += _colored_faces(label)
            else:
                self._visit(label, parent, color, depth)
        if loose:
            self._place(Part(self._name, parent), self._convert(loose), color, None)

    def _visit(self, label: Any, parent: int, inherited: Color | None, depth: int) -> None:
        product = _referred(label)
        is_instance = XCAFDoc_ShapeTool.IsReference_s(label)
        matrix: Array = matrix_of(XCAFDoc_ShapeTool.GetLocation_s(label)) if is_instance else np.eye(4)
        part = Part(_name(product) or _name(label) or (self._name if parent < 0 else "part"), parent, matrix)
        override = _color(label) if is_instance else None
        color = override or _color(product) or inherited
        if XCAFDoc_ShapeTool.IsAssembly_s(product):
            self.visit_all(_components(product), self.document.add_part(part), color, depth + 1)
            return
        key = self._known.Add(XCAFDoc_ShapeTool.GetShape_s(product))
        if key not in self._shapes:
            self._shapes[key] = self._convert(_colored_faces(product))
        self._place(part, self._shapes[key], color, _color(product) if override else None)

    def _place(
        self, part: Part, shapes: list[tuple[int, list[Color | None]]], color: Color | None, replaced: Color | None
    ) -> None:
        """Add a part. Its faces that have no colour, or the `replaced` one, take `color`."""
        index = self.document.add_part(part)
        for k, (shape, palette) in enumerate(shapes):
            if k:
                part = Part(f"{part.name} facets", index)
                self.document.add_part(part)
            part.shape = shape
            part.materials = tuple(
                self.document.color_index(color if own in (None, replaced) else own) for own in palette
            )

    def _convert(self, faces: list[ColoredFace]) -> list[tuple[int, list[Color | None]]]:
        """The shapes that these faces make, exact and faceted, each with the colour of each of its slots."""
        shapes = []
        for faceted in (False, True):
            if chosen := [(face, color) for face, color in faces if is_faceted(face) == faceted]:
                palette = list(dict.fromkeys(color for _, color in chosen))
                numbers = {color: slot for slot, color in enumerate(palette)}
                slots = [numbers[color] for _, color in chosen]
                if faceted:
                    shapes.append((self.document.add_shape(faceted_mesh([face for face, _ in chosen], slots)), palette))
                    continue
                builder = BrepBuilder()
                for (face, _), slot in zip(chosen, slots, strict=True):
                    builder.add(face, slot)
                shapes.append((self.document.add_shape(builder.brep), palette))
        return shapes


def _colored_faces(label: Any) -> list[ColoredFace]:
    """Each face under a label once, placed, with the colour given most closely to it."""
    seen = ShapeMap()
    faces: dict[int, ColoredFace] = {}
    for shape, color in _colored_shapes(label):
        for face in within(shape, TopAbs_FACE):
            placed, before = faces.get(key := seen.Add(face), (TopoDS.Face(face), None))
            faces[key] = placed, color or before
    return list(faces.values())


def _colored_shapes(label: Any) -> Iterator[tuple[Any, Color | None]]:
    """A label's shape and its labelled pieces, wholes before their parts."""
    yield XCAFDoc_ShapeTool.GetShape_s(label), _color(label)
    if XCAFDoc_ShapeTool.IsReference_s(label):
        location = XCAFDoc_ShapeTool.GetLocation_s(label)
        yield from ((shape.Moved(location), color) for shape, color in _colored_shapes(_referred(label)))
        return
    for component in _components(label):
        yield from _colored_shapes(component)
    labels = Sequence_TDF_Label()
    XCAFDoc_ShapeTool.GetSubShapes_s(label, labels)
    pieces = [(XCAFDoc_ShapeTool.GetShape_s(piece), _color(piece)) for piece in labels]
    yield from sorted(
        (each for each in pieces if each[1] and not each[0].IsNull()), key=lambda p: p[0].ShapeType().value
    )


def _components(label: Any) -> list[Any]:
    labels = Sequence_TDF_Label()
    XCAFDoc_ShapeTool.GetComponents_s(label, labels)
    return list(labels)


def _referred(label: Any) -> Any:
    target = TDF_Label()
    return target if XCAFDoc_ShapeTool.GetReferredShape_s(label, target) else label


def _name(label: Any) -> str:
    attribute = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()) or not label.FindAttribute(TDataStd_Name.GetID_s(), attribute):
        return ""
    name = printable(attribute.Get().ToExtString())
    return "" if _PLACEHOLDER.fullmatch(name) else name


def _color(label: Any) -> Color | None:
    color = Quantity_ColorRGBA()
    if any(XCAFDoc_ColorTool.GetColor_s(label, kind, color) for kind in (XCAFDoc_ColorSurf, XCAFDoc_ColorGen)):
        rgb = color.GetRGB()
        return rgb.Red(), rgb.Green(), rgb.Blue(), color.Alpha()
    return None
