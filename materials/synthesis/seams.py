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
    """H x W x C: the texels of `picture` at `sources`, with their `corrections`."""
    result = corrections(picture, sources, reach, wraps)
    result += picture.reshape(-1, result.shape[2]).take(sources, axis=0)
    return result


def corrections(picture: Array, sources: Array, reach: int, wraps: bool) -> Array:
    """What to add to the texels of `picture` at `sources`, to spread the step at each seam over `reach` texels.

    A seam should have the mean of the slopes that its two sides have in the sample. This solves Poisson's equation
    for that, with a kernel that ends at `reach`: so tiles that share a border's texels still agree after it.
    """
    shape = [each if wraps else fft.next_fast_len(each + reach) for each in sources.shape]
    spectrum = fft.rfft2(_spreading(reach, shape))
    near, far, a, b, after, before = np.hstack([_seams(sources, picture.shape, axis, wraps) for axis in (0, 1)])
    channels = picture.reshape(picture.shape[0] * picture.shape[1], -1).T
    result = np.empty((len(channels), *sources.shape), np.float32)
    for channel, correction in zip(channels, result, strict=True):
        values = channel.astype(np.float32)
        steps = (values[b] + values[before] - values[after] - values[a]) / 2
        excess = np.bincount(np.r_[near, far], np.r_[steps, -steps], sources.size).reshape(sources.shape)
        spread = fft.irfft2(fft.rfft2(excess.astype(np.float32), shape) * spectrum, shape)
        correction[:] = spread[: len(sources), : sources.shape[1]]
    return np.moveaxis(result, 0, -1)


def _seams(sources: Array, shape: tuple[int, ...], axis: int, wraps: bool) -> Array:
    """6 x N: the texels on both sides of each seam across this axis, their sources, and those beyond in the sample."""
    stride, places = 1 if axis else shape[1], np.arange(sources.size).reshape(sources.shape)
    is_seam = np.roll(sources, -1, axis) != sources + stride
    np.moveaxis(is_seam, axis, 0)[-1] &= wraps
    near, far = places[is_seam], np.roll(places, -1, axis)[is_seam]
    a, b = sources.take(near), sources.take(far)
    after = np.where(a // stride % shape[axis] < shape[axis] - 1, a + stride, a)
    return np.array([near, far, a, b, after, np.where(b // stride % shape[axis] > 0, b - stride, b)])


def _spreading(reach: int, shape: list[int]) -> Array:
    """Green's function of a square whose rim is held at zero, wrapped about the first texel."""
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(len(x), len(x)))
    screening = (3 / reach) ** 2 * sparse.eye_array(x.size)
    green = sparse.linalg.spsolve((sparse.kronsum(line, line) + screening).tocsc(), ((x == 0) & (y == 0)).ravel() * 1.0)
    kernel = np.zeros(shape, np.float32)
    np.add.at(kernel, (y % shape[0], x % shape[1]), green.reshape(x.shape))
    return kernel
