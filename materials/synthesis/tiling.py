"""A material's `tiling`: its textures or its BTF as a set of tiles, made when first drawn and kept in the cache."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core import cache
from veduta.core.arrays import Array
from veduta.core.container import Container, pack_array, unpack_array, writing_container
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
    from veduta.materials.synthesis.probes import btf_features

    if not btf.tiles and count not in _made.setdefault(btf, {}):
        looks = [btf.image(), btf.image((60, 0), (60, 90))]
        sources, _ = _tile_sources(btf.name or "the BTF", looks, lambda: btf_features(btf), count)
        _made[btf][count] = btf.rearranged(sources, count)
    return btf if btf.tiles else _made[btf][count]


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
    from veduta.materials.synthesis.sample import principal_features
    from veduta.materials.synthesis.seams import leveled

    size = max((each.size for each in images), key=np.prod)
    pictures = [resized(each.pixels(), size) for each in images]
    pictures = [each[..., :3] if each[..., 3].min() == 255 else each for each in pictures]
    sources, reach = _tile_sources(images[0].name, pictures, lambda: principal_features(pictures), count)
    made = (maps.like(leveled(each, sources, reach, True), each) for each in pictures)
    return list(map(Image.from_pixels, made, (each.name for each in images))), maps.TileSet(count, size)


def _tile_sources(name: str, pictures: list[Array], features: Callable[[], Array], count: int) -> tuple[Array, int]:
    """With the reach of their seams. The cache knows the sample by these pictures of it."""
    digest = hashlib.blake2b(repr((count, [each.shape for each in pictures])).encode())
    for each in pictures:
        digest.update(each.tobytes())
    entry = cache.cache_folder() / "tiles" / cache.download_name(digest.hexdigest(), _MAKER, name)
    height, width = pictures[0].shape[:2]
    with suppress(FileError, ValueError):  # absent or damaged
        stored = Container(entry, _KIND)
        rows, columns, reach = unpack_array(stored.manifest(), np.int32).tolist()
        sources = unpack_array(stored.read(0), np.int32).reshape(rows, columns)
        if 0 <= sources.min() <= sources.max() < width * height and 0 < reach < rows:
            cache.mark_used(entry)
            return sources, reach
    from veduta.materials.synthesis.arranging import Request, arrange, check_sample

    check_sample(name, (width, height))
    sources, reach, *_ = arrange(features(), Request(tiles=count))
    with suppress(FileError), writing_container(entry, _KIND) as writer:  # the cache may be read-only
        writer.add(pack_array(sources))
        writer.add(pack_array(np.array([*sources.shape, reach], np.int32)))
    return sources, reach
