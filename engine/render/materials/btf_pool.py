"""The scene's BTFs in one texture of four words a texel. `btf_texels.wgsl` and `btf_linear.wgsl` read it.

directions  a cell: three indices of ten bits | for each of two weights, its value and its slopes as halves
index       the sample's texel at four places
texels      for each eight components of a texel: its cluster | eight bytes of weights
clusters    for each eight components, view and light: mean, scale | red, green and blue, eight bytes each
            or for each view: two zeros, matt, gloss | three lobes, four zeros, all as halves
weights     in the linear basis, for the sample and for each smaller level: eight zeros | 56 bytes
levels      the address, width and height of each
basis       for each view, and each light and harmonic: mean, scale | 56 bytes
sheens      for each view: mean, scale | eight bytes | axis, picture of the sky, ten coefficients, as halves
"""

from weakref import WeakKeyDictionary

import numpy as np
import wgpu

from veduta.core.arrays import Array
from veduta.core.errors import DeviceError
from veduta.core.progress import Task
from veduta.gpu.buffers import buffer_with, upload
from veduta.gpu.records import record
from veduta.materials.btf.compressed import Btf
from veduta.materials.btf.data import own_index
from veduta.materials.btf.directions import Directions
from veduta.materials.btf.harmonics import projection, sheens
from veduta.materials.btf.linear import Linear, linearized, mip_levels
from veduta.materials.btf.local_pca import LARGEST_HALF, LocalPca, PackedBasis, to_levels
from veduta.materials.synthesis.layout import tile_grid

_ADDRESSES = ("view_cells", "light_cells", "index", "texels", "clusters", "levels", "basis", "sheens")
BTF = record(
    "Btf",
    colors="mat3x4f",  # of the linear basis
    size="vec2u",
    tile_grid="vec2u",
    views="u32",
    lights="u32",
    slices="u32",  # of eight components; none for reflectance fields
    last_level="u32",
    **dict.fromkeys(_ADDRESSES, "u32"),
)
MOST_BTFS = 63  # a pixel has six bits for the number
_WIDTH = 8192  # as in `btf.wgsl`

_linear: WeakKeyDictionary[Btf, Linear] = WeakKeyDictionary()


