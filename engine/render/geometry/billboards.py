"""Far from a shape that simplification would thin out, its clusters give way to billboard clouds.

Visibility reads a *dressed* snapshot: a placement that has a cloud (an impostor) has that as its shape, so that the
instance tree and its proxies cover what the cloud covers. Each view then swaps the triangles back in where the cloud's
finest level is too coarse. A dressed snapshot follows edits as the scene's own does, with one difference: the `shape`
of a restyled row may change in place, since a cloud is baked for certain materials.
"""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from veduta.core.arrays import Floats, Indices, Mask
from veduta.core.errors import VedutaError
from veduta.core.jobs import threads
from veduta.lod.clusters import run_indices
from veduta.materials.standard import TEXTURE_SLOTS, Material
from veduta.model.billboards.pages import CloudShape
from veduta.model.billboards.storing import bake_cloud, baked_look, cached_cloud, can_bake
from veduta.model.billboards.thinning import finest_error, is_worth_a_bake
from veduta.model.model import Shape
from veduta.render.geometry.source import Candidates, GeometrySource, Query, Selection
from veduta.render.materials.clouds import BtfCloudMaterial, CloudMaterial
from veduta.render.view import View
from veduta.render.visibility.instances import Grids, instantiate
from veduta.render.visibility.store import GeometryStore
from veduta.scene.graph import LOD_MODES
from veduta.scene.snapshot import Snapshot

_AUTO, _ALWAYS, _BTF = map(LOD_MODES.index, ("auto", "billboards", "btf-billboards"))


class _Wish(NamedTuple):
    """A cloud that is yet to be baked."""

    shape: Shape
    look: object
    lod: int


class _CloudTables:
    """The rows, shapes, materials and slots of a dressed snapshot. Each node has its slots twice, the second time for
    its cloud. The `clouds`, each with the number of the shape that it stands for, are numbered after the shapes.
    """

    def __init__(self, plain: Snapshot, clouds: dict[CloudShape, int], shapes: list[Shape]) -> None:
        self.shapes, self.first_cloud = shapes, len(plain.shapes)
        self.numbers = {cloud: number for number, cloud in enumerate(clouds, self.first_cloud)}
        self.sources = np.r_[np.arange(self.first_cloud), list(clouds.values())]  # of each shape
        # Of each shape, the error of its finest level in steps of its grid.
        self.finest: Floats = np.r_[np.zeros(self.first_cloud), [each.error / each.record.step + 1 for each in clouds]]
        self._rows = plain.rows.copy()
        self._rows["first_material"] *= 2
        self._slot_counts = np.array([each.slots for each in plain.shapes], np.int32)
        self._slot_materials, self._scene_slots = np.zeros((2, 2 * len(plain.slot_materials)), np.int32)
        self._materials: list[Material] = []
        self._material_of = np.empty(0, np.int32)  # for each of the scene's materials, its number here
        self._cloud_materials: dict[tuple[Material, bool, bool], int] = {}

    def dressed(self, plain: Snapshot) -> Snapshot:
        slots: dict[str, Any] = {"slot_materials": self._slot_materials, "scene_slots": self._scene_slots}
        return plain._replace(rows=self._rows, shapes=self.shapes, materials=self._materials, **slots)

    def fill(self, plain: Snapshot, rows: Indices, users: list[tuple[CloudShape, Indices]]) -> None:
        """Write these rows and their slots. Those among them that have a cloud are listed in `users`."""
        if new := plain.materials[len(self._material_of) :]:
            self._material_of = np.append(self._material_of, len(self._materials) + np.arange(len(new), dtype=np.int32))
            self._materials += new
        firsts, where = np.unique(plain.rows["first_material"][rows], return_index=True)
        self._rows["shape"][rows] = shapes = plain.rows["shape"][rows]
        slots = run_indices(firsts, counts := self._slot_counts[shapes[where]])
        for half in (run_indices(2 * firsts, counts), run_indices(2 * firsts + counts, counts)):
            self._scene_slots[half], self._slot_materials[half] = slots, self._material_of[plain.slot_materials[slots]]
        for cloud, members in users:
            self._rows["shape"][members], firsts = self.numbers[cloud], plain.rows["first_material"][members]
            for slot, is_sided in enumerate(sided := cloud.record.sided):
                material = plain.materials[plain.slot_materials[firsts[0] + slot]]
                if (key := (material, is_sided, bool(cloud.record.btf_clusters))) not in self._cloud_materials:
                    self._cloud_materials[key] = len(self._materials)
                    self._materials.append(_factors(*key))
                self._slot_materials[2 * firsts + len(sided) + slot] = self._cloud_materials[key]


