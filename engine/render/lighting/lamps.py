"""A lamp as it is drawn: one pass over the part of the picture that it reaches."""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Records, Rotation, Vec3, Vector
from veduta.lighting import lights
from veduta.lighting.lights import Light
from veduta.lighting.profile import Profile
from veduta.render.records import LAMP
from veduta.render.view import View
from veduta.scene.camera import box_corners

SUN, SOURCE, AREA = 2, 4, 8  # what a bake can hold: an environment's compact and wide sources, and area lights
_FAINT = 1e-3  # of white in the picture: where a lamp gives less, it is not drawn


class Lamp(NamedTuple):
    """One of the scene's lights, or a source in its environment."""

    kind: str  # as `Light.type`
    strength: Vector
    frame: Rotation  # right, up, direction
    position: Vec3 = (0.0, 0.0, 0.0)
    half_size: tuple[float, float] = (0.0, 0.0)
    spread: float = 0.0  # the tangent of a distant source's angular radius
    opening: float = 180.0  # degrees from its direction beyond which it is dark
    cone: tuple[float, float] = (0.0, 1.0)
    range: float = math.inf
    profile: Profile | None = None
    shines: bool = True  # whether it makes highlights
    bakes_as: int = 0

    @classmethod
    def of(cls, light: Light) -> "Lamp":
        return cls(
            light.type,
            lights.strength(light),
            lights.frame(light),
            light.position,
            half_size=(light.size[0] / 2, light.size[1] / 2) if light.type == "area" else (0.0, 0.0),
            opening={"spot": light.outer_angle, "area": 90.0}.get(light.type, 180.0),
            cone=lights.cone(light),
            range=light.range or math.inf,
            profile=lights.active_profile(light),
            bakes_as=AREA * (light.type == "area"),
        )

    @classmethod
    def distant(cls, towards: Vector, lux: Vector, radius: float, shines: bool) -> "Lamp":
        frame = lights.frame(Light(direction=(-towards[0], -towards[1], -towards[2])))
        spread = math.tan(min(radius, 1))
        return cls("directional", lux, frame, spread=spread, shines=shines, bakes_as=SUN if shines else SOURCE)

    @property
    def peak(self) -> float:
        """Lux, for a distant lamp, or else candela."""
        area = 4 * self.half_size[0] * self.half_size[1] or 1.0
        return float(self.strength.max()) * area * (self.profile.peak if self.profile else 1.0)

    @property
    def flags(self) -> tuple[str, ...]:
        chosen = {
            "DISTANT": self.kind == "directional",
            "AREA": self.kind == "area",
            "PROFILE": self.profile is not None,
            "SOFT": self.spread > 0.002 or self.kind == "area",
        }
        return tuple(name for name, is_on in chosen.items() if is_on)

    def lux_near(self, point: Vector, radius: float) -> float:
        """Roughly the illuminance that it gives within a ball."""
        if self.kind == "directional":
            return self.peak
        offset = point - self.position
        distance = math.hypot(*offset, radius)
        is_reached = offset @ self.frame[2] + radius >= distance * math.cos(math.radians(self.opening))
        return self.peak / distance**2 * (1 if is_reached and distance < self.range + radius else 0.05)

    def record(self, eye: Vector, exposure: float) -> Records:
        record = np.zeros((), LAMP)
        record["frame"][:, :3], record["position"] = self.frame, self.position - eye
        record["color"] = self.strength * exposure * (self.profile.peak if self.profile else 1.0)
        record["half_size"], record["cone"], record["spread"] = self.half_size, self.cone, self.spread
        record["inverse_range"], record["shines"], record["bakes_as"] = 1 / self.range, self.shines, self.bakes_as
        return record

    def scissor(self, view: View, exposure: float) -> tuple[int, int, int, int] | None:
        """x, y, width and height of the pixels that it can reach, or None."""
        whole = 0, 0, *view.size
        if self.kind == "directional":
            return whole
        reach = min(self.range, math.sqrt(self.peak * exposure / (math.pi * _FAINT)) + math.hypot(*self.half_size))
        side = reach * math.sin(math.radians(min(self.opening, 90))) + max(self.half_size)
        box = np.array([[-side, -side, -reach * (self.opening > 90)], [side, side, reach]])
        x, y, z = ((box_corners(box) @ self.frame + self.position - view.eye) @ view.axes.T).T
        lens = view.lens
        if (-z < lens.near).any():
            return whole if (-z > lens.near).any() else None
        across = np.c_[x / (lens.half_x - lens.slope_x * z), -y / (lens.half_y - lens.slope_y * z)]
        places = (across + 1) * (view.whole or view.size) / 2 - view.corner
        low, high = (
            np.clip(each, 0, view.size).astype(int).tolist()
            for each in (places.min(axis=0) - 1, places.max(axis=0) + 2)
        )
        return (low[0], low[1], high[0] - low[0], high[1] - low[1]) if high[0] > low[0] and high[1] > low[1] else None


def strongest(lamps: list[Lamp], count: int, view: View, baked: int) -> list[Lamp]:
    """All lamps, dark but for the `count` that light the view's middle most, which are brightened to make up."""
    middle = view.eye - view.distance * view.axes[2]
    lux = np.array([0 if each.bakes_as & baked else each.lux_near(middle, view.distance / 4) for each in lamps])
    kept = np.argsort(-lux, kind="stable")[:count]
    gain = lux.sum() / (lux[kept].sum() or 1)
    return [each._replace(strength=each.strength * gain * (i in kept)) for i, each in enumerate(lamps)]
