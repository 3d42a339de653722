"""The scene's materials on the GPU. An edit rewrites only the record of the material that was edited."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array, Floats, Indices, Mask
from veduta.core.checked import EditTracker
from veduta.gpu.bindings import Layout, layout
from veduta.gpu.buffers import Buffer, write_buffer
from veduta.materials.models.model import Shading
from veduta.materials.standard import (
    Material,
    as_unlit,
    btf_of,
    check_material,
    coverage_mode,
    model_of,
    texture_warnings,
    textures_of,
    transmission_of,
)
from veduta.render.materials.clouds import BtfCloudMaterial, CloudMaterial
from veduta.render.materials.groups import Group, GroupKey, Groups
from veduta.render.materials.groups import texture_layout as texture_layout
from veduta.render.materials.model_table import ModelRecord, ModelTable, model_flag
from veduta.render.materials.records import FACTORS
from veduta.render.materials.textures import Textures

if TYPE_CHECKING:
    from veduta.render.materials.btf import Btfs, BtfUse

_UNLIT = 1  # this and the next are the flags of `gbuffer.wgsl`
_SHADING_FLAGS = {Shading.STANDARD: 0, Shading.MATT: 2, Shading.OWN: 3}
_CLOUD_MODES: dict[type, str] = {CloudMaterial: "billboard", BtfCloudMaterial: "billboard billboard_btf"}
_GLOSSY, _BILLBOARD = "glossy", "billboard"  # features that are no flags of a shader
_MOST_WRITES = 8  # more changed records than this are written as one span


class _Factors(NamedTuple):
    """The fields of `FACTORS` but for `mean`, which waits for the colour texture."""

    color: tuple[float, float, float, float]
    emissive: tuple[float, float, float]
    cutoff: float
    finish: tuple[float, float, float, float]
    flags: int
    record: int


class _Entry(NamedTuple):
    """All that the table has taken from one material."""

    key: GroupKey
    factors: _Factors
    features: tuple[str, ...]  # what the shaders that light must be compiled with
    is_single_sided: bool
    model_record: ModelRecord | None
    btf: "BtfUse | None"


class MaterialTable:
    """The arrays have a value for each material. They and the lists are replaced when they change, never resized.

    `layout_version` rises when draw lists that were made earlier are wrong: an existing material's group number,
    sidedness or opacity class has changed, or the BTFs' charts have. `version` rises on any change of what is shown.
    """

    group_of: Indices
    is_opaque: Mask
    is_plain: Mask  # opaque, and without textures
    is_single_sided: Mask
    coverage: list[tuple[Any, ...]]  # what each lets through: shadow maps are stale when this differs
    flags: tuple[str, ...]  # for the shaders that light
    btfs: "Btfs | None"

    def __init__(self, device: wgpu.GPUDevice, texture_budget: int) -> None:
        self._device = device
        self.textures = Textures(device, texture_budget)
        self.factors = Buffer(device, "materials", "STORAGE")
        self.shows_btfs = True  # or they are drawn matt, in their mean colour
        self.version = self.layout_version = 0
        self.warnings: list[str] = []  # about the pictures of the materials that this frame has taken in
        self._is_unlit = False
        self._clear()

    @property
    def groups(self) -> list[Group]:
        """The groups by number. The blended ones come last, and some may have no material."""
        return self._groups.listed

    @property
    def first_blended(self) -> int:
        return self._groups.first_blended

    @property
    def is_textured(self) -> bool:
        return self._groups.is_textured

    @property
    def reflectance(self) -> wgpu.GPUTextureView | None:
        """The texture of `model_record.wgsl`, if any material has a shader of its own."""
        return self._models.view

    @property
    def has_billboards(self) -> bool:
        return self._features[_BILLBOARD] > 0

    @property
    def has_glass(self) -> bool:
        return self._features["GLASS"] > 0

    def show_unlit(self, is_unlit: bool) -> None:
        """From the next `begin` on, draw every material as if it were `unlit`, or else as it is."""
        if is_unlit != self._is_unlit:
            self._is_unlit, self._tracker = is_unlit, EditTracker()  # to which all materials are new

    def begin(self, materials: list[Material]) -> None:
        """Start a frame. The list may have grown since the last one, or be another."""
        self.warnings = []
        if (changed := self._tracker.changes(materials)) or len(materials) != len(self._entries):
            try:
                self._update(materials, changed)
            except BaseException:  # half of it may be done, so the next frame starts afresh
                self._clear()
                raise
        self._pixels_per_uv = np.zeros(len(self.groups), np.float32)

    def note_sizes(self, groups: Indices, pixels_per_uv: Floats) -> None:
        """Say how many pixels one unit of UV covers in some draws of these groups."""
        np.maximum.at(self._pixels_per_uv, groups, pixels_per_uv)

    def stream(self, *, wait: bool) -> None:
        """Bring the textures towards the sizes noted in this frame."""
        if self.is_textured and (rebound := self._groups.stream(self._pixels_per_uv, wait=wait)):
            self._write_factors(np.flatnonzero(np.isin(self.group_of, rebound)).tolist())
            self.version += 1

    def _clear(self) -> None:
        self._tracker, self._entries = EditTracker(), list[_Entry]()
        self._groups, self._models = Groups(self._device, self.textures), ModelTable(self._device)
        self._features, self._btf_uses = Counter[str](), dict[int, "BtfUse"]()
        self._records = np.zeros(0, FACTORS)  # what `factors` holds, with room to spare
        self.group_of, self.coverage, self.flags, self.btfs = np.zeros(0, np.int32), [], ("ALL_MATT",), None
        self.is_opaque = self.is_plain = self.is_single_sided = np.zeros(0, bool)
        self.version, self.layout_version = self.version + 1, self.layout_version + 1

    def _update(self, materials: list[Material], changed: list[int]) -> None:
        """Take in these changed materials. Their indices ascend, and include every one beyond the old list's end."""
        entries, count, before = self._entries, len(materials), len(self._entries)
        for index in (*changed, *range(count, before)):
            if index < before and (record := entries[index].model_record):
                self._models.release(record)
        made = {index: self._entry(materials[index]) for index in changed}
        self._models.flush()
        made = {index: entry for index, entry in made.items() if index >= before or entry != entries[index]}
        if not made and count == before:
            return
        old = {index: entries[index] for index in (*made, *range(count, before)) if index < before}
        entries[count:] = [entry for index, entry in made.items() if index >= before]
        for index, entry in made.items():
            entries[index] = entry
        self._count_features(made.values(), old.values())
        has_new_charts, first_blended = self._update_btfs(made, old), self.first_blended
        added, removed = ([each.key for each in some.values()] for some in (made, old))
        self._groups.update(added, removed, self.btfs.charts.group if self.btfs else None)
        is_rearranged = self._update_arrays(made, first_blended)
        self._write_factors(list(made))
        self.version += 1
        self.layout_version += is_rearranged or has_new_charts or count < before

    def _entry(self, material: Material) -> _Entry:
        """Read a material. This acquires its model's record."""
        check_material(material)
        self.warnings += texture_warnings(material)
        material = as_unlit(material) if self._is_unlit else material
        model, mode, transmission = model_of(material), coverage_mode(material), transmission_of(material)
        btf, cloud_mode = _btf_use(material), _CLOUD_MODES.get(type(material), "")
        key = GroupKey(
            cloud_mode or mode,
            tuple(textures_of(material).values()),
            material.normal_scale if material.normal_texture else 1,
            material.occlusion_strength if material.occlusion_texture else 1,
            transmission > 0,
            btf is not None,
        )
        record = self._models.acquire(material) if model.shading is Shading.OWN else None
        roughness, metallic, clearcoat, _ = model.factors(material)
        factors = _Factors(
            (*model.color(material), material.opacity if mode != "opaque" else 1.0),
            material.emissive,
            material.alpha_cutoff,
            (roughness, metallic, clearcoat, transmission),
            _UNLIT if material.unlit else _SHADING_FLAGS[model.shading],
            self._models.numbers[record] if record else 0,
        )
        features: tuple[str, ...] = ("OTHER_MODELS", model_flag(model)) if record else ()
        features += ("CLEARCOAT",) * (clearcoat > 0) + ("GLASS",) * key.is_glass
        features += (_GLOSSY,) * (model.shading is not Shading.MATT) + (_BILLBOARD,) * bool(cloud_mode)
        features += ("BILLBOARD_BTF",) * isinstance(material, BtfCloudMaterial)
        return _Entry(key, factors, features, not material.double_sided, record, btf)

    def _count_features(self, added: Iterable[_Entry], removed: Iterable[_Entry]) -> None:
        self._features.update(chain.from_iterable(each.features for each in added))
        self._features.subtract(chain.from_iterable(each.features for each in removed))
        used = {feature for feature, count in self._features.items() if count}
        self.flags = (*sorted(used - {_GLOSSY, _BILLBOARD}), *("ALL_MATT",) * (_GLOSSY not in used))

    def _update_btfs(self, made: dict[int, _Entry], old: dict[int, _Entry]) -> bool:
        """Lay the BTFs anew. Returns whether the charts in earlier draw lists are no longer valid."""
        for index in old:
            self._btf_uses.pop(index, None)
        self._btf_uses.update((index, entry.btf) for index, entry in made.items() if entry.btf)
        if not self._btf_uses:
            self.btfs = None
            return False
        from veduta.render.materials.btf import Btfs  # most scenes need none of it

        self.btfs = self.btfs or Btfs(self._device)
        return self.btfs.use(self._btf_uses, len(self._entries))

    def _update_arrays(self, made: dict[int, _Entry], first_blended: int) -> bool:
        """Replace the arrays. Returns whether an existing material's values changed. `first_blended` is the old one."""
        count, indices, keys = len(self._entries), list(made), [each.key for each in made.values()]
        olds = self.group_of, self.is_opaque, self.is_plain, self.is_single_sided
        kept = min(count, len(self.group_of))
        news: list[Array] = [np.concatenate([old[:kept], np.zeros(count - kept, old.dtype)]) for old in olds]
        group_of, is_opaque, is_plain, is_single_sided = news
        if shift := self.first_blended - first_blended:
            group_of[group_of >= first_blended] += shift
        group_of[indices] = [self._groups.numbers[key] for key in keys]
        is_opaque[indices] = [key.mode == "opaque" and not key.is_glass for key in keys]
        is_plain[indices] = is_opaque[indices] & np.array([not any(key.textures) for key in keys], bool)
        is_single_sided[indices] = [each.is_single_sided for each in made.values()]
        self.group_of, self.is_opaque, self.is_plain, self.is_single_sided = news
        coverage = {index: _coverage(entry) for index, entry in made.items()}
        if count != len(self.coverage) or any(self.coverage[index] != each for index, each in coverage.items()):
            listed = self.coverage[:kept] + [()] * (count - kept)
            for index, each in coverage.items():
                listed[index] = each
            self.coverage = listed
        return any(old[:kept].tobytes() != new[:kept].tobytes() for old, new in zip(olds, news, strict=True))

    def _write_factors(self, indices: list[int]) -> None:
        """Upload the records of these materials, in ascending order. A buffer that had to grow gets them all."""
        count, size = len(self._entries), FACTORS.itemsize
        has_grown = count > len(self._records)
        if has_grown:
            self.factors.reserve((count + count // 4) * size)
            records = np.zeros(self.factors.handle.size // size * size, np.uint8)
            records[: self._records.nbytes] = self._records.view(np.uint8)
            self._records = records.view(FACTORS)
        self._records[indices] = np.array([self._record(self._entries[index]) for index in indices], FACTORS)
        spans = [(index, index + 1) for index in indices]
        if has_grown or len(spans) > _MOST_WRITES:
            spans = [(0, count) if has_grown else (indices[0], indices[-1] + 1)]
        for start, stop in spans:
            write_buffer(self._device, self.factors.handle, start * size, self._records[start:stop].view(np.uint8))

    def _record(self, entry: _Entry) -> tuple[object, ...]:
        """A row of `FACTORS`. Its `mean` takes in the colour texture's mean, and what glass lets through."""
        (_, metallic, _, transmission), texture = entry.factors.finish, entry.key.textures[0]
        *color, alpha = entry.factors.color
        if texture and (mean := self.textures.means.get((texture.image, True))) is not None:
            color, alpha = (mean[:3] * color).tolist(), alpha * (mean[3] if entry.key.mode != "opaque" else 1)
        alpha *= 1 - transmission * (1 - metallic) * min(*color, 1)
        return entry.factors.color, (*color, alpha), *entry.factors[1:]


def chart_layout(device: wgpu.GPUDevice) -> Layout:
    """The binding of `btf_mapping.wgsl`."""
    return layout(device, "VERTEX", charts="read")


def _coverage(entry: _Entry) -> tuple[Any, ...]:
    return entry.key.mode, entry.key.is_glass, entry.key.textures[0], entry.factors.color[3], entry.factors.cutoff


def _btf_use(material: Material) -> "BtfUse | None":
    if (btf := btf_of(material)) is None:
        return None
    from veduta.render.materials.btf import BtfUse

    return BtfUse.of(btf, material)
