"""Reading a model that may not fit in memory: block by block, into meshes that lie on disk.

The blocks go through the same parsers as a whole file does, and give the same triangles in the same order.
"""

import importlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError
from veduta.core.files import open_plain, os_errors
from veduta.core.progress import Task
from veduta.core.text import read_blocks, wide_encoding
from veduta.importers.asset import Asset
from veduta.importers.formats import model_suffix
from veduta.importers.reading import Place, Reading
from veduta.importers.surface import color_bytes
from veduta.lod.build.spool import DiskArray

BLOCK_BYTES = 2**21
LONGEST_ROW = 2**22  # bytes of one line, facet or list
CHUNKED_SUFFIXES = (".obj", ".ply", ".stl")


class WholeFileError(FileError):
    """The file may be sound, but can only be read whole."""

    def __str__(self) -> str:
        return f"{super().__str__()}; such a file cannot be read within a memory limit"


def read_in_chunks(path: Path, folder: Path) -> Asset:
    """Like `read_model`, for one of the `CHUNKED_SUFFIXES`. The meshes are `SpooledMesh`es in `folder`."""
    with os_errors(path):
        size = path.stat().st_size
    if size == 0:
        raise FileError(path, "the file is empty")
    reader = importlib.import_module(f"veduta.importers.chunks_{model_suffix(path)[1:]}")
    with Task(f"Reading {path.name}", size) as task, np.errstate(all="ignore"):  # as in `read_model`
        return reader.read(ChunkReading(path, folder, task))


class ChunkReading(Reading):
    """A `Reading` that knows where in the file the block at hand lies, and adds that to what the parsers say."""

    def __init__(self, path: Path, folder: Path, task: Task) -> None:
        super().__init__(path)
        self.folder, self._task = folder, task
        self.lines_before = 0
        self.block: str | None = None  # the place for a message that has none

    def error(self, cause: str, place: Place = None) -> FileError:
        return super().error(cause, self._place(place))

    def warn(self, cause: str, place: Place = None, path: Path | None = None) -> None:
        super().warn(cause, place if path else self._place(place), path)

    def blocks(self) -> Iterator[bytes]:
        """The file's bytes from its start, unpacked if they are gzipped."""
        with open_plain(self.path) as file, os_errors(self.path):
            for block in read_blocks(self.path, file, BLOCK_BYTES):
                self._task.advance(max(file.tell() - self._task.done, 0))
                yield block

    def head(self) -> bytes:
        return next(self.blocks(), b"")

    def refuse_wide_text(self) -> None:
        if wide_encoding(self.head()[:256]):
            raise WholeFileError(self.path, "is in UTF-16 or UTF-32, not UTF-8")

    def texts(self, blocks: Iterable[bytes], cut: Callable[[bytes], int]) -> Iterator[bytes]:
        """Text as `Reading.text` gives it, in pieces that end where `cut` says that the last one can."""
        rest = b""
        for block in blocks:
            rest += block
            if end := cut(rest):
                yield from self._counted(rest[:end])
                rest = rest[end:]
            elif len(rest) > LONGEST_ROW:
                raise WholeFileError(self.path, f"has a statement of over {LONGEST_ROW:,} bytes", self.lines_before + 1)
        yield from self._counted(rest)
        self.lines_before, self.block = 0, None

    def _counted(self, data: bytes) -> Iterator[bytes]:
        self.block = f"from line {self.lines_before + 1:,} on"
        text = self.text(data)
        yield text
        self.lines_before += text.count(b"\n")

    def _place(self, place: Place) -> Place:
        return place + self.lines_before if isinstance(place, int) else place or self.block


def after_last_line(data: bytes, stop: int | None = None) -> int:
    """Where the last whole line before `stop` ends, or 0. A line that ends in a backslash goes on."""
    mark = b"\n" if b"\n" in data else b"\r"
    end = len(data) - 1 if stop is None else stop  # not the last byte: a CR there may be half of a CRLF
    while (end := data.rfind(mark, 0, end)) >= 0 and data[max(end - 64, 0) : end].rstrip(b" \t\r").endswith(b"\\"):
        pass
    return end + 1


class Colors:
    """Vertex colours on disk, as the file has them: what stands for white is known only when all have been seen."""

    def __init__(self, folder: Path, width: int, dtype: np.dtype) -> None:
        self.values = DiskArray(folder, (0, width), dtype)
        self.low, self.high = np.full(width, np.inf), np.full(width, -np.inf)

    def append(self, values: Array) -> None:
        self.values.append(values)
        channels = np.nan_to_num(np.ascontiguousarray(values.T, np.float32), posinf=0, neginf=0)
        self.low = np.minimum(self.low, channels.min(axis=1, initial=np.inf))
        self.high = np.maximum(self.high, channels.max(axis=1, initial=-np.inf))

    def as_bytes(self, values: Array, full: float | None = None) -> Array:
        """`color_bytes` of some of the values, as it would be of all."""
        full = full or (1 if self.high[:3].max() < 1.5 else 255)
        colors = color_bytes(values[:, :3], full)
        even_alpha = (self.low[3:] == self.high[3:]).all()
        return colors if even_alpha else np.column_stack([colors, color_bytes(values[:, 3:], full)])
