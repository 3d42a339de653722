"""A scene's materials as they are now, projected into the space that its transfer tensors were made for."""

from functools import cache

import numpy as np

from veduta.baking import sh
from veduta.baking.bakery import BakeRequest
from veduta.baking.finishes import Finish, finish_of
from veduta.baking.job import baked_slots
from veduta.baking.store import Arrays
from veduta.baking.tensor import ORDER
from veduta.baking.tensor_regions import FIXED, MOST_REGIONS, mean_material, regions_of
from veduta.baking.tensor_space import BASIS, LIGHT_FACTORS, SMOOTHEST, VIEWS, Space, bounce_terms, separated
from veduta.core.arrays import Array
from veduta.lighting.transport.gaussians import MOST_LOBES, RINGS, blurring
from veduta.lighting.transport.hemisphere import stratified, view_grid
from veduta.lighting.transport.tensors import Tucker
from veduta.materials.models.model import Shading
from veduta.materials.standard import Material, model_of

_TOLERANCE = 0.15  # of the reflected light. The materials that the basis is made of stay within it
_STEPS = 100  # of roughness
_TABLE = VIEWS, VIEWS * LIGHT_FACTORS + len(RINGS), 4


class Materials:
    """Projects materials into a tensor bake's space of BRDFs."""

    def __init__(self, arrays: Arrays) -> None:
        self._space = Space(arrays["space bounces"], Tucker(*(arrays[f"space {name}"] for name in Tucker._fields)))
        self._tints, self._slots = arrays["tints"], arrays["patches"]
        self._known: dict[Finish, Array] = {}

    def terms(self, request: BakeRequest) -> Array:
        """The RGB factor of each term of the tensors. Warns of what they cannot show."""
        snapshot, regions, terms, names = request.bake_input.snapshot, regions_of(request.bake_input), [], []
        for region, tint in enumerate(self._tints):
            slot, rows = np.argmax(regions == region), snapshot.rows
            node = rows["node"][np.argmax(np.where(rows["first_material"] <= slot, rows["first_material"], -1))]
            material, owner = snapshot.materials[snapshot.slot_materials[slot]], snapshot.entries[node].name
            found, wrong = bounce_terms(self._space, mean_material(material, tint))
            terms.append(found)
            names.append(f'"{material.name}"' if material.name else f'the material of "{owner}"')
            if fault := _fault(material, wrong):
                request.warn(f"{request.title}: {names[-1]} is outside the range of the BRDF basis: {fault}")
        if (baked_slots(request.bake_input) & (regions == FIXED)).any():
            request.warn(
                f"{request.title} has more than {MOST_REGIONS} materials, so only {', '.join(names)} are editable with"
                " their bounces; a new colour for another needs a new bake"
            )
        return np.concatenate([*terms, np.eye(BASIS, 3)])

    def tables(self, request: BakeRequest) -> tuple[Array, Array]:
        """As `tensor_sample.wgsl` reads them: each sample's table, or 0 if it is matt, and a picture of the tables."""
        snapshot = request.bake_input.snapshot
        used, numbers = np.unique(snapshot.slot_materials[self._slots], return_inverse=True)
        finishes = [_finish(snapshot.materials[each]) for each in used]
        self._known = {
            each: self._known[each] if each in self._known else self._table(each) for each in finishes if each
        }
        places = {each: place for place, each in enumerate([None, *self._known])}
        tables = np.concatenate([np.zeros(_TABLE, np.float32), *self._known.values()])
        return np.array([places[each] for each in finishes], np.uint32)[numbers], tables

    def _table(self, finish: Finish) -> Array:
        """A square of views for each light factor, and then a row of rings for each lobe of the peak."""
        peak, spread, remainder = separated(finish)
        factors, table = self._space.remainders.project(remainder), np.zeros(_TABLE, np.float32)
        factors[:, 0] = remainder @ self._space.remainders.lights[:, 0]
        by_view = np.stack([factors, remainder @ sh.local_harmonics(ORDER), _mirror_harmonics()], axis=2)
        table[:, : -len(RINGS), :3] = by_view.reshape(VIEWS, VIEWS, -1, 3).swapaxes(1, 2).reshape(VIEWS, -1, 3)
        by_ring = np.broadcast_arrays(peak.means.real, np.sqrt(peak.variances), peak.shares, spread)
        table[:MOST_LOBES, -len(RINGS) :] = np.transpose(by_ring)
        return table


def _finish(material: Material) -> Finish | None:
    if model_of(material).shading is Shading.MATT:
        return None
    finish = finish_of(material)
    return finish._replace(roughness=round(mean_material(material, np.ones(3)).roughness * _STEPS) / _STEPS)


def _fault(material: Material, wrong: float) -> str:
    """Why the basis cannot show the material, or nothing. `wrong` is as `bounce_terms` gives it."""
    model = model_of(material)
    if model.has_btf:
        return "it is a BTF, of which the basis holds the mean colour alone, and none of the sheen"
    roughness = model.factors(material).roughness
    if model.fixed_roughness is None and roughness < SMOOTHEST:
        below = f"its roughness of {roughness:.2g} is {SMOOTHEST - roughness:.2g} below the least, {SMOOTHEST}"
        return f"{below}, so the light that it bounces is blurred"
    if wrong > _TOLERANCE:
        return f"{wrong:.0%} of the light that it bounces goes the wrong way, where {_TOLERANCE:.0%} is in range"
    return ""


@cache
def _mirror_harmonics() -> Array:
    """For each view, the weights that give the mean of harmonics round the mirror direction."""
    return blurring(view_grid(VIEWS) * (-1, -1, 1), stratified(1)[:, 0], 0.2) @ sh.local_harmonics(ORDER)
