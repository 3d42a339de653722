"""Planes that cut a scene open."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from veduta.core.arrays import Boxes, Floats, Planes, Point
from veduta.core.checked import Checked, direction, flag, position, setting
from veduta.core.errors import InputError

MOST_SECTIONS = 6  # enough for a box


@dataclass(eq=True, kw_only=True)
class Section(Checked):
    """A plane through `point` that cuts away all on the side to which `normal` points. Closed solids get a cap."""

    point: Point = setting(position, (0.0, 0.0, 0.0))
    normal: Point = setting(direction, (1.0, 0.0, 0.0))
    enabled: bool = setting(flag, True)


def section_planes(sections: Iterable[Section]) -> Planes:
    """A row for each that is enabled. Times (x, y, z, 1), it gives the distance into what is cut away."""
    enabled = [each for each in sections if each.enabled]
    if len(enabled) > MOST_SECTIONS:
        raise InputError(f"{len(enabled)} sections are enabled; the limit is {MOST_SECTIONS}")
    planes = np.array([(*each.normal, -np.dot(each.normal, each.point)) for each in enabled]).reshape(-1, 4)
    return planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True) if enabled else planes


def depths_in(planes: Planes, boxes: Boxes) -> tuple[Floats, Floats]:
    """For each box, the least and the most that its corners reach into what some plane cuts away."""
    middles = boxes.mean(axis=1) @ planes[:, :3].T + planes[:, 3]
    reaches = (boxes[:, 1] - boxes[:, 0]) / 2 @ np.abs(planes[:, :3]).T
    return (middles - reaches).max(axis=1), (middles + reaches).max(axis=1)
