"""A scene's surfaces, made ready for rays."""

import uuid
import warnings
from typing import Any

from numba.core.errors import NumbaExperimentalFeatureWarning

from veduta.core.arrays import Array
from veduta.core.progress import Task
from veduta.core.raycast import Hits, RayCaster
from veduta.tracing import direct
from veduta.tracing.surfaces import OPAQUE, Surfaces, describe
from veduta.tracing.twins import find_twins, prefer_fronts

# A hit's record starts with the fields of a `SURFACE`, and is passed as one. numba would say so while it compiles.
warnings.filterwarnings("ignore", r"(?s).*Record\(color", NumbaExperimentalFeatureWarning)

MOST_STEPS = 1024  # surfaces along one path or one shadow ray, those passed through included

_received: dict[uuid.UUID, "World"] = {}  # the last that a cluster's worker was sent, so that it builds one tree


class World:
    """Any number of threads may use it at once, and it can be sent to another process."""

    def __init__(self, surfaces: Surfaces) -> None:
        geometry, looks = surfaces.geometry, surfaces.looks
        self.surfaces, self._name = surfaces, uuid.uuid4()
        with Task("Preparing to cast rays"):
            self.caster = RayCaster(geometry.positions, geometry.triangles)
            self._twins = find_twins(geometry, looks["is_single_sided"] != 0)
        self.is_opaque = bool((looks["mode"] == OPAQUE).all() and not looks["transmission"].any())

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._name, self.surfaces)

    def follow(self, origins: Array, directions: Array, lengths: Array | None = None) -> tuple[Hits, Array]:
        """What each ray hits first, and the `POINT` there."""
        hits, geometry = self.caster.nearest(origins, directions, lengths), self.surfaces.geometry
        if self._twins is not None:
            prefer_fronts(hits, directions, geometry.positions, geometry.triangles, self._twins)
        return hits, describe(self.surfaces, hits.triangle, hits.u, hits.v, directions)

    def cast(self, film: Array, shadows: direct.Shadows) -> None:
        """Add to the film as much of each ray's light as gets through."""
        for _ in range(MOST_STEPS):
            if not len(shadows.cargo):
                return
            if self.is_opaque:
                direct.deliver(film, shadows.cargo, self.caster.blocked(*shadows[:3]))
                return
            hits, points = self.follow(*shadows[:3])
            direct.deliver(film, shadows.cargo, hits.triangle >= 0)
            shadows = direct.pass_through(shadows, hits, points)


def _receive(name: uuid.UUID, surfaces: Surfaces) -> World:
    if (world := _received.get(name)) is None:
        _received.clear()
        world = _received[name] = World(surfaces)
    return world
