"""A few hundred numbers for each texel, in place of its thousands of values, from one reading of the pictures.

Each block of pictures is cut to its principal components as it is read, and so are those components together whenever
they grow too many. Memory follows the count of texels, and not that of the pictures.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from veduta.core.arrays import Array
from veduta.core.jobs import core_count, run_all, spans, thread_pool
from veduta.core.progress import Task

R = TypeVar("R")

_BLOCK_VALUES, _BLOCK_IMAGES = 2**24, 160
_HELD_VALUES = 2**27
_FEATURES, _LEAST_OF_BLOCK = 256, 24
_SURVEYED = 8192  # texels: enough to find the directions of most variance
_MOST_THREADS = 4  # each holds a few copies of a block


class Samples(NamedTuple):
    """Pictures, to be read a block at a time. `read(start, stop)` gives images x channels x texels, as new floats."""

    texels: int
    channels: int
    blocks: list[tuple[int, int]]
    read: Callable[[int, int], Array]

    @classmethod
    def of(cls, values: Array) -> "Samples":
        """From texels x images x channels, of any type. It may be a memory map."""
        texels, images, channels = values.shape

        def read(start: int, stop: int) -> Array:
            return np.array(values[:, start:stop].transpose(1, 2, 0), np.float32, order="C")

        return cls(texels, channels, spans(images, block_images(texels, channels)), read)

    def each(self, title: str, work: Callable[[Array], R]) -> Iterator[R]:
        """`work` on every block, in order."""
        with Task(title, len(self.blocks)) as task, thread_pool(min(core_count(), _MOST_THREADS)) as pool:
            for result in run_all(lambda block: work(self.read(*block)), self.blocks, pool):
                task.advance()
                yield result


def block_images(texels: int, channels: int) -> int:
    """How many pictures to read at once."""
    return int(np.clip(_BLOCK_VALUES // (texels * channels), 1, _BLOCK_IMAGES))


def features(samples: Samples, seed: int = 0) -> Array:
    """Texels x features, the strongest first. Distances between rows are nearly those between the texels' values."""
    width = int(np.clip(_HELD_VALUES // (4 * samples.texels), 32, _FEATURES))
    of_block = max(_LEAST_OF_BLOCK, 3 * width // len(samples.blocks))
    surveyed = np.sort(np.random.default_rng(seed).permutation(samples.texels)[:_SURVEYED])

    def strongest(rows: Array, count: int) -> Array:
        seen = rows[:, surveyed]
        _, axes = np.linalg.eigh((seen @ seen.T).astype(float))
        return np.ascontiguousarray(axes[:, ::-1][:, :count].T, np.float32) @ rows

    def shrink(block: Array) -> Array:
        rows = block.reshape(-1, samples.texels)
        rows -= rows.mean(axis=1, keepdims=True)
        return strongest(rows, of_block)

    held: list[Array] = []
    for rows in samples.each("Reading the pictures", shrink):
        if sum(map(len, held)) >= 3 * width:
            held = [strongest(np.concatenate(held), width)]
        held.append(rows)
    return np.ascontiguousarray(strongest(np.concatenate(held), width).T)
