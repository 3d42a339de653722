"""A scene's surfaces, made ready for rays."""

import uuid
import warnings
from typing import Any

import numpy as np
from numba.core.errors import NumbaExperimentalFeatureWarning

from veduta.core.arrays import Directions, Floats, Positions, Records
from veduta.core.progress import Task
from veduta.core.raycast import Hits, RayCaster
from veduta.materials.linking import link
from veduta.materials.models.model import MaterialModel
from veduta.materials.models.registry import linked
from veduta.tracing import direct
from veduta.tracing.back_faces import find_back_faces, prefer_fronts
from veduta.tracing.paths import Film
from veduta.tracing.surfaces import OPAQUE, Surfaces, describe

# A hit's record starts with the fields of a `SURFACE`, and is passed as one. numba would say so while it compiles.
warnings.filterwarnings("ignore", r"(?s).*Record\(color", NumbaExperimentalFeatureWarning)

MOST_STEPS = 1024  # surfaces along one path or one shadow ray, those passed through included

_received: dict[uuid.UUID, "World"] = {}  # the last that a cluster's worker was sent, so that it builds one tree


class World:
    """Surfaces and their ray caster. Any number of threads may use it at once, and it can be pickled."""

    def __init__(self, surfaces: Surfaces) -> None:
        geometry, looks = surfaces.geometry, surfaces.looks
        self.surfaces, self._name = surfaces, uuid.uuid4()
        with Task("Preparing to cast rays"):
            self.caster = RayCaster(geometry.positions, geometry.triangles)
            self._back_faces = find_back_faces(geometry, looks["is_single_sided"] != 0)
        self.is_opaque = bool((looks["mode"] == OPAQUE).all() and not looks["transmission"].any())

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._name, self.surfaces, linked(np.unique(self.surfaces.looks["model"]).tolist()))

    def follow(self, origins: Positions, directions: Directions, lengths: Floats | None = None) -> tuple[Hits, Records]:
        """What each ray hits first, and the `POINT` there."""
        hits, geometry = self.caster.nearest(origins, directions, lengths), self.surfaces.geometry
        if self._back_faces is not None:
            prefer_fronts(hits, directions, geometry.positions, geometry.triangles, self._back_faces)
        return hits, describe(self.surfaces, hits.triangle, hits.u, hits.v, directions)

    def cast(self, film: Film, shadows: direct.Shadows) -> None:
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


def _receive(name: uuid.UUID, surfaces: Surfaces, models: dict[int, MaterialModel]) -> World:
    """Unpickle a world. The addresses of registered models' functions are those of the sender, and are found anew."""
    if (world := _received.get(name)) is None:
        _received.clear()
        world = _received[name] = World(surfaces._replace(tables=surfaces.tables._replace(addresses=link(models))))
    return world
