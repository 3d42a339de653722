"""A bake as a file: named arrays in a container, with the state of the scene that they were made from."""

import math
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from veduta.core.arrays import Array
from veduta.core.container import Container, pack_array, unpack_array, writing_container
from veduta.core.errors import FileError

KIND, SUFFIX = b"BAKE", ".vbake"
_TYPES = ("uint8", "uint16", "uint32", "int32", "float16", "float32", "float64")

Arrays = dict[str, Array]


class Bake(NamedTuple):
    arrays: Arrays
    state: dict[str, str]

    @property
    def size(self) -> int:
        return sum(each.nbytes for each in self.arrays.values())


class _Manifest(msgspec.Struct):
    arrays: list[tuple[str, str, list[int]]]  # name, type and shape: one block each, in this order
    state: dict[str, str]


def write_bake(path: Path, bake: Bake) -> None:
    with writing_container(path, KIND) as writer:
        for values in bake.arrays.values():
            assert values.dtype.name in _TYPES
            writer.add(pack_array(values))
        listed = [(name, values.dtype.name, list(values.shape)) for name, values in bake.arrays.items()]
        writer.add(msgspec.msgpack.encode(_Manifest(listed, bake.state)))


def read_bake(path: Path, *, state_only: bool = False) -> Bake | None:
    """None if it is absent or damaged: it is only a cache, and can be made again."""
    try:
        container = Container(path, KIND)
        manifest, arrays = msgspec.msgpack.decode(container.manifest(), type=_Manifest), {}
        for block, (name, kind, shape) in enumerate([] if state_only else manifest.arrays):
            values = unpack_array(container.read(block), _TYPES[_TYPES.index(kind)])
            if len(values) != math.prod(shape):
                return None
            arrays[name] = values.reshape(shape)
        return Bake(arrays, manifest.state)
    except (FileError, msgspec.DecodeError, ValueError):
        return None


def concatenated(pieces: list[Arrays]) -> Arrays:
    return {name: np.concatenate([each[name] for each in pieces]) for name in pieces[0]}
