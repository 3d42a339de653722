"""The bytes of a glTF file: buffers, wherever their URIs put them, and views, compressed with meshopt or not."""

import base64
import binascii
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote, unquote_to_bytes

import numpy as np

from veduta.core.arrays import Array, Bytes
from veduta.core.errors import FileError, import_extra
from veduta.core.files import read_bytes
from veduta.core.text import printable, read_data
from veduta.importers.gltf import schema
from veduta.importers.gltf.document import MAX_EXPANSION, Document

# The sizes of an element that each mode and filter can have. The decoder asserts them.
_MESHOPT_STRIDES = {
    ("ATTRIBUTES", "NONE"): range(4, 257, 4),
    ("ATTRIBUTES", "EXPONENTIAL"): range(4, 257, 4),
    ("ATTRIBUTES", "OCTAHEDRAL"): (4, 8),
    ("ATTRIBUTES", "COLOR"): (4, 8),
    ("ATTRIBUTES", "QUATERNION"): (8,),
    ("TRIANGLES", "NONE"): (2, 4),
    ("INDICES", "NONE"): (2, 4),
}
_BLANKS = "".join(map(chr, range(33)))  # around a URI, spaces and control characters count for nothing


class Buffers:
    """Reads each buffer, and decodes each view, when it is first needed."""

    def __init__(self, document: Document) -> None:
        self._document, self._reading = document, document.reading
        self._buffers: dict[int, Array] = {}
        self._views: dict[int, Array] = {}
        self._files: dict[Path, bytes] = {}

    def view(self, index: int, referrer: str) -> Bytes:
        """The bytes of a buffer view."""
        if index not in self._views:
            document, place = self._document, f"bufferViews[{index}]"
            view = document.item(document.root.buffer_views, index, "buffer view", referrer)
            packed = document.extension(view, "KHR_meshopt_compression", schema.MeshoptView, place)
            packed = packed or document.extension(view, "EXT_meshopt_compression", schema.MeshoptView, place)
            self._views[index] = self._unpack(packed, place) if packed else self._slice(view, place)
        return self._views[index]

    def fetch(self, uri: str) -> bytes:
        """What a URI holds, or the local file that it names. Raises a `FileError` about the URI."""
        if is_inline(uri):
            return _inline_data(uri.strip(_BLANKS))
        if (path := self._find(uri)) not in self._files:
            self._files[path] = read_data(path) if path.suffix.lower() == ".gz" else read_bytes(path)
            self._document.allowance += MAX_EXPANSION * len(self._files[path])
        return self._files[path]

    def _find(self, uri: str) -> Path:
        """A query or a fragment is no part of a file's name. But not every writer escapes "#", "?" and "%"."""
        tidy = re.sub("[\t\n\r]", "", uri.strip(_BLANKS))
        for name in dict.fromkeys(map(unquote, (uri, tidy, re.split("[?#]", tidy)[0]))):
            with suppress(FileError):
                return self._reading.find(name)
        return self._reading.find(uri)

    def _buffer(self, index: int, referrer: str) -> Array:
        if index not in self._buffers:
            place = f"buffers[{index}]"
            uri = self._document.item(self._document.root.buffers, index, "buffer", referrer).uri
            try:
                data = self.fetch(uri) if uri else self._document.binary if index == 0 else None
            except FileError as error:
                raise self._reading.error(f'"{error.path}": {error.cause}', place) from None
            if data is None:
                raise self._reading.error('has no "uri", and the file has no binary chunk for it', place)
            self._buffers[index] = np.frombuffer(data, np.uint8)
        return self._buffers[index]

    def _slice(self, view: schema.BufferView, place: str) -> Array:
        buffer, end = self._buffer(view.buffer, place), view.byte_offset + view.byte_length
        if end > len(buffer):
            cause = f"ends at byte {end:,}, but buffer {view.buffer} has only {len(buffer):,}: it may be cut short"
            raise self._reading.error(cause, place)
        return buffer[view.byte_offset : end]

    def _unpack(self, view: schema.MeshoptView, place: str) -> Array:
        meshopt = import_extra("meshopt", "gltf", f"reading {self._reading.path}")
        source, count, stride = self._slice(view, place), view.count, view.byte_stride
        strides = _MESHOPT_STRIDES.get((view.mode, view.filter), ())
        if stride not in strides or not count or (view.mode == "TRIANGLES" and count % 3):
            cause = f"meshopt has no {view.mode} of {count:,} x {stride} bytes with the filter {view.filter}"
            raise self._reading.error(cause, place)
        self._document.spend(count * stride, place)
        try:
            decoded = meshopt.decode_gltf_buffer(source.tobytes(), count, stride, view.mode, view.filter)
        except (ValueError, RuntimeError) as error:
            raise self._reading.error(f"damaged meshopt data ({error})", place) from None
        return decoded.reshape(-1).view(np.uint8)


def is_inline(uri: str) -> bool:
    return uri.lstrip(_BLANKS)[:5].lower() == "data:"


def _inline_data(uri: str) -> bytes:
    header, _, payload = uri.partition(",")
    data = unquote_to_bytes(payload.encode(errors="replace"))
    if not header.lower().endswith(";base64"):
        return data
    try:
        return base64.b64decode(b"".join(data.split()).rstrip(b"=") + b"==", b"-_")
    except binascii.Error:
        raise FileError(printable(header, 60), "not valid base64") from None
