"""Local PCA: points fall into clusters, and each cluster keeps the few components that explain it best."""

import numpy as np

from veduta.core.arrays import Array, FloatTable, Indices

_SPARE = 6  # components that the search carries beyond those asked for


def clusters(features: FloatTable, size: int, multiple: int = 1) -> list[Indices]:
    """The rows in compact groups of at most `size`, by halving along the widest column.

    The halving goes on within a group, so that each run of `multiple` is compact too. Only the last run may be short.
    """

    def ordered(rows: Array) -> list[Array]:
        if len(rows) <= multiple:
            return [rows]
        values = features[rows]
        rows = rows[np.argsort(values[:, np.ptp(values, axis=0).argmax()], kind="stable")]
        middle = -(-len(rows) // (2 * multiple)) * multiple
        groups = ordered(rows[:middle]) + ordered(rows[middle:])
        return groups if len(rows) > size else [np.concatenate(groups)]

    return ordered(np.arange(len(features)))


def principal(rows: Array, count: int) -> tuple[Array, Array]:
    """Weights, ... x N x count, and components, ... x count x D, whose product is nearest to the rows.

    The weights' columns are orthonormal, or zero where N is too few. No mean is taken off: the first component is one.
    """
    total = rows.shape[-2]
    probe = np.random.default_rng(0).standard_normal((total, count + _SPARE), np.float32)
    gram = (rows @ rows.swapaxes(-1, -2)).astype(np.float64)
    space = np.linalg.qr(gram @ np.linalg.qr(gram @ probe).Q).Q  # subspace iteration (Halko et al. 2011)
    weights = (
        space @ np.linalg.eigh(space.swapaxes(-1, -2) @ gram @ space).eigenvectors[..., : -count - 1 : -1]
    ).astype(np.float32)
    weights = np.pad(weights, [(0, 0)] * (rows.ndim - 1) + [(0, count - weights.shape[-1])])
    return weights, weights.swapaxes(-1, -2) @ rows
