"""What `btf simulate` is given, made into a `Relief` and photographed."""

import re
from collections import Counter
from functools import reduce
from operator import and_
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.checked import SettingError, checked, integer, number, optional, positive_length
from veduta.core.color import rgb, srgb_to_linear
from veduta.core.errors import FileError, suggestion
from veduta.materials.btf.data import DEFAULT_SIZE
from veduta.materials.btf.directions import Directions, dome, from_angles
from veduta.materials.btf.photographs import Photographs
from veduta.materials.btf.relief import Relief, photographed
from veduta.materials.btf.swatches import SWATCHES
from veduta.materials.synthesis.maps import map_files, read_map

_WORDS = {
    "height": ("height", "disp", "bump"),
    "albedo": ("albedo", "color", "colour", "diff"),
    "roughness": ("rough",),
}
_TEXELS, _DEPTH = 256, 0.02  # by default; the second is of the width
_MOST_SHADED = 2**26  # cells times lights


def simulated(
    height: Any, albedo: Any, roughness: Any, size: Any, depth: Any, texels: int | None, directions: int
) -> Photographs:
    """See `Btf.simulate`."""
    size, depth = checked("size", optional(positive_length), size), checked("depth", optional(positive_length), depth)
    texels = checked("texels", optional(integer(4, 1024)), texels)
    ways = Directions(from_angles(dome(checked("directions", integer(7, 256), directions))))
    name, shade = Path(height).name if isinstance(height, str | PathLike) else "relief", np.ones((1, 1, 1))
    if isinstance(height, str) and (swatch := SWATCHES.get(height)):
        y, x = (np.indices((texels or _TEXELS,) * 2) + 0.5) / (texels or _TEXELS)
        height, shade, own = swatch.maps(x, y)
        albedo, roughness = _first(albedo, swatch.color), _first(roughness, own)
        size, depth = size or swatch.size, depth or swatch.depth * (size or swatch.size) / swatch.size
    elif isinstance(height, str | PathLike) and Path(height).is_dir():
        height, *found = _in_folder(Path(height))
        albedo, roughness = _first(albedo, found[0]), _first(roughness, found[1])
    elif isinstance(height, str) and height.isalpha() and not Path(height).exists():
        raise FileError(height, f"no such file or swatch{suggestion(height, SWATCHES)}")
    heights, size = _map("height", height)[..., :1], size or DEFAULT_SIZE
    if (depth := depth or _DEPTH * size) > size:
        raise SettingError("depth", f"{depth:g} m is more than the sample is wide, {size:g} m")
    colors, finish = _albedo(_first(albedo, (0.5, 0.5, 0.5))), _roughness(_first(roughness, 0.5))
    finest = max(each.shape[1] for each in (heights, colors, finish))
    columns = texels or min(finest, _TEXELS)
    shape = max(round(columns * heights.shape[0] / heights.shape[1]), 1), columns
    if (shaded := shape[0] * columns * len(ways)) > _MOST_SHADED:
        raise SettingError("texels", f"{columns} x {shape[0]} are too many for {len(ways)} directions")
    cells = np.multiply(shape, 2 if finest > columns and 4 * shaded <= _MOST_SHADED else 1)
    heights, colors, shade, finish = (_resized(each, cells) for each in (heights, colors, shade, finish))
    relief = Relief(heights[..., 0] * depth, (colors * shade).clip(0, 1), finish[..., 0].clip(0, 1), size)
    return photographed(relief, shape, ways, name)


def _first(given: Any, otherwise: Any) -> Any:
    return otherwise if given is None else given


def _in_folder(folder: Path) -> list[Path | None]:
    files = map_files(folder)
    parts = {each: Counter(re.split(r"[\W_]", each.stem.lower())) for each in files}
    shared = reduce(and_, parts.values()) if files[1:] else Counter()  # "rough_wood_diff" is no roughness
    names = {each: " ".join(own - shared) for each, own in parts.items()}
    found = [next((f for word in words for f in files if word in names[f]), None) for words in _WORDS.values()]
    if found[0] is None:
        raise FileError(folder, f"has no picture with {' or '.join(_WORDS['height'])} in its name")
    return found


def _map(key: str, given: Any, is_srgb: bool = False) -> Array:
    """H x W x channels. Whole numbers are fractions of their range, and floats are as they are."""
    levels = np.atleast_3d(read_map(given, key))
    if not levels.size:
        raise SettingError(key, "the map is empty")
    if levels.dtype.kind == "f":
        return levels
    fractions = levels / np.float32(255 if levels.itemsize == 1 else 65535)
    return srgb_to_linear(fractions) if is_srgb else fractions


def _albedo(given: Any) -> Array:
    is_map = np.ndim(given) > 1 if isinstance(given, np.ndarray) else isinstance(given, str | PathLike)
    is_word = isinstance(given, str) and (given.startswith("#") or (given.isalpha() and not Path(given).exists()))
    if not is_map or is_word:
        return np.reshape(checked("albedo", rgb, given), (1, 1, 3))
    colors = _map("albedo", given, is_srgb=True)
    return colors[..., :3] if colors.shape[2] >= 3 else colors[..., [0, 0, 0]]


def _roughness(given: Any) -> Array:
    if isinstance(given, str | PathLike | np.ndarray):
        return _map("roughness", given)[..., :1]
    return np.full((1, 1, 1), checked("roughness", number(0, 1), given))


def _resized(values: Array, shape: Array) -> Array:
    import PIL.Image

    how = PIL.Image.Resampling.BOX if values.shape[1] >= shape[1] else PIL.Image.Resampling.BILINEAR
    channels = (PIL.Image.fromarray(np.ascontiguousarray(each, np.float32)) for each in np.moveaxis(values, 2, 0))
    return np.stack([np.asarray(each.resize((int(shape[1]), int(shape[0])), how)) for each in channels], axis=-1)
