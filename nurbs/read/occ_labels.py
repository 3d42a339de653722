"""What OpenCascade's document says of a label: its name, its colour, whether it is hidden, and the faces under it."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from OCP.Quantity import Quantity_ColorRGBA
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.TopoDS import TopoDS
from OCP.XCAFDoc import XCAFDoc_ColorGen, XCAFDoc_ColorSurf, XCAFDoc_ColorTool, XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from veduta.core.text import printable
from veduta.nurbs.read.document import Color
from veduta.nurbs.read.occ_borders import within
from veduta.nurbs.read.occ_versions import LabelSequence, ShapeMap

# What OpenCascade calls a label that the file left unnamed.
_PLACEHOLDER = re.compile(r"=>.*|COMPOUND|COMPSOLID|SOLID|SHELL|FACE|ASSEMBLY|Open CASCADE \w+ translator.*|NAUO\d+")

ColoredFace = tuple[Any, Color | None]


class Usage(NamedTuple):
    """A style for one occurrence deep in an assembly (a SHUO): a chain of labels, one under each instance."""

    style: Any  # the first of the chain
    link: Any  # the one that the walk has come to


def follow_usages(instance: Any, usages: list[Usage]) -> tuple[list[Any], list[Usage]]:
    """The styles whose chains end at this instance, and the usages that go on below it. The outermost come first."""
    here = [each for each in usages if each.link.Father().IsEqual(instance)]
    links = (instance.FindChild(tag + 1, False) for tag in range(instance.NbChildren()))
    here += [Usage(link, link) for link in links if not link.IsNull() and _starts_chain(link)]
    styles, below = [], []
    for style, link in here:
        following = _listed(XCAFDoc_ShapeTool.GetSHUONextUsage_s, link)
        styles += [style] * (not following)
        below += [Usage(style, each) for each in following]
    return styles, below


def _starts_chain(link: Any) -> bool:
    tool = XCAFDoc_ShapeTool
    return bool(_listed(tool.GetSHUONextUsage_s, link)) and not _listed(tool.GetSHUOUpperUsage_s, link)


def colored_faces(label: Any, with_hidden: bool) -> tuple[list[ColoredFace], int]:
    """Each face under a label once, placed, with the colour given most closely to it; and how many are left out.

    A solid is hidden whole or not at all.
    """
    seen, hidden = ShapeMap(), set()
    faces: dict[int, ColoredFace] = {}
    for shape, owner in _pieces(label):
        color, is_left_out = color_of(owner), not with_hidden and is_hidden(owner)
        for face in within(shape, TopAbs_FACE):
            placed, before = faces.get(key := seen.Add(face), (TopoDS.Face(face), None))
            faces[key] = placed, color or before
            if is_left_out:
                hidden.add(key)
    for solid in within(XCAFDoc_ShapeTool.GetShape_s(label), TopAbs_SOLID) if hidden else ():
        if not (own := {seen.Add(face) for face in within(solid, TopAbs_FACE)}) <= hidden:
            hidden -= own
    return [face for key, face in faces.items() if key not in hidden], len(hidden)


def _pieces(label: Any) -> Iterator[tuple[Any, Any]]:
    """A label's shape and its styled pieces, each with its label, wholes before their parts."""
    yield XCAFDoc_ShapeTool.GetShape_s(label), label
    if XCAFDoc_ShapeTool.IsReference_s(label):
        location = XCAFDoc_ShapeTool.GetLocation_s(label)
        yield from ((shape.Moved(location), owner) for shape, owner in _pieces(referred(label)))
        return
    for component in components(label):
        yield from _pieces(component)
    styled = [each for each in _listed(XCAFDoc_ShapeTool.GetSubShapes_s, label) if color_of(each) or is_hidden(each)]
    pieces = [(XCAFDoc_ShapeTool.GetShape_s(each), each) for each in styled]
    yield from sorted((each for each in pieces if not each[0].IsNull()), key=lambda each: each[0].ShapeType().value)


def components(label: Any) -> list[Any]:
    return _listed(XCAFDoc_ShapeTool.GetComponents_s, label)


def referred(label: Any) -> Any:
    target = TDF_Label()
    return target if XCAFDoc_ShapeTool.GetReferredShape_s(label, target) else label


def name_of(label: Any) -> str:
    attribute = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()) or not label.FindAttribute(TDataStd_Name.GetID_s(), attribute):
        return ""
    name = printable(attribute.Get().ToExtString())
    return "" if _PLACEHOLDER.fullmatch(name) else name


def color_of(label: Any) -> Color | None:
    """Linear: OpenCascade has decoded the file's sRGB."""
    color = Quantity_ColorRGBA()
    if any(XCAFDoc_ColorTool.GetColor_s(label, kind, color) for kind in (XCAFDoc_ColorSurf, XCAFDoc_ColorGen)):
        rgb = color.GetRGB()
        return rgb.Red(), rgb.Green(), rgb.Blue(), color.Alpha()
    return None


def is_hidden(label: Any) -> bool:
    """By its own style, or because all its layers are."""
    tool = XCAFDoc_DocumentTool.LayerTool_s(label)
    layers = _listed(tool.GetLayers, label)
    return not XCAFDoc_ColorTool.IsVisible_s(label) or (bool(layers) and not any(map(tool.IsVisible, layers)))


def _listed(fill: Any, label: Any) -> list[Any]:
    fill(label, labels := LabelSequence())
    return [labels.Value(i + 1) for i in range(labels.Length())]
