"""BTF textures: how the texels of a cloud look from every side and under every light, sampled from the source.

For each view a texel has its coverage, the colour that shows along its ray, and its response to light. That response is
the mean over the surface that shows there, with the shadows that are too short for the quads to cast, under lights all
round the sphere. It is kept as its first two moments, which can be averaged and interpolated, and which
`billboard_lobe.wgsl` turns back into a lobe. Local PCA compresses what all this differs by from the plain texel.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Directions, Indices
from veduta.core.jobs import run_all, spans
from veduta.core.kernel import kernel
from veduta.core.vec import dot, row
from veduta.lod.billboards.charts import Charts
from veduta.lod.billboards.cloud import spiral_directions
from veduta.lod.billboards.coverage import Fit, silhouettes
from veduta.lod.billboards.raster import Faces
from veduta.lod.select.lens import transformed
from veduta.materials.btf.local_pca import LocalPca, fit_local_pca
from veduta.materials.btf.reduction import Samples, block_images
from veduta.model.billboards.arrays import IndexImage, LookAtlas
from veduta.model.billboards.pages import BTF_CHANNELS, BTF_COMPONENTS, BTF_SIDE
from veduta.model.billboards.photographing import Seen, look_at, responses, surround
from veduta.model.billboards.source import COLOR, NORMAL, Source, unit

_NEAR_VIEWS, _NEAR_ANGLE, _STEP = 6, 0.2, 0.5  # that fit the coverage of a view, up to so many radians from it
_SHADOW_REACH = 3.0  # texels: as `SHADOW_REACH`, in pixels, where a level takes over
_DEPTH = 4.0  # texels along a ray: what lies farther from a quad would slide over it between two views
_CLUSTERS, _CLUSTER_TEXELS = 64, 128
_LEVELS = np.array([64, 128, 128, 128, 48, 48, 48, 64], np.float32)  # of a byte, and so the weight of each channel


class Plain(NamedTuple):
    """One level of a cloud, as it is without a BTF."""

    charts: Charts
    slots: Indices  # of each quad
    looks: LookAtlas
    fit: Fit


class TexelBtf(NamedTuple):
    """The compressed BTF of one level of a cloud.

    `code` has a picture for each view, with the channels coverage, root of colour, first moment and ambient occlusion.
    """

    numbers: IndexImage  # an atlas: each texel's row in the ranges and the code, or -1 if it never shows
    ranges: Array  # N x 2: each texel's least and most coverage over all views
    code: LocalPca


class _Texels(NamedTuple):
    places: Array  # in the flattened atlas
    centers: Array
    slots: Array
    roots: Array  # of their colours
    normals: Array
    is_sided: Array


def view_directions() -> tuple[Directions, Indices]:
    """The distinct directions of an octahedral grid, and which of them each point of the grid has, row by row."""
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, BTF_SIDE)] * 2))
    z = 1 - np.abs(x) - np.abs(y)
    ways = np.c_[x + np.sign(x) * z.clip(max=0), y + np.sign(y) * z.clip(max=0), z]
    ways, numbers = np.unique(ways + 0.0, axis=0, return_inverse=True)
    return unit(ways), numbers


def sample_btfs(
    source: Source, faces: Faces, levels: list[Plain], advance: Callable[[float], object]
) -> list[TexelBtf]:
    """A BTF for each level of a cloud.

    Each level has twice the texel of the one before. `advance` is told of shares of the work.
    """
    (views, grid), texel = view_directions(), levels[0].charts.texel
    texels, lights = [_texels(each, source.sided) for each in levels], surround(faces, texel / 2)
    values = [np.empty((len(views), BTF_CHANNELS, len(each.places)), np.int8) for each in texels]

    def sample(view: int) -> None:
        seen = look_at(source, faces, texel / 2, views[view])
        coverages = _coverages(faces, [each.fit for each in levels], texel, views[view])
        for number, (own, plain) in enumerate(zip(texels, levels, strict=True)):
            found = np.zeros((len(own.places), BTF_CHANNELS), np.float32)
            found[:, 0] = (coverages[number] - plain.fit.alphas).ravel()[own.places]
            _gather(found, own, seen, responses(seen, lights, _SHADOW_REACH * texel * 2**number), 2**number)
            values[number][view] = np.rint(found * _LEVELS).clip(-127, 127).T

    for _ in run_all(sample, range(len(views))):
        advance(1 / len(views))
    return [_compressed(*each, grid) for each in zip(values, texels, levels, strict=True)]


def _texels(plain: Plain, sided: Array) -> _Texels:
    charts, (quads, rows, columns) = plain.charts, plain.charts.texels()
    quads, rows, columns = (each[plain.fit.is_near[rows, columns]] for each in (quads, rows, columns))
    steps = (np.c_[columns, rows] + 0.5 - charts.places[quads]) * charts.texel
    centers = charts.cloud.origins[quads] + np.einsum("ni,nij->nj", steps, charts.cloud.axes[quads, :2])
    looks, slots = plain.looks[rows, columns], plain.slots[quads]
    places = rows * charts.shape[1] + columns
    return _Texels(places, centers, slots, np.sqrt(looks[:, COLOR]), looks[:, NORMAL].copy(), sided[slots])


def _coverages(faces: Faces, fits: list[Fit], texel: float, view: Array) -> list[Array]:
    """Each level's atlas of coverage, fitted further to the views round this one."""
    fits, ways = [each.copy() for each in fits], unit(view + _NEAR_ANGLE * spiral_directions(_NEAR_VIEWS))
    for source in silhouettes(faces, texel, ways, 2 ** (len(fits) - 1)):
        for level, fit in enumerate(fits):
            fit.step(source := source.halved() if level else source, _STEP)
    return [each.alphas for each in fits]


