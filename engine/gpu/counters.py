"""What each thread has asked of the GPU so far. A frame's figures are the differences before and after it."""

import threading
from typing import NamedTuple


class Counts(NamedTuple):
    waits: int  # blocking maps and polls
    uploaded_bytes: int
    draw_calls: int  # draws and dispatches

    def since(self, earlier: "Counts") -> "Counts":
        return Counts(*(now - before for now, before in zip(self, earlier, strict=True)))


class _Counters(threading.local):
    waits = uploaded_bytes = draw_calls = 0

    def read(self) -> Counts:
        return Counts(self.waits, self.uploaded_bytes, self.draw_calls)


counters = _Counters()
