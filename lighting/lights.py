"""Lamps, in photometric units."""

from dataclasses import dataclass

from veduta.core import checked
from veduta.core.arrays import Vec3
from veduta.core.checked import Checked, choice, number, setting
from veduta.core.color import rgb


@dataclass(eq=False, kw_only=True)
class Light(Checked):
    """A "directional" light in lux, or a "point" or "spot" light in candela. `direction` is the way the light travels.

    A spot is full within `inner_angle` of its axis and fades to nothing at `outer_angle`, as in glTF.
    """

    type: str = setting(choice("directional", "point", "spot"), "directional")
    color: Vec3 = setting(rgb, (1.0, 1.0, 1.0))
    intensity: float = setting(number(0), 1.0)
    direction: Vec3 = setting(checked.direction, (0.0, -1.0, 0.0))
    position: Vec3 = setting(checked.position, (0.0, 0.0, 0.0))
    inner_angle: float = setting(number(0, 180), 0.0)
    outer_angle: float = setting(number(0, 180), 45.0)
