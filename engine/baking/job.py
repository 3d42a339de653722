"""What every baker starts from: the scene ready for rays, sample points in clusters, and a way to work through them."""

from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Executor
from pathlib import Path
from threading import Event
from typing import NamedTuple, TypeVar

import numpy as np

from veduta.baking.bake_input import BakeInput
from veduta.baking.finishes import Finish, finish_of
from veduta.baking.lattice import make_lattice
from veduta.baking.octree import make_octree
from veduta.baking.samples import Samples
from veduta.baking.seams import hanging_ends
from veduta.baking.spacing import Patches
from veduta.baking.store import Arrays, Bake, read_bake, write_bake
from veduta.core.arrays import Array, Indices, Mask
from veduta.core.errors import InputError
from veduta.core.jobs import run_all
from veduta.core.progress import Task
from veduta.lighting.transport.pca import clusters
from veduta.materials.standard import coverage_mode, transmission_of
from veduta.tracing.geometry import flatten
from veduta.tracing.surfaces import make_surfaces
from veduta.tracing.world import World

T = TypeVar("T")

RUN = 8  # a cluster is filled up to a multiple of this, and each such run of its samples is compact
_CLUSTER = 128
_MOST_TRIANGLES = 1_000_000  # a scene with more is traced at a coarser cut, which is still finer than the samples
_MOST_PATCHES = 40_000  # each takes some 24 samples at least
_HOLDERS = 16  # the largest solids, which are asked whether they are rooms


class Cluster(NamedTuple):
    """Neighbours with one finish."""

    seed: int
    samples: Samples
    finish: Finish

    def portable(self) -> "Cluster":
        """This cluster without its finish's measurement, which is too large to send with each task."""
        return self._replace(finish=self.finish._replace(brdf=None))


