"""From photographs to a `Btf`, by either method."""

import math
from weakref import WeakKeyDictionary

from veduta.core.checked import SettingError, checked, choice, integer, optional
from veduta.core.errors import FileError
from veduta.materials.btf.compressed import LONGEST_SIDE, Btf
from veduta.materials.btf.fields import PARAMETERS, ReflectanceFields
from veduta.materials.btf.local_pca import Error, LocalPca, fit_local_pca
from veduta.materials.btf.photographs import Photographs
from veduta.materials.btf.storage import MOST_COMPONENTS, own_index

METHODS = ("lpca", "reflectance-field")
_MOST_NUMBERS = 2**28  # of a result: beyond this, it would not fit on a GPU

_compressed: WeakKeyDictionary[Photographs, Btf] = WeakKeyDictionary()


def compress(
    photographs: Photographs, method: str = "lpca", clusters: int | None = None, components: int = 8
) -> tuple[Btf, Error]:
    """By default, local PCA has 32 clusters and reflectance fields 1024. With 0, neither is clustered."""
    method, clusters = checked("method", choice(*METHODS), method), checked("clusters", _CLUSTERS, clusters)
    components = checked("components", integer(1, MOST_COMPONENTS), components)
    views, lights, shape = photographs.views, photographs.lights, photographs.shape
    if max(shape) > LONGEST_SIDE:
        raise FileError(photographs.name, f"is {shape[1]} x {shape[0]} texels; a side may have {LONGEST_SIDE}")
    code: LocalPca | ReflectanceFields
    if method == "lpca":
        clusters = 32 if clusters is None else max(clusters, 1)
        _check_size(min(clusters, math.prod(shape)) * len(views) * len(lights) * (components + 1) * 3)
        code, error = fit_local_pca(photographs.samples(), clusters, components)
    else:
        from veduta.materials.btf.field_fitting import fit_fields

        clusters = 1024 if clusters is None else clusters
        _check_size(min(clusters or 2**31, math.prod(shape)) * len(views) * PARAMETERS)
        code, error = fit_fields(photographs, clusters or None)
    return Btf(views, lights, code, shape, own_index(shape), photographs.size, photographs.name), error


def drawable(btf: Btf | Photographs) -> Btf:
    """Photographs are compressed with the defaults, once."""
    if isinstance(btf, Btf):
        return btf
    if btf not in _compressed:
        _compressed[btf] = compress(btf)[0]
    return _compressed[btf]


_CLUSTERS = optional(integer(0, 16384))


def _check_size(numbers: int) -> None:
    if numbers > _MOST_NUMBERS:
        raise SettingError("clusters", f"the result would have {numbers:,} numbers; the limit is {_MOST_NUMBERS:,}")
