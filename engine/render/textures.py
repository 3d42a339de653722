"""Materials' pictures on the GPU, with mipmaps, within a budget."""

import heapq
from collections.abc import Iterable
from functools import cache

import wgpu

from veduta.core.arrays import Array
from veduta.core.jobs import run_all
from veduta.materials.image import Image, mip_level
from veduta.materials.texture import Texture
from veduta.render.buffers import upload
from veduta.render.device import is_software
from veduta.render.shaders import Bindings, attachment, screen_pass, screen_pipeline

Picture = tuple[Image, bool]  # and whether it is sRGB
Size = tuple[int, int]

_WRAPS = {"repeat": "repeat", "clamp": "clamp-to-edge", "mirror": "mirror-repeat"}


class Textures:
    def __init__(self, device: wgpu.GPUDevice, budget: int) -> None:
        self._device, self._budget = device, budget
        self._textures: dict[Picture, wgpu.GPUTexture] = {}
        self.views: dict[Picture, wgpu.GPUTextureView] = {}
        self.size_bytes = 0

    def hold(self, pictures: Iterable[Picture]) -> None:
        """From now on, these pictures. The largest are halved until all fit."""
        limit = self._device.limits["max-texture-dimension-2d"]
        sizes = fitted_sizes(list(dict.fromkeys(pictures)), limit, self._budget)
        for picture, texture in list(self._textures.items()):
            if sizes.get(picture) != texture.size[:2]:
                self._textures.pop(picture).destroy()
                del self.views[picture]
        missing = [(picture, size) for picture, size in sizes.items() if picture not in self._textures]
        for (picture, _), pixels in zip(missing, run_all(_decode, missing), strict=True):
            self._textures[picture] = self._create(pixels, picture[1])
            self.views[picture] = self._textures[picture].create_view()
        self.size_bytes = sum(map(_byte_count, sizes.values()))

    def _create(self, pixels: Array, is_srgb: bool) -> wgpu.GPUTexture:
        device, (height, width, _) = self._device, pixels.shape
        texture = device.create_texture(
            size=(width, height, 1),
            format="rgba8unorm-srgb" if is_srgb else "rgba8unorm",
            usage="TEXTURE_BINDING|COPY_DST|RENDER_ATTACHMENT",
            mip_level_count=max(width, height).bit_length(),
        )
        upload(device, texture, pixels)
        bindings = Bindings(device, "FRAGMENT", "float sampler")
        pipeline = screen_pipeline(device, "resample", "resample", (bindings.layout,), texture.format)
        levels = [texture.create_view(base_mip_level=i, mip_level_count=1) for i in range(texture.mip_level_count)]
        encoder = device.create_command_encoder()
        for larger, smaller in zip(levels, levels[1:], strict=False):  # noqa: RUF007
            screen_pass(encoder, attachment(smaller, (0, 0, 0, 0)), pipeline, bindings(larger, sampler(device)))
        device.queue.submit([encoder.finish()])
        return texture


def fitted_sizes(pictures: list[Picture], longest: int, budget: int) -> dict[Picture, Size]:
    sizes = [image.size for image, _ in pictures]
    for i in range(len(sizes)):
        while max(sizes[i]) > longest:
            sizes[i] = _halved(sizes[i])
    total, largest = sum(map(_byte_count, sizes)), sorted((-_byte_count(size), i) for i, size in enumerate(sizes))
    while total > budget and sizes[largest[0][1]] != (1, 1):
        minus_bytes, i = largest[0]
        sizes[i] = _halved(sizes[i])
        total += minus_bytes + _byte_count(sizes[i])
        heapq.heapreplace(largest, (-_byte_count(sizes[i]), i))
    return dict(zip(pictures, sizes, strict=True))


@cache
def sampler(
    device: wgpu.GPUDevice, wrap: tuple[str, str] = ("clamp", "clamp"), magnify: str = "linear", anisotropy: int = 1
) -> wgpu.GPUSampler:
    return device.create_sampler(
        address_mode_u=_WRAPS[wrap[0]],
        address_mode_v=_WRAPS[wrap[1]],
        mag_filter=magnify,
        min_filter="linear",
        mipmap_filter="linear",
        max_anisotropy=anisotropy,
    )


def texture_sampler(device: wgpu.GPUDevice, texture: Texture) -> wgpu.GPUSampler:
    """A software driver takes many times as long for anisotropic reads."""
    is_plain = texture.filter != "linear" or is_software(device)
    return sampler(device, texture.wrap, texture.filter, 1 if is_plain else 16)


def _decode(job: tuple[Picture, Size]) -> Array:
    (image, is_srgb), size = job
    pixels = image.pixels()
    return pixels if pixels.shape[1::-1] == size else mip_level(pixels, size, is_srgb)


def _halved(size: Size) -> Size:
    return max(size[0] // 2, 1), max(size[1] // 2, 1)


def _byte_count(size: Size) -> int:
    return size[0] * size[1] * 16 // 3
