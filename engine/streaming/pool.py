"""The GPU memory that holds all geometry.

It is a texture, because a storage buffer may bind only 128 MiB. It grows by doubling up to its limit, since drivers
commit all of a texture at once and most scenes need a few MiB.
"""

import numpy as np
import wgpu

from veduta.core.arrays import PoolTexels
from veduta.gpu.buffers import write_texture
from veduta.gpu.device import is_out_of_memory
from veduta.gpu.encoder import Encoder
from veduta.streaming.ranges import Ranges

WIDTH_BITS = 13
WIDTH = 1 << WIDTH_BITS
TEXEL_BYTES = 16
_FIRST_ROWS = 16
_LARGEST_MIRROR = 128 * 2**20


class Pool:
    """If it `is_mirrored`, `mirror` is the CPU's copy of its texels, N x 4, until it outgrows 128 MiB."""

    def __init__(self, device: wgpu.GPUDevice, limit_bytes: int, *, is_mirrored: bool = False) -> None:
        self._device = device
        self._ranges = Ranges()
        self._device_rows: int = device.limits["max-texture-dimension-2d"]
        self.limit_to(limit_bytes)
        self._texture = self._create(min(_FIRST_ROWS, self._most_rows))
        self.view = self._texture.create_view()
        self.mirror: PoolTexels | None = np.zeros((self._ranges.size, 4), np.uint32) if is_mirrored else None

    @property
    def capacity(self) -> int:
        """The texels that it can grow to."""
        return self._most_rows * WIDTH

    @property
    def size_bytes(self) -> int:
        return self._ranges.size * TEXEL_BYTES

    def limit_to(self, limit_bytes: int) -> bool:
        """Set how large the pool may grow. Returns whether it is still within that."""
        rows = limit_bytes // (WIDTH * TEXEL_BYTES)
        self._most_rows = max(1, min(rows, self._device_rows))
        return self._ranges.size <= self.capacity

    def store(self, texels: PoolTexels) -> int | None:
        """Upload texels. Returns their address, or None if there is no room."""
        while (address := self._ranges.take(len(texels))) is None:
            if self._ranges.size == self.capacity:
                return None
            self._grow()
        if self.mirror is not None:
            self.mirror[address : address + len(texels)] = texels
        done = 0
        while done < len(texels):  # the rest of a row, whole rows, the start of a row
            y, x = divmod(address + done, WIDTH)
            width = min(WIDTH - x, len(texels) - done)
            rows = (len(texels) - done) // WIDTH if width == WIDTH else 1
            write_texture(
                self._device,
                {"texture": self._texture, "origin": (x, y, 0)},
                texels[done : done + width * rows],
                {"bytes_per_row": width * TEXEL_BYTES},
                (width, rows, 1),
            )
            done += width * rows
        return address

    def release(self, address: int, count: int) -> None:
        self._ranges.release(address, count)

    def close(self) -> None:
        self.mirror = None
        self._texture.destroy()

    def _create(self, rows: int) -> wgpu.GPUTexture:
        usage = "TEXTURE_BINDING|COPY_SRC|COPY_DST"
        texture = self._device.create_texture(label="pool", size=(WIDTH, rows, 1), format="rgba32uint", usage=usage)
        self._ranges.grow(rows * WIDTH)
        return texture

    def _grow(self) -> None:
        """If the GPU has less memory than the limit allows, the pool is full at the size that it has."""
        try:
            old, self._texture = self._texture, self._create(min(2 * self._texture.height, self._most_rows))
        except wgpu.GPUError as error:
            if not is_out_of_memory(error):
                raise
            self._device_rows = self._most_rows = self._texture.height
            return
        encoder = Encoder(self._device)
        encoder.copy_texture_to_texture({"texture": old}, {"texture": self._texture}, old.size)
        encoder.submit()
        old.destroy()
        if self.mirror is not None:
            before, fits = self.mirror, self.size_bytes <= _LARGEST_MIRROR
            self.mirror = np.zeros((self._ranges.size, 4), np.uint32) if fits else None
            if self.mirror is not None:
                self.mirror[: len(before)] = before
        self.view = self._texture.create_view()
