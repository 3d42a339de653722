"""Two frames in flight: the CPU records a frame while the GPU still draws the last, and read-backs arrive late.

wgpu-py polls on a thread for as long as any promise is open, and a blocking poll holds up every submission. So no
promise is left open here. A frame's read-backs are mapped just before the frame after the next is submitted. By then
the GPU has normally finished it, and mapping returns at once; if not, that is the wait which keeps the CPU from
running ahead.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Bytes
from veduta.gpu.counters import counters
from veduta.gpu.encoder import Encoder

MOST_FRAMES = 2
_MOST_SPARES = 12


class _ReadBack(NamedTuple):
    buffer: wgpu.GPUBuffer
    deliver: Callable[[Bytes], None]


class _Frame(NamedTuple):
    number: int
    read_backs: list[_ReadBack]
    fence: wgpu.GPUBuffer | None  # if it has no read-back: a buffer that can be mapped once the frame is finished


class FramesInFlight:
    """The frames that have been submitted and are not known to be finished."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._frames: deque[_Frame] = deque()
        self._read_backs: list[_ReadBack] = []  # of the frame that is being recorded
        self._spares: list[wgpu.GPUBuffer] = []
        self._fences = [device.create_buffer(size=4, usage="MAP_WRITE|COPY_SRC") for _ in range(MOST_FRAMES + 1)]
        self._sink = device.create_buffer(size=4, usage="COPY_DST")
        self._submitted = self._finished = 0

    def read_back(self, encoder: Encoder, source: wgpu.GPUBuffer, size: int, deliver: Callable[[Bytes], None]) -> None:
        """Copy the first bytes of `source` at this point of the frame. A later frame hands them to `deliver`."""
        if (buffer := next((each for each in self._spares if each.size == size), None)) is None:
            buffer = self._device.create_buffer(size=size, usage="COPY_DST|MAP_READ")
        else:
            self._spares.remove(buffer)
        encoder.copy_buffer_to_buffer(source, 0, buffer, 0, size)
        self._read_backs.append(_ReadBack(buffer, deliver))

    def begin_frame(self) -> None:
        """Deliver the read-backs of the frames that someone has waited for."""
        self._read_backs = []  # those of a frame that failed were never submitted
        while self._frames and self._frames[0].number <= self._finished:
            self._retire()

    def submit_frame(self, encoder: Encoder) -> None:
        """Submit the end of a frame, once at most one other is unfinished."""
        self._submitted += 1
        fence = None if self._read_backs else self._fences[self._submitted % len(self._fences)]
        if fence is not None:
            encoder.copy_buffer_to_buffer(fence, 0, self._sink, 0, 4)
        while len(self._frames) >= MOST_FRAMES:
            self._retire()
        encoder.submit()
        self._frames.append(_Frame(self._submitted, self._read_backs, fence))
        self._read_backs = []

    def wait(self) -> None:
        """Block until the GPU has finished all that was submitted."""
        submitted = self._submitted
        counters.waits += 1
        self._device.queue.on_submitted_work_done_sync()
        self._finished = submitted

    def _retire(self) -> None:
        number, read_backs, fence = self._frames.popleft()
        if fence is not None and number > self._finished:
            fence.map_sync("WRITE")
            fence.unmap()
        for buffer, deliver in read_backs:
            buffer.map_sync("READ")
            data = np.frombuffer(buffer.read_mapped(), np.uint8)
            buffer.unmap()
            self._spares = [*self._spares[1 - _MOST_SPARES :], buffer]
            deliver(data)