class Billboards(GeometrySource):
    """Assigns billboard clouds to a scene's placements, and has those that are missing baked."""

    _dressed: Snapshot
    _may_have_cloud: Mask  # of each row
    _wish_of: Indices  # of each row, the number of its wish in `_wishes`, or -1

    def __init__(self, store: GeometryStore) -> None:
        super().__init__(store)
        self._plain: Snapshot | None = None
        self._edit = 0  # `Material.last_edit`, when the watched materials were last compared
        self._watched: dict[Material, dict[str, Any]] = {}  # all on which a choice rests, with their settings then
        self._tables: _CloudTables | None = None  # None while no row has a cloud
        self._errors: dict[_Wish, float | None] = {}  # of each one's finest level; None if it is not to be baked
        self._earlier_errors: dict[_Wish, float | None] = {}  # while `_assign_all` runs; it keeps those that it meets
        self._baking: dict[_Wish, Future[CloudShape]] = {}
        self._wishes: dict[_Wish, tuple[int, list[Material]]] = {}  # each with its number, and its slots' materials
        self._btf_baker = ThreadPoolExecutor(1, "veduta-baker")  # it waits for tasks on the process's threads
        self._failures: list[VedutaError] = []

    @property
    def is_busy(self) -> bool:
        return bool(self._baking)

    @property
    def errors(self) -> list[VedutaError]:
        return self._failures

    def adapt(self, plain: Snapshot, view: View, *, wait: bool) -> Snapshot:
        """The same object until something changes. A cloud that is not stored is baked once a view could use it."""
        before, self._plain = self._plain, None  # so that a failure is met again
        if before is None or self._is_watched_edited():
            self._assign_all(plain)
        elif before is not plain:
            changes = plain.changes_since(before)
            if changes is None or not self._reassign(plain, changes.restyled):
                self._assign_all(plain)
            self._dressed = self._tables.dressed(plain) if self._tables else plain
        self._start_bakes(plain, view)
        if done := [wish for wish, future in self._baking.items() if wait or future.done()]:
            for wish in done:
                try:
                    wish.shape.billboards[wish.look] = self._baking.pop(wish).result()
                except VedutaError as error:
                    self._errors[wish] = None
                    self._failures.append(error)
            self._assign_all(plain)
        self._plain = plain
        return self._dressed

    def collect(self, query: Query, candidates: Candidates, selection: Selection) -> Candidates:
        """Draws nothing itself: it puts the triangles back in the place of each cloud that is too close."""
        if (tables := self._tables) is None or selection.snapshot.shapes is not tables.shapes:
            return candidates
        rows, shapes = candidates.visit.objects, candidates.shapes.copy()
        clouds = np.flatnonzero((shapes >= tables.first_cloud) & (shapes < len(tables.shapes)))
        close = clouds[self._is_too_close(tables, selection.snapshot, rows[clouds], query.view)]
        shapes[close] = tables.sources[shapes[close]]
        return candidates._replace(shapes=shapes)

    def is_dithered(self, view: View) -> bool:
        """Whether a cloud takes any visible node's place from this eye, be that in view or not."""
        if (tables := self._tables) is None:
            return False
        rows = np.flatnonzero((self._dressed.rows["shape"] >= tables.first_cloud) & self._dressed.visible)
        return not self._is_too_close(tables, self._dressed, rows.astype(np.int32), view).all()

    def close(self) -> None:
        for future in self._baking.values():
            future.cancel()
        self._btf_baker.shutdown(wait=False)

    def _is_too_close(self, tables: _CloudTables, dressed: Snapshot, rows: Indices, view: View) -> Mask:
        """For rows that have a cloud, whether even its finest level is beyond the pixel error."""
        shapes = dressed.rows["shape"][rows]
        placed = instantiate(dressed, rows, shapes, self.store.grids, view).placed
        errors = tables.finest[shapes] * placed.scales * placed.sharpest
        return (errors > view.lens.pixel_error) & (dressed.rows["lod"][rows] != _ALWAYS)

    def _is_watched_edited(self) -> bool:
        edit, self._edit = self._edit, Material.last_edit()
        return edit != self._edit and list(map(vars, self._watched)) != list(self._watched.values())

    def _assign_all(self, plain: Snapshot) -> None:
        lod = plain.rows["lod"]
        placements = np.bincount(plain.rows["shape"][lod == _AUTO], minlength=len(plain.shapes)).tolist()
        is_likely = np.array(list(map(_may_take_cloud, plain.shapes, placements)), bool)
        self._may_have_cloud = (lod == _ALWAYS) | (lod == _BTF) | ((lod == _AUTO) & is_likely[plain.rows["shape"]])
        self._edit, self._watched, self._wishes, self._wish_of = Material.last_edit(), {}, {}, np.full(len(lod), -1)
        before, self._tables, self._dressed = self._tables, None, plain
        self._earlier_errors, self._errors = self._errors, {}  # a wish holds on to its shape and its textures
        if users := self._choose_clouds(plain, np.flatnonzero(self._may_have_cloud)):
            clouds = {cloud: int(plain.rows["shape"][members[0]]) for cloud, members in users}
            shapes = [*plain.shapes, *clouds]  # the same list as before, if it can be, keeps the cluster tables
            self._tables = _CloudTables(plain, clouds, before.shapes if before and before.shapes == shapes else shapes)
            self._tables.fill(plain, np.arange(len(lod)), users)
            self._dressed = self._tables.dressed(plain)
        self._earlier_errors = {}

    def _reassign(self, plain: Snapshot, restyled: Indices) -> bool:
        """Choose again for these rows. Returns False if one needs a cloud that is not among the shapes."""
        if not len(restyled):
            return True
        users = self._choose_clouds(plain, restyled[self._may_have_cloud[restyled]])
        if self._tables is None or any(cloud not in self._tables.numbers for cloud, _ in users):
            return not users
        self._tables.fill(plain, restyled, users)
        return True

    def _choose_clouds(self, plain: Snapshot, rows: Indices) -> list[tuple[CloudShape, Indices]]:
        """The groups of these rows that have a cloud, with it. For the others, note which cloud they wish for."""
        users, self._wish_of[rows] = [], -1
        for members in _alike(plain, rows):
            _, _, shape, first, lod, _ = plain.rows[members[0]].item()
            materials = [plain.materials[i] for i in plain.slot_materials[first : first + plain.shapes[shape].slots]]
            self._watched |= {each: vars(each).copy() for each in materials}
            if cloud := self._cloud(plain.shapes[shape], materials, lod, members):
                users.append((cloud, members))
        return users

    def _cloud(self, shape: Shape, materials: list[Material], lod: int, rows: Indices) -> CloudShape | None:
        if not can_bake(materials):
            return None
        wish = _Wish(shape, baked_look(materials, lod == _BTF), lod)
        if lod == _AUTO and (stored := shape.billboards.get(baked_look(materials, True))) and stored.record.materials:
            return stored  # its file was built with BTF textures
        cloud = shape.billboards.get(wish.look)
        if cloud and (lod != _AUTO or cloud.record.materials):  # one that was baked for another `lod` says nothing
            return cloud
        if wish not in self._errors:
            earlier, mode = self._earlier_errors, LOD_MODES[lod]
            self._errors[wish] = (
                earlier[wish] if wish in earlier else finest_error(shape, materials, mode, in_crowd=True)
            )
        if cloud is None and self._errors[wish]:
            self._wish_of[rows] = self._wishes.setdefault(wish, (len(self._wishes), materials))[0]
        return cloud if self._errors[wish] else None

    def _start_bakes(self, plain: Snapshot, view: View) -> None:
        for wish, (number, materials) in self._wishes.items():
            if wish in self._baking or not (error := self._errors[wish]):
                continue
            if len(rows := np.flatnonzero((self._wish_of == number) & plain.visible)):
                grids = Grids.of([wish.shape])
                placed = instantiate(plain, rows, np.zeros(len(rows), np.int32), grids, view).placed
                pixels = error / grids.steps[0] * (placed.scales * placed.sharpest).min()
                if wish.lod == _ALWAYS or pixels <= view.lens.pixel_error:
                    self._baking[wish] = self._fetch(wish.shape, materials, error, wish.lod == _BTF)

    def _fetch(self, shape: Shape, materials: list[Material], error: float, with_btf: bool) -> Future[CloudShape]:
        """Start a bake. A cloud that is in the cache is there at once, so that even the first moving frame has it."""
        if (cloud := cached_cloud(shape, materials, error, with_btf)) is None:
            return (self._btf_baker if with_btf else threads()).submit(bake_cloud, shape, materials, error, with_btf)
        found = Future[CloudShape]()
        found.set_result(cloud)
        return found


