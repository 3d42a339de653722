"""Level the seams in a BTF, under all views and lights at once, by changing the weights of the texels beside them.

Grazing views are blurred, so there even a well chosen seam shows. The changed texels are added to the sample's own,
and share its basis.
"""

from dataclasses import replace

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.btf.clustering import members_of
from veduta.materials.btf.compressed import Btf
from veduta.materials.btf.data import LONGEST_SIDE
from veduta.materials.btf.local_pca import LocalPca, from_levels, to_levels
from veduta.materials.synthesis.sample import principal_axes
from veduta.materials.synthesis.seams import corrections

_PICTURES, _TEXELS = 200, 3000  # that stand for all
_AXES = 24
_MOST_CHANGED = 0.6  # of the texels, which bounds the file
_LEAST_CHANGE = 0.04  # of the sample's deviation: less is not worth storing a texel for


def blended(sample: Btf, made: Btf, sources: Array, reach: int, wraps: bool) -> Btf:
    """`made` is `sample.rearranged(sources)`. Reflectance fields have no weights, and stay as they are."""
    if not isinstance(code := sample.code, LocalPca):
        return made
    features, to_weights = _embedded(code)
    changes = corrections(features[sample.index], sources, reach, wraps).reshape(sources.size, -1)
    sizes, (rows, columns) = np.einsum("ij,ij->i", changes, changes), sample.sample_shape
    room = min((LONGEST_SIDE - rows) * columns, int(_MOST_CHANGED * sizes.size))
    changed = np.flatnonzero(sizes > max(_LEAST_CHANGE**2, np.partition(sizes, -room - 1)[-room - 1]))
    index = made.index.flatten()
    labels, weights = code.labels[index[changed]], code.weights[index[changed]]
    for matrix, members in zip(to_weights, members_of(labels, len(to_weights)), strict=True):
        weights[members] += changes[changed[members]] @ matrix
    index[changed] = len(code.labels) + np.arange(len(changed))
    spare = -len(changed) % columns  # the added texels fill whole rows
    longer = code._replace(
        labels=np.pad(np.r_[code.labels, labels], (0, spare)),
        weights=np.pad(np.r_[code.weights, from_levels(to_levels(weights))], ((0, spare), (0, 0))),
    )
    shape = len(longer.labels) // columns, columns
    return replace(made, code=longer, sample_shape=shape, index=index.reshape(sources.shape))


def _embedded(code: LocalPca) -> tuple[Array, Array]:
    """Features that are linear in the texels' weights, and for each cluster the matrix from a change in them back."""
    random = np.random.default_rng(0)
    basis = code.basis[:, random.permutation(code.basis.shape[1])[:_PICTURES]]
    some = random.permutation(len(code.labels))[:_TEXELS]
    values = LocalPca(code.labels[some], code.weights[some], basis).decode(slice(None))
    values -= values.mean(axis=0)
    deviations = values.std(axis=(0, 2))
    scales = 1 / (deviations + 0.1 * deviations.mean() + 1e-12)[:, None]  # dim pictures count too
    axes = principal_axes((values * scales).reshape(len(some), -1), _AXES)
    vectors = np.moveaxis(basis * scales[:, None], 2, 1).reshape(len(basis), basis.shape[2], -1)
    reduced = vectors @ axes
    features = LocalPca(code.labels, code.weights, reduced[:, None]).decode(slice(None))[:, 0]
    gram = vectors[:, 1:] @ vectors[:, 1:].swapaxes(1, 2) * (axes[:, 0] @ axes[:, 0])
    return features, (np.linalg.pinv(gram, 1e-3, hermitian=True) @ reduced[:, 1:]).swapaxes(1, 2)
