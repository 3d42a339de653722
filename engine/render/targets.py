"""The textures that a frame is drawn into. Each is made when it is first used."""

from collections.abc import Callable
from typing import NamedTuple

import wgpu

from veduta.gpu.pipelines import DEPTH_FORMAT

SURFACE_FORMAT = "rgba32uint"
ID_FORMAT = "rg32uint"
RADIANCE_FORMAT = "rgba16float"  # times the exposure, which keeps any light within half floats
PICTURE_FORMAT = "rgba8unorm"

Rectangle = tuple[int, int, int, int]  # the first column and row, the width and the height


class GBuffer(NamedTuple):
    """The textures of a G-buffer. Only depth is cleared: where that is zero, the others hold rubbish."""

    surface: wgpu.GPUTextureView | None
    ids: wgpu.GPUTextureView | None
    depth: wgpu.GPUTextureView
    rays: wgpu.GPUTextureView | None = None  # where a reflector's pixels see it, as `reflect_rays.wgsl` says
    mirrored: wgpu.GPUTextureView | None = None  # what its own reflectors show: see `reflect_mirrored.wgsl`
    draws: wgpu.GPUBuffer | None = None  # what `ids` count in. Baked light needs it


class Targets:
    """Named textures of one size."""

    def __init__(self, device: wgpu.GPUDevice, size: tuple[int, int]) -> None:
        self.device, self.size = device, size
        self._views: dict[str, wgpu.GPUTextureView] = {}
        self.shade_radiance: Callable[[], None] | None = None  # if the frame in them has put that off
        self.shows: object = None  # a token of the resting view whose pixel centres the G-buffer holds

    def begin_drawing(self) -> None:
        """Forget the frame that was in them."""
        self.shade_radiance = self.shows = None

    def view(self, name: str, format: str, shrink: int = 1) -> wgpu.GPUTextureView:
        if name not in self._views:
            usage = "RENDER_ATTACHMENT|TEXTURE_BINDING" + "|COPY_SRC|COPY_DST" * (format != DEPTH_FORMAT)
            size = *(-(-each // shrink) for each in self.size), 1
            texture = self.device.create_texture(label=name, size=size, format=format, usage=usage)
            self._views[name] = texture.create_view()
        return self._views[name]

    def layers(self, name: str, format: str, count: int) -> list[wgpu.GPUTextureView]:
        """An array of textures: the whole to read, and then each layer to draw into."""
        if name not in self._views:
            usage = "RENDER_ATTACHMENT|TEXTURE_BINDING"
            texture = self.device.create_texture(label=name, size=(*self.size, count), format=format, usage=usage)
            self._views[name] = texture.create_view(dimension="2d-array")
            for i in range(count):
                self._views[f"{name} {i}"] = texture.create_view(
                    dimension="2d", base_array_layer=i, array_layer_count=1
                )
        return [self._views[name], *(self._views[f"{name} {i}"] for i in range(count))]

    @property
    def gbuffer(self) -> GBuffer:
        return GBuffer(
            self.view("surface", SURFACE_FORMAT), self.view("ids", ID_FORMAT), self.view("depth", DEPTH_FORMAT)
        )

    @property
    def radiance(self) -> wgpu.GPUTextureView:
        """Alpha is the share that is unlit, and escapes the tone map."""
        return self.view("radiance", RADIANCE_FORMAT)

    @property
    def mapped(self) -> wgpu.GPUTextureView:
        return self.view("tone-mapped", RADIANCE_FORMAT)

    @property
    def picture(self) -> wgpu.GPUTextureView:
        return self.view("picture", PICTURE_FORMAT)

    def close(self) -> None:
        self.shade_radiance = None
        while self._views:
            self._views.popitem()[1].texture.destroy()
