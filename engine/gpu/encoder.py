"""wgpu's command encoder, with a shorter way into wgpu-native for the calls that each frame repeats.

wgpu-py checks and builds each descriptor field by field, and wraps each call in five more to catch its error. That was
half of a frame's Python. An encoder's errors wait for `end` or `finish` anyway, and those still raise them.
This leans on wgpu-py's internals, so `pyproject.toml` allows one minor version of it.
"""

from collections.abc import Sequence
from typing import Any

import wgpu
from wgpu.backends.wgpu_native import GPUCommandEncoder, GPUComputePassEncoder, GPURenderPassEncoder, ffi, lib

_LOADS = {"load": lib.WGPULoadOp_Load, "clear": lib.WGPULoadOp_Clear}
_STORES = {"store": lib.WGPUStoreOp_Store, "discard": lib.WGPUStoreOp_Discard}


class Encoder(GPUCommandEncoder):
    """It knows no stencil, no resolve target and no mip level."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        super().__init__("", lib.wgpuDeviceCreateCommandEncoder(device._internal, ffi.NULL), device)

    def begin_render_pass(
        self,
        *,
        color_attachments: Sequence[dict[str, Any]],
        depth_stencil_attachment: dict[str, Any] | None = None,
        occlusion_query_set: wgpu.GPUQuerySet | None = None,
    ) -> "_Drawing":
        descriptor = ffi.new("WGPURenderPassDescriptor *")
        colors = ffi.new("WGPURenderPassColorAttachment[]", list(map(_color, color_attachments)))
        depth = _depth(depth_stencil_attachment) if depth_stencil_attachment else ffi.NULL
        descriptor.colorAttachments, descriptor.colorAttachmentCount = colors, len(colors)
        descriptor.depthStencilAttachment = depth  # a descriptor does not keep these two alive
        if occlusion_query_set:
            descriptor.occlusionQuerySet = occlusion_query_set._internal
        return _Drawing("", lib.wgpuCommandEncoderBeginRenderPass(self._internal, descriptor), self._device)

    def begin_compute_pass(self) -> "_Computing":
        return _Computing("", lib.wgpuCommandEncoderBeginComputePass(self._internal, ffi.NULL), self._device)

    def copy_texture_to_texture(self, source: dict[str, Any], target: dict[str, Any], size: Sequence[int]) -> None:
        extent = ffi.new("WGPUExtent3D *", size)
        lib.wgpuCommandEncoderCopyTextureToTexture(self._internal, _place(source), _place(target), extent)


class _Drawing(GPURenderPassEncoder):
    _set_index_buffer_function = lib.wgpuRenderPassEncoderSetIndexBuffer
    _set_vertex_buffer_function = lib.wgpuRenderPassEncoderSetVertexBuffer
    _draw_function = lib.wgpuRenderPassEncoderDraw
    _draw_indirect_function = lib.wgpuRenderPassEncoderDrawIndirect
    _draw_indexed_indirect_function = lib.wgpuRenderPassEncoderDrawIndexedIndirect
    _release_function = lib.wgpuRenderPassEncoderRelease

    def set_pipeline(self, pipeline: wgpu.GPURenderPipeline) -> None:
        lib.wgpuRenderPassEncoderSetPipeline(self._internal, pipeline._internal)

    def set_bind_group(self, index: int, group: wgpu.GPUBindGroup) -> None:
        lib.wgpuRenderPassEncoderSetBindGroup(self._internal, index, group._internal, 0, ffi.NULL)


class _Computing(GPUComputePassEncoder):
    _release_function = lib.wgpuComputePassEncoderRelease

    def set_pipeline(self, pipeline: wgpu.GPUComputePipeline) -> None:
        lib.wgpuComputePassEncoderSetPipeline(self._internal, pipeline._internal)

    def set_bind_group(self, index: int, group: wgpu.GPUBindGroup) -> None:
        lib.wgpuComputePassEncoderSetBindGroup(self._internal, index, group._internal, 0, ffi.NULL)

    def dispatch_workgroups(self, x: int, y: int = 1, z: int = 1) -> None:
        lib.wgpuComputePassEncoderDispatchWorkgroups(self._internal, x, y, z)


def _color(attachment: dict[str, Any]) -> dict[str, Any]:
    return {
        "view": attachment["view"]._internal,
        "depthSlice": lib.WGPU_DEPTH_SLICE_UNDEFINED,
        "loadOp": _LOADS[attachment["load_op"]],
        "storeOp": _STORES[attachment["store_op"]],
        "clearValue": attachment["clear_value"],
    }


def _depth(attachment: dict[str, Any]) -> Any:
    depth = ffi.new("WGPURenderPassDepthStencilAttachment *")
    depth.view, depth.depthClearValue = attachment["view"]._internal, attachment.get("depth_clear_value", 0)
    if attachment.get("depth_read_only"):
        depth.depthReadOnly = True
    else:
        depth.depthLoadOp = _LOADS[attachment["depth_load_op"]]
        depth.depthStoreOp = _STORES[attachment["depth_store_op"]]
    return depth


def _place(place: dict[str, Any]) -> Any:
    return ffi.new("WGPUTexelCopyTextureInfo *", {"texture": place["texture"]._internal, "origin": place["origin"]})
