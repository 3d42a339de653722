"""A BTF as it was measured: a picture for each pair of a view and a light, read when it is needed.

Every reader ends here, and `linear` is the one place where gamma and the light's cosine are dealt with.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.jobs import run_all, spans
from veduta.core.progress import Task
from veduta.materials.btf.data import DEFAULT_SIZE
from veduta.materials.btf.directions import Directions
from veduta.materials.btf.reduction import Samples, block_images

GAMMA = 2.2  # of 8-bit pictures, by custom: no measurement comes with its camera's curve


@dataclass(frozen=True, eq=False)
class Photographs:
    """`read(view, lights)` gives pictures x texels x 3 as they are stored: bytes under a gamma, or linear floats."""

    name: str
    views: Directions = field(repr=False)
    lights: Directions = field(repr=False)
    shape: tuple[int, int]  # rows, columns
    read: Callable[[int, slice], Array] = field(repr=False)
    size: float = DEFAULT_SIZE  # the sample's width, in metres
    gamma: float = GAMMA
    has_cosine: bool = True  # as any photograph has
    gain: float = 1.0  # what makes white paper, lit from above, 1
    file: Path | None = None  # the one file that holds them all, if there is one and it is read by its custom

    @property
    def value_count(self) -> int:
        return len(self.views) * len(self.lights) * math.prod(self.shape) * 3

    @cached_property
    def albedo(self) -> Array:
        """As that of a `Btf`, from some of the pictures of the steepest view."""
        view, some = int(self.views.vectors[:, 2].argmax()), slice(0, None, len(self.lights) // 12 + 1)
        means = self.linear(self.read(view, some), some).mean(axis=1, dtype=float)
        return means.sum(axis=0) / self.lights.vectors[some, 2].sum()

    def repeat(self, size: float | None) -> tuple[float, float]:
        """As that of a `Btf`."""
        return size or self.size, (size or self.size) * self.shape[0] / self.shape[1]

    def stack(self) -> Array:
        """Views x lights x texels x 3, as stored. Floats are halved."""
        kind = np.uint8 if self.read(0, slice(1)).dtype == np.uint8 else np.float16
        stored = np.empty((len(self.views), len(self.lights), math.prod(self.shape), 3), kind)

        def fill(view: int) -> None:
            pictures = self.read(view, slice(None))
            stored[view] = pictures if kind is np.uint8 else pictures.clip(0, np.finfo(np.float16).max)

        with Task(f"Reading {self.name}", len(stored)) as task:
            for _ in run_all(fill, range(len(stored))):
                task.advance()
        return stored

    def linear(self, stored: Array, lights: Array | slice) -> Array:
        """Values as a `Btf` has them, from stored ones whose first axis goes with these lights."""
        if stored.dtype == np.uint8:
            values = ((np.arange(256) / 255) ** self.gamma).astype(np.float32)[stored]
        else:
            values = stored.astype(np.float32)
        if self.gain != 1 or not self.has_cosine:
            factors = self.gain * self.lights.vectors[lights, 2] ** (not self.has_cosine)
            values *= factors.astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
        return values

    def image(self, view: int, light: int) -> Array:
        """H x W x 3 values."""
        one = slice(light, light + 1)
        return self.linear(self.read(view, one), one).reshape(*self.shape, 3)

    def samples(self, *, whole_views: bool = False) -> Samples:
        """For a compressor. No block holds pictures of two views."""
        texels, count = math.prod(self.shape), len(self.lights)
        parts = spans(count, count if whole_views else block_images(texels, 3))
        blocks = [(view * count + a, view * count + b) for view in range(len(self.views)) for a, b in parts]

        def read(start: int, stop: int) -> Array:
            lights = slice(start % count, start % count + stop - start)
            return self.linear(np.ascontiguousarray(self.read(start // count, lights).swapaxes(1, 2)), lights)

        return Samples(texels, 3, blocks, read)
