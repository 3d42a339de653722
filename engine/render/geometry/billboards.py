"""Far from a shape that simplification would thin out, its clusters give way to billboard clouds.

The stage sees placements that are *dressed*: where one has a cloud, that is its shape, so that cells and proxies cover
what the cloud covers. Each view then swaps the triangles back in where the cloud's finest level is too coarse.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import VedutaError
from veduta.core.jobs import threads
from veduta.lod.clusters import run_indices
from veduta.materials.standard import TEXTURE_SLOTS, Material
from veduta.model.billboards.pages import CloudShape
from veduta.model.billboards.storing import baked_look, cached_cloud, can_bake
from veduta.model.billboards.thinning import finest_error
from veduta.model.model import Shape
from veduta.render.view import View
from veduta.render.visibility.instances import Grids, Instances, instantiate
from veduta.scene.graph import LOD_MODES
from veduta.scene.snapshot import Snapshot

_AUTO, _ALWAYS, _BTF = map(LOD_MODES.index, ("auto", "billboards", "btf-billboards"))


@dataclass(eq=False, kw_only=True)
class CloudMaterial(Material):
    """A material's factors alone, which multiply the texels of a cloud."""


class BtfCloudMaterial(CloudMaterial):
    """Those of a cloud with BTF textures."""


class _Wish(NamedTuple):
    """A cloud that is yet to be baked."""

    shape: Shape
    look: object
    lod: int