class BtfPool:
    def __init__(self, device: wgpu.GPUDevice, btfs: list[Btf]) -> None:
        self._parts: list[Array] = []
        self.has_only_samples = all(
            not each.tiles and np.array_equal(each.index, own_index(each.sample_shape)) for each in btfs
        )
        with Task("Preparing BTFs"):
            records = np.array([self._add(btf) for btf in btfs], BTF)
        count = sum(map(len, self._parts))
        if (height := -(-count // _WIDTH)) > min(device.limits["max-texture-dimension-2d"], _WIDTH):
            raise DeviceError(
                f"the scene's BTFs need {16 * count / 2**20:,.0f} MiB, which is more than a texture holds"
            )
        self._parts.append(np.zeros((-count % _WIDTH, 4), np.uint32))
        self.texture = device.create_texture(
            label="BTFs", size=(_WIDTH, height, 1), format="rgba32uint", usage="TEXTURE_BINDING|COPY_DST"
        )
        upload(device, self.texture, np.concatenate(self._parts).reshape(height, _WIDTH, 4))
        self.view, self._parts = self.texture.create_view(), []
        self.records = buffer_with(device, data=records.tobytes().ljust(MOST_BTFS * BTF.itemsize), usage="UNIFORM")

    def _put(self, *columns: Array) -> int:
        """Lays the bytes of these arrays' rows side by side. Returns their address."""
        rows = [np.ascontiguousarray(each).reshape(len(columns[0]), -1).view(np.uint8) for each in columns]
        data = np.hstack(rows).ravel()
        self._parts.append(np.pad(data, (0, -len(data) % 16)).view(np.uint32).reshape(-1, 4))
        return sum(map(len, self._parts[:-1]))

    def _add(self, btf: Btf) -> Array:
        entry, linear = np.zeros((), BTF), _linear.get(btf) or _linear.setdefault(btf, linearized(btf))
        entry["colors"][:, :3], entry["size"], entry["tile_grid"] = linear.colors, btf.shape[::-1], tile_grid(btf.tiles)
        entry["views"], entry["lights"] = len(btf.views), len(btf.lights)
        entry["view_cells"], entry["light_cells"] = self._put(*_cells(btf.views)), self._put(*_cells(btf.lights))
        entry["index"] = self._put(btf.index.astype(np.uint32))
        if isinstance(btf.code, LocalPca):
            entry["slices"] = slices = -(-btf.code.weights.shape[1] // 8)
            entry["texels"] = self._put(*_texels(btf.code.labels, btf.code.weights, slices))
            entry["clusters"] = self._put(*_eigen_brdfs(btf.code.basis, btf.lights, slices))
        else:
            entry["texels"] = self._put(*_texels(btf.code.labels, np.empty((len(btf.code.labels), 0)), 1))
            rows = btf.code.parameters.reshape(-1, btf.code.parameters.shape[2])
            entry["clusters"] = self._put(np.pad(rows, ((0, 0), (2, 4))))
        weights = np.pad(linear.weights, ((0, 0), (8, 0)))
        levels = [(self._put(_biased(weights)), btf.shape[1], btf.shape[0], 0)]
        levels += [(self._put(_biased(each)), each.shape[1], len(each), 0) for each in mip_levels(weights, btf.index)]
        entry["levels"], entry["last_level"] = self._put(np.array(levels, np.uint32)), len(levels) - 1
        values = np.hstack([linear.mean, linear.basis]).reshape(len(btf.views), len(btf.lights), -1)
        columns = values / btf.lights.vectors[:, 2:], projection(btf.lights) @ values
        entry["basis"] = self._put(*_entries(np.hstack(columns).reshape(-1, values.shape[2])))
        own = sheens(btf.lights, values[..., :3] @ linear.colors.sum(axis=1))
        lobes = _halves(np.c_[own.axes, 2 * np.log2(own.exponents), own.held, np.zeros((len(values), 2))])
        entry["sheens"] = self._put(*_entries(np.einsum("vl,vlk->vk", own.projection, values[..., :11])), lobes)
        return entry


def _cells(directions: Directions) -> tuple[Array, Array]:
    indices, terms = directions.grid
    return (indices @ (1, 1 << 10, 1 << 20)).astype(np.uint32), _halves(terms[:, :2])


def _texels(labels: Array, weights: Array, slices: int) -> tuple[Array, ...]:
    levels = np.pad(to_levels(weights), ((0, 0), (0, 8 * slices - weights.shape[1]))).reshape(-1, 8)
    rows = (labels[:, None] * slices + np.arange(slices)).astype(np.uint32).ravel()
    return rows, _biased(levels), np.zeros_like(rows)


def _eigen_brdfs(basis: Array, lights: Directions, slices: int) -> tuple[Array, ...]:
    """Without the light's cosine, which the shader puts back. The mean goes with the first slice."""
    clusters, images, terms, _ = basis.shape
    means, scales, levels = PackedBasis.of(basis)
    heads = np.zeros((clusters, slices, images, 4), np.float32)
    heads[:, 0, :, :3], heads[..., 3] = means, scales[:, None]
    heads /= np.tile(lights.vectors[:, 2], images // len(lights))[:, None]
    levels = np.pad(levels, ((0, 0), (0, 0), (0, 8 * slices + 1 - terms), (0, 0))).reshape(clusters, images, -1, 8, 3)
    return _halves(heads).reshape(-1, 4), _biased(levels).transpose(0, 2, 1, 4, 3)


def _entries(rows: Array) -> tuple[Array, Array]:
    """From a mean and components of the linear basis."""
    means, components = np.split(rows, [3], axis=1)
    scales = _halves(np.abs(components).max(axis=1, keepdims=True))
    return np.hstack([_halves(means), scales]), _biased(to_levels(components / scales.astype(float).clip(1e-30)))


def _biased(levels: Array) -> Array:
    return levels.view(np.uint8) ^ 128


def _halves(values: Array) -> Array:
    return values.clip(-LARGEST_HALF, LARGEST_HALF).astype(np.float16)
