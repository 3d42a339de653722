"""Render bundles for the draws that every frame repeats. Each call into wgpu-py costs tens of microseconds."""

from collections.abc import Callable, Hashable
from typing import Any

import wgpu

_KEPT = 256


class Bundles:
    """The most recently used bundles. They keep what they bind alive, so each renderer has its own."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._known: dict[Hashable, wgpu.GPURenderBundle | None] = {}  # None for commands that have come only once

    def find(
        self, key: Hashable, record: Callable[[Any], object], target: dict[str, Any]
    ) -> wgpu.GPURenderBundle | None:
        """The bundle of some commands, or None if they are new. `target` is the descriptor of their render pass."""
        depth = target.get("depth_stencil_attachment") or {}
        key = key, (is_read_only := depth.get("depth_read_only", False))
        if key not in self._known:
            if len(self._known) >= _KEPT:
                del self._known[next(iter(self._known))]
            self._known[key] = None
            return None
        if (bundle := self._known.pop(key)) is None:
            recording = self._device.create_render_bundle_encoder(
                color_formats=[each["view"].texture.format for each in target["color_attachments"]],
                depth_stencil_format=depth["view"].texture.format if depth else None,
                depth_read_only=is_read_only,
                stencil_read_only=True,
            )
            record(recording)
            bundle = recording.finish()
        self._known[key] = bundle  # now the latest
        return bundle

    def clear(self) -> None:
        self._known.clear()
