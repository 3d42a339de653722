"""Recording and submitting commands. All of Veduta's go through here, so that they are counted and can be timed."""

from collections.abc import Callable, Hashable
from typing import Any

import wgpu

from veduta.gpu.bundles import Bundles
from veduta.gpu.counters import counters
from veduta.gpu.quirks import computes_too_soon
from veduta.gpu.timestamps import next_timestamps

# Windows resets a GPU that spends 2 s on one submission. This is four lamps over a 4K picture.
FRAGMENTS_PER_SUBMISSION = 2**25


class _Wrapper:
    """Has every method of the wgpu object in `handle`."""

    handle: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(self.handle, name)


class RenderPass(_Wrapper):
    """A `wgpu.GPURenderPassEncoder` that counts its draws."""

    def __init__(self, encoder: "Encoder", descriptor: dict[str, Any]) -> None:
        self._encoder = encoder
        self._begin(descriptor)

    def _begin(self, descriptor: dict[str, Any]) -> None:
        self._descriptor, self._encoder.has_drawn = descriptor, True
        self.handle = self._encoder.handle.begin_render_pass(**descriptor, timestamp_writes=next_timestamps())

    def make_room(self, fragments: int) -> None:
        """Announce a costly draw. If the submission is full, submit it and go on in a new pass, with no state set."""
        encoder = self._encoder
        if encoder.fragments and encoder.fragments + fragments > FRAGMENTS_PER_SUBMISSION:
            self.handle.end()
            encoder.submit()
            colors = [_keeping(each) for each in self._descriptor["color_attachments"]]
            depth = (depth := self._descriptor.get("depth_stencil_attachment")) and _keeping(depth)
            self._begin(self._descriptor | {"color_attachments": colors, "depth_stencil_attachment": depth})
        encoder.fragments += fragments

    def draw(self, vertices: int, instances: int = 1) -> None:
        counters.draw_calls += 1
        self.handle.draw(vertices, instances)

    def draw_indexed_indirect(self, buffer: wgpu.GPUBuffer, offset: int) -> None:
        counters.draw_calls += 1
        self.handle.draw_indexed_indirect(buffer, offset)

    def replay(self, key: Hashable, record: Callable[[Any], object], draws: int = 1) -> None:
        """Have `record` set the state for so many draws, and make them, on the wgpu encoder that it is given.

        Commands of equal `key` must be equal. If the encoder has `Bundles`, those that come a second time are kept as a
        render bundle, and from then on cost one call. Afterwards no pipeline, bind group or buffer is set.
        """
        counters.draw_calls += draws
        bundles = self._encoder.bundles
        if bundles is not None and (bundle := bundles.find(key, record, self._descriptor)) is not None:
            self.handle.execute_bundles([bundle])
        else:
            record(self.handle)


def _keeping(attachment: dict[str, Any]) -> dict[str, Any]:
    """The attachment, loaded where it was cleared."""
    return {key: "load" if key.endswith("load_op") else value for key, value in attachment.items()}


class ComputePass(_Wrapper):
    """A `wgpu.GPUComputePassEncoder` that counts its dispatches."""

    def __init__(self, handle: wgpu.GPUComputePassEncoder) -> None:
        self.handle = handle

    def dispatch_workgroups(self, x: int, y: int = 1, z: int = 1) -> None:
        counters.draw_calls += 1
        self.handle.dispatch_workgroups(x, y, z)

    def dispatch_workgroups_indirect(self, buffer: wgpu.GPUBuffer, offset: int) -> None:
        counters.draw_calls += 1
        self.handle.dispatch_workgroups_indirect(buffer, offset)


class Encoder(_Wrapper):
    """A `wgpu.GPUCommandEncoder` that can go on recording after `submit`.

    Writes to a buffer take effect at the next submission, so submit before writing over what a recorded pass reads.
    """

    def __init__(self, device: wgpu.GPUDevice, bundles: Bundles | None = None) -> None:
        self._device, self.bundles = device, bundles
        self._recording: wgpu.GPUCommandEncoder | None = None
        self.fragments = 0  # that `RenderPass.make_room` has announced since the last submission
        self.has_drawn = False  # since the last submission

    @property
    def handle(self) -> wgpu.GPUCommandEncoder:
        if self._recording is None:
            self._recording = self._device.create_command_encoder()
        return self._recording

    def begin_render_pass(self, **descriptor: Any) -> RenderPass:
        return RenderPass(self, descriptor)

    def begin_compute_pass(self) -> ComputePass:
        if self.has_drawn and computes_too_soon(self._device):
            self.submit()
        return ComputePass(self.handle.begin_compute_pass(timestamp_writes=next_timestamps()))

    def submit(self) -> None:
        """Hand what has been recorded, if anything, to the queue."""
        if (recording := self._recording) is not None:
            self._recording, self.fragments, self.has_drawn = None, 0, False
            self._device.queue.submit([recording.finish()])
