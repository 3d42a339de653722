"""A sample of fine quads may hang on a coarse one's edge. It takes the mean of the ends, or a step would show."""

import numpy as np

from veduta.baking.lattice import Lattice
from veduta.baking.octree import parents
from veduta.core.arrays import Array

_FURTHEST = 0.2  # of the edge's length, from its middle. What is further off lies on another layer


def hanging_ends(lattice: Lattice) -> Array:
    """N x 2 sample indices: the ends of the coarser edge that each sample hangs on, or twice itself."""
    _, samples, quads = lattice
    count, corners, above = len(samples.sides), quads["corners"], parents(quads)
    ends = np.repeat(np.arange(count)[:, None], 2, axis=1)
    edges = corners[~quads["is_refined"]][:, [(0, 1), (2, 3), (0, 2), (1, 3)]] @ (count, 1)
    fine = np.flatnonzero(above != np.arange(len(quads)))
    shared = quads["place"][fine, :2] % 2 @ (2, 1)  # the corner that each has in common with its parent
    for step in (1, 2):
        first, last = corners[above[fine], shared & ~step], corners[above[fine], shared | step]
        middle = corners[fine, shared ^ step]
        a, b, c = (samples.positions[each] for each in (first, last, middle))
        is_between = np.linalg.norm(c - (a + b) / 2, axis=1) < _FURTHEST * np.linalg.norm(a - b, axis=1)
        hangs = is_between & np.isin(first * count + last, edges)
        ends[middle[hangs]] = np.c_[first, last][hangs]
    return ends
