"""The `.vbtf` file: a container whose manifest names arrays. `docs/btf.md` describes it."""

import math
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np

from veduta.core.arrays import Array
from veduta.core.container import Container, pack_array, unpack_array, writing_container
from veduta.core.errors import FileError, InputError
from veduta.core.jobs import spans
from veduta.materials.btf.data import LONGEST_SIDE, BtfData, own_index
from veduta.materials.btf.directions import Directions
from veduta.materials.btf.fields import LOBES, PARAMETERS, SHARPEST, ReflectanceFields
from veduta.materials.btf.local_pca import LocalPca, PackedBasis, from_levels, to_levels

KIND, VERSION = b"BTF ", 1
MOST_COMPONENTS = 64
_BLOCK_VALUES = 2**22

_Side = Annotated[int, msgspec.Meta(ge=1, le=LONGEST_SIDE)]


class _Stored(msgspec.Struct):
    type: Literal["i1", "i4", "f2", "f8"]
    shape: list[Annotated[int, msgspec.Meta(ge=0, lt=2**31)]]
    blocks: list[int]


class _Version(msgspec.Struct):
    version: int


class _Manifest(_Version):
    method: Literal["lpca", "reflectance-field"]
    sample_shape: tuple[_Side, _Side]
    size: Annotated[float, msgspec.Meta(gt=0)]
    arrays: dict[str, _Stored]
    tiles: int = 0


def write_btf(path: Path, btf: BtfData) -> None:
    arrays = {"views": btf.views.vectors, "lights": btf.lights.vectors, "labels": btf.code.labels.astype(np.int32)}
    if isinstance(btf.code, LocalPca):
        arrays |= {"weights": to_levels(btf.code.weights), **PackedBasis.of(btf.code.basis)._asdict()}
    else:
        arrays["parameters"] = btf.code.parameters.astype(np.float16)
    if not np.array_equal(btf.index, own_index(btf.sample_shape)):
        arrays["index"] = btf.index.astype(np.int32)
    with writing_container(path, KIND) as writer:
        stored = {}
        for name, values in arrays.items():
            flat = values.ravel()
            blocks = [writer.add(pack_array(flat[a:b])) for a, b in spans(len(flat), _BLOCK_VALUES)]
            stored[name] = _Stored(values.dtype.str[1:], list(values.shape), blocks)
        method: Literal["lpca", "reflectance-field"] = "lpca" if isinstance(btf.code, LocalPca) else "reflectance-field"
        manifest = _Manifest(VERSION, method, btf.sample_shape, float(btf.size), stored, btf.tiles)
        writer.add(msgspec.json.encode(manifest))


def read_btf(path: Path) -> BtfData:
    container = Container(path, KIND)
    try:
        if (version := msgspec.json.decode(container.manifest(), type=_Version).version) > VERSION:
            raise FileError(path, f"is a BTF of version {version}, and this Veduta reads {VERSION}; upgrade Veduta")
        return _assembled(_Arrays(container, msgspec.json.decode(container.manifest(), type=_Manifest)), path.name)
    except (msgspec.DecodeError, InputError) as error:
        raise FileError(path, f"is not a sound BTF: {error}") from error


class _Arrays:
    def __init__(self, container: Container, manifest: _Manifest) -> None:
        self._container, self.manifest = container, manifest

    def __call__(self, name: str, type: str, *shape: int | None, below: int | None = None) -> Array:
        """An array of this type and shape, where None is any length. With `below`, it holds indices."""
        stored = self.manifest.arrays.get(name)
        if stored is None or stored.type != type or len(set(stored.blocks)) != len(stored.blocks):
            raise InputError(f'it has no array "{name}" of type {type}')
        try:
            parts = [unpack_array(self._container.read(block), type) for block in stored.blocks]
            values = np.concatenate([np.empty(0, type), *parts]).reshape(stored.shape)
        except ValueError as error:
            raise InputError(f'the blocks of "{name}" do not fill its shape') from error
        if values.ndim != len(shape) or any(want not in (None, has) for want, has in zip(shape, values.shape)):  # noqa: B905
            raise InputError(f'"{name}" has the shape {values.shape}, which does not fit the rest')
        if not np.isfinite(values).all() or (below is not None and not ((values >= 0) & (values < below)).all()):
            raise InputError(f'"{name}" has a value out of range')
        return values


def _assembled(read: _Arrays, name: str) -> BtfData:
    manifest = read.manifest
    views, lights = Directions(read("views", "f8", None, 3)), Directions(read("lights", "f8", None, 3))
    texels, images = math.prod(manifest.sample_shape), len(views) * len(lights)
    code = _local_pca(read, texels, images) if manifest.method == "lpca" else _fields(read, texels, views)
    sample = BtfData(views, lights, code, manifest.sample_shape, own_index(manifest.sample_shape), manifest.size, name)
    index = read("index", "i4", None, None) if "index" in manifest.arrays else sample.index
    return sample.rearranged(index, manifest.tiles)


def _local_pca(read: _Arrays, texels: int, images: int) -> LocalPca:
    weights, means = read("weights", "i1", texels, None), read("means", "f2", None, images, 3)
    clusters, components = len(means), weights.shape[1]
    if not 1 <= components <= MOST_COMPONENTS:
        raise InputError(f"it has {components} components, and may have 1 to {MOST_COMPONENTS}")
    scales, levels = read("scales", "f2", clusters, images), read("levels", "i1", clusters, images, components, 3)
    labels = read("labels", "i4", texels, below=clusters)
    return LocalPca(labels, from_levels(weights), PackedBasis(means, scales, levels).unpacked())


def _fields(read: _Arrays, texels: int, views: Directions) -> ReflectanceFields:
    parameters = read("parameters", "f2", None, len(views), PARAMETERS)
    exponents = parameters[..., LOBES][..., 3::4]
    if not ((exponents >= 1) & (exponents <= SHARPEST)).all():
        raise InputError("a lobe's exponent is out of range")
    return ReflectanceFields(read("labels", "i4", texels, below=len(parameters)), parameters)
