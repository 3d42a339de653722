"""A material's `tiling`: its textures or its BTF as a set of tiles, made when first drawn and kept in the cache."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core import cache
from veduta.core.arrays import Array
from veduta.core.container import Container, writing_container
from veduta.core.errors import FileError, InputError
from veduta.materials.image import Image, resized
from veduta.materials.synthesis import maps
from veduta.materials.synthesis.layout import tile_grid
from veduta.materials.texture import Texture

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf

_KIND, _MAKER = b"TILE", "1"  # raise the second when synthesis changes, so that cached tiles are made again

_made: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()  # by sample: they go when it does


@dataclass(frozen=True)
class TiledTexture(Texture):
    """A texture whose picture is an atlas. Its transform is shrunk, so that texels keep their size on a surface."""

    tiles: int = 0
    matrix: tuple[float, ...] = ()  # shrinking after a rotation can shear, which `scale` cannot say

    @classmethod
    def of(cls, plain: Texture, atlas: Image, tile_set: maps.TileSet) -> "TiledTexture":
        shrink = np.divide(tile_set.sample_size, atlas.size)
        changes: dict[str, Any] = {"image": atlas, "scale": tuple(shrink * plain.scale), "tiles": tile_set.tiles}
        return cls(**vars(plain) | changes, matrix=tuple((plain.uv_matrix() * shrink[:, None]).flat))

    @property
    def grid(self) -> tuple[int, int]:
        return tile_grid(self.tiles)

    def uv_matrix(self) -> Array:
        return np.reshape(self.matrix, (2, 3))


def tiled_btf(btf: "Btf", count: int) -> "Btf":
    """A set of tiles stays as it is."""
    if btf.tiles:
        return btf
    if count not in (known := _made.setdefault(btf, {})):
        entry = _entry(btf.name or "the BTF", [btf.image(), btf.image((60, 0), (60, 90))], count)
        try:
            made = btf.load(entry)
        except FileError:  # absent or damaged
            made = _synthesized(btf.name or "the BTF", btf, btf.shape, count)
            with suppress(FileError):  # the cache may be read-only
                made.save(entry)
        known[count] = replace(made, name=btf.name, size=btf.size)
    return known[count]


def tiled_textures(textures: dict[str, Texture | None], count: int) -> dict[str, Texture | None]:
    """Those that repeat, and lie as the first such one does, are tiled together. The rest, such as baked ones, stay."""
    repeating = {slot: each for slot, each in textures.items() if each and each.wrap == ("repeat", "repeat")}
    if not repeating:
        return textures
    lead = next(iter(repeating.values()))
    chosen = {slot: each for slot, each in repeating.items() if _placement(each) == _placement(lead)}
    images = list(dict.fromkeys(each.image for each in chosen.values()))
    known, key = _made.setdefault(images[0], {}), (count, *images[1:])
    if key not in known:
        known[key] = _atlases(images, count)
    made, tile_set = known[key]
    atlases = dict(zip(images, made or images, strict=True))
    return textures | {slot: TiledTexture.of(each, atlases[each.image], tile_set) for slot, each in chosen.items()}


def _placement(texture: Texture) -> tuple[Any, ...]:
    return texture.uv_set, texture.offset, texture.rotation, texture.scale


def _atlases(images: list[Image], count: int) -> tuple[list[Image] | None, maps.TileSet]:
    """None if the pictures are atlases already."""
    labels = [(maps.tile_set_of(each), each.size) for each in images]
    if tile_set := next((label for label, _ in labels if label), None):
        if len(set(labels)) > 1:
            names = ", ".join(each.name for each in images)
            raise InputError(f"tiling: {names} are not one set of tiles; give the samples, or synthesize them together")
        return None, tile_set
    size = max((each.size for each in images), key=np.prod)
    pictures = [resized(each.pixels(), size) for each in images]
    entry = _entry(images[0].name, pictures, count)
    try:
        stored = Container(entry, _KIND)
        files = [stored.read(i) for i in range(len(images))]
    except FileError:
        opaque = [each[..., :3] if each[..., 3].min() == 255 else each for each in pictures]
        made = _synthesized(images[0].name, opaque, size[::-1], count)
        files = [maps.encoded(each, "PNG", None) for each in made.values()]
        with suppress(FileError), writing_container(entry, _KIND) as writer:
            for each in files:
                writer.add(each)
    return list(map(Image.from_bytes, (each.name for each in images), files)), maps.TileSet(count, size)


def _entry(name: str, pictures: list[Array], count: int) -> Path:
    """The cache knows a sample by these pictures of it."""
    digest = hashlib.blake2b(repr((count, [each.shape for each in pictures])).encode())
    for each in pictures:
        digest.update(each.tobytes())
    entry = cache.cache_folder() / "tiles" / cache.download_name(digest.hexdigest(), _MAKER, name)
    cache.mark_used(entry)
    return entry


def _synthesized(name: str, sample: Any, shape: tuple[int, int], count: int) -> Any:
    """Its imports are not needed once the tiles are in the cache."""
    from veduta.materials.synthesis.arranging import check_sample
    from veduta.materials.synthesis.synthesizing import synthesize

    check_sample(name, (shape[1], shape[0]))
    return synthesize(sample, tiles=count).result
