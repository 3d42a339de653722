"""A glTF file in the making: its JSON, and the one buffer behind it."""

import json
import struct
from typing import Any

import numpy as np

from veduta.exporters.gltf.images import conforming
from veduta.exporters.output import Output
from veduta.importers.arrays import NumberRows
from veduta.importers.gltf import schema
from veduta.materials.image import Image

Json = dict[str, Any]

VERTEX_DATA, INDEX_DATA = 34962, 34963
_COMPONENT_TYPES = {np.dtype(name): code for code, name in schema.COMPONENT_TYPES.items()}
_TYPES = {width: name for name, width in schema.WIDTHS.items()}


class Document:
    def __init__(self, output: Output, is_binary: bool) -> None:
        self.root: Json = {"asset": {"version": "2.0", "generator": "Veduta"}}
        self.output, self._is_binary = output, is_binary
        self._blocks: list[bytes | memoryview] = []
        self._length = 0
        self._images: dict[Image, int] = {}
        self._shared: dict[str, int] = {}

    def add(self, kind: str, item: Json) -> int:
        """Append to one of the top-level lists, and return the index."""
        self.root.setdefault(kind, []).append(item)
        return len(self.root[kind]) - 1

    def share(self, kind: str, item: Json) -> int:
        """Like `add`, but an equal item is stored once."""
        if (key := f"{kind} {item}") not in self._shared:
            self._shared[key] = self.add(kind, item)
        return self._shared[key]

    def extend(self, owner: Json, name: str, value: Json, required: bool = False) -> None:
        owner.setdefault("extensions", {})[name] = value
        for key in ("extensionsUsed", "extensionsRequired")[: 1 + required]:
            if name not in self.root.setdefault(key, []):
                self.root[key].append(name)

    def accessor(self, table: NumberRows, dtype: str = "<f4", target: int | None = None, **more: object) -> int:
        table = np.ascontiguousarray(table, dtype)
        view = self._view(table.data.cast("B"), {} if target is None else {"target": target})
        layout = {"componentType": _COMPONENT_TYPES[table.dtype], "count": len(table), "type": _TYPES[table.shape[1]]}
        return self.add("accessors", {"bufferView": view, **layout, **more})

    def image(self, image: Image) -> int:
        if image not in self._images:
            if self._is_binary:
                encoded, kind = conforming(image).portable()
                item = {"bufferView": self._view(encoded, {}), "mimeType": f"image/{kind}"}
            else:
                item = {"uri": self.output.picture(conforming(image))}
            self._images[image] = self.add("images", item)
        return self._images[image]

    def write(self) -> None:
        stream, buffer = self.output.stream, self.add("buffers", {"byteLength": self._length})
        if not self._is_binary:
            self.root["buffers"][buffer]["uri"] = self.output.beside(".bin", *self._blocks)
            stream.write(self._json() + b"\n")
            return
        text = self._json()
        text += b" " * (-len(text) % 4)
        if (size := 28 + len(text) + self._length) >= 2**32:
            raise self.output.error(f"{size / 2**30:.1f} GiB do not fit in a GLB, which holds 4; write .gltf")
        stream.write(struct.pack("<4sIII4s", schema.GLB_MAGIC, 2, size, len(text), schema.JSON_CHUNK) + text)
        stream.write(struct.pack("<I4s", self._length, schema.BINARY_CHUNK))
        stream.writelines(self._blocks)

    def _view(self, data: bytes | memoryview, more: Json) -> int:
        view = self.add("bufferViews", {"buffer": 0, "byteOffset": self._length, "byteLength": len(data), **more})
        padding = bytes(-len(data) % 4)
        self._blocks += [data, padding]
        self._length += len(data) + len(padding)
        return view

    def _json(self) -> bytes:
        try:
            return json.dumps(self.root, separators=(",", ":"), allow_nan=False).encode()
        except ValueError:
            raise self.output.error("a transform or a coordinate is too large for glTF, or not a number") from None
