"""The arrays of a compressed BTF, and how they are decoded.

A *value* is linear RGB with the light's cosine in it, scaled so that white matt paper lit from straight above is 1.
Under a lamp of E lux (across its beam), the radiance is value * E / π. Directions are in the picture's frame: x to the
right, y to the top (row 0), z out of the surface.

- `views` and `lights` are the measured directions. Picture number `view * len(lights) + light` is that of a pair.
- `code` holds the texels of the *sample*, row by row: `LocalPca` (a cluster and weights for each texel, and each
  cluster's mean and eigen-BRDFs) or `ReflectanceFields` (a cluster for each texel, and its lobes for each view).
- `index`, H x W, says which of the sample's texels lies at each place of one repeat. For the sample itself it counts up
  and is not stored. A synthesized BTF is the sample `rearranged`, and shares its code.
- With `tiles`, that repeat is an atlas of so many tiles, which are laid without period.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from veduta.core.arrays import Array
from veduta.core.checked import checked, integer, number, several
from veduta.core.errors import InputError
from veduta.materials.btf.directions import Directions, blend_pictures, from_angles
from veduta.materials.btf.fields import ReflectanceFields, field_values
from veduta.materials.btf.local_pca import Error, LocalPca
from veduta.materials.synthesis.layout import MOST_TILES

DEFAULT_SIZE = 0.1  # metres: about the width of a measured sample
LONGEST_SIDE = 8192


@dataclass(frozen=True, eq=False)
class BtfData:
    """What the compressors make and a `.vbtf` file holds. `Btf` adds the ways to make, load and save one."""

    views: Directions = field(repr=False)
    lights: Directions = field(repr=False)
    code: LocalPca | ReflectanceFields = field(repr=False)
    sample_shape: tuple[int, int]  # rows, columns
    index: Array = field(repr=False)
    size: float = DEFAULT_SIZE  # the sample's width, in metres
    name: str = ""
    tiles: int = 0
    error: Error | None = None  # of the compression that has just made it

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of one repeat."""
        return self.index.shape[0], self.index.shape[1]

    def rearranged(self, sources: Array, tiles: int = 0) -> Self:
        """A BTF of this one's texels. `sources` is H x W: `row * columns + column` of the texel for each place."""
        sources = np.asarray(sources)
        is_table, texels = sources.ndim == 2 and sources.dtype.kind in "iu" and sources.size, self.index.size
        if not is_table or max(sources.shape) > LONGEST_SIDE or sources.min() < 0 or sources.max() >= texels:
            raise InputError(f"expected up to {LONGEST_SIDE} x {LONGEST_SIDE} numbers of texels, below {texels}")
        return replace(self, index=self.index.ravel()[sources], tiles=checked("tiles", integer(0, MOST_TILES), tiles))

    def repeat(self, size: float | None) -> tuple[float, float]:
        """The width and height of one repeat, in metres, for a material's `size`. Tiles keep the sample's scale."""
        rows, columns = self.shape
        texel = (size or self.size) / (columns if size and not self.tiles else self.sample_shape[1])
        return columns * texel, rows * texel

    def image(self, view: tuple[float, float] = (0, 0), light: tuple[float, float] = (0, 0)) -> Array:
        """H x W x 3: linear RGB with the light's cosine in it, where white paper lit from above is 1.

        A direction is (theta, phi) in degrees: from the normal, and from the picture's right towards its top.
        """
        towards_eye, towards_lamp = (_way(key, each) for key, each in (("view", view), ("light", light)))
        if isinstance(self.code, ReflectanceFields):
            (views,), (shares,) = self.views.blend(towards_eye)
            own = np.einsum("kvc,v->kc", field_values(self.code.parameters[:, views], towards_lamp), shares)
            values = own[self.code.labels]
        else:
            (pictures,), (weights,) = blend_pictures(self.views, self.lights, towards_eye, towards_lamp)
            basis = np.einsum("kijc,i->kjc", self.code.basis[:, pictures], weights)
            values = self.code._replace(basis=basis[:, None]).decode(slice(None))[:, 0]
        return np.maximum(values, 0, dtype=np.float32)[self.index]

    @cached_property
    def albedo(self) -> Array:
        """RGB: the matt colour that stands in for it, as seen from above under even light."""
        ring = [self.image((0, 0), (theta, phi)) / np.cos(np.radians(theta)) for theta, phi in _EVEN_LIGHT]
        return np.mean(ring, axis=(0, 1, 2), dtype=float)


_EVEN_LIGHT = [(np.degrees(np.arcsin(np.sqrt((i + 0.5) / 8))), 137.5 * i) for i in range(8)]


def own_index(shape: tuple[int, int]) -> Array:
    """The `index` of a sample of so many rows and columns that is not rearranged."""
    return np.arange(math.prod(shape), dtype=np.int32).reshape(shape)


def _way(key: str, angles: Any) -> Array:
    theta, phi = checked(key, several(number(), 2), angles)
    return from_angles([(checked(key, number(0, 180), theta), phi)])
