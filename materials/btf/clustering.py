"""Points shared out among affine subspaces (Kambhatla and Leen 1997). With no dimensions, that is k-means.

The subspaces gain their dimensions a few at a time (Sloan et al. 2003), which finds a better minimum than a start at
full rank. They are trained on a part of the points, and only the last rounds see all.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.jobs import run_all, spans
from veduta.core.progress import Task

_TRAINED, _TRAINED_A_CLUSTER = 16384, 32
_EARLY_ROUNDS, _FULL_ROUNDS, _LAST_ROUNDS = 3, 12, 6
_SCORES_AT_ONCE = 2**20


class Subspaces(NamedTuple):
    centers: Array  # clusters x features
    axes: Array  # clusters x rank x features, orthonormal


def members_of(labels: Array, count: int) -> list[Array]:
    """The points of each cluster."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])


def cluster(points: Array, clusters: int, rank: int, seed: int = 0) -> tuple[Array, Array]:
    """Each point's cluster, and its `rank` coordinates there. No cluster is empty, so there may be fewer."""
    random = np.random.default_rng(seed)
    clusters, dimensions = min(clusters, len(points)), min(rank, points.shape[1])
    trained = points[random.permutation(len(points))[: max(_TRAINED, _TRAINED_A_CLUSTER * clusters)]]
    ranks = [r for r in (0, 1, 2, 4, 8, 16, 32) if r < dimensions for _ in range(_EARLY_ROUNDS)]
    rounds = [(trained, r) for r in ranks + [dimensions] * _FULL_ROUNDS] + [(points, dimensions)] * _LAST_ROUNDS
    spaces = Subspaces(trained[:clusters], np.empty((clusters, 0, points.shape[1]), np.float32))
    with Task("Clustering", len(rounds)) as task:
        for some, r in rounds:
            labels, errors = _nearest(some, spaces)
            spaces = _refitted(some, _refilled(labels, errors, clusters), spaces, r, random)
            task.advance()
    coordinates = np.zeros((len(points), rank), np.float32)
    for center, axes, members in zip(*spaces, members_of(labels, clusters), strict=True):
        coordinates[members, :dimensions] = (points[members] - center) @ axes.T
    return np.unique(labels, return_inverse=True)[1], coordinates


def _nearest(points: Array, spaces: Subspaces) -> tuple[Array, Array]:
    """Each point's nearest subspace, and its squared distance."""
    centers, axes = spaces
    clusters, rank, width = axes.shape
    offsets, sizes = np.einsum("krf,kf->kr", axes, centers), np.einsum("kf,kf->k", centers, centers)

    def assign(span: tuple[int, int]) -> tuple[Array, Array]:
        some = points[slice(*span)]
        along = (some @ axes.reshape(-1, width).T).reshape(len(some), clusters, rank) - offsets
        errors = sizes - some @ (2 * centers.T) - np.einsum("nkr,nkr->nk", along, along)
        return errors.argmin(axis=1), errors.min(axis=1) + np.einsum("nf,nf->n", some, some)

    chunks = spans(len(points), _SCORES_AT_ONCE // (clusters * (rank + 1)) + 1)
    labels, errors = zip(*run_all(assign, chunks), strict=True)
    return np.concatenate(labels), np.concatenate(errors)


def _refilled(labels: Array, errors: Array, clusters: int) -> Array:
    """Empty clusters take the points that are served worst. Changes `labels`."""
    if len(empty := np.flatnonzero(np.bincount(labels, minlength=clusters) == 0)):
        labels[np.argsort(-errors, kind="stable")[: len(empty)]] = empty
    return labels


def _refitted(points: Array, labels: Array, spaces: Subspaces, rank: int, random: np.random.Generator) -> Subspaces:
    """By two steps of subspace iteration from the axes so far: the rounds do the rest."""
    clusters, known, width = spaces.axes.shape
    centers = spaces.centers.copy()
    axes = np.concatenate([spaces.axes, random.standard_normal((clusters, rank - known, width), np.float32)], axis=1)
    for k, members in enumerate(members_of(labels, clusters)):
        if len(own := points[members]):
            centers[k] = own.mean(axis=0)
            own -= centers[k]
        for _ in range(2 if rank else 0):
            axes[k] = np.linalg.qr(own.T @ (own @ axes[k].T))[0].T
    return Subspaces(centers, axes)
