"""Mapped items that are scaled or mirrored, which STEP says with a CARTESIAN_TRANSFORMATION_OPERATOR_3D.

OpenCascade divides by the scale, and divides the origin by it too. It drops a mirror, since it makes the second axis
from the other two. So each such operator is restated as the one of which it makes what the file means. The operators
that place the parts of an assembly are left alone: OpenCascade writes those itself, and reads them as it meant them.
OpenCascade 7.9 drops every scale, so with it there is only a warning.
"""

from typing import Any

import numpy as np
from OCP.StepGeom import StepGeom_CartesianPoint, StepGeom_CartesianTransformationOperator3d, StepGeom_Direction
from OCP.StepRepr import StepRepr_MappedItem
from OCP.TCollection import TCollection_HAsciiString

from veduta.core.arrays import Array
from veduta.nurbs.read.occ_versions import OCC_MAJOR, RealArray


def restate_operators(model: Any) -> list[str]:
    """Change the operators of a loaded STEP model in place. Returns warnings."""
    entities = list(map(model.Value, range(1, model.NbEntities() + 1)))
    if OCC_MAJOR < 8:
        count = sum(map(_is_scaled_or_mirrored, entities))
        cause = "OpenCascade 7.9 cannot do that; read the file with cadquery-ocp 8"
        return [f"{count} placement(s) are not scaled or mirrored as the file says: {cause}"] * bool(count)
    targets = [each.MappingTarget() for each in entities if isinstance(each, StepRepr_MappedItem)]
    for target in filter(_is_scaled_or_mirrored, {id(each): each for each in targets}.values()):
        _restate(target)
    return []


def _is_scaled_or_mirrored(entity: Any) -> bool:
    if not isinstance(entity, StepGeom_CartesianTransformationOperator3d) or entity.LocalOrigin() is None:
        return False
    _, _, scale, is_mirror = _meaning(entity)
    return scale > 0 and (scale != 1 or is_mirror)


def _meaning(operator: Any) -> tuple[Array, Array, float, bool]:
    """An operator's first and third axes, its scale, and whether it mirrors."""
    x, y = _ratios(operator.Axis1(), np.eye(3)[0]), _ratios(operator.Axis2(), np.eye(3)[1])
    z = _ratios(operator.Axis3(), np.cross(x, y))
    is_mirror = operator.Axis2() is not None and bool(np.linalg.det([x, y, z]) < 0)
    return x, z, operator.Scale() if operator.HasScale() else 1.0, is_mirror


def _restate(operator: Any) -> None:
    x, z, scale, is_mirror = _meaning(operator)
    if is_mirror:  # a turn, and a negative scale
        scale = -scale
        operator.SetAxis1(_direction(-x))
        operator.SetAxis3(_direction(-z))
    origin = StepGeom_CartesianPoint()  # a new one, as others may share the old
    origin.Init3D(TCollection_HAsciiString(), *(operator.LocalOrigin().CoordinatesValue(i) / scale for i in (1, 2, 3)))
    operator.SetLocalOrigin(origin)
    operator.SetScale(1 / scale)


def _ratios(direction: Any, default: Array) -> Array:
    if direction is None or direction.NbDirectionRatios() != 3:
        return default
    return np.array([direction.DirectionRatiosValue(i) for i in (1, 2, 3)])


def _direction(ratios: Array) -> Any:
    direction, values = StepGeom_Direction(), RealArray(1, 3)
    for index, ratio in enumerate(ratios, 1):
        values.SetValue(index, ratio)
    direction.Init(TCollection_HAsciiString(), values)
    return direction
