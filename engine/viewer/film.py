"""The viewer's own textures: a copy of the last picture, the mean of a still's samples, and the selection's outline."""

from typing import Any

import numpy as np
import wgpu

from veduta.core.arrays import Mask
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import Buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, cover, screen_pipeline
from veduta.render.frame import Frame, drawn
from veduta.render.materials.textures import sampler
from veduta.render.post.tone_map import RUNNING_MEAN
from veduta.render.targets import PICTURE_FORMAT, RADIANCE_FORMAT, Targets

_MASK_FORMAT = "r8unorm"


class Film:
    """Keeps what the screen shows while the renderer reuses its targets.

    `shown` is the texture to present, or None before the first frame.
    """

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device, self._targets = device, Targets(device, (1, 1))
        self._plain = Bindings(device, "FRAGMENT", source="float", linear_sampler="sampler")
        self._masked = Bindings(device, "FRAGMENT", source="float", linear_sampler="sampler", mask="float")
        self._identities = Bindings(
            device, "FRAGMENT", ids="uint", depths="depth", placement_of_draw="read", selected="read"
        )
        self._draws, self._bits = Buffer(device, "draws", "STORAGE"), Buffer(device, "selection", "STORAGE")
        self.shown: wgpu.GPUTextureView | None = None

    def take(self, frame: Frame) -> None:
        """Copy a frame's tone-mapped picture, and show it."""
        if self._targets.size != frame.size:
            self._targets.close()
            self._targets = Targets(self._device, frame.size)
        self._draw(self._targets.picture, "resample", "copy", self._plain, source=drawn(frame).readback.targets.picture)
        self.shown = self._targets.picture

    def add_sample(self, frame: Frame, count: int, *, is_last: bool) -> None:
        """Average in a still's sample number `count`, counted from 1. The shown picture changes only with the last."""
        mean, sample = self._targets.mapped, drawn(frame).readback.targets.picture
        self._draw(mean, "resample", "resample_srgb", self._plain, source=sample, share=1 / count)
        if is_last:
            self._draw(self._targets.picture, "resample", "encode_srgb", self._plain, source=mean)

    def outline(self, frame: Frame, selected: Mask, *, is_wide: bool) -> None:
        """Show the picture with an outline round the placements that are `selected`: a flag for each snapshot row."""
        self.shown = picture = self._targets.picture
        if not selected.any():
            return
        gbuffer, mask = drawn(frame).readback.targets.gbuffer, self._targets.view("mask", _MASK_FORMAT)
        self._draws.write(drawn(frame).readback.placement_of_draw.astype(np.int32))
        self._bits.write(np.packbits(np.pad(selected, (0, -len(selected) % 32)), bitorder="little"))
        buffers = {"placement_of_draw": self._draws.handle, "selected": self._bits.handle}
        self._draw(mask, "outline", "mark", self._identities, ids=gbuffer.ids, depths=gbuffer.depth, **buffers)
        self.shown = self._targets.view("outlined", PICTURE_FORMAT)
        self._draw(self.shown, "outline_ink", "ink", self._masked, source=picture, mask=mask, flags=("WIDE",) * is_wide)

    def close(self) -> None:
        self._targets.close()
        self.shown = None

    def _draw(
        self,
        target: wgpu.GPUTextureView,
        name: str,
        entry: str,
        bindings: Bindings,
        *,
        flags: tuple[str, ...] = (),
        share: float = 1.0,
        **inputs: Any,
    ) -> None:
        device, format = self._device, target.texture.format
        if bindings is not self._identities:
            inputs["linear_sampler"] = sampler(device)
        blend = RUNNING_MEAN if format == RADIANCE_FORMAT else None
        pipeline = screen_pipeline(device, name, entry, (bindings.layout,), format, flags=flags, blend=blend)
        encoder = Encoder(device)
        drawing = encoder.begin_render_pass(color_attachments=[attachment(target)])
        drawing.set_blend_constant((share,) * 4)
        cover(drawing, pipeline, bindings(**inputs))
        drawing.end()
        encoder.submit()
