"""The one container for what Veduta stores: numbered blocks, each compressed and checksummed by itself.

`docs/file-format.md` describes the bytes. Any block can be read by its byte range alone.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

import lz4.block
import numpy as np
from numpy.typing import DTypeLike

from veduta.core.arrays import Array
from veduta.core.errors import FileError, require_extra
from veduta.core.files import replacing
from veduta.core.sources import LocalSource, Source

MAGIC = b"\x89VEDUTA\n"
VERSION = 1
_HEADER = struct.Struct("<8sI4sQQ")  # magic, version, kind, where the index starts, the file's size
_PREFIX = struct.Struct("<II")  # of a block: the checksum of all that follows, the size when unpacked
_LZ4_BEST_RATIO = 256


class ContainerWriter:
    """Appends blocks. The last one added is the *manifest*, which says what the others are."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.sizes: list[int] = []

    def add(self, data: bytes) -> int:
        """Returns the block's number."""
        self.sizes.append(self._stream.write(_seal(data)))
        return len(self.sizes) - 1


@contextmanager
def writing_container(path: Path, kind: bytes) -> Iterator[ContainerWriter]:
    """The file appears, whole, only if the block succeeds. `kind` is four letters."""
    with replacing(path) as temporary, temporary.open("wb") as stream:
        stream.write(bytes(_HEADER.size))
        writer = ContainerWriter(stream)
        yield writer
        index_start = stream.tell()
        stream.write(_seal(pack_array(np.array(writer.sizes, "<u4"))))
        size = stream.tell()
        stream.seek(0)
        stream.write(_HEADER.pack(MAGIC, VERSION, kind, index_start, size))


class Container:
    """An open container: a file, or if `path` is a string, a URL. Any thread may read."""

    def __init__(self, path: Path | str, kind: bytes) -> None:
        self.path = path
        self._source: Source
        if isinstance(path, str):
            for module in ("fsspec", "aiohttp"):
                require_extra(module, "remote", "reading from a URL")
            from veduta.core.remote import RemoteSource

            self._source = remote = RemoteSource(path, _HEADER.size)
            self.path = remote.name
        else:
            self._source = LocalSource(path)
        self.size = self._source.size
        index_start = self._check_header(kind)
        index = self._unseal(self._source.read([(index_start, self.size)])[0], (index_start, self.size), "the index")
        if isinstance(index, FileError):
            raise index
        sizes = unpack_array(index[: len(index) // 4 * 4], "<u4")
        self._offsets = _HEADER.size + np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
        if not len(sizes) or self._offsets[-1] != index_start:
            raise FileError(self.path, "does not match the blocks; build the file again", "the index")

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def read(self, block: int) -> bytes:
        if isinstance(data := self.read_many([block])[0], FileError):
            raise data
        return data

    def read_many(self, blocks: list[int]) -> list[bytes | FileError]:
        """In as few requests as can be. A damaged block does not spoil the others."""
        for block in blocks:
            if not 0 <= block < len(self):
                raise FileError(self.path, "is named but does not exist", f"block {block}")
        spans = [(int(self._offsets[block]), int(self._offsets[block + 1])) for block in blocks]
        return list(map(self._unseal, self._source.read(spans), spans, (f"block {block}" for block in blocks)))

    def manifest(self) -> bytes:
        return self.read(len(self) - 1)

    def _check_header(self, kind: bytes) -> int:
        header = self._source.read([(0, _HEADER.size)])[0]
        if not header.startswith(MAGIC) or len(header) < _HEADER.size:
            raise FileError(self.path, "not a file that Veduta built" if header else "the file is empty")
        _, version, found, index_start, size = _HEADER.unpack(header)
        if version != VERSION:
            raise FileError(self.path, f"has format version {version}, and this Veduta reads {VERSION}; upgrade Veduta")
        if found != kind:
            raise FileError(self.path, f"holds data of kind {found.decode('latin-1')!r}, not {kind.decode()!r}")
        if size != self.size or not _HEADER.size <= index_start < size:
            raise FileError(self.path, f"is truncated or damaged: it has {self.size:,} bytes and should have {size:,}")
        return index_start

    def _unseal(self, data: bytes, span: tuple[int, int], name: str) -> bytes | FileError:
        sealed = memoryview(data)
        if len(sealed) > _PREFIX.size:
            checksum, size = _PREFIX.unpack_from(sealed)
            if checksum == crc32(sealed[4:]) and size <= min(_LZ4_BEST_RATIO * len(sealed), 2**31 - 1):
                try:
                    return lz4.block.decompress(sealed[_PREFIX.size :], uncompressed_size=size) if size else b""
                except lz4.block.LZ4BlockError:
                    pass
        self._source.forget(*span)
        return FileError(self.path, "is damaged (wrong checksum); build the file again", f"{name} at byte {span[0]}")


def _seal(data: bytes) -> bytes:
    body = lz4.block.compress(data)  # which starts with the unpacked size
    return crc32(body).to_bytes(4, "little") + body


def pack_array(values: Array) -> bytes:
    """A list of numbers or records as byte planes: all first bytes, then all second ones. They compress better."""
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).ravel()
    return little.view(np.uint8).reshape(len(little), values.itemsize).T.tobytes()


def unpack_array(data: bytes, dtype: DTypeLike) -> Array:
    """The inverse of `pack_array`. Raises `ValueError` if the size does not fit."""
    little = np.dtype(dtype).newbyteorder("<")
    planes = np.frombuffer(data, np.uint8).reshape(little.itemsize, len(data) // little.itemsize)
    return planes.T.copy().view(little).ravel().astype(dtype, copy=False)
