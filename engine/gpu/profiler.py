"""The GPU time of each pass of a frame, measured every few frames without waiting for the result."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import wgpu

from veduta.core.arrays import Bytes
from veduta.gpu.buffers import read_buffer
from veduta.gpu.encoder import Encoder
from veduta.gpu.in_flight import FramesInFlight
from veduta.gpu.timestamps import FEATURE, PassTimer

_EVERY = 8  # frames: queries and their read-back cost the drawing thread a few tenths of a millisecond


class Profiler:
    """`milliseconds` holds the latest measurement by label. It stays empty on a device without timestamps.

    wgpu-py does not tell how long a tick is, so the GPU's clock is compared with the CPU's. A frame starts on the GPU
    no earlier than it was begun, so each comparison gives a lower bound, and the largest is the best.
    """

    def __init__(self, device: wgpu.GPUDevice, in_flight: FramesInFlight) -> None:
        self._in_flight, self._frames = in_flight, 0
        self._timer = PassTimer(device) if FEATURE in device.features else None
        self._origin = _clocks(device, self._timer) if self._timer else (0, 0)
        self._tick = 0.0  # nanoseconds
        self.milliseconds: dict[str, float] = {}

    def label(self, name: str) -> None:
        """Book the passes that follow to this name."""
        if self._timer:
            self._timer.label = name

    @contextmanager
    def frame(self, encoder: Encoder) -> Iterator[None]:
        """Round the recording of a frame, whose last commands `encoder` holds."""
        self._frames += 1
        if (timer := self._timer) is None or self._frames % _EVERY != 1:
            yield
            return
        with timer.timing():
            yield
        if labels := timer.labels:
            now = time.perf_counter_ns()
            self._in_flight.read_back(encoder, *timer.resolve(encoder), lambda data: self._receive(labels, now, data))

    def _receive(self, labels: list[str], recorded_at: int, timestamps: Bytes) -> None:
        starts, ends = timestamps.view(np.int64).reshape(-1, 2).T
        if self._origin[1] and (ticks := int(ends.max()) - self._origin[1]) > 0:
            self._tick = max(self._tick, (recorded_at - self._origin[0]) / ticks)
        tick = self._tick if self._tick > 2 else 1.0  # most drivers count nanoseconds, and the others ten or more
        totals = dict.fromkeys(labels, 0.0)
        for label, elapsed in zip(labels, np.maximum(ends - starts, 0).tolist(), strict=True):
            totals[label] += elapsed * tick * 1e-6
        self.milliseconds = totals


def _clocks(device: wgpu.GPUDevice, timer: PassTimer) -> tuple[int, int]:
    """The CPU's nanoseconds and the GPU's ticks, now. The ticks are zero where an empty pass is not timed."""
    encoder, readable = Encoder(device), device.create_buffer(size=16, usage="COPY_DST|MAP_READ")
    with timer.timing():
        encoder.begin_compute_pass().end()
    encoder.copy_buffer_to_buffer(timer.resolve(encoder)[0], 0, readable, 0, 16)
    encoder.submit()
    ticks = int(read_buffer(readable).view(np.int64)[1])
    return time.perf_counter_ns(), ticks
