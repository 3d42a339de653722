"""A glTF file opened: its JSON checked against the schema, and every reference in it checked when it is followed."""

import json
import struct
from collections.abc import Sequence
from typing import Any, TypeVar

import msgspec

from veduta.core.text import printable, read_data
from veduta.importers.gltf import schema
from veduta.importers.reading import Reading

T = TypeVar("T")

_READ = {
    *("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression", "KHR_mesh_quantization"),
    *("KHR_texture_basisu", "EXT_texture_webp", "EXT_texture_avif", "MSFT_texture_dds", "KHR_texture_transform"),
    *("KHR_materials_unlit", "KHR_materials_emissive_strength", "KHR_materials_pbrSpecularGlossiness"),
    *("KHR_materials_clearcoat", "KHR_materials_transmission"),
    *("KHR_materials_variants", "EXT_mesh_gpu_instancing", "KHR_node_visibility", "KHR_lights_punctual"),
    *("KHR_xmp", "KHR_xmp_json_ld"),  # metadata, which changes nothing that is shown
}
# Without these a model is plainer, but its shape is right: so it opens even if it calls them required.
_REFINEMENTS = {
    *("KHR_materials_anisotropy", "KHR_materials_diffuse_transmission"),
    *("KHR_materials_dispersion", "KHR_materials_ior", "KHR_materials_iridescence", "KHR_materials_sheen"),
    *("KHR_materials_specular", "KHR_materials_volume"),
    *("EXT_lights_image_based", "KHR_animation_pointer"),
}

# Compression, zero-filled accessors and shared ones let a small file describe any amount of data.
FREE_BYTES = 2**28
MAX_EXPANSION = 500


class Document:
    """A glTF or GLB file. `root` is its JSON, and `binary` the buffer inside a GLB."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        data = read_data(reading.path)
        self.allowance = FREE_BYTES + MAX_EXPANSION * len(data)
        text, self.binary = _split_glb(reading, data) if data.startswith(schema.GLB_MAGIC) else (data, None)
        self.root = self._convert(_parse_json(reading, text), schema.Root, "")
        self._check_extensions()

    def item(self, items: Sequence[T], index: int, kind: str, place: str) -> T:
        """`items[index]`, to which the object at `place` refers."""
        if not 0 <= index < len(items):
            raise self.reading.error(f"refers to {kind} {index}, but the file has {len(items)}", place)
        return items[index]

    def extension(self, owner: schema.Object, name: str, kind: type[T], place: str) -> T | None:
        if name not in owner.extensions:
            return None
        return self._convert(owner.extensions[name], kind, f"{place}.extensions.{name}")

    def spend(self, byte_count: int, place: str) -> None:
        """Account for memory before it is allocated."""
        self.allowance -= byte_count
        if self.allowance < 0:
            raise self.reading.error(f"the model unpacks to over {MAX_EXPANSION} times the size of its files", place)

    def _convert(self, value: object, kind: type[T], place: str) -> T:
        try:
            return msgspec.convert(value, kind, strict=False)
        except (msgspec.ValidationError, UnicodeError) as error:
            cause, _, within = str(error).partition(" - at `$")
            place = printable(place + within.rstrip("`")).lstrip(".")
            raise self.reading.error(printable(cause[:1].lower() + cause[1:]), place or None) from None

    def _check_extensions(self) -> None:
        for name in self.root.extensions_required:
            if name not in _READ and name not in _REFINEMENTS:
                cause = f'needs the extension "{printable(name)}", which cannot be read; export the model without it'
                raise self.reading.error(cause, "extensionsRequired")
        for name in self.root.extensions_used + self.root.extensions_required:
            if name not in _READ:
                self.reading.warn(f'extension "{name}" is {"not shown" if name in _REFINEMENTS else "not known"}')


def name_of(item: schema.Object) -> str:
    return printable(str(item.name))


def _split_glb(reading: Reading, data: bytes) -> tuple[bytes, memoryview | None]:
    """The JSON and the binary chunk."""
    if len(data) < 20:
        raise reading.error("the file ends inside its header", f"byte {len(data)}")
    version, length = struct.unpack_from("<II", data, 4)
    if version != 2:
        raise reading.error(f"is GLB version {version}; only glTF 2 can be read", "byte 4")
    chunks: dict[bytes, memoryview] = {}
    at = 12
    while at + 8 <= len(data) and not (schema.JSON_CHUNK in chunks and schema.BINARY_CHUNK in chunks):
        size, kind = struct.unpack_from("<I4s", data, at)
        if at + 8 + size > len(data):
            if at >= length:  # not a chunk, but something after the end
                break
            raise reading.error(f"the file ends {len(data) - at - 8:,} bytes into a chunk of {size:,}", f"byte {at:,}")
        chunks.setdefault(kind, memoryview(data)[at + 8 : at + 8 + size])
        at += 8 + size
    if schema.JSON_CHUNK not in chunks:
        raise reading.error("has no JSON chunk", "byte 12")
    return bytes(chunks[schema.JSON_CHUNK]), chunks.get(schema.BINARY_CHUNK)


def _parse_json(reading: Reading, text: bytes) -> dict[str, Any]:
    try:
        root = json.loads(reading.text(text).decode(), object_pairs_hook=_without_nulls, strict=False)
    except json.JSONDecodeError as error:
        raise reading.error(f"not valid JSON at column {error.colno}: {error.msg.lower()}", error.lineno) from None
    except (RecursionError, ValueError):
        raise reading.error("the JSON is nested too deeply, or has a number that is too long") from None
    if not isinstance(root, dict) or not isinstance(root.get("asset", root.get("meshes")), dict | list):
        raise reading.error('not a glTF file: it has no "asset"')
    asset = root["asset"] if isinstance(root.get("asset"), dict) else {}
    if (version := printable(str(asset.get("version", "2.0")), 20)).partition(".")[0] != "2":
        raise reading.error(f"is glTF {version}; only glTF 2 can be read", "asset.version")
    if (least := printable(str(asset.get("minVersion", "2.0")), 20)) not in ("2", "2.0"):
        raise reading.error(f"needs a reader of glTF {least}; export it as glTF 2.0", "asset.minVersion")
    return root


def _without_nulls(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Some writers put null for what they should leave out."""
    return {key: value for key, value in pairs if value is not None}
