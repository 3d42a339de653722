"""The scene's materials on the GPU: a table of factors, and groups that share their textures and alpha mode."""

from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.materials.standard import SRGB_SLOTS, TEXTURE_SLOTS, Material, coverage_mode
from veduta.materials.texture import Texture
from veduta.render.buffers import Buffer
from veduta.render.records import FACTORS, TEXTURING
from veduta.render.shaders import layout
from veduta.render.textures import Picture, Textures, texture_sampler

_UNLIT, _MATT = 1, 2  # as in `gbuffer.wgsl`
_SHARPNESS = 2.0  # a cluster's UVs are measured as a whole, and some of its triangles are more magnified


class _Look(NamedTuple):
    """What the materials of a group have in common."""

    mode: str
    textures: tuple[Texture | None, ...]
    normal_scale: float
    occlusion_strength: float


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
                texels[picture] = max(texels.get(picture, 0), _SHARPNESS * pixels / repeats)
        if self.textures.stream(texels, wait=wait):
            self.groups = [self._group(look) for look in self._looks]
            self._write_factors(self._state[0] or [])

    def _write_factors(self, materials: list[Material]) -> None:
        self.factors.write(np.array([_factors(each, self.textures.means) for each in materials], FACTORS))

    def _update(self, materials: list[Material]) -> None:
        if self._state[0] is materials and self._state[1] == Material.last_edit():
            return
        state = materials, Material.last_edit()
        looks = [_look(material) for material in materials]
        distinct = sorted(dict.fromkeys(looks), key=lambda look: look.mode == "blend")
        if distinct != self._looks:
            self._looks = []
            self.textures.hold(
                (texture.image, slot in SRGB_SLOTS) for look in distinct for slot, texture in _used_slots(look)
            )
            self.groups, self._looks = [self._group(look) for look in distinct], distinct
        numbers = {look: number for number, look in enumerate(distinct)}
        self.first_blended = sum(look.mode != "blend" for look in distinct)
        self.group_of = np.array([numbers[look] for look in looks], np.int32)
        self.is_opaque = np.array([look.mode == "opaque" for look in looks], bool)
        self.is_single_sided = np.array([not each.double_sided for each in materials], bool)
        self.has_clearcoat = any(each.clearcoat for each in materials)
        self.is_textured = any(group.bindings for group in self.groups)
        self.coverage = [
            (look.mode, look.textures[0], each.opacity, each.alpha_cutoff)
            for look, each in zip(looks, materials, strict=True)
        ]
        self._write_factors(materials)
        self._state = state

    def _group(self, look: _Look) -> Group:
        used = _used_slots(look)
        flags = (look.mode.upper(), *(slot.upper() for slot, _ in used))
        if not used:
            return Group(flags, None)
        record = np.zeros((), TEXTURING)
        record["normal_scale"], record["occlusion_strength"] = look.normal_scale, look.occlusion_strength
        resources = []
        for i, own in enumerate(look.textures):
            slot, texture = (TEXTURE_SLOTS[i], own) if own else used[0]  # the shader reads only the slots in use
            record["rows"][2 * i : 2 * i + 2] = np.c_[texture.uv_matrix(), [texture.uv_set] * 2]
            view = self.textures.views[texture.image, slot in SRGB_SLOTS]
            resources += [view, texture_sampler(self._device, texture)]
        uniform = self._device.create_buffer_with_data(data=record.tobytes(), usage="UNIFORM")
        entries = [{"binding": i, "resource": each} for i, each in enumerate([uniform, *resources])]
        bindings = self._device.create_bind_group(layout=texture_layout(self._device), entries=entries)
        return Group((*flags, "TEXTURED"), bindings)


def texture_layout(device: wgpu.GPUDevice) -> wgpu.GPUBindGroupLayout:
    return layout(device, "FRAGMENT", "uniform" + " float sampler" * len(TEXTURE_SLOTS))


def _look(material: Material) -> _Look:
    return _Look(
        coverage_mode(material),
        tuple(getattr(material, slot) for slot in TEXTURE_SLOTS),
        material.normal_scale if material.normal_texture else 1,
        material.occlusion_strength if material.occlusion_texture else 1,
    )


def _used_slots(look: _Look) -> list[tuple[str, Texture]]:
    return [(slot, texture) for slot, texture in zip(TEXTURE_SLOTS, look.textures, strict=True) if texture]


def _factors(material: Material, means: dict[Picture, Array]) -> tuple[object, ...]:
    finish = {"diffuse": (1, 0, 0), "mirror": (0, 1, 0)}.get(
        material.type, (material.roughness, material.metallic, material.clearcoat)
    )
    flags = _UNLIT * material.unlit + _MATT * (material.type == "diffuse")
    mean: tuple[float, ...]
    color = mean = (*material.color, material.opacity if coverage_mode(material) != "opaque" else 1.0)
    if material.color_texture and (picture := (material.color_texture.image, True)) in means:
        mean = tuple(color * np.where([True] * 3 + [coverage_mode(material) != "opaque"], means[picture], 1))
    return color, mean, material.emissive, material.alpha_cutoff, finish, flags
