"""Seams between patches: where to cut (Kwatra et al. 2003), and how to level the step that is left."""

import numpy as np
from scipy import fft, sparse
from scipy.sparse import csgraph

from veduta.core.arrays import Array

_MOST_NODES = 72  # along a side. A larger window is cut between blocks of texels


def cheapest_cut(difference: Array, must_stay: Array, must_change: Array) -> Array:
    """Which texels of a window change to the new patch, so that the seam runs where old and new differ least."""
    height, width = difference.shape
    block = -(-max(height, width) // _MOST_NODES)

    def pooled(how: np.ufunc, values: Array) -> Array:
        return how.reduceat(how.reduceat(values, range(0, height, block), 0), range(0, width, block), 1)

    stay, change = pooled(np.logical_or, must_stay), pooled(np.logical_or, must_change)
    changes = _minimum_cut(pooled(np.maximum, difference), stay & ~change, change)
    return changes.repeat(block, 0).repeat(block, 1)[:height, :width] & ~must_stay


def _minimum_cut(difference: Array, stay: Array, change: Array) -> Array:
    """Node 0 stands for all that stay, and node 1 for all that change."""
    is_free = ~(stay | change)
    nodes = np.where(is_free, 1 + np.cumsum(is_free).reshape(is_free.shape), change)
    costs = 1 + np.rint(difference * (50 / max(difference.mean(), 1e-9))).astype(np.int32)
    a, b = np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()], np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]
    weights = np.r_[(costs[:-1] + costs[1:]).ravel(), (costs[:, :-1] + costs[:, 1:]).ravel()]
    count = 2 + np.count_nonzero(is_free)
    one_way = sparse.csr_array((weights[a != b], (a[a != b], b[a != b])), shape=(count, count))
    graph = one_way + one_way.T
    spare = graph - csgraph.maximum_flow(graph, 1, 0).flow
    changes = np.zeros(count, bool)
    changes[csgraph.breadth_first_order(spare > 0, 1, return_predecessors=False)] = True
    return changes[nodes]


def leveled(picture: Array, sources: Array, reach: int, wraps: bool) -> Array:
    """The texels of H x W x C `picture` at `sources`, with the step at each seam spread over `reach` texels.

    A seam should have the mean of the slopes that its two sides have in the sample. This solves Poisson's equation
    for that, with a kernel that ends at `reach`: so tiles that share a border's texels still agree after it.
    """
    height, width = picture.shape[:2]
    flat = picture.reshape(height * width, -1).astype(np.float32)
    result = flat[sources]
    excess = np.zeros_like(result)
    for axis, stride, side in ((0, width, height), (1, 1, width)):
        following = np.roll(sources, -1, axis)
        is_seam = following != sources + stride
        np.moveaxis(is_seam, axis, 0)[-1] &= wraps
        a, b = sources[is_seam], following[is_seam]
        after = np.where(a // stride % side < side - 1, a + stride, a)
        before = np.where(b // stride % side > 0, b - stride, b)
        step = np.zeros_like(result)
        step[is_seam] = (flat[b] + flat[before] - flat[after] - flat[a]) / 2
        excess += step - np.roll(step, 1, axis)
    shape = [each if wraps else fft.next_fast_len(each + reach) for each in sources.shape]
    spectrum = fft.rfft2(_spreading(reach, shape))
    for channel in range(result.shape[2]):
        correction = fft.irfft2(fft.rfft2(excess[..., channel], shape) * spectrum, shape)
        result[..., channel] += correction[: len(sources), : sources.shape[1]]
    return result


def _spreading(reach: int, shape: list[int]) -> Array:
    """Green's function of a square whose rim is held at zero, wrapped about the first texel."""
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(len(x), len(x)))
    screening = (3 / reach) ** 2 * sparse.eye_array(x.size)
    green = sparse.linalg.spsolve((sparse.kronsum(line, line) + screening).tocsc(), ((x == 0) & (y == 0)).ravel() * 1.0)
    kernel = np.zeros(shape, np.float32)
    np.add.at(kernel, (y % shape[0], x % shape[1]), green.reshape(x.shape))
    return kernel
