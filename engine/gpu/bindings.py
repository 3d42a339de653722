"""Named bindings: Python declares a bind group by the names of a shader's variables, and no one writes a number.

    inputs = Bindings(device, "FRAGMENT", source="float", linear_sampler="sampler")
    group = inputs(source=view, linear_sampler=sampler)

The shader declares `var source: texture_2d<f32>;` without attributes. `gpu/shaders.py` adds `@group` and `@binding`
from the layouts of the pipeline that it is compiled for.
"""

from functools import cache
from typing import Any

import wgpu

from veduta.gpu.quirks import leaks_when_steered

_KINDS: dict[str, dict[str, Any]] = {
    "uniform": {"buffer": {"type": "uniform"}},
    "read": {"buffer": {"type": "read-only-storage"}},
    "write": {"buffer": {"type": "storage"}},
    "uint": {"texture": {"sample_type": "uint"}},
    "layers": {"texture": {"sample_type": "uint", "view_dimension": "2d-array"}},
    "float": {"texture": {"sample_type": "float"}},
    "depth": {"texture": {"sample_type": "unfilterable-float"}},  # OpenGL cannot load from a `texture_depth_2d`
    "sampler": {"sampler": {}},
}
_KEPT_GROUPS = 16


class Layout:
    """A bind group layout. `kinds` maps each variable's name to a key of `_KINDS`, in the order of the bindings."""

    def __init__(self, device: wgpu.GPUDevice, stages: str, kinds: dict[str, str]) -> None:
        self.kinds = kinds
        entries = [{"binding": i, "visibility": stages, **_KINDS[kind]} for i, kind in enumerate(kinds.values())]
        self.handle = device.create_bind_group_layout(entries=entries)


Layouts = tuple[Layout, ...]  # of a pipeline, by group number


def layout(device: wgpu.GPUDevice, stages: str, /, **kinds: str) -> Layout:
    """The one layout of these bindings. The kind "steering" is a uniform: see `leaks_when_steered`."""
    steering = "read" if "steering" in kinds.values() and leaks_when_steered(device) else "uniform"
    return _layout(device, stages, tuple((name, kind.replace("steering", steering)) for name, kind in kinds.items()))


@cache
def _layout(device: wgpu.GPUDevice, stages: str, kinds: tuple[tuple[str, str], ...]) -> Layout:
    return Layout(device, stages, dict(kinds))


class Bindings:
    """Makes the bind groups of one layout. The last few are kept, since a frame mostly binds what the last one did."""

    def __init__(self, device: wgpu.GPUDevice, stages: str, /, **kinds: str) -> None:
        self._device = device
        self.layout = layout(device, stages, **kinds)
        self._groups: dict[tuple[Any, ...], wgpu.GPUBindGroup] = {}

    def __call__(self, /, **resources: Any) -> wgpu.GPUBindGroup:
        """The group of these buffers, texture views and samplers: one for each name of the layout."""
        if resources.keys() != self.layout.kinds.keys():
            raise TypeError(f"expected the bindings {list(self.layout.kinds)}, not {list(resources)}")
        ordered = tuple(map(resources.__getitem__, self.layout.kinds))
        if (group := self._groups.get(ordered)) is None:
            if len(self._groups) >= _KEPT_GROUPS:
                del self._groups[next(iter(self._groups))]
            entries = [{"binding": i, "resource": each} for i, each in enumerate(ordered)]
            group = self._groups[ordered] = self._device.create_bind_group(layout=self.layout.handle, entries=entries)
        return group
