"""The public `Btf`: making, loading and saving a compressed BTF. `data.py` says what one holds."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from veduta.core import cache
from veduta.core.arrays import Array
from veduta.core.errors import FileError
from veduta.materials.btf.compression import Compression
from veduta.materials.btf.data import BtfData
from veduta.materials.btf.photographs import Photographs
from veduta.materials.btf.reading import is_vbtf, photographs_at, read_photographs
from veduta.materials.btf.storage import read_btf, write_btf

_MAKER = "1"  # raise it when compression changes, so that cached results are made again

_compressed: "WeakKeyDictionary[Photographs, Btf]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Btf(BtfData):
    """A material as it looks from every view under every light, compressed."""

    @classmethod
    def compress(
        cls,
        measurement: str | PathLike[str],
        *,
        method: str = "lpca",
        clusters: int | None = None,
        components: int = 8,
        size: float | str | None = None,
        gamma: float | None = None,
        cosine: bool | None = None,
        sheet: str | PathLike[str] | None = None,
    ) -> "Btf":
        """From a Bonn archive or folder, a UBO2014 `.btf`, an RTI `.lp`, or a table of pictures and directions."""
        compression = Compression(method, clusters, components, sheet)
        return _with_methods(compression.of(read_photographs(measurement, gamma, cosine, size)))

    @classmethod
    def simulate(
        cls,
        height: str | PathLike[str] | Array,
        albedo: Any = None,
        roughness: Any = None,
        *,
        size: float | str | None = None,
        depth: float | str | None = None,
        texels: int | None = None,
        directions: int = 81,
        method: str = "lpca",
        clusters: int | None = None,
        components: int = 8,
        sheet: str | PathLike[str] | None = None,
    ) -> "Btf":
        """From a height map that is `size` wide and spans `depth`, a folder of maps, or "leather", "knit" or "wood".

        Maps are paths or arrays. `albedo` may also be a colour, and `roughness` a number.
        """
        from veduta.materials.btf.simulation import simulated  # only this needs its kernels

        compression = Compression(method, clusters, components, sheet)
        return _with_methods(compression.of(simulated(height, albedo, roughness, size, depth, texels, directions)))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Btf":
        """Open a `.vbtf` file."""
        return _with_methods(read_btf(Path(path)))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a `.vbtf` file."""
        write_btf(Path(path), self)


def as_btf(value: object) -> Btf | Photographs | None:
    """For a material's `file`: a BTF, compressed or as it was measured. None for what does not look like one."""
    if not isinstance(value, str | PathLike):
        return value if isinstance(value, Btf | Photographs) else None
    return Btf.load(value) if is_vbtf(Path(value)) else photographs_at(Path(value))


def drawable(btf: Btf | Photographs) -> Btf:
    """The BTF itself, or photographs compressed with the defaults, once. An archive's result is kept in the cache."""
    if isinstance(btf, Btf):
        return btf
    if btf not in _compressed:
        _compressed[btf] = _cached(btf, btf.file) if btf.file else _with_methods(Compression().of(btf))
    return _compressed[btf]


def _cached(photographs: Photographs, file: Path) -> Btf:
    entry = cache.cache_folder() / "btfs" / cache.entry_name(file, _MAKER, ".vbtf")
    cache.mark_used(entry)
    try:
        return replace(Btf.load(entry), name=photographs.name)
    except FileError:  # absent or damaged
        made = _with_methods(Compression().of(photographs))
    with suppress(FileError):  # the cache may be read-only
        made.save(entry)
        cache.remove_outdated(entry)
    return made


def _with_methods(data: BtfData) -> Btf:
    return Btf(*(getattr(data, each.name) for each in fields(data)))
