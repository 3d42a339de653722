"""Where a build keeps what grows with the mesh: in memory, or in a folder from which a stopped build can resume."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from veduta.core.arrays import Array
from veduta.core.container import Container, writing_container
from veduta.core.errors import FileError
from veduta.lod.build.spool import disk_array

_KIND = b"WORK"


class Workspace:
    """In memory."""

    def __init__(self) -> None:
        self._results: dict[str, Sequence[Array]] = {}

    def array(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """Room that may only be sliced, assigned to by slice, and taken from."""
        return np.empty(shape, dtype)

    def has(self, name: str) -> bool:
        return name in self._results

    def save(self, name: str, arrays: Sequence[Array]) -> None:
        self._results[name] = arrays

    def load(self, name: str) -> Sequence[Array]:
        return self._results[name]

    def release(self, name: str) -> None:
        """This run is done with a result."""
        self._results.pop(name, None)


class FolderWorkspace(Workspace):
    """Results stay in `folder` until someone removes it. Arrays lie in `scratch`, and last only as long as the run."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        super().__init__()
        self._folder, self._scratch = folder, scratch

    def array(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        return disk_array(self._scratch, shape, dtype)

    def has(self, name: str) -> bool:
        """Whether the result is there and whole: a power cut can damage a file that was written just before."""
        try:
            self.load(name)
        except FileError:
            return False
        return True

    def save(self, name: str, arrays: Sequence[Array]) -> None:
        with writing_container(self._folder / name, _KIND) as writer:
            for array in arrays:
                np.save(buffer := io.BytesIO(), array, allow_pickle=False)
                writer.add(buffer.getvalue())

    def load(self, name: str) -> Sequence[Array]:
        container = Container(self._folder / name, _KIND)
        return [np.load(io.BytesIO(container.read(block)), allow_pickle=False) for block in range(len(container))]


class Bins:
    """A counting sort into an array of a workspace: rows are added to bins whose sizes are known."""

    def __init__(self, workspace: Workspace, sizes: Array, like: Array) -> None:
        self._starts = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)]).tolist()
        self._ends = self._starts[:-1]
        self._rows = workspace.array((self._starts[-1], *like.shape[1:]), like.dtype)

    def add(self, number: int, rows: Array) -> None:
        start = self._ends[number]
        self._ends[number] += len(rows)
        self._rows[start : start + len(rows)] = rows

    def __getitem__(self, number: int) -> Array:
        return self._rows[self._starts[number] : self._ends[number]]
