"""From photographs to a compressed BTF, by either method."""

import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from veduta.core.checked import Checked, SettingError, choice, integer, optional, setting
from veduta.core.errors import FileError, InputError
from veduta.materials.btf.data import LONGEST_SIDE, BtfData, own_index
from veduta.materials.btf.fields import PARAMETERS, ReflectanceFields
from veduta.materials.btf.local_pca import Error, LocalPca, fit_local_pca
from veduta.materials.btf.photographs import Photographs
from veduta.materials.btf.sheet import contact_sheet
from veduta.materials.btf.storage import MOST_COMPONENTS
from veduta.materials.synthesis.maps import check_output, write_maps

_MOST_NUMBERS = 2**28  # of a result: beyond this, it would not fit on a GPU


def _picture_path(value: Any) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"expected the path of a picture, not {value!r}")
    check_output(Path(value), is_tile_set=False)
    return Path(value)


@dataclass
class Compression(Checked):
    """By default, local PCA has 32 clusters and reflectance fields 1024. With 0, neither is clustered."""

    method: str = setting(choice("lpca", "reflectance-field"), "lpca")
    clusters: int | None = setting(optional(integer(0, 16384)), None)
    components: int = setting(integer(1, MOST_COMPONENTS), 8)
    sheet: str | PathLike[str] | None = setting(optional(_picture_path), None)

    def of(self, photographs: Photographs) -> BtfData:
        views, lights, shape = photographs.views, photographs.lights, photographs.shape
        if max(shape) > LONGEST_SIDE:
            raise FileError(photographs.name, f"is {shape[1]} x {shape[0]} texels; a side may have {LONGEST_SIDE}")
        code, error = self._local_pca(photographs) if self.method == "lpca" else self._fields(photographs)
        btf = BtfData(views, lights, code, shape, own_index(shape), photographs.size, photographs.name, error=error)
        if self.sheet:
            write_maps({Path(self.sheet): contact_sheet(photographs, btf)})
        return btf

    def _local_pca(self, photographs: Photographs) -> tuple[LocalPca, Error]:
        clusters, texels = 32 if self.clusters is None else max(self.clusters, 1), math.prod(photographs.shape)
        _check_size(min(clusters, texels) * (self.components + 1) * photographs.value_count // texels)
        return fit_local_pca(photographs.samples(), clusters, self.components)

    def _fields(self, photographs: Photographs) -> tuple[ReflectanceFields, Error]:
        from veduta.materials.btf.field_fitting import fit_fields  # only this method needs its kernels

        clusters = 1024 if self.clusters is None else self.clusters
        _check_size(min(clusters or 2**31, math.prod(photographs.shape)) * len(photographs.views) * PARAMETERS)
        return fit_fields(photographs, clusters or None)


def _check_size(numbers: int) -> None:
    if numbers > _MOST_NUMBERS:
        raise SettingError("clusters", f"the result would have {numbers:,} numbers; the limit is {_MOST_NUMBERS:,}")
