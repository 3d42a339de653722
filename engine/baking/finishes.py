"""What a surface needs to know of the light that reaches it: sums over the bins of its hemisphere, by these tables."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from veduta.core.arrays import Array, Directions
from veduta.lighting.transport.hemisphere import BIN_ANGLE, stratified, view_grid
from veduta.materials.brdf import evaluate
from veduta.materials.image import Image
from veduta.materials.models.model import Shading
from veduta.materials.standard import Material, btf_of, model_of

if TYPE_CHECKING:
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.btf.photographs import Photographs
    from veduta.materials.measured import MeasuredBrdf

# 3 x BINS: what white matt paper reflects, and how fast that changes as the normal tips towards each tangent.
MATT = np.ascontiguousarray(stratified(4).mean(axis=1).T[[2, 0, 1]] * (BIN_ANGLE / np.pi), np.float32)
_SHARPEST = 0.25  # the bins hold no sharper lobe. Such a surface shows the environment itself, where it sees it
_MOST_VIEWS = 12
_STEPS = 20  # of roughness


class Finish(NamedTuple):
    """The shape of a material's glossy lobe. Its colour and its strength are left to the pixel."""

    model: str  # the `type` of a material that has this lobe
    roughness: float = 1.0
    views: int = 0  # each way across the square of views; none for a matt surface
    brdf: "MeasuredBrdf | Btf | Photographs | None" = None  # the material's `file`
    tint: int = 0  # of a BTF's sheen
    is_btf: bool = False
    own_settings: tuple[tuple[str, Any], ...] = ()  # those that the model adds to `Material`

    @property
    def is_metal(self) -> bool:
        """Whether the lobe is sharp, and most of what it shows."""
        return self.views == _MOST_VIEWS

    def with_views(self, most: int) -> "Finish":
        return self._replace(views=min(self.views, most))

    def material(self, shade: float, roughness: float) -> Material:
        """A grey metal with this lobe, so that it has no matt part if its model heeds `metallic`."""
        own = dict(self.own_settings)
        return Material(type=self.model, color=(shade,) * 3, metallic=1, roughness=roughness, file=self.brdf, **own)


_NO_LOBE = Finish("diffuse")


def finish_of(material: Material) -> Finish:
    model = model_of(material)
    if model.has_btf:
        return _btf_finish(material)
    if model.shading is Shading.MATT:
        return _NO_LOBE
    file, own = material.file if model.file_suffixes else None, tuple(model.own_values(material).items())
    finish = Finish(model.name if model.shading is Shading.OWN else "standard", brdf=file, own_settings=own)
    if model.fixed_roughness is not None:
        return finish._replace(views=_MOST_VIEWS)
    rough, metal = mean_roughness_and_metallic(material)
    roughness = max(round(rough * _STEPS) / _STEPS, _SHARPEST)
    return finish._replace(roughness=roughness, views=6 if roughness > 0.55 else _MOST_VIEWS if metal > 0.3 else 8)


def _btf_finish(material: Material) -> Finish:
    from veduta.baking.btf import VIEWS, factors  # most scenes need none of it
    from veduta.materials.btf.compressed import drawable

    if (measured := btf_of(material)) is None:
        return _NO_LOBE
    btf = drawable(measured)
    return Finish(model_of(material).name, views=VIEWS, brdf=btf, tint=factors(btf).tint, is_btf=True)


def mean_roughness_and_metallic(material: Material) -> tuple[float, float]:
    """The material's two factors, times the mean of its metallic-roughness texture."""
    factors, texture = model_of(material).factors(material), material.metallic_roughness_texture
    rough, metal = _mean_green_and_blue(texture.image).tolist() if texture else (1, 1)
    return factors.roughness * rough, factors.metallic * metal


@lru_cache(64)
def _mean_green_and_blue(image: Image) -> Array:
    return image.pixels()[::4, ::4, 1:3].mean(axis=(0, 1)) / 255


def lobe(finish: Finish, lights: Directions) -> Array:
    """views² x N: the lobe times the cosine, for each view of `view_grid` and each light, at any scale."""
    views = view_grid(finish.views)
    material = finish.material(1.0, finish.roughness)
    values = evaluate(material, np.repeat(views, len(lights), axis=0), np.tile(lights, (len(views), 1)))[0]
    values = values.mean(axis=1, dtype=np.float32).reshape(len(views), -1)
    if model_of(material).fixed_roughness is not None:  # less its matt part
        values -= np.quantile(values / lights[:, 2], 0.25, axis=1, keepdims=True) * 0.95 * lights[:, 2]
    return np.maximum(values, 0) + 1e-9 * lights[:, 2]


@lru_cache(32)
def responses(finish: Finish) -> Array:
    """views² x BINS: the share of each bin in what the lobe shows to each view. A BTF has `baking.btf.Factors`."""
    if finish.is_btf:
        from veduta.baking.btf import factors

        return factors(cast("Btf", finish.brdf)).responses
    lights = stratified(3)
    table = lobe(finish, lights.reshape(-1, 3)).reshape(-1, *lights.shape[:2]).sum(axis=2)
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32)
