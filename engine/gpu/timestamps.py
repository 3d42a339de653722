"""GPU time by name, from timestamp queries at the start and the end of each render and compute pass."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import wgpu

FEATURE = "timestamp-query"
_MOST_PASSES = 2048  # of one measurement; WebGPU allows 4096 queries a set


class _Current(threading.local):
    timer: "PassTimer | None" = None


_current = _Current()


def next_timestamps() -> dict[str, Any] | None:
    """The `timestamp_writes` of the next pass that this thread begins, or None if it is not being timed."""
    return _current.timer.next_writes() if _current.timer else None


class PassTimer:
    """While `timing`, each pass that the thread begins is booked to `label`. The device must have `FEATURE`."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._queries = device.create_query_set(type="timestamp", count=2 * _MOST_PASSES)
        self._resolved = device.create_buffer(size=16 * _MOST_PASSES, usage="QUERY_RESOLVE|COPY_SRC")
        self.label = ""
        self.labels: list[str] = []  # of each pass of the last measurement

    @contextmanager
    def timing(self) -> Iterator[None]:
        self.labels, _current.timer = [], self
        try:
            yield
        finally:
            _current.timer = None

    def next_writes(self) -> dict[str, Any] | None:
        if (first := 2 * len(self.labels)) == 2 * _MOST_PASSES:
            return None
        self.labels.append(self.label)
        return {
            "query_set": self._queries,
            "beginning_of_pass_write_index": first,
            "end_of_pass_write_index": first + 1,
        }

    def resolve(self, encoder: wgpu.GPUCommandEncoder) -> tuple[wgpu.GPUBuffer, int]:
        """A buffer that will hold the timestamps, and their size in bytes."""
        encoder.resolve_query_set(self._queries, 0, 2 * len(self.labels), self._resolved, 0)
        return self._resolved, 16 * len(self.labels)
