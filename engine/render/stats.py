"""The figures of one frame."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Stats(Mapping[str, Any]):
    """Figures of one frame, as attributes or as a mapping.

    `gpu_ms` is the GPU's time for each pass, in the latest frame that was timed: every eighth is, and its result comes
    a frame or two later. It is empty where the device has no timestamps. It is an attribute alone, so that all values
    of the mapping are numbers.
    """

    triangles: int  # of the cut within the view, before the GPU's culling
    clusters: int
    pixel_error: float  # the bound that was reached
    gpu_mib: float  # geometry and textures
    read_mib: float  # pages decoded since the renderer was opened
    settled: bool  # nothing is on its way that would improve this view
    gpu_waits: int = 0  # times that `render` blocked on the GPU, but for holding back a third frame in flight
    uploaded_mib: float = 0.0
    draw_calls: int = 0  # draws and dispatches
    gpu_ms: Mapping[str, float] = field(default_factory=dict, compare=False)

    def __getitem__(self, key: str) -> Any:
        if key not in _KEYS:
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return iter(_KEYS)

    def __len__(self) -> int:
        return len(_KEYS)


_KEYS = tuple(each.name for each in fields(Stats) if each.compare)
