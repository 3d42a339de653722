"""A frame's textures as arrays, fetched when they are first needed, or before the textures are used again."""

from functools import cached_property
from typing import Any

import numpy as np

from veduta.core.arrays import Array, DepthImage, IdImage, Indices, NormalImage, Pixels, RadianceImage
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import download
from veduta.gpu.device import gpu_errors
from veduta.gpu.encoder import Encoder
from veduta.gpu.in_flight import FramesInFlight
from veduta.gpu.pipelines import attachment, screen_pass, screen_pipeline
from veduta.render.targets import Targets
from veduta.render.visibility.draws import Draws


class Readback:
    """A frame's pictures. Methods that take `pixels` take an index into them: `(row, column)`, or `...` for all."""

    def __init__(self, targets: Targets, draws: list[Draws], exposure: float, in_flight: FramesInFlight) -> None:
        self.in_flight = in_flight
        self.targets, self.exposure, self.is_detached = targets, exposure, False
        self._drawn = [(each.placements, each.records["cluster"]) for each in draws]

    def detach(self) -> None:
        """Fetch every picture now, since the textures are about to be drawn over."""
        _ = self.picture, self.radiance, self.ids, self.geometry
        self.is_detached = True

    @cached_property
    def picture(self) -> Pixels:
        return self._download(self.targets.picture, np.uint8, 4)

    @cached_property
    def radiance(self) -> RadianceImage:
        if self.targets.shade_radiance:
            with gpu_errors():
                self.targets.shade_radiance()
        return self._download(self.targets.radiance, np.float16, 4)

    @cached_property
    def ids(self) -> IdImage:
        """H x W x 2: the number of each pixel's draw, and its CAD face."""
        return self._download(self.targets.gbuffer.ids, np.int32, 2)

    @property
    def stored_depth(self) -> DepthImage:
        return self.geometry[..., 0].view(np.float32)

    def placements(self, pixels: Any) -> IdImage:
        words = self.ids[..., 0][pixels]
        is_proxy = (self.stored_depth[pixels] > 0) & (words < 0)  # which names its placement itself
        return np.where(is_proxy, words & 0x7FFFFFFF, self.placement_of_draw[self._draws(pixels)])

    def clusters(self, pixels: Any) -> IdImage:
        return np.where(self.stored_depth[pixels] == 0, -1, self.cluster_of_draw[self._draws(pixels)].astype(np.int64))

    def normals(self, pixels: Any) -> NormalImage:
        words = np.asarray(self.geometry[..., 1][pixels])
        x, y = ((words << shift >> 16).astype(np.float32) / 32767 for shift in (16, 0))
        z = 1 - np.abs(x) - np.abs(y)
        folded = np.maximum(-z, 0)
        normals = np.stack([x - np.copysign(folded, x), y - np.copysign(folded, y), z], axis=-1)
        return normals / np.linalg.norm(normals, axis=-1, keepdims=True)

    @cached_property
    def placement_of_draw(self) -> Indices:
        return np.concatenate([*(placements for placements, _ in self._drawn), [-1]])

    @cached_property
    def cluster_of_draw(self) -> Indices:
        return np.concatenate([*(clusters for _, clusters in self._drawn), [0]])

    def _draws(self, pixels: Any) -> IdImage:
        return np.where(self.stored_depth[pixels] > 0, np.maximum(self.ids[..., 0][pixels], -1), -1)

    @cached_property
    def geometry(self) -> IdImage:
        """Depth and the normal. OpenGL cannot copy out of a depth texture, so a shader does."""
        device, gbuffer = self.targets.device, self.targets.gbuffer
        inputs = Bindings(device, "FRAGMENT", surfaces="uint", depths="depth")
        with gpu_errors():
            usage = "RENDER_ATTACHMENT|COPY_SRC"
            view = device.create_texture(size=(*self.targets.size, 1), format="rg32uint", usage=usage).create_view()
            pipeline = screen_pipeline(device, "extract", "extract", (inputs.layout,), "rg32uint")
            encoder = Encoder(device)
            screen_pass(encoder, attachment(view), pipeline, inputs(surfaces=gbuffer.surface, depths=gbuffer.depth))
            encoder.submit()
        words = self._download(view, np.int32, 2)
        view.texture.destroy()
        return words

    def _download(self, view: Any, dtype: type, channels: int) -> Array:
        with gpu_errors():
            return download(self.targets.device, view.texture, dtype, channels)
