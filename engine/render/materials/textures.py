"""Materials' pictures on the GPU, streamed by mip level within a budget."""

import heapq
from collections.abc import Collection, Iterable
from concurrent.futures import Future
from functools import cache

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.core.color import srgb_to_linear
from veduta.core.errors import VedutaError
from veduta.core.jobs import threads
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import upload
from veduta.gpu.device import is_out_of_memory
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, screen_pass, screen_pipeline
from veduta.gpu.quirks import is_software
from veduta.materials.image import Image, bled, mip_level
from veduta.materials.texture import Texture

Picture = tuple[Image, bool]  # and whether it is sRGB
Size = tuple[int, int]

_LEAST = 64  # texels along the longer side: kept of every picture, seen or not
_WRAPS = {"repeat": "repeat", "clamp": "clamp-to-edge", "mirror": "mirror-repeat"}


class Textures:
    """The GPU's textures. Each is held from the finest mip level that was needed, and is one flat texel until then."""

    def __init__(self, device: wgpu.GPUDevice, budget: int) -> None:
        self._device, self._budget = device, budget
        self._textures: dict[Picture, wgpu.GPUTexture] = {}
        self._largest: dict[Picture, Size] = {}
        self._plan: dict[Picture, Size] = {}
        self._coming: dict[Picture, Future[Array]] = {}
        self._wanted: dict[Picture, Size] = {}
        self._cut_outs: set[Picture] = set()
        self.views: dict[Picture, wgpu.GPUTextureView] = {}
        self.means: dict[Picture, Array] = {}  # linear RGBA, of those that have come
        self.errors: list[VedutaError] = []
        self.reserved_bytes = 0

    @property
    def size_bytes(self) -> int:
        return sum(_byte_count(each.size) for each in self._textures.values())

    @property
    def is_busy(self) -> bool:
        return bool(self._coming)

    def hold(self, pictures: Iterable[Picture], cut_outs: Collection[Picture] = ()) -> None:
        """Keep these pictures, and free all others. No material shows the colour of a clear texel of the `cut_outs`."""
        for picture in self._cut_outs.symmetric_difference(cut_outs):
            self._plan.pop(picture, None)
        self._cut_outs = set(cut_outs)
        longest = self._device.limits["max-texture-dimension-2d"]
        self._largest = {picture: _within(picture[0].size, longest) for picture in pictures}
        for picture in self._textures.keys() - self._largest.keys():
            self._textures.pop(picture).destroy()
            for table in (self.views, self.means, self._plan, self._coming):
                table.pop(picture, None)
        for picture in self._largest.keys() - self._textures.keys():
            self._replace(picture, np.array([[(188, 188, 188, 255) if picture[1] else (128, 128, 255, 255)]], np.uint8))
        self.reserved_bytes = min(sum(map(_byte_count, self._largest.values())), self._budget)
        self._wanted, self.errors = {}, []

    def stream(self, texels: dict[Picture, float], *, wait: bool) -> bool:
        """Work towards each picture's wanted longer side, in texels. Returns whether any of `views` has changed."""
        wanted = {each: _within(size, max(2 * texels.get(each, 0), _LEAST)) for each, size in self._largest.items()}
        changed = self._receive(wait=False)
        while True:
            if not self._coming and wanted != self._wanted:
                self._ask(wanted)
            if not (wait and self._coming):
                return changed
            changed |= self._receive(wait=True)

    def _ask(self, wanted: dict[Picture, Size]) -> None:
        """What is there stays while there is room. When there is none, the largest are halved until all fit."""
        self._wanted, plan = wanted, {each: max(size, self._plan.get(each, size)) for each, size in wanted.items()}
        if sum(map(_byte_count, plan.values())) > self._budget:
            plan = dict(zip(wanted, _fitted(list(wanted.values()), self._budget), strict=True))
        changes = [each for each in plan if plan[each] != self._plan.get(each)]
        changes.sort(key=lambda each: _byte_count(plan[each]) - _byte_count(self._textures[each].size))
        self._plan = plan
        self._coming = {each: threads().submit(_decode, each, plan[each], each in self._cut_outs) for each in changes}

    def _receive(self, *, wait: bool) -> bool:
        """Upload the decoded pictures in order, so that those that shrink have made room for those that grow."""
        count = len(self._coming)
        for picture, future in list(self._coming.items()):
            if not (wait or future.done()):
                break
            del self._coming[picture]
            try:
                pixels = future.result()
            except VedutaError as error:
                self.errors.append(error)
                continue
            try:
                self._replace(picture, pixels)
            except wgpu.GPUError as error:
                if not is_out_of_memory(error) or pixels.shape[:2] == (1, 1):
                    raise
                self._make_do_with(self.size_bytes + _byte_count(pixels.shape) // 2)
                break
            samples = pixels[:: 1 + len(pixels) // 32, :: 1 + pixels.shape[1] // 32].reshape(-1, 4) / 255
            self.means[picture] = np.c_[srgb_to_linear(samples[:, :3]), samples[:, 3]].mean(axis=0)
        return len(self._coming) < count

    def _make_do_with(self, budget: int) -> None:
        """The GPU has less memory than it was said to: plan anew."""
        self._budget = min(budget, self._budget * 3 // 4)
        self._plan = {each: texture.size[:2] for each, texture in self._textures.items() if each in self.means}
        self._coming, self._wanted = {}, {}

    def _replace(self, picture: Picture, pixels: Array) -> None:
        texture = self._create(pixels, picture[1])
        if picture in self._textures:
            self._textures[picture].destroy()
        self._textures[picture], self.views[picture] = texture, texture.create_view()

    def _create(self, pixels: Array, is_srgb: bool) -> wgpu.GPUTexture:
        device, (height, width, _) = self._device, pixels.shape
        texture = device.create_texture(
            size=(width, height, 1),
            format="rgba8unorm-srgb" if is_srgb else "rgba8unorm",
            usage="TEXTURE_BINDING|COPY_DST|RENDER_ATTACHMENT",
            mip_level_count=max(width, height).bit_length(),
        )
        upload(device, texture, pixels)
        bindings = Bindings(device, "FRAGMENT", source="float", linear_sampler="sampler")
        pipeline = screen_pipeline(device, "resample", "resample", (bindings.layout,), texture.format)
        levels = [texture.create_view(base_mip_level=i, mip_level_count=1) for i in range(texture.mip_level_count)]
        encoder = Encoder(device)
        for larger, smaller in zip(levels, levels[1:], strict=False):  # noqa: RUF007
            screen_pass(
                encoder,
                attachment(smaller, (0, 0, 0, 0)),
                pipeline,
                bindings(source=larger, linear_sampler=sampler(device)),
            )
        encoder.submit()
        return texture


def _within(size: Size, longest: float) -> Size:
    while max(size) > longest:
        size = _halved(size)
    return size


def _fitted(sizes: list[Size], budget: int) -> list[Size]:
    total, largest = sum(map(_byte_count, sizes)), sorted((-_byte_count(size), i) for i, size in enumerate(sizes))
    while total > budget and sizes[largest[0][1]] != (1, 1):
        minus_bytes, i = largest[0]
        sizes[i] = _halved(sizes[i])
        total += minus_bytes + _byte_count(sizes[i])
        heapq.heapreplace(largest, (-_byte_count(sizes[i]), i))
    return sizes


@cache
def sampler(
    device: wgpu.GPUDevice, wrap: tuple[str, str] = ("clamp", "clamp"), filter: str = "linear", anisotropy: int = 1
) -> wgpu.GPUSampler:
    return device.create_sampler(
        address_mode_u=_WRAPS[wrap[0]],
        address_mode_v=_WRAPS[wrap[1]],
        mag_filter="linear" if filter == "linear" else "nearest",
        min_filter="nearest" if filter == "point" else "linear",
        lod_max_clamp=0.01 if filter == "point" else 32,
        mipmap_filter="linear",
        max_anisotropy=anisotropy,
    )


def texture_sampler(device: wgpu.GPUDevice, texture: Texture) -> wgpu.GPUSampler:
    """A software driver takes many times as long for anisotropic reads."""
    is_plain = texture.filter != "linear" or is_software(device)
    return sampler(device, texture.wrap, texture.filter, 1 if is_plain else 16)


def _decode(picture: Picture, size: Size, is_cut_out: bool) -> Array:
    image, is_srgb = picture
    pixels = bled(image.pixels()) if is_cut_out else image.pixels()
    return pixels if pixels.shape[1::-1] == size else mip_level(pixels, size, is_srgb)


def _halved(size: Size) -> Size:
    return max(size[0] // 2, 1), max(size[1] // 2, 1)


def _byte_count(size: tuple[int, ...]) -> int:
    return size[0] * size[1] * 16 // 3
