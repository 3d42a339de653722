"""The GPU: one device for the process, found when it is first needed."""

import os
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import wgpu

from veduta.core.errors import DeviceError
from veduta.gpu import timestamps

DRIVER_ADVICE = (
    "install a Vulkan driver (Debian and Ubuntu: sudo apt-get install mesa-vulkan-drivers)"
    if sys.platform == "linux"
    else "update the graphics driver"
)


class DeviceLostError(DeviceError):
    """The device was lost with all that was on it. The next renderer opens another. See also `gpu/fatal.py`."""


@cache
def shared_device() -> wgpu.GPUDevice:
    """The device of every renderer that is given none: the fastest adapter's, with timestamps if it has them."""
    try:
        with runtime_folder():
            adapter = wgpu.gpu.request_adapter_sync(power_preference="high-performance")
        if adapter is None:
            raise RuntimeError("no adapter")
        return adapter.request_device_sync(label="veduta", required_features=adapter.features & {timestamps.FEATURE})
    except (RuntimeError, OSError, wgpu.GPUError) as error:
        raise DeviceError(f"found no GPU and no software driver ({_first_line(error)}); {DRIVER_ADVICE}") from error


@contextmanager
def opening_device() -> Iterator[None]:
    """Open the shared device on another thread while the block runs. If that fails, `shared_device` says why later."""
    import wgpu.backends.auto  # noqa: F401  # imports stay on this thread

    with runtime_folder(), ThreadPoolExecutor(1) as opener:
        opener.submit(shared_device)
        yield


def adapter_name(device: wgpu.GPUDevice) -> str:
    """The GPU and the graphics API, as in "Apple M2 via Metal"."""
    return f"{device.adapter.info['device']} via {device.adapter.info['backend_type']}"


def is_out_of_memory(error: Exception) -> bool:
    """Whether an error of wgpu is a failed allocation, which wgpu-native mostly reports as one of validation."""
    return isinstance(error, wgpu.GPUOutOfMemoryError) or "Not enough memory" in str(error)


@contextmanager
def gpu_errors() -> Iterator[None]:
    """Turn wgpu's errors in the block into a `DeviceError` that says what to do."""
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
    """Set `XDG_RUNTIME_DIR` for the block if it is unset, or Mesa prints an error as it looks for a Wayland display."""
    missing = sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ
    if missing:
        os.environ["XDG_RUNTIME_DIR"] = tempfile.gettempdir()
    try:
        yield
    finally:
        if missing:
            del os.environ["XDG_RUNTIME_DIR"]


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:160]