def _may_take_cloud(shape: Shape, placements: int) -> bool:
    """Whether a shape that stands in so many places under `lod = "auto"` has a cloud in its file, or may get one."""
    return any(each.record.materials for each in shape.billboards.values()) or is_worth_a_bake(shape, placements)


def _alike(plain: Snapshot, rows: Indices) -> Iterator[Indices]:
    """These rows in groups that have the same shape, `lod` and materials."""
    for members in _grouped(rows, plain.rows["shape"][rows, None]):
        records = plain.rows[members]
        slots = records["first_material"][:, None] + np.arange(plain.shapes[records["shape"][0]].slots)
        yield from _grouped(members, np.column_stack([records["lod"], plain.slot_materials[slots]]))


def _grouped(rows: Indices, keys: Indices) -> list[Indices]:
    """`rows` in groups whose `keys`, which are N x K, are equal."""
    if len(rows) < 2:
        return [rows] * len(rows)
    order = np.lexsort(keys.T)
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)


def _factors(material: Material, is_sided: bool, has_btf: bool) -> CloudMaterial:
    own: dict[str, Any] = dict.fromkeys(TEXTURE_SLOTS) | {"alpha_mode": "opaque", "double_sided": not is_sided}
    return (BtfCloudMaterial if has_btf else CloudMaterial)(**material.settings() | own)
