"""Functions of direction as cube maps, 6 x size x size, in the non-standard Haar basis (Ng et al. 2003).

Light is held as the flux through each texel, and transfer as its mean there, so that their dot product is the integral.
"""

from functools import cache
from typing import Any

import numpy as np

from veduta.core.arrays import Array, FloatArray, IntegerArray
from veduta.lighting import latlong
from veduta.lighting.arrays import LatLong

_WIDTH = 256  # of the lat-long picture that is turned, and shared out among a cube's texels
_SPLITS = 4  # each way, of one of its texels


def cube_directions(size: int) -> FloatArray:
    """6 x size x size x 3: the middle of each texel. Face 2a looks along the axis a, and face 2a + 1 against it."""
    u, v = np.meshgrid(*[(np.arange(size) + 0.5) * 2 / size - 1] * 2, indexing="ij")
    faces = np.stack([np.roll(np.stack([0 * u + 1 - 2 * (i % 2), u, v], -1), i // 2, -1) for i in range(6)])
    return (faces / np.linalg.norm(faces, axis=-1, keepdims=True)).astype(np.float32)


def cube_texels(directions: FloatArray, size: int) -> IntegerArray:
    """The number of the texel that each direction falls in."""
    axis = abs(directions).argmax(axis=-1)
    along, u, v = (np.take_along_axis(directions, (axis[..., None] + i) % 3, -1)[..., 0] for i in range(3))
    row, column = (np.minimum((each / abs(along) + 1) * (size / 2), size - 1).astype(np.int64) for each in (u, v))
    return ((2 * axis + (along < 0)) * size + row) * size + column


def haar(maps: FloatArray) -> FloatArray:
    """The orthonormal transform over the last two axes. A face's coarser coefficients are its top left corner."""
    result, half = np.array(maps, np.float32), maps.shape[-1] // 2
    while half:
        square = result[..., : 2 * half, : 2 * half]
        sums, steps = square[..., ::2, :] + square[..., 1::2, :], square[..., ::2, :] - square[..., 1::2, :]
        for rows, pairs in ((slice(half), sums), (slice(half, None), steps)):
            square[..., rows, :half] = (pairs[..., ::2] + pairs[..., 1::2]) / 2
            square[..., rows, half:] = (pairs[..., ::2] - pairs[..., 1::2]) / 2
        half //= 2
    return result


def coarser(maps: FloatArray, size: int) -> FloatArray:
    """The maps at `size` x `size` in the last two axes, as sums over blocks of texels."""
    while maps.shape[-1] > size:
        maps = maps[..., ::2, :] + maps[..., 1::2, :]
        maps = maps[..., ::2] + maps[..., 1::2]
    return maps


def largest(energies: FloatArray, most: int, least: float = 0.0) -> Array:
    """Non-linear approximation: along the last axis, whether each is among the `most` largest, and above `least`."""
    if most >= energies.shape[-1]:
        return energies > least
    return energies > np.maximum(np.partition(energies, -most - 1, axis=-1)[..., -most - 1, None], least)


def turnable(radiance: LatLong) -> FloatArray:
    """The flux through each texel of a small lat-long picture, for `cube_flux`."""
    height, width, _ = radiance.shape
    if width % _WIDTH or width != 2 * height:
        return turnable(latlong.resampled(radiance, _WIDTH))
    step = width // _WIDTH
    areas = latlong.solid_angles(height, width).astype(np.float32).reshape(-1, 1, step)
    rows = (areas @ radiance.reshape(-1, step, width * 3)).reshape(-1, _WIDTH, step, 3)
    return np.einsum("yxkc->yxc", rows)


def cube_flux(flux: FloatArray, degrees: float, size: int) -> FloatArray:
    """The flux through each texel of a cube map, 3 x 6 x size x size, from `turnable`'s turned about +Y."""
    whole, part = divmod(-degrees / 360 * _WIDTH, 1)
    turned = np.roll(flux, int(whole) % _WIDTH, 1) * (1 - part) + np.roll(flux, (int(whole) + 1) % _WIDTH, 1) * part
    return (_shares(size) @ turned.reshape(-1, 3)).T.reshape(3, 6, size, size)


@cache
def _shares(size: int) -> Any:
    from scipy.sparse import csr_array

    texels = cube_texels(latlong.directions(_WIDTH * _SPLITS), size)
    rows, columns = np.indices(texels.shape) // _SPLITS
    shares = np.full(texels.size, _SPLITS**-2, np.float32)
    return csr_array((shares, (texels.ravel(), (rows * _WIDTH + columns).ravel())), (6 * size**2, _WIDTH**2 // 2))
