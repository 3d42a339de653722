"""Pipelines from named shaders, and the attachments and full-screen draws that most passes need."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import wgpu

from veduta.gpu.bindings import Layouts
from veduta.gpu.encoder import Encoder, RenderPass
from veduta.gpu.quirks import is_opengl
from veduta.gpu.shaders import shader

DEPTH_FORMAT = "depth32float"

Blend = tuple[str, str, str, str]  # the factors of source and destination, for colour and then for alpha


@cache
def compute_pipeline(
    device: wgpu.GPUDevice, name: str, entry: str, layouts: Layouts, flags: tuple[str, ...] = ()
) -> wgpu.GPUComputePipeline:
    return device.create_compute_pipeline(
        label=entry,
        layout=_pipeline_layout(device, layouts),
        compute={"module": shader(device, name, layouts, flags), "entry_point": entry},
    )


@cache
def render_pipeline(
    device: wgpu.GPUDevice,
    name: str,
    layouts: Layouts,
    *,
    vertex: str,
    fragment: str | None,
    targets: tuple[str, ...] = (),
    flags: tuple[str, ...] = (),
    blend: Blend | None = None,
    depth_compare: str | None = None,
    depth_write: bool = True,
    depth_format: str = DEPTH_FORMAT,
    cull: str = "none",
    topology: str = "triangle-list",
    instance_format: tuple[str, int] | None = None,
    samples: int = 1,
) -> wgpu.GPURenderPipeline:
    """`vertex` and `fragment` are entry points of the shader `name`, and `targets` are colour formats.

    There is no depth attachment without `depth_compare`. `instance_format` is the vertex format and the size in bytes
    of one attribute for each instance; all other geometry is pulled from storage.
    """
    module, state, buffers = shader(device, name, layouts, flags), {}, []
    if blend:
        color, alpha = ({"src_factor": a, "dst_factor": b, "operation": "add"} for a, b in (blend[:2], blend[2:]))
        state["blend"] = {"color": color, "alpha": alpha}
    if instance_format:
        attribute = {"format": instance_format[0], "offset": 0, "shader_location": 0}
        buffers.append({"array_stride": instance_format[1], "step_mode": "instance", "attributes": [attribute]})
    colors = [{"format": each, **state} for each in targets]
    depth = {"format": depth_format, "depth_write_enabled": depth_write, "depth_compare": depth_compare}
    return device.create_render_pipeline(
        label=fragment or name,
        layout=_pipeline_layout(device, layouts),
        vertex={"module": module, "entry_point": vertex, "buffers": buffers},
        primitive={"topology": topology, "cull_mode": cull},
        depth_stencil=depth if depth_compare else None,
        multisample={"count": samples},
        fragment={"module": module, "entry_point": fragment, "targets": colors} if fragment else None,
    )


def screen_pipeline(
    device: wgpu.GPUDevice,
    name: str,
    entry: str,
    layouts: Layouts,
    target: str,
    *,
    flags: tuple[str, ...] = (),
    mask: str | None = None,
    blend: Blend | None = None,
    vertex: str = "cover",
) -> wgpu.GPURenderPipeline:
    """Runs a fragment shader over the target, or only where depth zero compares to the stored depth as `mask` says."""
    state = {"flags": flags, "blend": blend, "depth_compare": mask, "depth_write": False}
    return render_pipeline(device, name, layouts, vertex=vertex, fragment=entry, targets=(target,), **state)


def _pipeline_layout(device: wgpu.GPUDevice, layouts: Layouts) -> wgpu.GPUPipelineLayout:
    return device.create_pipeline_layout(bind_group_layouts=[each.handle for each in layouts])


def attachment(view: wgpu.GPUTextureView, clear: Sequence[float] | None = None) -> dict[str, Any]:
    """A colour attachment that keeps what it holds, or is cleared to a colour."""
    load = "load" if clear is None else "clear"
    return {"view": view, "load_op": load, "store_op": "store", "clear_value": clear or (0, 0, 0, 0)}


def depth_attachment(view: wgpu.GPUTextureView, clear: float | None = None) -> dict[str, Any]:
    """A depth attachment that keeps what it holds, or is cleared to a depth."""
    load = "load" if clear is None else "clear"
    return {"view": view, "depth_load_op": load, "depth_store_op": "store", "depth_clear_value": clear or 0}


def read_only_depth(device: wgpu.GPUDevice, view: wgpu.GPUTextureView) -> dict[str, Any]:
    """A depth attachment for a pass that only tests it. Its shaders may read it too, except on OpenGL."""
    return depth_attachment(view) if is_opengl(device) else {"view": view, "depth_read_only": True}


def cover(drawing: RenderPass, pipeline: wgpu.GPURenderPipeline, *groups: wgpu.GPUBindGroup) -> None:
    """Draw the one triangle that covers the target."""

    def record(commands: Any) -> None:
        commands.set_pipeline(pipeline)
        for i, group in enumerate(groups):
            commands.set_bind_group(i, group)
        commands.draw(3)

    drawing.replay((pipeline, groups), record)


def screen_pass(
    encoder: Encoder, target: dict[str, Any], pipeline: wgpu.GPURenderPipeline, *groups: wgpu.GPUBindGroup
) -> None:
    """A render pass of one full-screen draw."""
    drawing = encoder.begin_render_pass(color_attachments=[target])
    cover(drawing, pipeline, *groups)
    drawing.end()
