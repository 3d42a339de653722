"""Clustered local PCA (Müller, Meseth and Klein 2003): each texel as its cluster's mean plus weighted eigen-BRDFs.

It works on any pictures with any channels:

    code, error = fit_local_pca(Samples.of(values), clusters=32, components=8)  # values: texels x images x channels
    code.decode(images)                                                         # texels x images x channels

Clusters and weights are found among the texels' features. A second reading of the pictures then solves for the
eigen-BRDFs by least squares, which also makes up for the rounding of the weights, and measures the error.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.btf.clustering import cluster, members_of
from veduta.materials.btf.reduction import Samples, features

LARGEST_HALF = 65504.0


class Error(NamedTuple):
    """Over all values of all pictures."""

    rms: float
    mean: float  # of the pictures themselves

    @classmethod
    def of(cls, sums: list[tuple[float, float, int]]) -> "Error":
        """From each block's sum of squared differences, sum of values, and count."""
        squares, values, count = np.sum(sums, axis=0, dtype=float)
        return cls(float(np.sqrt(squares / count)), float(values / count))


class LocalPca(NamedTuple):
    """Texel t has, in picture i, the value `basis[labels[t], i, 0] + weights[t] @ basis[labels[t], i, 1:]`."""

    labels: Array  # texels
    weights: Array  # texels x components, from -1 to 1 in steps of 1/127
    basis: Array  # clusters x images x (1 + components) x channels

    def decode(self, images: Array | slice) -> Array:
        """Texels x images x channels. A value may come out below zero."""
        basis = self.basis[:, images]
        values = np.empty((len(self.labels), basis.shape[1], basis.shape[3]), np.float32)
        for own, members in zip(basis, members_of(self.labels, len(basis)), strict=True):
            values[members] = own[:, 0] + np.tensordot(self.weights[members], own[:, 1:], (1, 1))
        return values


class PackedBasis(NamedTuple):
    """A basis as files and shaders hold it. With a scale for each picture, bytes show no bands."""

    means: Array  # ... x channels, half floats
    scales: Array  # ..., half floats
    levels: Array  # ... x components x channels, signed bytes

    @classmethod
    def of(cls, basis: Array) -> "PackedBasis":
        basis = basis.clip(-LARGEST_HALF, LARGEST_HALF)
        scales = np.abs(basis[..., 1:, :]).max(axis=(-2, -1), initial=0).astype(np.float16)
        levels = to_levels(basis[..., 1:, :] / np.maximum(scales, 1e-30, dtype=np.float32)[..., None, None])
        return cls(basis[..., 0, :].astype(np.float16), scales, levels)

    def unpacked(self) -> Array:
        components = self.levels * (self.scales.astype(np.float32) / 127)[..., None, None]
        return np.concatenate([self.means[..., None, :], components], axis=-2, dtype=np.float32)


def to_levels(values: Array) -> Array:
    """Signed bytes, for values from -1 to 1."""
    return np.rint(values * 127).clip(-127, 127).astype(np.int8)


def from_levels(levels: Array) -> Array:
    return levels / np.float32(127)


def fit_local_pca(samples: Samples, clusters: int, components: int, seed: int = 0) -> tuple[LocalPca, Error]:
    """One cluster gives plain PCA. The result is rounded as a file holds it, and the error is that of `max(it, 0)`."""
    labels, weights = cluster(features(samples, seed), clusters, components, seed)
    groups = members_of(labels, labels.max() + 1)
    for members in groups:
        weights[members] = from_levels(to_levels(weights[members] / np.abs(weights[members]).max(axis=0).clip(1e-30)))
    designs = [np.c_[np.ones(len(members), np.float32), weights[members]] for members in groups]
    solvers = [np.linalg.pinv(design.astype(float), 1e-4).T.astype(np.float32) for design in designs]

    def solve(block: Array) -> tuple[Array, tuple[float, float, int]]:
        rows, bases, squares = block.reshape(-1, samples.texels), [], 0.0
        for members, design, solver in zip(groups, designs, solvers, strict=True):
            own = rows.take(members, axis=1)
            bases.append(PackedBasis.of((own @ solver).reshape(*block.shape[:2], -1).swapaxes(1, 2)).unpacked())
            own -= np.maximum(bases[-1].swapaxes(1, 2).reshape(len(rows), -1) @ design.T, 0)
            squares += float(np.einsum("ij,ij->i", own, own).sum(dtype=float))
        return np.stack(bases), (squares, float(rows.sum(axis=1).sum(dtype=float)), rows.size)

    bases, sums = zip(*samples.each("Fitting eigen-BRDFs", solve), strict=True)
    return LocalPca(labels.astype(np.int32), weights, np.concatenate(bases, axis=1)), Error.of(list(sums))
