"""Groups of materials that are drawn together, because they share their textures and their alpha mode."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Floats
from veduta.gpu.bindings import Layout, layout
from veduta.gpu.buffers import UNIFORM, buffer_with
from veduta.materials.standard import SRGB_SLOTS, TEXTURE_SLOTS
from veduta.materials.texture import Texture
from veduta.render.materials.records import TEXTURING
from veduta.render.materials.textures import Picture, Textures, texture_sampler

_SHARPNESS = 2.0  # a cluster's UVs are measured as a whole, and some of its triangles are more magnified


class GroupKey(NamedTuple):
    """What the materials of a group have in common."""

    mode: str  # the alpha mode, or the kind of billboard: the shader's flags, in lower case
    textures: tuple[Texture | None, ...]  # for each of `TEXTURE_SLOTS`
    normal_scale: float
    occlusion_strength: float
    is_glass: bool
    is_btf: bool

    @property
    def is_blended(self) -> bool:
        return self.mode == "blend" or self.is_glass

    @property
    def pictures(self) -> list[tuple[Picture, Texture]]:
        """The picture and the texture of each slot that has one."""
        slots = zip(TEXTURE_SLOTS, self.textures, strict=True)
        return [((texture.image, slot in SRGB_SLOTS), texture) for slot, texture in slots if texture]


class Group(NamedTuple):
    flags: tuple[str, ...]  # for the shader
    bindings: wgpu.GPUBindGroup | None


_UNUSED = Group(("OPAQUE",), None)


class Groups:
    """Numbers the groups, with the blended ones last, and binds their textures.

    A group that has lost its last material leaves a gap for the next new one. So numbers change only when an opaque
    group is added, there is no gap, and there are blended ones: those then move up.
    """

    def __init__(self, device: wgpu.GPUDevice, textures: Textures) -> None:
        self._device, self._textures = device, textures
        self.listed: list[Group] = []  # replaced, and never changed in place
        self.first_blended = 0
        self.numbers: dict[GroupKey, int] = {}
        self._keys: list[GroupKey | None] = []  # by number
        self._users: Counter[GroupKey] = Counter()
        self._views: dict[GroupKey, list[wgpu.GPUTextureView]] = {}  # those that each textured group has bound

    @property
    def is_textured(self) -> bool:
        return bool(self._views)

    def update(self, added: list[GroupKey], removed: list[GroupKey], charts: wgpu.GPUBindGroup | None) -> None:
        """Count these materials' keys in and out. `charts` is what the groups of BTFs bind."""
        self._users.update(added)
        self._users.subtract(removed)
        gone = [key for key in dict.fromkeys(removed) if not self._users[key]]
        new = [key for key in dict.fromkeys(added) if key not in self.numbers]
        if not (gone or new):
            return
        listed = self.listed.copy()
        for key in gone:
            number = self.numbers.pop(key)
            self._keys[number], listed[number] = None, _UNUSED
            self._views.pop(key, None)
            del self._users[key]
        self._number(new, listed)
        if any(any(key.textures) for key in (*gone, *new)):
            self._hold_pictures()
        for key in new:
            listed[self.numbers[key]] = Group(("BTF",), charts) if key.is_btf else self._group(key)
        self.listed = listed

    def stream(self, pixels_per_uv: Floats, *, wait: bool) -> list[int]:
        """Bring each group's textures towards the size that it is seen at. Returns the groups that got new ones."""
        texels: dict[Picture, float] = {}
        for key, pixels in zip(self._keys, pixels_per_uv.tolist(), strict=True):
            for picture, texture in key.pictures if key and pixels else ():
                width, height = texture.image.size
                repeats = max(min(width * abs(texture.scale[0]), height * abs(texture.scale[1])), 1e-9)
                needed = np.inf if texture.filter == "point" else _SHARPNESS * pixels * max(width, height) / repeats
                texels[picture] = max(texels.get(picture, 0), needed)
        if not self._textures.stream(texels, wait=wait):
            return []
        stale = [key for key, views in self._views.items() if views != self._views_of(key)]
        listed = self.listed.copy()
        for key in stale:
            listed[self.numbers[key]] = self._group(key)
        self.listed = listed
        return [self.numbers[key] for key in stale]

    def _number(self, new: list[GroupKey], listed: list[Group]) -> None:
        """Give each new key a gap among the groups of its class, and make room in `listed` if there are too few."""
        has_gaps = len(self.numbers) < len(self._keys)
        for is_blended in (False, True):
            keys = [key for key in new if key.is_blended == is_blended]
            span = range(self.first_blended, len(self._keys)) if is_blended else range(self.first_blended)
            gaps = [number for number in span if self._keys[number] is None] if has_gaps and keys else []
            if (more := len(keys) - len(gaps)) > 0:
                end = span.stop
                self._keys[end:end], listed[end:end] = [None] * more, [_UNUSED] * more
                self.numbers.update((key, number) for number, key in enumerate(self._keys[end:], end) if key)
                self.first_blended += 0 if is_blended else more
                gaps += range(end, end + more)
            for key, number in zip(keys, gaps, strict=False):
                self._keys[number], self.numbers[key] = key, number

    def _hold_pictures(self) -> None:
        """Tell the textures which pictures are in use.

        A cut-out is only ever the colour of materials that heed alpha.
        """
        uses = [
            (picture, i == 0 and key.textures[0] is not None and key.mode != "opaque")
            for key in self.numbers
            for i, (picture, _) in enumerate(key.pictures)
        ]
        pictures = [picture for picture, _ in uses]
        self._textures.hold(pictures, {*pictures} - {picture for picture, is_cut_out in uses if not is_cut_out})

    def _views_of(self, key: GroupKey) -> list[wgpu.GPUTextureView]:
        return [self._textures.views[picture] for picture, _ in key.pictures]

    def _group(self, key: GroupKey) -> Group:
        used = [(slot, texture) for slot, texture in zip(TEXTURE_SLOTS, key.textures, strict=True) if texture]
        flags = (*key.mode.upper().split(), *(slot.upper() for slot, _ in used)) + ("GLASS",) * key.is_glass
        if not used:
            return Group(flags, None)
        self._views[key] = self._views_of(key)
        record = np.zeros((), TEXTURING)
        record["normal_scale"], record["occlusion_strength"] = key.normal_scale, key.occlusion_strength
        resources = []
        for i, own in enumerate(key.textures):
            slot, texture = (TEXTURE_SLOTS[i], own) if own else used[0]  # the shader reads only the slots in use
            record["rows"][2 * i : 2 * i + 2] = np.c_[texture.uv_matrix(), [texture.uv_set] * 2]
            record["grids"][i, :2] = texture.grid
            view = self._textures.views[texture.image, slot in SRGB_SLOTS]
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