class Billboards:
    def __init__(self) -> None:
        self._plain: Snapshot | None = None
        self._edit = 0
        self._changes: dict[str, Any] = {}  # that dress the placements
        self._errors: dict[_Wish, float | None] = {}
        self._baking: dict[_Wish, Future[CloudShape]] = {}
        self._wishes: dict[_Wish, tuple[list[Material], list[int]]] = {}  # with each user's `first_material`
        self._shapes: tuple[list[Shape], list[Shape]] = [], []  # plain, and with the clouds after them
        self._sources = np.empty(0, np.int32)  # of each shape, the one that it stands for
        self._btf_baker = ThreadPoolExecutor(1, "veduta-baker")  # it waits for tasks on the process's threads
        self.errors: list[VedutaError] = []

    @property
    def is_busy(self) -> bool:
        return bool(self._baking)

    def dress(self, plain: Snapshot, view: View, *, wait: bool) -> Snapshot:
        """The same object until something changes. A cloud that is not stored is baked once a view could use it."""
        before, self._plain = self._plain, plain
        if before is None or before.rows is not plain.rows or self._edit != Material.last_edit():
            self._assign(plain)
        elif before is not plain:
            self._dressed = plain._replace(**self._changes)
        self._start_bakes(plain, view)
        if done := [wish for wish, future in self._baking.items() if wait or future.done()]:
            for wish in done:
                try:
                    wish.shape.billboards[wish.look] = self._baking.pop(wish).result()
                except VedutaError as error:
                    self._errors[wish] = None
                    self.errors.append(error)
            self._assign(plain)
        return self._dressed if self._changes else plain

    def instantiate(self, dressed: Snapshot, rows: Array, shapes: Array, grids: Grids, view: View) -> Instances:
        """As `instantiate`, with the triangles in place of each cloud that is too close."""
        instances = instantiate(dressed, rows, shapes, grids, view)
        if self._changes:
            placed, clouds = instances.placed, np.minimum(shapes, len(self._sources) - 1)
            errors = self._finest[clouds] * (clouds == shapes) * placed.scales * placed.sharpest
            close = np.flatnonzero((errors > view.lens.pixel_error) & (dressed.rows["lod"][rows] != _ALWAYS))
            if len(close):
                near = instantiate(dressed, rows[close], self._sources[shapes[close]], grids, view)
                instances = instances._replace(placed=placed._replace(shapes=shapes.copy()))
                for own, new in zip((*instances.placed, *instances[2:]), (*near.placed, *near[2:]), strict=True):
                    own[close] = new
        return instances

    def any_stands_in(self, dressed: Snapshot, grids: Grids, view: View) -> bool:
        """Whether a cloud takes any node's place from this eye, be that in view or not."""
        if not self._changes:
            return False
        shapes, first_cloud = dressed.rows["shape"], len(self._shapes[0])
        rows = np.flatnonzero(shapes >= first_cloud).astype(np.int32)
        return bool((self.instantiate(dressed, rows, shapes[rows], grids, view).placed.shapes >= first_cloud).any())

    def close(self) -> None:
        for future in self._baking.values():
            future.cancel()
        self._btf_baker.shutdown(wait=False)

    def _assign(self, plain: Snapshot) -> None:
        self._edit, self._wishes, self._changes = Material.last_edit(), {}, {}
        rows = plain.rows
        is_likely = np.array([bool(each.area or each.billboards) for each in plain.shapes], bool)
        users = np.flatnonzero((rows["lod"] == _ALWAYS) | (rows["lod"] == _BTF))
        if is_likely.any():
            users = np.r_[users, np.flatnonzero((rows["lod"] == _AUTO) & is_likely[rows["shape"]])]
        nodes = rows[users[np.unique(rows["first_material"][users], return_index=True)[1]]]
        found = {}
        for shape, first, lod in nodes[["shape", "first_material", "lod"]].tolist():
            if cloud := self._cloud(plain, plain.shapes[shape], first, lod):
                found[first] = shape, cloud
        if found:
            self._changes = self._with_clouds(plain, found)
        self._dressed = plain._replace(**self._changes)

    def _cloud(self, plain: Snapshot, shape: Shape, first: int, lod: int) -> CloudShape | None:
        materials = [plain.materials[i] for i in plain.slot_materials[first : first + shape.slots]]
        if not can_bake(materials):
            return None
        wish = _Wish(shape, baked_look(materials, lod == _BTF), lod)
        if lod == _AUTO and (stored := shape.billboards.get(baked_look(materials, True))) and stored.record.materials:
            return stored  # its file was built with BTF textures
        cloud = shape.billboards.get(wish.look)
        if cloud and (lod != _AUTO or cloud.record.materials):  # one that was baked for another `lod` says nothing
            return cloud
        if wish not in self._errors:
            self._errors[wish] = finest_error(shape, materials, LOD_MODES[lod])
        if cloud is None and self._errors[wish]:
            self._wishes.setdefault(wish, (materials, []))[1].append(first)
        return cloud if self._errors[wish] else None

    def _with_clouds(self, plain: Snapshot, found: dict[int, tuple[int, CloudShape]]) -> dict[str, Any]:
        """Each node's slots are followed by as many again, for its cloud."""
        sources = {cloud: shape for shape, cloud in found.values()}
        if self._shapes[0] is not plain.shapes or self._shapes[1][len(plain.shapes) :] != list(sources):
            self._shapes = plain.shapes, [*plain.shapes, *sources]
        self._sources = np.r_[np.arange(len(plain.shapes)), list(sources.values())]
        self._finest = np.r_[np.zeros(len(plain.shapes)), [each.error / each.record.step + 1 for each in sources]]
        numbers = {cloud: len(plain.shapes) + i for i, cloud in enumerate(sources)}
        firsts, places = np.unique(plain.rows["first_material"], return_index=True)
        counts = np.array([each.slots for each in plain.shapes], np.int32)[plain.rows["shape"][places]]
        slot_materials, cloud_of = np.zeros(2 * len(plain.slot_materials), np.int32), np.zeros(firsts[-1] + 1, np.int32)
        slot_materials[run_indices(2 * firsts, counts)] = plain.slot_materials[run_indices(firsts, counts)]
        scene_slots = np.zeros_like(slot_materials)
        for half in (2 * firsts, 2 * firsts + counts):
            scene_slots[run_indices(half, counts)] = run_indices(firsts, counts)
        twins: dict[tuple[int, bool, bool], int] = {}
        for first, (_, cloud) in found.items():
            cloud_of[first], sided = numbers[cloud], cloud.record.sided
            for slot, is_sided in enumerate(sided):
                key = int(plain.slot_materials[first + slot]), is_sided, bool(cloud.record.btf_clusters)
                slot_materials[2 * first + len(sided) + slot] = twins.setdefault(key, len(plain.materials) + len(twins))
        rows = plain.rows.copy()
        clouds = cloud_of[rows["first_material"]]
        rows["shape"], rows["first_material"] = np.where(clouds, clouds, rows["shape"]), 2 * rows["first_material"]
        materials = plain.materials + [_factors(plain.materials[i], *kind) for i, *kind in twins]
        slots = {"slot_materials": slot_materials, "scene_slots": scene_slots}
        return {"rows": rows, "shapes": self._shapes[1], "materials": materials, **slots}

    def _start_bakes(self, plain: Snapshot, view: View) -> None:
        for wish, (materials, firsts) in self._wishes.items():
            if wish not in self._baking and (error := self._errors[wish]):
                rows = np.flatnonzero(np.isin(plain.rows["first_material"], firsts))
                grids = Grids.of([wish.shape])
                placed = instantiate(plain, rows, np.zeros(len(rows), np.int32), grids, view).placed
                pixels = error / grids.steps[0] * (placed.scales * placed.sharpest).min()
                if wish.lod == _ALWAYS or pixels <= view.lens.pixel_error:
                    workers = self._btf_baker if wish.lod == _BTF else threads()
                    self._baking[wish] = workers.submit(cached_cloud, wish.shape, materials, error, wish.lod == _BTF)


def _factors(material: Material, is_sided: bool, has_btf: bool) -> CloudMaterial:
    own: dict[str, Any] = dict.fromkeys(TEXTURE_SLOTS) | {"alpha_mode": "opaque", "double_sided": not is_sided}
    return (BtfCloudMaterial if has_btf else CloudMaterial)(**material.settings() | own)
