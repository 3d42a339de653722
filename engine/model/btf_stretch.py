"""How long a shape's UVs are on its surface, which a BTF needs to lie on it at its true size."""

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.select.extract import UniformCut
from veduta.materials.btf.mapping import uv_stretch
from veduta.model.model import Shape

_MEASURED_TRIANGLES = 4000  # of a cut that is fine enough to measure UVs by

_stretches: WeakKeyDictionary[Shape, Array] = WeakKeyDictionary()


def shape_stretch(shape: Shape) -> Array:
    """Slots x 2 x 3: the shape's `uv_stretch`, which is measured once and serves all levels of detail."""
    if not shape.hierarchy.layout.uv_grids:
        return np.zeros((shape.slots, 2, 3))
    if shape not in _stretches:
        cut = UniformCut(shape.hierarchy, cache(shape.page))
        while not cut.is_finest and cut.triangles < _MEASURED_TRIANGLES:
            cut.refine()
        _stretches[shape] = uv_stretch(cut.mesh(), shape.slots)
    return _stretches[shape]
