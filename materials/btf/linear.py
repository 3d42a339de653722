"""A BTF in one basis for all texels, whose weights can therefore be filtered like any texture.

Weights of different clusters cannot be averaged, and decoding every texel under a pixel would cost too much. So what
is seen small is drawn from this form, which is derived when a BTF is first drawn. It needs more components than a
cluster does. They are of one colour each, and most go to the colour along which the texels differ most.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.btf.compressed import Btf
from veduta.materials.btf.fields import ReflectanceFields, field_values
from veduta.materials.btf.local_pca import LocalPca, fit_local_pca, to_levels
from veduta.materials.btf.reduction import Samples

RANKS = 44, 8, 4  # for each of the three colours
_SPARE, _ITERATIONS = 8, 3  # of the subspace iteration
_MOST_DECODED = 2**26


class Linear(NamedTuple):
    """A value is `(mean[i] + s) @ colors`, where s sums `weights[t] / 127 * basis[i]` over each of `RANKS`."""

    colors: Array  # 3 x RGB, orthonormal
    mean: Array  # images x 3
    basis: Array  # images x sum(RANKS)
    weights: Array  # texels x sum(RANKS), signed bytes


def linearized(btf: Btf) -> Linear:
    """The PCA of the decoded texels, found without decoding them: they are a sparse matrix times the eigen-BRDFs."""
    from scipy.sparse import csr_array

    code = btf.code if isinstance(btf.code, LocalPca) else _tabulated(btf.code, btf.lights.vectors)
    clusters, images, terms, _ = code.basis.shape
    entries = np.c_[np.ones(len(code.labels), np.float32), code.weights]
    columns = code.labels[:, None] * terms + np.arange(terms)
    texels = csr_array((entries.ravel(), columns.ravel(), np.arange(len(entries) + 1) * terms))
    texels.resize(len(entries), clusters * terms)
    center = (texels.sum(axis=0, dtype=float) / len(entries)).astype(np.float32)
    moments = (texels.T @ texels / len(entries)).astype(np.float32)

    def varied(rows: Array) -> Array:
        """The covariance of the texels' entries, times these rows."""
        return moments @ rows - np.outer(center, center @ rows)

    rows = code.basis.transpose(0, 2, 1, 3).reshape(clusters * terms, images, 3)
    some = rows[:, :: max(images // 500, 1) | 1]
    spread = some.reshape(-1, 3).T @ varied(some.reshape(len(rows), -1)).reshape(-1, 3)
    colors = np.ascontiguousarray(np.linalg.eigh(spread)[1][:, ::-1].T)
    means, bases, weights, random = [], [], [], np.random.default_rng(0)
    for color, rank in zip(colors, RANKS, strict=True):
        own, axes = rows @ color, random.standard_normal((images, rank + _SPARE), np.float32)
        for _ in range(_ITERATIONS):
            axes = np.linalg.qr(own.T @ varied(own @ axes))[0]
        axes = axes @ np.linalg.eigh((own @ axes).T @ varied(own @ axes))[1][:, ::-1][:, :rank]
        axes = np.pad(axes, ((0, 0), (0, rank - axes.shape[1])))
        along = texels @ (own @ axes) - center @ own @ axes
        largest = np.abs(along).max(axis=0).clip(1e-20)
        means.append(center @ own)
        bases.append(axes * largest)
        weights.append(to_levels(along / largest))
    return Linear(colors, np.stack(means, axis=1), np.hstack(bases), np.hstack(weights))


def _tabulated(fields: ReflectanceFields, lights: Array) -> LocalPca:
    """Clusters with no components. Where there are too many to hold, they are compressed."""
    labels, parameters = fields
    clusters, views, _ = parameters.shape

    def read(start: int, _: int) -> Array:
        return field_values(parameters[:, start // len(lights)], lights[:, None]).swapaxes(1, 2).copy()

    blocks = [(view * len(lights), (view + 1) * len(lights)) for view in range(views)]
    samples = Samples(clusters, 3, blocks, read)
    if clusters * views * len(lights) * 3 > _MOST_DECODED:
        code, _ = fit_local_pca(samples, 32, 8)
        return LocalPca(code.labels[labels], code.weights[labels], code.basis)
    values = np.concatenate(list(samples.each("Decoding lobes", lambda block: block)))
    return LocalPca(labels, np.empty((len(labels), 0), np.float32), values.transpose(2, 0, 1)[:, :, None])


def mip_levels(weights: Array, index: Array) -> list[Array]:
    """H x W x weights for each level below the full size, down to one texel. Odd sides are rounded up."""
    levels: list[list[Array]] = []
    for part in np.array_split(weights, max(weights.shape[1] // 8, 1), axis=1):  # an atlas in floats is large
        level, chain = part[index].astype(np.float32), []
        while max(level.shape[:2]) > 1:
            level = _halved(_halved(level).swapaxes(0, 1)).swapaxes(0, 1)
            chain.append(np.rint(level).astype(np.int8))
        levels.append(chain)
    return [np.concatenate(parts, axis=2) for parts in zip(*levels, strict=True)]


def _halved(rows: Array) -> Array:
    """Means over equal spans of the first axis. Of an odd count, a span covers parts of three rows."""
    count, half = len(rows), (len(rows) + 1) // 2
    if count % 2 == 0:
        return (rows[::2] + rows[1::2]) / 2
    i = np.arange(half, dtype=np.float32)[:, None, None]
    padded = np.pad(rows, ((1, 1), (0, 0), (0, 0)))
    return (i * padded[:-2:2] + half * padded[1::2] + (half - 1 - i) * padded[2::2]) / count
