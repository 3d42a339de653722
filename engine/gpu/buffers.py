"""GPU buffers that grow to what they are given, and textures on their way to and from numpy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import wgpu
from numpy.typing import DTypeLike

from veduta.core.arrays import Array, Bytes
from veduta.core.errors import DeviceError
from veduta.core.kernel import kernel
from veduta.gpu.counters import counters
from veduta.gpu.encoder import Encoder

UNIFORM = "UNIFORM|STORAGE"  # see `leaks_when_steered`
_LARGEST_HALF, _HALF_ONE = 65504.0, 0x3C00


def write_buffer(device: wgpu.GPUDevice, buffer: wgpu.GPUBuffer, offset: int, data: Array | bytes) -> None:
    """`queue.write_buffer`, counted. So are the other uploads here, and no module makes any by itself."""
    counters.uploaded_bytes += memoryview(data).nbytes
    device.queue.write_buffer(buffer, offset, data)


def write_texture(
    device: wgpu.GPUDevice, destination: dict[str, Any], data: Array, layout: dict[str, int], size: Sequence[int]
) -> None:
    counters.uploaded_bytes += data.nbytes
    device.queue.write_texture(destination, data, layout, size)


def buffer_with(device: wgpu.GPUDevice, data: Array | bytes, usage: str, label: str = "") -> wgpu.GPUBuffer:
    """A new buffer that holds `data`."""
    counters.uploaded_bytes += memoryview(data).nbytes
    return device.create_buffer_with_data(label=label, data=data, usage=usage)


class Buffer:
    """A GPU buffer that grows as needed. `handle` changes when it grows, and what it held is then lost."""

    def __init__(self, device: wgpu.GPUDevice, label: str, usage: str, size: int = 256) -> None:
        self._device, self._label, self._usage = device, label, usage + "|COPY_DST"
        self.handle = device.create_buffer(label=label, size=size, usage=self._usage)
        self._held = b""

    def reserve(self, size: int) -> None:
        if size > self.handle.size:
            most = min(self._device.limits["max-storage-buffer-binding-size"], self._device.limits["max-buffer-size"])
            if size > most:
                raise DeviceError(f"this view has more {self._label} than the GPU can bind; raise --pixel-error")
            size = min(1 << (size - 1).bit_length(), most // 256 * 256)
            self.handle, self._held = self._device.create_buffer(label=self._label, size=size, usage=self._usage), b""

    def write(self, records: Array, room: int = 0) -> None:
        """From the start, with `room` bytes to spare after them."""
        self.reserve(records.nbytes + room)
        self.write_at(0, records)

    def write_at(self, offset: int, records: Array) -> None:
        if records.size:
            write_buffer(self._device, self.handle, offset, records.reshape(-1).view(np.uint8))

    def hold(self, data: bytes) -> None:
        """Write a few bytes, unless they are the last ones held. For a buffer in which nothing else changes them."""
        if data != self._held:
            self.reserve(len(data))
            write_buffer(self._device, self.handle, 0, data)
            self._held = data


def half_float_texture(device: wgpu.GPUDevice, label: str, levels: list[Array]) -> wgpu.GPUTextureView:
    """An rgba16float texture from mip levels, each H x W x up to 3."""
    height, width, _ = levels[0].shape
    texture = device.create_texture(
        label=label,
        size=(width, height, 1),
        format="rgba16float",
        usage="TEXTURE_BINDING|COPY_DST",
        mip_level_count=len(levels),
    )
    for number, level in enumerate(levels):
        upload(device, texture, halves(level), number)
    return texture.create_view()


def halves(values: Array) -> Array:
    """Four half floats for each row of up to three numbers, padded with ones. numpy takes many times as long."""
    rows = np.require(values, np.float32, ("C", "W", "A")).reshape(-1, values.shape[-1])
    return _padded_halves(rows).view(np.float16).reshape(*values.shape[:-1], 4)


@kernel
def _padded_halves(rows: Array) -> Array:
    values, texels = rows.ravel(), np.empty((len(rows), 4), np.uint16)
    bits = np.empty(len(values), np.uint16)
    for i in range(len(values)):
        size = np.float32(min(abs(values[i]), _LARGEST_HALF))
        # A normal half has the float's bits, rounded to even, with a smaller bias. A tiny one counts steps.
        word = size.view(np.int32)
        normal = (word + 0xFFF + (word >> 13 & 1) >> 13) - (127 - 15 << 10)
        bits[i] = (normal if size >= 2.0**-14 else np.int32(np.rint(size * 2.0**24))) | (values[i] < 0) << 15
    for i in range(len(rows)):
        for k in range(4):
            texels[i, k] = bits[i * rows.shape[1] + k] if k < rows.shape[1] else _HALF_ONE
    return texels


def upload(device: wgpu.GPUDevice, texture: wgpu.GPUTexture, texels: Array, level: int = 0) -> None:
    height, width, _ = texels.shape
    layout = {"bytes_per_row": texels[0].nbytes}
    data = np.ascontiguousarray(texels).view(np.uint8)
    write_texture(device, {"texture": texture, "mip_level": level}, data, layout, (width, height, 1))


def copy_texture(
    encoder: Encoder,
    source: wgpu.GPUTextureView,
    target: wgpu.GPUTextureView,
    part: Sequence[int],
    to: Sequence[int] | None = None,
) -> None:
    """`part` is the first column and row, the width and the height. It goes to the same place, or `to` another."""
    start, end = (*part[:2], 0), (*(to or part)[:2], 0)
    places = {"texture": source.texture, "origin": start}, {"texture": target.texture, "origin": end}
    encoder.copy_texture_to_texture(*places, (*part[2:], 1))


def download(device: wgpu.GPUDevice, texture: wgpu.GPUTexture, dtype: DTypeLike, channels: int) -> Array:
    """A texture's texels, H x W x `channels`. Waits for the GPU."""
    width, height, _ = texture.size
    row = width * channels * np.dtype(dtype).itemsize
    stride = row + -row % 256
    buffer = device.create_buffer(size=stride * height, usage="COPY_DST|MAP_READ")
    encoder = Encoder(device)
    encoder.copy_texture_to_buffer({"texture": texture}, {"buffer": buffer, "bytes_per_row": stride}, texture.size)
    encoder.submit()
    return read_buffer(buffer).reshape(height, stride)[:, :row].view(dtype).reshape(height, width, channels)


def read_buffer(buffer: wgpu.GPUBuffer) -> Bytes:
    """The bytes of a buffer that may be mapped. Waits for the GPU, and uses the buffer up."""
    counters.waits += 1
    buffer.map_sync("READ")
    data = np.frombuffer(buffer.read_mapped(), np.uint8)
    buffer.unmap()
    buffer.destroy()
    return data
