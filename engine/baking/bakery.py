"""The frame round all bakers: find a bake in the cache, or make it, and say when an earlier one has gone stale.

A baker is the module named after its method. It has:

- `VERSION`, to be raised when it makes something else of the same scene;
- `BOUNCES`, whether it gathers light from samples on the rest of the scene;
- `depends(bake_input)`: fingerprints of all that its tracing depends on;
- `trace(job)`: its arrays, which are stored with those of `Job.lookup`;
- optionally `apply_materials(traced, bake_input)`: a quick last step that takes the materials as they are now.
"""

import importlib
import shutil
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from threading import Event
from types import ModuleType
from typing import NamedTuple

import numpy as np

from veduta.baking.bake_input import LIGHT, BakeInput, bake_inputs, fingerprint, material_state
from veduta.baking.job import Job, baked_slots
from veduta.baking.store import SUFFIX, Bake, read_bake, write_bake
from veduta.core import cache
from veduta.core.checked import checked, flag, optional, text
from veduta.core.errors import InputError
from veduta.core.jobs import cluster_pool, threads
from veduta.scene.scene import Scene
from veduta.scene.state import state_of

_FRAME = 4  # raise it when the sample points or their lookup change
_TRACED_WITH = "traced with"  # in a bake's state: the materials that its bounces met


class Baked(NamedTuple):
    """What `bake` did for one method."""

    method: str
    nodes: list[str]
    points: int
    size: int  # in bytes, of what drawing needs
    seconds: float
    was_cached: bool


def bake(scene: Scene, *, force: bool = False, scheduler: str | None = None) -> list[Baked]:
    """Precompute light transport into the cache, for the nodes that have a `transport`. Drawing does so if need be.

    A bake that was stopped resumes. With `force`, it is traced again even if it is there. `scheduler` is the address of
    a Dask scheduler whose workers are to do the tracing.
    """
    if not isinstance(scene, Scene):
        raise InputError(f"expected a Scene, not {type(scene).__name__}; open a file with veduta.load")
    force, address, reports = checked("force", flag, force), checked("scheduler", optional(text), scheduler), []
    with ExitStack() as stack:
        executor = stack.enter_context(cluster_pool(address, threads())) if address else None
        for request in bake_requests(scene):
            started, found = time.perf_counter(), None if force else request.find()
            result = found or request.make(executor, force=force)
            points, seconds = len(result.arrays["sides"]), time.perf_counter() - started
            reports.append(
                Baked(request.bake_input.method, request.bake_input.names, points, result.size, seconds, bool(found))
            )
    return reports


def bake_requests(scene: Scene) -> list["BakeRequest"]:
    """A request for each method that the scene needs. Their warnings are added to the scene's."""
    return [
        BakeRequest(bake_input, state_of(scene).warn)
        for bake_input in bake_inputs(scene)
        if baked_slots(bake_input).any()
    ]


class BakeRequest:
    """Finds or makes the bake of one `BakeInput`. Two requests have the same `key` only if their bakes are equal."""

    forced = 0  # counts the bakes that were traced again under the same key, which a renderer must then read again

    def __init__(self, bake_input: BakeInput, warn: Callable[[str], None]) -> None:
        self.bake_input, self.warn = bake_input, warn
        self._baker: ModuleType = importlib.import_module(f"veduta.baking.{bake_input.method.replace('-', '_')}")
        self._state = {"Veduta": f"{_FRAME} {self._baker.VERSION}", **self._baker.depends(bake_input)}
        self._materials = fingerprint(material_state(bake_input))
        self._applies_materials = hasattr(self._baker, "apply_materials")
        self.key = fingerprint([bake_input.method, self._state, self._applies_materials and self._materials])
        self._folder = cache.cache_folder() / "bakes"

    @property
    def title(self) -> str:
        names = self.bake_input.names
        return f"the {self.bake_input.method} bake of {', '.join(names[:3])}{', ...' * (len(names) > 3)}"

    @property
    def has_fixed_light(self) -> bool:
        return LIGHT in self._state

    def find(self) -> Bake | None:
        """The bake from the cache, or None if it has not been made."""
        return self._noted(self._read(self._entry(with_materials=self._applies_materials)))

    def make(self, executor: Executor | None = None, stop: Event | None = None, *, force: bool = False) -> Bake:
        """Trace the bake, or resume it, and keep it in the cache. Setting `stop` ends it with a `CancelledError`."""
        if not cache.is_writable(self._folder):
            self.warn(f"{self._folder}: cannot write to the cache, so the bake is not kept; set VEDUTA_CACHE")
            self._folder = cache.scratch_folder() / "bakes"
        entry, limit = self._entry(with_materials=False), cache.cache_limit()
        with cache.locked(entry):
            result = (None if force else self._read(entry)) or self._traced(entry, executor, stop or Event(), force)
            if self._applies_materials:
                result = Bake(self._baker.apply_materials(result.arrays, self.bake_input), result.state)
                write_bake(self._entry(with_materials=True), result)
            cache.trim(limit)
        BakeRequest.forced += force
        self._noted(result)
        return result

    def _traced(self, entry: Path, executor: Executor | None, stop: Event, force: bool) -> Bake:
        if changes := self._changes(entry):
            self.warn(f"{self.title} is stale, since {' and '.join(changes)} changed; baking it again")
        work = entry.with_suffix(f".{self._materials}")  # chunks that met other materials must not be mixed in
        if force:
            shutil.rmtree(work, ignore_errors=True)
        job = Job(self.bake_input, work, executor, stop, bounces=self._baker.BOUNCES)
        result = Bake(self._baker.trace(job) | job.lookup(), {**self._state, _TRACED_WITH: self._materials})
        write_bake(entry, result)
        shutil.rmtree(work, ignore_errors=True)
        return result

    def _entry(self, *, with_materials: bool) -> Path:
        """The bake's file. Those of the same nodes share the start of their names, even if a model has been edited."""
        snapshot, method = self.bake_input.snapshot, self.bake_input.method
        shapes = [snapshot.shapes[each] for each in np.unique(snapshot.rows["shape"][self.bake_input.is_baked])]
        attached = [entry.attachment for entry in snapshot.entries.values() if entry.attachment]
        files = {shape: str(each.path) for each in attached for shape in each.model.shapes}
        identity = [
            method,
            self.bake_input.names,
            [*dict.fromkeys(files.get(each, each) for each in shapes)],
            with_materials,
        ]
        state = self.key if with_materials else fingerprint(self._state)
        return self._folder / (cache.download_name(fingerprint(identity), state, f"{method} bake") + SUFFIX)

    def _changes(self, entry: Path) -> list[str]:
        """What has changed since the last bake of the same nodes, in words."""
        alike = entry.name.partition("-")[0]
        for other in reversed(cache.entries()):
            if other.path.name.startswith(alike) and (last := read_bake(other.path, state_only=True)):
                return [name for name, value in self._state.items() if last.state.get(name) != value]
        return []

    def _read(self, entry: Path) -> Bake | None:
        cache.mark_used(entry)
        return read_bake(entry)

    def _noted(self, result: Bake | None) -> Bake | None:
        if result and self._applies_materials and result.state.get(_TRACED_WITH) != self._materials:
            self.warn(
                f"{self.title} has new materials, but its bounces are those of the old ones;"
                " `veduta bake --force` traces them again"
            )
        return result
