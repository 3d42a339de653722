"""A sparse octree over a mesh, with the look of each cell's contents compressed by local PCA.

A cell is four words. Children follow each other, and the levels too, from the root down:

    first child (24 bits), which of the eight there are (8) | triangle (22), cluster (5), blue (5) |
    four weights (5 each), red (6), green (6) | the slab's normal (8, 8), its two sides (8, 8)

The triangle gives the cell its material and its place in the textures, so the tree outlasts any change of those.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, FloatArray, FloatTable, Labels, Words
from veduta.core.jobs import spans
from veduta.lod.octree_cells import SIDES, Fits, Triangles, fit_cells, fragments_of

CLUSTERS, COMPONENTS = 32, 4
MOST_TRIANGLES = 1 << 22
CODEBOOK_TEXELS = CLUSTERS * SIDES * (1 + COMPONENTS)
_MOST_FRAGMENTS, _MOST_CELLS = 12_000_000, 1 << 24
_TRAINING, _ROUNDS, _AT_ONCE = 10_000, 8, 1 << 16
_SLAB_REACH = 0.87  # half the diagonal of a cell
_WEIGHT_STEPS = 15  # to each side of zero


class Octree(NamedTuple):
    """The cells of all levels, from the root down. The finest have a side of 2 ** -depth."""

    depth: int
    cells: Words  # N x 4 words, without their clusters and weights until `Codebook.encode`
    looks: FloatTable  # N x 24: each cell's `Fits.looks`


def build_octree(triangles: Triangles, depth: int, most_cells: int) -> Octree:
    """The octree over triangles in the unit cube. It stops short of `depth` if it would exceed `most_cells`."""
    edges = triangles.corners - triangles.corners[:, [1, 2, 0]]
    area, rim = float(np.abs(np.cross(edges[:, 0], edges[:, 1])).sum()) / 2, float(np.abs(edges).sum()) / 2
    while depth and (area * 4**depth + rim * 2**depth > _MOST_FRAGMENTS or area * 4**depth > 4 * most_cells):
        depth -= 1
    fragments = fragments_of(triangles.corners, depth, int(1.1 * (area * 4**depth + rim * 2**depth + len(edges))) + 8)
    codes, levels = fragments["code"].copy(), list[Array]()  # where each cell of each level starts
    for shift in range(3 * depth, -1, -3):
        firsts = np.flatnonzero(np.diff(codes >> shift, prepend=-1, append=-1))
        if levels and sum(map(len, levels)) + len(firsts) > min(most_cells, _MOST_CELLS):
            break
        levels.append(firsts)
    starts = np.cumsum([0] + [len(each) - 1 for each in levels])
    tree = Octree(len(levels) - 1, np.zeros((starts[-1], 4), np.uint32), np.empty((starts[-1], 4 * SIDES), np.float16))
    for level, firsts in enumerate(levels):
        cells, looks = (each[starts[level] : starts[level + 1]] for each in tree[1:])
        for first, stop in spans(len(cells), _AT_ONCE):
            fits = fit_cells(fragments, firsts[first : stop + 1], 1 << depth - level, triangles)
            cells[first:stop, 1:], looks[first:stop] = _words(fits), fits.looks.reshape(stop - first, -1)
        if level < tree.depth:
            below = levels[level + 1][:-1]
            children = np.searchsorted(below, firsts[:-1])
            present = np.add.reduceat(1 << (codes[below] >> 3 * (depth - level - 1) & 7).astype(np.int64), children)
            cells[:, 0] = starts[level + 1] + children | present << 24
    return tree


def _words(fits: Fits) -> Array:
    flat = fits.normals / np.maximum(np.abs(fits.normals).sum(axis=1, keepdims=True), 1e-30)
    flat = np.where(flat[:, 2:] < 0, np.copysign(1 - np.abs(flat[:, 1::-1]), flat[:, :2]), flat[:, :2])
    sides = np.c_[np.floor(fits.slabs[:, 0] * 127 / _SLAB_REACH), np.ceil(fits.slabs[:, 1] * 127 / _SLAB_REACH)]
    slab = np.c_[np.rint(127 * flat), sides].clip(-127, 127).astype(np.int8).view(np.uint32)
    red, green, blue = np.rint(fits.colors.clip(0, 1) * (63, 63, 31)).astype(np.uint32).T
    return np.c_[fits.triangles.astype(np.uint32) | blue << 27, red << 20 | green << 26, slab]


class Codebook(NamedTuple):
    """Clusters of looks, each a mean and its first principal components (Kambhatla and Leen 1997)."""

    means: FloatTable  # CLUSTERS x 24
    components: FloatArray  # CLUSTERS x COMPONENTS x 24, of unit length
    steps: FloatTable  # CLUSTERS x COMPONENTS: the quantisation step of each weight

    @classmethod
    def train(cls, trees: list[Octree]) -> "Codebook":
        """Fit a codebook to a sample of the trees' cells. The sample favours coarse cells, which are seen most."""
        chance, total = np.random.default_rng(0), sum(len(each.looks) for each in trees)
        counts = [min(len(each.looks), _TRAINING * len(each.looks) // total + 1) for each in trees]
        picks = (
            each.looks[(chance.random(n) ** 3 * len(each.looks)).astype(int)]
            for each, n in zip(trees, counts, strict=True)
        )
        looks = np.concatenate(list(picks)).astype(np.float32)
        book = cls(
            looks[chance.integers(len(looks), size=CLUSTERS)],
            np.zeros((CLUSTERS, COMPONENTS, 4 * SIDES), np.float32),
            np.ones((CLUSTERS, COMPONENTS), np.float32),
        )
        for _ in range(_ROUNDS):
            clusters = book.project(looks)[0]
            for cluster in np.unique(clusters):
                book.means[cluster] = (members := looks[clusters == cluster]).mean(axis=0)
                members = members - book.means[cluster]
                book.components[cluster] = np.linalg.eigh(members.T @ members)[1][:, ::-1].T[:COMPONENTS]
                book.steps[cluster] = np.abs(members @ book.components[cluster].T).max(axis=0) / _WEIGHT_STEPS + 1e-4
        return book

    def project(self, looks: FloatTable) -> tuple[Labels, FloatTable]:
        """For each of N x 24 looks, the cluster with the least residual, and the N x COMPONENTS weights there."""
        weights = (looks @ self.components.reshape(-1, 4 * SIDES).T).reshape(-1, CLUSTERS, COMPONENTS)
        weights -= np.einsum("ckd,cd->ck", self.components, self.means)
        left = (self.means**2).sum(axis=1) - 2 * looks @ self.means.T - np.einsum("nck,nck->nc", weights, weights)
        clusters = left.argmin(axis=1)
        return clusters, weights[np.arange(len(looks)), clusters]

    def encode(self, tree: Octree) -> Words:
        """Write each cell's cluster and weights into `tree.cells`, and return that array."""
        for first, stop in spans(len(tree.cells), _AT_ONCE // 8):
            clusters, weights = self.project(tree.looks[first:stop].astype(np.float32))
            levels = np.rint(weights / self.steps[clusters]).clip(-_WEIGHT_STEPS, _WEIGHT_STEPS) + _WEIGHT_STEPS
            tree.cells[first:stop, 1] |= clusters.astype(np.uint32) << 22
            tree.cells[first:stop, 2] |= (levels @ 32.0 ** np.arange(COMPONENTS)).astype(np.uint32)
        return tree.cells

    def texels(self) -> FloatTable:
        """The codebook as RGBA texels. For each cluster and side: the mean, then each component times its step."""
        rows = np.concatenate([self.means[:, None], self.components * self.steps[..., None]], axis=1)
        return np.ascontiguousarray(rows.reshape(CLUSTERS, -1, SIDES, 4).swapaxes(1, 2), np.float32).reshape(-1, 4)
