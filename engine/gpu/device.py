"""The GPU: one device for the process, found when it is first needed."""

import copy
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import wgpu

from veduta.core.errors import DeviceError
from veduta.streaming.pool import is_out_of_memory

DRIVER_ADVICE = (
    "install a Vulkan driver (Debian and Ubuntu: sudo apt-get install mesa-vulkan-drivers)"
    if sys.platform == "linux"
    else "update the graphics driver"
)


class DeviceLostError(DeviceError):
    """All that was on the device is gone. The next renderer opens another."""


@cache
def shared_device() -> wgpu.GPUDevice:
    try:
        _quicken_bindings()
        with runtime_folder():
            adapter = wgpu.gpu.request_adapter_sync(power_preference="high-performance")
        if adapter is None:
            raise RuntimeError("no adapter")
        return adapter.request_device_sync(label="veduta")
    except (RuntimeError, OSError, wgpu.GPUError) as error:
        raise DeviceError(f"found no GPU and no software driver ({_first_line(error)}); {DRIVER_ADVICE}") from error


@contextmanager
def opening_device() -> Iterator[None]:
    """The driver starts on another thread meanwhile. If that fails, the next `shared_device` says why."""
    _quicken_bindings()  # imports stay on this thread
    with runtime_folder(), ThreadPoolExecutor(1) as opener:
        opener.submit(shared_device)
        yield


def adapter_name(device: wgpu.GPUDevice) -> str:
    return f"{device.adapter.info['device']} via {device.adapter.info['backend_type']}"


def is_software(device: wgpu.GPUDevice) -> bool:
    return device.adapter.info["adapter_type"] == "CPU"


def is_llvmpipe(device: wgpu.GPUDevice) -> bool:
    """Mesa's software driver, through Vulkan or OpenGL."""
    return "llvmpipe" in device.adapter.info["device"]


def is_opengl(device: wgpu.GPUDevice) -> bool:
    return device.adapter.info["backend_type"] == "OpenGL"


def leaks_when_steered(device: wgpu.GPUDevice) -> bool:
    """Whether a uniform that steers a shader must be bound as storage, beyond core WebGPU's count of those.

    Mesa's software Vulkan driver (seen in 22.3) copies a shader at each draw, and never frees the copy, if uniforms
    alone decide a branch or a loop in it. Such a uniform is marked `// steering`. Elsewhere, use `select`: storage is
    no general cure, as reading it at each pixel makes that driver shade at less than half the speed.
    """
    has_room = device.limits["max-storage-buffers-per-shader-stage"] >= 20  # a host's device may have only 8
    return has_room and is_software(device) and device.adapter.info["backend_type"] == "Vulkan"


@contextmanager
def gpu_errors() -> Iterator[None]:
    """Turn the device's failures into ours."""
    try:
        yield
    except (wgpu.GPUError, RuntimeError) as error:  # a buffer that cannot be mapped gives the second
        if is_out_of_memory(error):
            raise DeviceError("the GPU is out of memory; lower --gpu-memory or --size") from error
        if "device is lost" in str(error):
            shared_device.cache_clear()
            raise DeviceLostError(
                "the GPU was lost, as when its driver restarts or runs out of memory; draw with a new renderer"
            ) from error
        if isinstance(error, RuntimeError):
            raise
        raise DeviceError(f"the GPU refused the work: {' '.join(str(error).split())}") from error


@contextmanager
def runtime_folder() -> Iterator[None]:
    """Mesa looks for a Wayland display as it starts, and prints an error if no folder for one is named."""
    missing = sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ
    if missing:
        os.environ["XDG_RUNTIME_DIR"] = tempfile.gettempdir()
    try:
        yield
    finally:
        if missing:
            del os.environ["XDG_RUNTIME_DIR"]


@cache
def _quicken_bindings() -> None:
    """For each C type that wgpu names, cffi parses all the header's hundreds of typedefs again: a second at start-up.

    It is given only those that the type mentions.
    """
    from wgpu.backends.wgpu_native._ffi import ffi

    def parse(source: str) -> Any:
        narrow, mentioned = copy.copy(parser), {f"typedef {word}" for word in re.findall(r"\w+", source)}
        narrow._declarations = dict.fromkeys(mentioned & declarations.keys())
        return type(parser)._parse(narrow, source)

    with suppress(AttributeError):  # a cffi that is built otherwise is only slower
        parser, declarations = ffi._parser, ffi._parser._declarations
        parser._parse = parse


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:160]
