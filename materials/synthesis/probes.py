"""A BTF's features: how each texel looks under many views and lights, reduced to a few numbers."""

from typing import TYPE_CHECKING

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.btf.directions import to_angles
from veduta.materials.synthesis.sample import principal_features

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf

_PAIRS = 96
_IN_COLOR = 4  # one pair in this many; the rest are grey
_GOLDEN = (5**0.5 - 1) / 2


def btf_features(btf: "Btf") -> Array:
    """Every pair counts the same. By plain distance the grazing ones, which are blurred or dim, would hardly count."""
    views, lights = to_angles(btf.views.vectors), to_angles(btf.lights.vectors)
    turns = np.arange(_PAIRS) + 0.5
    pairs = np.unique(np.c_[turns / _PAIRS * len(views), turns * _GOLDEN % 1 * len(lights)].astype(int), axis=0)
    pictures = (np.sqrt(btf.image(views[view], lights[light])) for view, light in pairs)
    grey = np.full((3, 1), 1 / 3, np.float32)
    return principal_features(each @ grey if i % _IN_COLOR else each for i, each in enumerate(pictures))
