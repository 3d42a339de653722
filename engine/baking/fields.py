"""Light that depends on the view. A sample's is a weighted sum of rows of RGB, which its cluster shares.

For the view v and the component j, the row is `first_row + v * row_step + j`, and the weight is
`first_weight + v * weight_step + j`. The rows follow those of the matt light: three for each sample, kind by kind.
A BTF's samples have the `tint` of its sheen, and the harmonics of their light follow the views.
"""

import numpy as np

from veduta.baking.store import Arrays, concatenated
from veduta.core.arrays import Array

LINK = ("views", "components", "first_row", "row_step", "first_weight", "weight_step", "tint")
_FIRST_ROW, _FIRST_WEIGHT = LINK.index("first_row"), LINK.index("first_weight")


def no_field(count: int) -> Arrays:
    """The links of so many matt samples, whose light is the same in every view."""
    return {"links": np.zeros((count, len(LINK)), np.uint32), "weights": np.empty(0, np.float16), "rows": _one(0)}


def field(views: int, outputs: int, weights: Array, tint: int = 0) -> Arrays:
    """The links and weights of a cluster's samples. `weights` are N x components, or N x outputs x components."""
    count, components = len(weights), weights.shape[-1]
    steps = views, components, 0, components, np.arange(count) * weights[0].size, components * (weights.ndim == 3)
    links = np.stack(np.broadcast_arrays(*steps, tint), axis=1).astype(np.uint32)
    return {"links": links, "weights": weights.astype(np.float16).ravel(), "rows": _one(outputs * components)}


def joined(pieces: list[Arrays]) -> Arrays:
    """The arrays of clusters one after another, with their links made to fit."""
    arrays, counts = concatenated(pieces), [len(each["links"]) for each in pieces]
    rows, weights = arrays.pop("rows"), np.array([len(each["weights"]) for each in pieces])
    arrays["links"][:, _FIRST_ROW] += np.repeat(3 * sum(counts) + np.cumsum(rows) - rows, counts).astype(np.uint32)
    arrays["links"][:, _FIRST_WEIGHT] += np.repeat(np.cumsum(weights) - weights, counts).astype(np.uint32)
    return arrays


def sky_visibility(shares: Array) -> Arrays:
    """A bit for each bin that is mostly open to the sky, to mask sharp reflections. `shares` are N x BINS."""
    return {"open": np.packbits(shares > 0.5, axis=1, bitorder="little")}


def _one(number: int) -> Array:
    return np.array([number], np.int32)
