"""Shader files, with `#include name` and `#if FLAG`, `#else`, `#endif`, and the pipelines made from them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import wgpu

from veduta.gpu.device import is_opengl, leaks_when_steered
from veduta.gpu.records import STRUCTS

DEPTH_FORMAT = "depth32float"
_STEERING = re.compile(r"var<uniform>(?=.*// steering)")  # see `leaks_when_steered`

_KINDS: dict[str, dict[str, Any]] = {
    "uniform": {"buffer": {"type": "uniform"}},
    "steering": {"buffer": {"type": "uniform"}},
    "read": {"buffer": {"type": "read-only-storage"}},
    "write": {"buffer": {"type": "storage"}},
    "uint": {"texture": {"sample_type": "uint"}},
    "layers": {"texture": {"sample_type": "uint", "view_dimension": "2d-array"}},
    "float": {"texture": {"sample_type": "float"}},
    "depth": {"texture": {"sample_type": "unfilterable-float"}},  # OpenGL cannot load from a `texture_depth_2d`
    "sampler": {"sampler": {}},
}


def shader_source(name: str, flags: Iterable[str] = ()) -> str:
    return "\n".join(_lines(name, set(flags), set()))


def _lines(name: str, flags: set[str], included: set[str]) -> Iterator[str]:
    if name in included:
        return
    included.add(name)
    conditions: list[bool] = []
    for line in (STRUCTS.get(name) or _read(name)).splitlines():
        directive, _, word = line.strip().partition(" ")
        if directive == "#if":
            conditions.append(word in flags)
        elif directive == "#else":
            conditions.append(not conditions.pop())
        elif directive == "#endif":
            conditions.pop()
        elif all(conditions):
            yield from _lines(word, flags, included) if directive == "#include" else [line]


@cache
def _read(name: str) -> str:
    return _shader_files()[name].read_text("utf-8")


@cache
def _shader_files() -> dict[str, Traversable]:
    """Every shader by its name, which is unique across the subfolders."""
    folders = [each for each in files("veduta.shaders_wgsl").iterdir() if each.is_dir()]
    found = [each for folder in folders for each in folder.iterdir() if each.name.endswith(".wgsl")]
    return {each.name.removesuffix(".wgsl"): each for each in found}


@cache
def shader(device: wgpu.GPUDevice, name: str, flags: tuple[str, ...] = ()) -> wgpu.GPUShaderModule:
    code = shader_source(name, flags + ("OPENGL",) * is_opengl(device))
    code = _STEERING.sub("var<storage>", code) if leaks_when_steered(device) else code
    return device.create_shader_module(label=name, code=code)


@cache
def layout(device: wgpu.GPUDevice, stages: str, kinds: str) -> wgpu.GPUBindGroupLayout:
    """`kinds` names each binding in turn, such as "uniform float sampler"."""
    kinds = kinds.replace("steering", "read") if leaks_when_steered(device) else kinds
    entries = [{"binding": i, "visibility": stages, **_KINDS[kind]} for i, kind in enumerate(kinds.split())]
    return device.create_bind_group_layout(entries=entries)


class Bindings:
    """The bind groups of one layout. The last few are kept, since a frame mostly binds what the one before did."""

    def __init__(self, device: wgpu.GPUDevice, stages: str, kinds: str) -> None:
        self._device = device
        self.layout = layout(device, stages, kinds)
        self._groups: dict[tuple[Any, ...], wgpu.GPUBindGroup] = {}

    def __call__(self, *resources: Any) -> wgpu.GPUBindGroup:
        if resources not in self._groups:
            if len(self._groups) >= 16:
                del self._groups[next(iter(self._groups))]
            entries = [{"binding": i, "resource": each} for i, each in enumerate(resources)]
            self._groups[resources] = self._device.create_bind_group(layout=self.layout, entries=entries)
        return self._groups[resources]


@cache
def compute_pipeline(
    device: wgpu.GPUDevice,
    name: str,
    entry: str,
    layouts: tuple[wgpu.GPUBindGroupLayout, ...],
    flags: tuple[str, ...] = (),
) -> wgpu.GPUComputePipeline:
    return device.create_compute_pipeline(
        label=entry,
        layout=device.create_pipeline_layout(bind_group_layouts=list(layouts)),
        compute={"module": shader(device, name, flags), "entry_point": entry},
    )


# The factors of source and destination, for colour and then for alpha.
Blend = tuple[str, str, str, str]


@cache
def screen_pipeline(
    device: wgpu.GPUDevice,
    name: str,
    entry: str,
    layouts: tuple[wgpu.GPUBindGroupLayout, ...],
    target: str,
    *,
    flags: tuple[str, ...] = (),
    mask: str | None = None,
    blend: Blend | None = None,
    vertex: str = "cover",
) -> wgpu.GPURenderPipeline:
    """Runs a fragment shader over the target, or where depth zero compares to the stored depth as `mask` says."""
    module = shader(device, name, flags)
    state: dict[str, Any] = {"format": target}
    if blend:
        color, alpha = ({"src_factor": a, "dst_factor": b, "operation": "add"} for a, b in (blend[:2], blend[2:]))
        state["blend"] = {"color": color, "alpha": alpha}
    return device.create_render_pipeline(
        label=entry,
        layout=device.create_pipeline_layout(bind_group_layouts=list(layouts)),
        vertex={"module": module, "entry_point": vertex},
        fragment={"module": module, "entry_point": entry, "targets": [state]},
        depth_stencil=mask and {"format": DEPTH_FORMAT, "depth_write_enabled": False, "depth_compare": mask},
    )


def attachment(view: wgpu.GPUTextureView, clear: Sequence[float] | None = None) -> dict[str, Any]:
    load = "load" if clear is None else "clear"
    return {"view": view, "load_op": load, "store_op": "store", "clear_value": clear or (0, 0, 0, 0)}


def depth_mask(depth: wgpu.GPUTextureView) -> dict[str, Any]:
    return {"view": depth, "depth_load_op": "load", "depth_store_op": "store"}


def depth_test(device: wgpu.GPUDevice, depth: wgpu.GPUTextureView) -> dict[str, Any]:
    """For a pass that does not write the depth, and may read it, except on OpenGL."""
    return depth_mask(depth) if is_opengl(device) else {"view": depth, "depth_read_only": True}


def cover(drawing: wgpu.GPURenderPassEncoder, pipeline: wgpu.GPURenderPipeline, *groups: wgpu.GPUBindGroup) -> None:
    drawing.set_pipeline(pipeline)
    for i, group in enumerate(groups):
        drawing.set_bind_group(i, group)
    drawing.draw(3)


def screen_pass(
    encoder: wgpu.GPUCommandEncoder,
    target: dict[str, Any],
    pipeline: wgpu.GPURenderPipeline,
    *groups: wgpu.GPUBindGroup,
) -> None:
    drawing = encoder.begin_render_pass(color_attachments=[target])
    cover(drawing, pipeline, *groups)
    drawing.end()