class Job:
    """One bake's world and sample points, and the runner of its tasks.

    With `bounces`, the rest of the scene gets samples too, in one more patch. `folder` keeps finished chunks.
    """

    def __init__(
        self, bake_input: BakeInput, folder: Path, executor: Executor | None, stop: Event, *, bounces: bool
    ) -> None:
        self.bake_input, self._folder, self._executor, self._stop = bake_input, folder, executor, stop
        snapshot, boxes = bake_input.snapshot, bake_input.snapshot.boxes[bake_input.is_baked]
        bounds = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
        self.origin, slots = bounds.mean(axis=0), np.arange(len(snapshot.slot_materials), dtype=np.int32)
        is_baked, has_back = _slots(bake_input)
        geometry, _ = flatten(snapshot._replace(slot_materials=slots), self.origin, self.origin, _MOST_TRIANGLES)
        owners = np.where(is_baked, slots, len(slots) if bounces else -1).astype(np.int64)[geometry.materials]
        self.patches = Patches(owners, has_back[geometry.materials], np.append(is_baked, False), bounds - self.origin)
        geometry = geometry._replace(materials=snapshot.slot_materials[geometry.materials])
        self.world = World(make_surfaces(geometry, snapshot.materials))
        self.lattice = make_lattice(self.world, self.patches, bake_input.settings.bake_points)
        self.clusters, self._order = self._clustered()
        self._runs = 0

    def run(self, title: str, task: Callable[[T], Arrays], chunks: Iterable[T]) -> list[Arrays]:
        """The result of `task` for each chunk. Both must pickle. What a stopped bake has done is not done again."""
        self._runs += 1
        todo = list(chunks)
        paths = [self._folder / f"{self._runs}-{number}" for number in range(len(todo))]
        kept = [read_bake(path) for path in paths]
        results = run_all(task, (chunk for chunk, old in zip(todo, kept, strict=True) if not old), self._executor)
        pieces = []
        with Task(title, len(todo)) as progress:
            for path, old in zip(paths, kept, strict=True):
                if self._stop.is_set():
                    raise CancelledError
                pieces.append(old.arrays if old else next(results))
                if not old:
                    write_bake(path, Bake(pieces[-1], {}))
                progress.advance()
        return pieces

    def lookup(self) -> Arrays:
        """What a pixel finds its samples by. They are numbered as the clusters list them."""
        cubes, samples, quads = self.lattice
        quads, numbers = quads[self.patches.is_baked[quads["patch"]]], np.zeros(len(samples.sides), np.uint32)
        numbers[self._order[::-1]] = np.arange(len(self._order))[::-1]
        octree, samples = make_octree(quads, len(cubes)), samples.take(self._order)
        return {
            "origin": self.origin,
            "cubes": cubes,
            **octree._asdict(),
            "corners": numbers[quads["corners"]],
            "squares": np.c_[quads["place"][:, :2], quads["level"], quads["is_refined"]].astype(np.uint16),
            "ends": numbers[hanging_ends(self.lattice)[self._order]],
            "positions": samples.positions,
            "normals": samples.frames[:, 2],
            "sides": samples.sides.astype(np.uint8),
            "patches": samples.patches.astype(np.uint32),
        }

    def _clustered(self) -> tuple[list[Cluster], Array]:
        samples = self.lattice.samples
        chosen = np.flatnonzero(self.patches.is_baked[samples.patches])
        finishes, kinds = finish_numbers(self.bake_input, samples.patches[chosen])
        groups, members = kinds * 6 + samples.sides[chosen], []
        for group in np.unique(groups):
            own = chosen[groups == group]
            reach = 0.3 * np.ptp(samples.positions[own], axis=0).max()  # what a turn of the normal counts as
            for rows in clusters(np.c_[samples.positions[own], reach * samples.frames[own, 2]], _CLUSTER, RUN):
                members.append((np.pad(own[rows], (0, -len(rows) % RUN), "edge"), finishes[group // 6]))
        listed = [Cluster(seed, samples.take(rows), finish) for seed, (rows, finish) in enumerate(members)]
        return listed, np.concatenate([rows for rows, _ in members])


def finish_numbers(bake_input: BakeInput, patches: Indices) -> tuple[list[Finish], Indices]:
    """The distinct finishes of these patches, and which each has."""
    used, inverse = np.unique(bake_input.snapshot.slot_materials[patches], return_inverse=True)
    distinct: dict[Finish, int] = {}
    numbers = [distinct.setdefault(finish_of(bake_input.snapshot.materials[each]), len(distinct)) for each in used]
    return list(distinct), np.array(numbers)[inverse]


def baked_slots(bake_input: BakeInput) -> Mask:
    """Whether each slot takes baked light. What is see-through or unlit does not."""
    snapshot = bake_input.snapshot
    fits = [not (each.unlit or transmission_of(each) or coverage_mode(each) == "blend") for each in snapshot.materials]
    return _of_slots(bake_input, bake_input.is_baked) & np.array(fits)[snapshot.slot_materials]


def _slots(bake_input: BakeInput) -> tuple[Array, Array]:
    """Whether each is baked, and whether its back can be seen: not a solid's, unless that holds something."""
    snapshot, is_baked = bake_input.snapshot, baked_slots(bake_input)
    if (count := int(is_baked.sum())) > _MOST_PATCHES:
        raise InputError(
            f'transport = "{bake_input.method}" is set on {count:,} parts, and the limit is {_MOST_PATCHES:,};'
            " set it on the nodes that matter"
        )
    is_open = ~np.array([shape.hierarchy.solid for shape in snapshot.shapes])[snapshot.rows["shape"]]
    lamps = [[light.position] * 2 for light in bake_input.lights if light.type != "directional"]
    things = np.concatenate([snapshot.boxes, np.reshape(lamps, (-1, 2, 3))])
    for row in np.argsort(-np.ptp(snapshot.boxes, axis=1).prod(axis=1), kind="stable")[:_HOLDERS]:
        low, high = snapshot.boxes[row]
        slack = 0.01 * (high - low)
        is_inside = ((things[:, 0] > low - slack) & (things[:, 1] < high + slack)).all(axis=1)
        is_open[row] |= is_inside.sum() > 1
    is_two_sided = np.array([each.double_sided for each in snapshot.materials])[snapshot.slot_materials]
    return is_baked, _of_slots(bake_input, is_open) & is_two_sided


def _of_slots(bake_input: BakeInput, flags: Array) -> Array:
    """Whether each slot is of a placement that is flagged."""
    snapshot = bake_input.snapshot
    rows, steps = snapshot.rows[flags], np.zeros(len(snapshot.slot_materials) + 1, np.int64)
    np.add.at(steps, rows["first_material"], 1)
    np.add.at(steps, rows["first_material"] + np.array([each.slots for each in snapshot.shapes])[rows["shape"]], -1)
    return np.cumsum(steps)[:-1] > 0
