"""Every way in which Veduta treats one driver differently from another.

With `VEDUTA_AS_GPU=1` in the environment, a software driver takes every branch that a GPU takes. Tests and benchmarks
use that to reach the code that users run.
"""

import os

import wgpu


def is_software(device: wgpu.GPUDevice) -> bool:
    """Whether the driver rasterises on the CPU, as llvmpipe, SwiftShader and WARP do."""
    return device.adapter.info["adapter_type"] == "CPU" and os.environ.get("VEDUTA_AS_GPU", "0") in ("", "0")


def is_llvmpipe(device: wgpu.GPUDevice) -> bool:
    """Whether it is Mesa's software driver, through Vulkan or OpenGL."""
    return is_software(device) and "llvmpipe" in device.adapter.info["device"]


def is_opengl(device: wgpu.GPUDevice) -> bool:
    """OpenGL cannot read a depth buffer while it tests it, and its depth runs from -1 to 1."""
    return device.adapter.info["backend_type"] == "OpenGL"


def computes_too_soon(device: wgpu.GPUDevice) -> bool:
    """Whether a compute pass may see a texture as it was before a render pass of the same submission drew into it.

    Seen with Mesa 22.3's llvmpipe through OpenGL, where the depth pyramid was then built from an older frame.
    """
    return is_opengl(device)


def leaks_when_steered(device: wgpu.GPUDevice) -> bool:
    """Whether a uniform that steers a shader must be bound as storage, beyond core WebGPU's count of those.

    Mesa's software Vulkan driver (seen in 22.3) copies a shader at each draw, and never frees the copy, if uniforms
    alone decide a branch or a loop in it. Bind such a uniform with the kind "steering". Elsewhere, use `select`:
    storage is no general cure, as reading it at each pixel makes that driver shade at less than half the speed.
    """
    has_room = device.limits["max-storage-buffers-per-shader-stage"] >= 20  # a host's device may have only 8
    return has_room and is_llvmpipe(device) and device.adapter.info["backend_type"] == "Vulkan"
