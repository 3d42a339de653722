"""COLLADA, restated in the forms that MeshLab reads rightly.

It ignores a node's scale and the order of its transforms, and drops polygons, strips and fans without a word.
"""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import normalized, quaternion_rotation
from veduta.importers.polygons import fan_triangles, strip_triangles

_TRANSFORMS = ("matrix", "translate", "rotate", "scale")
_PRIMITIVES = ("polygons", "tristrips", "trifans")


def restated(data: bytes) -> bytes | None:
    """The document with a matrix for each node and polylists for the rarer primitives. None if it needs neither.

    Raises a `ValueError` if it cannot be understood.
    """
    try:
        root = ElementTree.fromstring(data.lstrip())
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        nodes = [node for node in root.iter("node") if _kinds_of_step(node) not in ([], ["matrix"], ["translate"])]
        primitives = [each for mesh in root.iter("mesh") for each in mesh if each.tag in _PRIMITIVES]
        with np.errstate(all="ignore"):  # a matrix that is not finite is refused later
            for node in nodes:
                _merge_transforms(node)
        for primitive in primitives:
            _make_polylist(primitive)
        return ElementTree.tostring(root, "utf-8") if nodes or primitives else None
    except (ElementTree.ParseError, LookupError, RecursionError, OverflowError) as error:
        raise ValueError(str(error)) from None


def _kinds_of_step(node: Element) -> list[str]:
    return [each.tag for each in node if each.tag in _TRANSFORMS]


def _merge_transforms(node: Element) -> None:
    matrix = np.eye(4)
    for step in [each for each in node if each.tag in _TRANSFORMS]:
        matrix = matrix @ _matrix(step.tag, np.array((step.text or "").replace(",", ".").split(), float))
        node.remove(step)
    node.insert(0, _listing("matrix", matrix))


def _matrix(kind: str, numbers: Array) -> Array:
    matrix = np.eye(4)
    if kind == "matrix":
        matrix = numbers.reshape(4, 4)
    elif kind == "translate":
        matrix[:3, 3] = numbers
    elif kind == "scale":
        matrix[:3, :3] *= numbers
    else:
        half = np.radians(numbers[3]) / 2
        matrix[:3, :3] = quaternion_rotation([*normalized(numbers[:3]) * np.sin(half), np.cos(half)])
    return matrix


def _make_polylist(primitive: Element) -> None:
    polygons = list(_polygons(primitive))
    corners = np.concatenate(polygons) if polygons else np.empty(0)
    primitive[:] = [
        *primitive.findall("input"),
        _listing("vcount", np.array([len(each) for each in polygons])),
        _listing("p", corners),
    ]
    primitive.tag, primitive.attrib["count"] = "polylist", str(len(polygons))


def _polygons(primitive: Element) -> Iterator[Array]:
    """The polygons of a primitive, each as a row for each corner with an index for each input."""
    width = 1 + max((int(each.get("offset", 0)) for each in primitive.findall("input")), default=0)
    for run in primitive.findall("p"):
        corners = np.array((run.text or "").split(), np.int64).reshape(-1, width)
        if primitive.tag == "polygons":
            yield corners
        else:
            cut = strip_triangles if primitive.tag == "tristrips" else fan_triangles
            yield from corners[cut(np.arange(len(corners)))]


def _listing(tag: str, numbers: Array) -> Element:
    element = Element(tag)
    element.text = " ".join(map(str, numbers.ravel().tolist()))
    return element