def _compressed(values: Array, texels: _Texels, plain: Plain, grid: Array) -> TexelBtf:
    alphas = plain.fit.alphas.ravel()[texels.places]
    ranges = (alphas + np.stack([values[:, 0].min(axis=0), values[:, 0].max(axis=0)]) / _LEVELS[0]).T.clip(0, 1)
    shown, numbers = np.flatnonzero(ranges[:, 1] > 0), np.full(plain.charts.shape, -1)
    numbers.flat[texels.places[shown]] = np.arange(len(shown))
    if not len(shown):
        nothing = np.zeros((1, len(grid), 1 + BTF_COMPONENTS, BTF_CHANNELS), np.float32)
        return TexelBtf(numbers, ranges[shown], LocalPca(shown, np.zeros((0, BTF_COMPONENTS)), nothing))
    blocks = spans(len(values), min(block_images(len(shown), BTF_CHANNELS), 24))
    samples = Samples(len(shown), BTF_CHANNELS, blocks, lambda a, b: values[a:b].take(shown, axis=2).astype(np.float32))
    code = fit_local_pca(samples, min(1 + len(shown) // _CLUSTER_TEXELS, _CLUSTERS), BTF_COMPONENTS)[0]
    return TexelBtf(numbers, ranges[shown], code._replace(basis=code.basis[:, grid] / _LEVELS))


@kernel
def _gather(found: Array, texels: _Texels, seen: Seen, lit: Array, size: int) -> None:
    """Fill in all but coverage, from the samples round each texel's ray. A texel is twice `size` pixels wide."""
    (rows, columns), reach, stride = seen.numbers.shape, (3 * size) // 2, max(size // 4, 1)
    sums = np.empty(BTF_CHANNELS)
    for t in range(len(found)):
        x, y, height = transformed(seen.frame, row(texels.centers, t))
        sums[:], count = 0.0, 0
        for i in range(max(int(y) - reach, 0), min(int(y) + reach + 1, rows), stride):
            for j in range(max(int(x) - reach, 0), min(int(x) + reach + 1, columns), stride):
                sample, count = seen.numbers[i, j], count + 1
                if sample >= 0 and seen.slots[sample] == texels.slots[t]:
                    weight = 1 / (1 + ((seen.heights[i, j] - height) / (2 * size * _DEPTH)) ** 4)
                    sums[0] += weight
                    for k in range(3):
                        sums[1 + k] += weight * seen.colors[sample, k]
                    for k in range(4):
                        sums[4 + k] += weight * lit[sample, k]
        if sums[0] > 0:
            trust = sums[0] / (sums[0] + 0.03 * count)  # a texel that is hidden from here stays plain
            side = 1.0 if texels.is_sided[t] else min(max(2 * dot(row(texels.normals, t), seen.way), -1.0), 1.0)
            for k in range(3):
                found[t, 1 + k] = trust * (math.sqrt(sums[1 + k] / sums[0]) - texels.roots[t, k])
                found[t, 4 + k] = trust * (sums[4 + k] / sums[7] - side * texels.normals[t, k])
            found[t, 7] = trust * (sums[7] / sums[0] - 1)
