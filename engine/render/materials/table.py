"""The scene's materials on the GPU: a table of factors, and groups that share their textures and alpha mode."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.core.errors import InputError
from veduta.gpu.bindings import Layout, layout
from veduta.gpu.buffers import UNIFORM, Buffer, buffer_with
from veduta.materials.standard import (
    SRGB_SLOTS,
    TEXTURE_SLOTS,
    Material,
    btf_of,
    color_of,
    coverage_mode,
    measurement,
    textures_of,
    transmission_of,
)
from veduta.materials.texture import Texture
from veduta.render.geometry.billboards import BtfCloudMaterial, CloudMaterial
from veduta.render.materials.records import FACTORS, TEXTURING
from veduta.render.materials.textures import Picture, Textures, texture_sampler

if TYPE_CHECKING:
    from veduta.materials.measured import MeasuredBrdf
    from veduta.render.materials.btf import Btfs

_UNLIT, _MATT, _OTHER_MODEL = 1, 2, 3  # as in `gbuffer.wgsl`
_CLASSIC = ("blinn-phong", "cook-torrance")  # the first of the other models; each measured BRDF is one more
_LAST_MODEL = 63
_CLOUD_MODES: dict[type, str] = {CloudMaterial: "billboard", BtfCloudMaterial: "billboard billboard_btf"}
_SHARPNESS = 2.0  # a cluster's UVs are measured as a whole, and some of its triangles are more magnified


class _Look(NamedTuple):
    """What the materials of a group have in common."""

    mode: str
    textures: tuple[Texture | None, ...]
    normal_scale: float
    occlusion_strength: float
    is_glass: bool
    is_btf: bool

    @property
    def is_layered(self) -> bool:
        return self.mode == "blend" or self.is_glass


class Group(NamedTuple):
    flags: tuple[str, ...]  # for the shader
    bindings: wgpu.GPUBindGroup | None


class MaterialTable:
    def __init__(self, device: wgpu.GPUDevice, texture_budget: int) -> None:
        self._device = device
        self.textures = Textures(device, texture_budget)
        self.factors = Buffer(device, "materials", "STORAGE")
        self._looks: list[_Look] = []
        self._state: tuple[list[Material] | None, int] = None, 0
        self.groups: list[Group] = []  # the blended ones come last
        self._measured: list[MeasuredBrdf] = []
        self._has_classic = False
        self.reflectance: wgpu.GPUTextureView | None = None  # for the models beside the standard one, if there are any
        self.btfs: Btfs | None = None
        self.has_billboards = False
        self.shows_btfs = True  # or they are drawn matt, in their mean colour

    def begin(self, materials: list[Material]) -> None:
        """Start a frame."""
        self._update(materials)
        self._pixels_per_uv = np.zeros(len(self.groups), np.float32)

    def note_sizes(self, groups: Array, pixels_per_uv: Array) -> None:
        np.maximum.at(self._pixels_per_uv, groups, pixels_per_uv)

    def stream(self, *, wait: bool) -> None:
        """Bring the textures towards the sizes noted in this frame."""
        if not self.is_textured:
            return
        texels: dict[Picture, float] = {}
        for look, pixels in zip(self._looks, self._pixels_per_uv.tolist(), strict=True):
            for slot, texture in _used_slots(look) if pixels else ():
                (width, height), picture = texture.image.size, (texture.image, slot in SRGB_SLOTS)
                repeats = max(min(width * abs(texture.scale[0]), height * abs(texture.scale[1])), 1e-9) / max(
                    width, height
                )
                needed = np.inf if texture.filter == "point" else _SHARPNESS * pixels / repeats
                texels[picture] = max(texels.get(picture, 0), needed)
        if self.textures.stream(texels, wait=wait):
            self.groups = [self._group(look) for look in self._looks]
            self._write_factors(self._state[0] or [])

    def _write_factors(self, materials: list[Material]) -> None:
        self.factors.write(
            np.array([_factors(each, self.textures.means, self._measured) for each in materials], FACTORS)
        )

    def _update(self, materials: list[Material]) -> None:
        if self._state[0] is materials and self._state[1] == Material.last_edit():
            return
        state = materials, Material.last_edit()
        self._tabulate(materials)
        self._wear(materials)
        looks = [_look(material) for material in materials]
        distinct = sorted(dict.fromkeys(looks), key=lambda look: look.is_layered)
        if distinct != self._looks:
            self._looks = []
            uses = [
                ((texture.image, slot in SRGB_SLOTS), slot == "color_texture" and look.mode != "opaque")
                for look in distinct
                for slot, texture in _used_slots(look)
            ]
            pictures = [picture for picture, _ in uses]
            self.textures.hold(pictures, {*pictures} - {picture for picture, is_cut_out in uses if not is_cut_out})
            self.groups, self._looks = [self._group(look) for look in distinct], distinct
        numbers = {look: number for number, look in enumerate(distinct)}
        self.first_blended = sum(not look.is_layered for look in distinct)
        self.group_of = np.array([numbers[look] for look in looks], np.int32)
        self.is_opaque = np.array([look.mode == "opaque" and not look.is_glass for look in looks], bool)
        self.is_plain = self.is_opaque & np.array([not any(look.textures) for look in looks], bool)
        self.is_single_sided = np.array([not each.double_sided for each in materials], bool)
        self.has_billboards = any(isinstance(each, CloudMaterial) for each in materials)
        self.has_glass = any(look.is_glass for look in distinct)
        uses_feature = {
            "CLEARCOAT": any(each.clearcoat for each in materials),
            "GLASS": self.has_glass,
            "BILLBOARD_BTF": any(isinstance(each, BtfCloudMaterial) for each in materials),
            "OTHER_MODELS": self.reflectance is not None,
            "ALL_MATT": all(each.type in ("diffuse", "btf") for each in materials),
        }
        self.flags = tuple(flag for flag, is_used in uses_feature.items() if is_used)  # for the shaders that light
        self.is_textured = any(any(look.textures) for look in distinct)
        self.coverage = [
            (look.mode, look.is_glass, look.textures[0], each.opacity, each.alpha_cutoff)
            for look, each in zip(looks, materials, strict=True)
        ]
        self._write_factors(materials)
        self._state = state

    def _tabulate(self, materials: list[Material]) -> None:
        measured = list(dict.fromkeys(filter(None, map(measurement, materials))))
        has_classic = any(each.type in _CLASSIC for each in materials)
        if len(measured) > (most := _LAST_MODEL + 1 - len(_CLASSIC)):
            raise InputError(f"the scene has {len(measured)} measured BRDFs; the limit is {most}")
        if (measured, has_classic) != (self._measured, self._has_classic):
            from veduta.render.materials.reflectance import reflectance_texture  # most scenes need none of its kernels

            is_used = bool(measured) or has_classic
            self.reflectance = reflectance_texture(self._device, measured, has_classic) if is_used else None
            self._measured, self._has_classic = measured, has_classic

    def _wear(self, materials: list[Material]) -> None:
        if any(map(btf_of, materials)):
            from veduta.render.materials.btf import Btfs  # most scenes need none of it

            self.btfs = self.btfs or Btfs(self._device)
            self.btfs.wear(materials)
        else:
            self.btfs = None

    def _group(self, look: _Look) -> Group:
        used = _used_slots(look)
        flags = (*look.mode.upper().split(), *(slot.upper() for slot, _ in used)) + ("GLASS",) * look.is_glass
        if look.is_btf and self.btfs:
            return Group(("BTF",), self.btfs.charts.group)
        if not used:
            return Group(flags, None)
        record = np.zeros((), TEXTURING)
        record["normal_scale"], record["occlusion_strength"] = look.normal_scale, look.occlusion_strength
        resources = []
        for i, own in enumerate(look.textures):
            slot, texture = (TEXTURE_SLOTS[i], own) if own else used[0]  # the shader reads only the slots in use
            record["rows"][2 * i : 2 * i + 2] = np.c_[texture.uv_matrix(), [texture.uv_set] * 2]
            record["grids"][i, :2] = texture.grid
            view = self.textures.views[texture.image, slot in SRGB_SLOTS]
            resources += [view, texture_sampler(self._device, texture)]
        uniform = buffer_with(self._device, data=record.tobytes(), usage=UNIFORM)
        entries = [{"binding": i, "resource": each} for i, each in enumerate([uniform, *resources])]
        bindings = self._device.create_bind_group(layout=texture_layout(self._device).handle, entries=entries)
        is_tiled = any(texture.grid != (1, 1) for _, texture in used)
        return Group((*flags, "TEXTURED") + ("TILING",) * is_tiled, bindings)


def texture_layout(device: wgpu.GPUDevice) -> Layout:
    """The bindings of `texturing.wgsl`: a texture and a sampler for each of `TEXTURE_SLOTS`."""
    slots = "color", "finish", "normal", "occlusion", "emissive", "transmission"
    kinds = {f"{slot}_{name}": kind for slot in slots for name, kind in (("texture", "float"), ("sampler", "sampler"))}
    return layout(device, "FRAGMENT", texturing="uniform", **kinds)


def chart_layout(device: wgpu.GPUDevice) -> Layout:
    """The binding of `btf_mapping.wgsl`."""
    return layout(device, "VERTEX", charts="read")


def _look(material: Material) -> _Look:
    return _Look(
        _CLOUD_MODES.get(type(material)) or coverage_mode(material),
        tuple(textures_of(material).values()),
        material.normal_scale if material.normal_texture else 1,
        material.occlusion_strength if material.occlusion_texture else 1,
        transmission_of(material) > 0,
        btf_of(material) is not None,
    )


def _used_slots(look: _Look) -> list[tuple[str, Texture]]:
    return [(slot, texture) for slot, texture in zip(TEXTURE_SLOTS, look.textures, strict=True) if texture]


def _factors(material: Material, means: dict[Picture, Array], measured: "list[MeasuredBrdf]") -> tuple[object, ...]:
    finish, flags = _finish(material, measured)
    mean: tuple[float, ...]
    color = mean = (*color_of(material), material.opacity if coverage_mode(material) != "opaque" else 1.0)
    if (texture := textures_of(material)["color_texture"]) and (picture := (texture.image, True)) in means:
        mean = tuple(color * np.where([True] * 3 + [coverage_mode(material) != "opaque"], means[picture], 1))
    mean = (*mean[:3], mean[3] * (1 - transmission_of(material) * (1 - material.metallic) * min(*mean[:3], 1)))
    return color, mean, material.emissive, material.alpha_cutoff, finish, _UNLIT if material.unlit else flags


def _finish(material: Material, measured: "list[MeasuredBrdf]") -> tuple[tuple[float, ...], int]:
    """With its flags. The other models have no clear coat, and keep their number in its place."""
    if material.type == "standard":
        return (material.roughness, material.metallic, material.clearcoat, transmission_of(material)), 0
    if material.type in ("diffuse", "btf", "mirror"):
        return ((0, 1, 0, 0), 0) if material.type == "mirror" else ((1, 0, 0, 0), _MATT)
    brdf = measurement(material)
    model = len(_CLASSIC) + measured.index(brdf) if brdf else _CLASSIC.index(material.type)
    return (material.roughness, material.metallic, model / _LAST_MODEL, 0), _OTHER_MODEL
