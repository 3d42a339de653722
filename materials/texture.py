"""A picture, and how it lies on a surface."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.checked import checked, choice, integer, number, ruled, several
from veduta.core.errors import InputError
from veduta.core.mesh import MAX_UV_SETS
from veduta.core.origins import remember
from veduta.materials.image import Image


def _image(value: Any) -> Image:
    if isinstance(value, Image):
        return value
    if isinstance(value, str | PathLike):
        return remember(Image.from_file(Path(value)), value)
    if isinstance(value, np.ndarray):
        return Image.from_pixels(value)
    raise InputError(f"expected a picture's path or an array of bytes, not {value!r}")


def _pair(check: Any) -> Any:
    both = several(check, 2)
    return ruled(lambda value: both(value if isinstance(value, list | tuple) else (value, value)), "pair", check)


TEXTURE_CHECKS = {
    "image": _image,
    "uv_set": integer(0, MAX_UV_SETS - 1),
    "wrap": _pair(choice("repeat", "clamp", "mirror")),
    "filter": choice("linear", "nearest", "point"),
    "offset": _pair(number()),
    "rotation": number(),
    "scale": _pair(number()),
}


@dataclass(frozen=True)
class Texture:
    """A picture (a path, or H x W x 3 or 4 bytes) with its sampling. The transform is glTF's, in degrees."""

    image: Image
    uv_set: int = 0
    wrap: tuple[str, str] = ("repeat", "repeat")
    filter: str = "linear"  # when magnified; a minified texture is mipmapped, unless this is "point"
    offset: tuple[float, float] = (0.0, 0.0)
    rotation: float = 0.0
    scale: tuple[float, float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        for key, check in TEXTURE_CHECKS.items():
            object.__setattr__(self, key, checked(key, check, getattr(self, key)))

    @property
    def grid(self) -> tuple[int, int]:
        """The picture's columns and rows of tiles. Only a material's `tiling` makes more than one."""
        return 1, 1

    def uv_matrix(self) -> Array:
        """The 2 x 3 matrix from a vertex's (u, v, 1) to the picture."""
        sin, cos = math.sin(math.radians(self.rotation)), math.cos(math.radians(self.rotation))
        (su, sv), (u, v) = self.scale, self.offset
        return np.array([[cos * su, sin * sv, u], [-sin * su, cos * sv, v]]).clip(-1e18, 1e18)  # it must fit float32


def as_texture(value: Any) -> Texture | None:
    """A texture from itself, a table of its settings, or its picture alone."""
    if value is None or isinstance(value, Texture):
        return value
    if not isinstance(value, dict):
        return Texture(_image(value))
    for key in [*value, "image"]:
        checked(key, choice(*TEXTURE_CHECKS), key)
    settings: dict[str, Any] = {"image": None, **value}
    return Texture(**settings)


def as_data_texture(value: Any) -> Texture | None:
    """Like `as_texture`, for a map that holds no colours."""
    texture = as_texture(value)
    if texture is None or texture.image.as_data is texture.image:
        return texture
    return replace(texture, image=texture.image.as_data)
