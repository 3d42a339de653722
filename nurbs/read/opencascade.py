"""STEP and IGES through OpenCascade's document layer: the tree, instances, names, colours and units.

This runs in the reader process. OpenCascade converts lengths to millimetres.
"""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.XCAFDoc import XCAFDoc_DocumentTool as DocumentTool
from OCP.XCAFDoc import XCAFDoc_ShapeTool

from veduta.core.assembly import Part
from veduta.core.errors import InputError
from veduta.core.files import unzipped_name
from veduta.nurbs.read.document import MAX_DEPTH, MAX_PARTS, Color, Document
from veduta.nurbs.read.occ_borders import within
from veduta.nurbs.read.occ_faces import BrepBuilder, faceted_mesh, is_faceted, matrix_of
from veduta.nurbs.read.occ_labels import (
    ColoredFace,
    Usage,
    color_of,
    colored_faces,
    components,
    follow_usages,
    is_hidden,
    name_of,
    referred,
)
from veduta.nurbs.read.occ_versions import LabelSequence, ShapeMap

ALL_HIDDEN = "the file hides all that it holds; it is shown nevertheless"


def transfer(reader: Any, path: Path, gather_loose: bool) -> Document:
    """The document of a reader that has loaded its file."""
    source = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    roots = LabelSequence()
    if reader.Transfer(source):
        DocumentTool.ShapeTool_s(source.Main()).GetFreeShapes(roots)
    for with_hidden in (False, True):
        walk = _Walk(unzipped_name(path).stem, gather_loose, with_hidden)
        walk.visit_all(list(roots), -1, None, 0, [])
        if walk.document.shapes or not walk.hidden:
            break
    walk.document.warnings += [ALL_HIDDEN] * with_hidden
    walk.document.warnings += [f"left out {count} hidden {kind}(s)" for kind, count in walk.hidden.items()]
    return walk.document


class _Walk:
    """Turns labels into parts. With `gather_loose`, sibling faces outside any solid become one shape, to be sewn."""

    def __init__(self, name: str, gather_loose: bool, with_hidden: bool) -> None:
        self.document = Document(unit=1e-3)
        self.hidden: Counter[str] = Counter()
        self._name, self._gather_loose, self._with_hidden = name, gather_loose, with_hidden
        self._known = ShapeMap()
        self._shapes: dict[int, list[tuple[int, list[Color | None]]]] = {}

    def visit_all(self, labels: list[Any], parent: int, color: Color | None, depth: int, usages: list[Usage]) -> None:
        if depth > MAX_DEPTH or len(self.document.parts) > MAX_PARTS:
            raise InputError(f"the assembly is over {MAX_DEPTH} levels deep or has over {MAX_PARTS:,} parts")
        loose: list[ColoredFace] = []
        for label in labels:
            if self._gather_loose and not any(within(XCAFDoc_ShapeTool.GetShape_s(label), TopAbs_SOLID)):
                loose += self._faces(label)
            else:
                self._visit(label, parent, color, depth, usages)
        if loose:
            self._place(Part(self._name, parent), self._convert(loose), color, None)

    def _visit(self, label: Any, parent: int, inherited: Color | None, depth: int, usages: list[Usage]) -> None:
        product, matrix = referred(label), np.eye(4)
        styles: list[Any] = []
        if XCAFDoc_ShapeTool.IsReference_s(label):
            styles, usages = follow_usages(label, usages)
            styles, matrix = [*styles, label], matrix_of(XCAFDoc_ShapeTool.GetLocation_s(label))
        if not self._with_hidden and any(map(is_hidden, [*styles, product])):
            self.hidden += Counter(part=int(any(within(XCAFDoc_ShapeTool.GetShape_s(product), TopAbs_FACE))))
            return
        part = Part(name_of(product) or name_of(label) or (self._name if parent < 0 else "part"), parent, matrix)
        override = next(filter(None, map(color_of, styles)), None)
        color = override or color_of(product) or inherited
        if XCAFDoc_ShapeTool.IsAssembly_s(product):
            self.visit_all(components(product), self.document.add_part(part), color, depth + 1, usages)
            return
        key = self._known.Add(XCAFDoc_ShapeTool.GetShape_s(product))
        if key not in self._shapes:
            self._shapes[key] = self._convert(self._faces(product))
        self._place(part, self._shapes[key], color, color_of(product) if override else None)

    def _faces(self, label: Any) -> list[ColoredFace]:
        faces, hidden = colored_faces(label, self._with_hidden)
        self.hidden += Counter(face=hidden)
        return faces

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
            colors = (color if own in (None, replaced) else own for own in palette)
            part.materials = tuple(map(self.document.color_index, colors))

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
