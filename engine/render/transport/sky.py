"""The distant light of a frame, as transfer is relit by it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lighting.lights import frame, strength
from veduta.render.lighting.lights import Lighting
from veduta.scene.scene import Scene


class SkyLight(NamedTuple):
    whole: Array  # lat-long, before `tint` and `rotation`
    rest: Array  # less what is drawn as lamps
    has_suns: bool  # whether those are compact, and make their own highlights
    tint: Array
    rotation: float
    lamps: Array  # N x 2 x 3: the way to each of the scene's directional lights, and its lux

    @classmethod
    def of(cls, scene: Scene, lighting: Lighting) -> "SkyLight":
        lamps = [(-frame(each)[2], strength(each)) for each in scene.lights.values() if each.type == "directional"]
        sky, rotation = lighting.sky, scene.environment.rotation
        return cls(sky.whole, sky.rest, sky.lamps_shine, lighting.tint, rotation, np.reshape(lamps, (-1, 2, 3)))

    def same_as(self, other: "SkyLight | None") -> bool:
        if other is None or self.whole is not other.whole or self.rest is not other.rest:
            return False
        is_alike = np.array_equal(self.tint, other.tint) and np.array_equal(self.lamps, other.lamps)
        return is_alike and self.rotation == other.rotation


class Projections:
    """A cache of `project` for the last few environment pictures."""

    def __init__(self, project: Callable[[Array], Array]) -> None:
        self._project = project
        self._known: list[tuple[Array, Array]] = []

    def __call__(self, radiance: Array) -> Array:
        found = next((result for picture, result in self._known if picture is radiance), None)
        if found is None:
            found = self._project(radiance)
            self._known = [*self._known[-3:], (radiance, found)]
        return found
