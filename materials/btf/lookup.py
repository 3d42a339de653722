"""A BTF's value at any place, view and light, as the CPU reference of `btf_texels.wgsl` at full magnification."""

from collections.abc import Callable

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import kernel
from veduta.materials.btf.compressed import Btf
from veduta.materials.btf.directions import Blend, blend_pictures
from veduta.materials.btf.fields import ReflectanceFields, field_values
from veduta.materials.btf.photographs import Photographs
from veduta.materials.synthesis.layout import tile_grid, tiled

# From N x 2 places, in repeats from the top left corner, and N x 3 views and lights, to N x 3 values.
Lookup = Callable[[Array, Array, Array], Array]


def make_lookup(btf: Btf | Photographs) -> Lookup:
    """Photographs are read into memory whole."""
    stored = btf.stack() if isinstance(btf, Photographs) else None

    def look_up(places: Array, views: Array, lights: Array) -> Array:
        grid = tile_grid(btf.tiles if isinstance(btf, Btf) else 0)
        texels = _four_texels(np.ascontiguousarray(places, float), *btf.shape, *grid)
        if isinstance(btf, Photographs):
            assert stored is not None
            return _photographed(btf, stored, texels, blend_pictures(btf.views, btf.lights, views, lights))
        texels = Blend(btf.index.ravel()[texels.indices], texels.weights)
        if isinstance(btf.code, ReflectanceFields):
            seen = btf.views.blend(views)
            lobes = btf.code.parameters[btf.code.labels[texels.indices][:, :, None], seen.indices[:, None]]
            values = np.einsum("ntvc,nt,nv->nc", field_values(lobes, lights[:, None, None]), texels[1], seen[1])
        else:
            values = _decoded(*btf.code, texels, blend_pictures(btf.views, btf.lights, views, lights))
        return values.clip(0)

    return look_up


@kernel
def _four_texels(places: Array, height: int, width: int, columns: int, rows: int) -> Blend:
    """Those round each place, with their bilinear weights."""
    texels, weights = np.empty((len(places), 4), np.int64), np.empty((len(places), 4))
    for i in range(len(places)):
        u, v = tiled(places[i, 0], places[i, 1], columns, rows)
        x, y = u * width - 0.5, v * height - 0.5
        for k in range(4):
            column, row = np.floor(x) + (k & 1), np.floor(y) + (k >> 1)
            texels[i, k] = int(row) % height * width + int(column) % width
            weights[i, k] = (1 - abs(x - column)) * (1 - abs(y - row))
    return Blend(texels, weights)


@kernel
def _decoded(labels: Array, weights: Array, basis: Array, texels: Blend, pictures: Blend) -> Array:
    values = np.empty((len(texels.indices), 3))
    for i in range(len(values)):
        red = green = blue = 0.0
        for t in range(4):
            texel = texels.indices[i, t]
            for p in range(pictures.indices.shape[1]):
                own, share = basis[labels[texel], pictures.indices[i, p]], texels.weights[i, t] * pictures.weights[i, p]
                for j in range(len(own)):
                    weight = share * weights[texel, j - 1] if j else share
                    red, green, blue = red + weight * own[j, 0], green + weight * own[j, 1], blue + weight * own[j, 2]
        values[i, 0], values[i, 1], values[i, 2] = red, green, blue
    return values


def _photographed(photographs: Photographs, stored: Array, texels: Blend, pictures: Blend) -> Array:
    values = np.zeros((len(texels.indices), 3))
    for numbers, weights in zip(pictures.indices.T, pictures.weights.T, strict=True):
        view, light = np.divmod(numbers, len(photographs.lights))
        found = photographs.linear(stored[view[:, None], light[:, None], texels.indices], light)
        values += np.einsum("ntc,nt->nc", found, texels.weights * weights[:, None])
    return values
