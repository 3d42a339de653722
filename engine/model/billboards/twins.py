"""Building the levels of a shape's billboard clouds."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from veduta.core.arrays import Array
from veduta.core.container import pack_array
from veduta.lod.clusters import starts
from veduta.lod.kdtree import split_cells
from veduta.lod.select.extract import UniformCut
from veduta.materials.btf.local_pca import PackedBasis, to_levels
from veduta.materials.standard import Material
from veduta.model.billboards.baking import TEXEL, Level, bake
from veduta.model.billboards.pages import BASIS, CLUSTER_QUADS, CODE, GRID, QUAD, TEXEL_BYTES, CloudShape, page_counts
from veduta.model.billboards.sampling import TexelBtf
from veduta.model.billboards.source import COLOR, EMISSIVE, FINISH, NORMAL, PLANE, Source
from veduta.model.billboards.thinning import cut_area
from veduta.model.manifest import CloudRecord
from veduta.model.model import MemoryBlocks, Shape

_COARSEST = 1 / 3  # of the longest side: the last level's error is at most this
MOST_TEXELS = 400_000  # that the finest level covers
_ENOUGH_TRIANGLES, _MOST_TRIANGLES = 20_000, 1_000_000


def source_cut(shape: Shape, error: float, most: int = _MOST_TRIANGLES) -> UniformCut:
    """A cut to bake from: well within the error, and if that loses area, as fine as there is time for."""
    cut = UniformCut(shape.hierarchy, shape.page)
    if shape.points:  # merged splats keep what they cover
        return cut.refine_to(error / 3)
    cut.refine_to(error / 8)
    while not cut.is_finest and cut.triangles < most:
        area, goal = cut_area(cut), max(2 * cut.triangles, _ENOUGH_TRIANGLES)
        while not cut.is_finest and cut.triangles < goal:
            cut.refine()
        if cut_area(cut) < 1.01 * area:
            break
    return cut


def build_twin(shape: Shape, materials: Sequence[Material], error: float, with_btf: bool = False) -> CloudShape:
    """Bake a shape's billboard clouds in memory.

    The finest level has about this error, in the shape's unit, or a larger one if its texels would be too many.
    """
    cut = source_cut(shape, error)
    source = Source(cut.mesh(), list(materials), shape.hierarchy.solid)
    error = max(error, math.sqrt(source.soup.areas.sum() * (1 + with_btf) / MOST_TEXELS) / TEXEL)
    slack = min(cut.error + shape.error, error / 2)
    count = max(math.floor(math.log2(_COARSEST * source.size / error)), 0) + 1
    levels = bake(source, error - slack, count, by_slot=True, texel=TEXEL * error, with_btf=with_btf)
    reach = max(float(np.abs(level.charts.cloud.corners()).max()) for level in levels)
    step, blocks = 2 * reach / GRID, MemoryBlocks()
    pages = [_write_page(each, reach, step, blocks.blocks.append) for each in levels]
    origin, error = (source.center - reach).tolist(), error - slack + cut.error + shape.error
    record = CloudRecord(tuple(origin), step, error, levels[0].cover, source.sided.tolist(), 0, pages)
    record.btf_clusters = tuple(len(level.btf.code.basis) for level in levels if level.btf)
    return CloudShape(shape.source, record, blocks)


def _write_page(level: Level, reach: float, step: float, write: Callable[[bytes], object]) -> tuple[int, int, int]:
    charts, cloud = level.charts, level.charts.cloud
    order, sizes = _clustered(cloud.corners().mean(axis=1), level.kinds)
    quads = np.zeros(len(order), QUAD)
    quads["corner"], quads["counts"], quads["slot"] = (
        np.rint((cloud.origins + reach) / step),
        charts.counts,
        level.kinds,
    )
    quads["u"], quads["v"] = np.rint(cloud.axes[:, :2] * cloud.sizes[..., None] / step).swapaxes(0, 1)
    quads = quads[order]
    quads["starts"][starts(sizes)[:-1]] = 1
    owners, rows, columns = charts._replace(places=charts.places[order], counts=charts.counts[order]).texels()
    # Dither thresholds follow the R2 sequence (Roberts 2018), so that a patch of texels covers close to its share.
    dither = (0.7548776662 * columns + 0.569840291 * rows + np.random.default_rng(0).random(len(quads))[owners]) % 1
    texels = _texel_bytes(
        level.looks[rows, columns], level.alphas[rows, columns], level.is_shown[rows, columns], dither
    )
    data = texels.T.tobytes() + (_btf_bytes(level.btf, level.btf.numbers[rows, columns]) if level.btf else b"")
    write(pack_array(quads) + data)
    return page_counts(quads, len(data) // TEXEL_BYTES)


def _btf_bytes(btf: TexelBtf, numbers: Array) -> bytes:
    codes, packed = np.zeros(len(btf.ranges) + 1, CODE), PackedBasis.of(btf.code.basis)  # the last never shows
    codes["cluster"][:-1], codes["weights"][:-1] = btf.code.labels, to_levels(btf.code.weights)
    codes["range"][:-1], basis = np.rint(255 * btf.ranges), np.zeros(packed.scales.shape, BASIS)
    basis["mean"], basis["scale"], basis["levels"] = packed
    return pack_array(codes[numbers]) + basis.tobytes()


def _clustered(centers: Array, slots: Array) -> tuple[Array, Array]:
    """The order of the quads, and the sizes of compact clusters of one slot each."""
    orders, sizes = [], []
    for slot in np.unique(slots):
        own = np.flatnonzero(slots == slot)
        count = -(-len(own) // CLUSTER_QUADS)
        orders.append(own[split_cells(centers[own].astype(np.float32), count)[0]])
        sizes.append(np.diff(np.arange(count + 1) * len(own) // count))
    return np.concatenate(orders), np.concatenate(sizes).astype(np.int32)


def _texel_bytes(looks: Array, alphas: Array, is_shown: Array, dither: Array) -> Array:
    """N x 16 bytes, as `billboard.wgsl` reads them. Colours are kept as their square roots."""
    values = np.zeros((len(looks), TEXEL_BYTES), np.float32)
    values[:, 0:3], values[:, 3], values[:, 4:7] = np.sqrt(looks[:, COLOR]), alphas, looks[:, NORMAL] / 2 + 0.5
    values[:, 8:11], values[:, 12:15] = looks[:, FINISH], np.sqrt(looks[:, EMISSIVE])
    values[:, [11, 15]] = (_folded(looks[:, PLANE]) * 127 + 128) / 255
    values[~is_shown] = 0
    values[:, 7] = dither
    return np.rint(255 * values.clip(0, 1)).astype(np.uint8)


def _folded(normals: Array) -> Array:
    """N x 2, from -1 to 1: unit vectors by the octahedral map."""
    flat = normals[:, :2] / np.maximum(np.abs(normals).sum(axis=1, keepdims=True), 1e-30)
    return np.where(normals[:, 2:] < 0, np.copysign(1 - np.abs(flat[:, ::-1]), flat), flat)
