"""Which surfaces of a tensor bake may change their material, and the mean material of each."""

from functools import lru_cache

import numpy as np

from veduta.baking.bake_input import BakeInput
from veduta.baking.finishes import mean_roughness_and_metallic
from veduta.baking.gloss import SMOOTHEST
from veduta.baking.job import baked_slots
from veduta.core.arrays import Array, Integers, Vector
from veduta.core.color import srgb_to_linear
from veduta.materials.image import Image
from veduta.materials.models.model import Shading
from veduta.materials.standard import Material, model_of

MOST_REGIONS = 3
FIXED = -1


def regions_of(bake_input: BakeInput) -> Integers:
    """The region of each slot, or `FIXED`: the parts if they are few, or else their materials that cover most."""
    snapshot, slots = bake_input.snapshot, np.flatnonzero(baked_slots(bake_input))
    regions = np.full(len(snapshot.slot_materials), FIXED)
    groups = slots if len(slots) <= MOST_REGIONS else snapshot.slot_materials[slots]
    _, firsts, groups = np.unique(groups, return_index=True, return_inverse=True)
    starts, owners = np.unique(snapshot.rows["first_material"], return_inverse=True)
    sizes = np.ptp(snapshot.boxes, axis=1)
    areas = np.bincount(owners, (sizes * np.roll(sizes, 1, axis=1)).sum(axis=1)) / np.diff(starts, append=len(regions))
    covered = np.bincount(groups, areas[np.searchsorted(starts, slots, "right") - 1])
    largest = np.lexsort((firsts, -covered))[:MOST_REGIONS]
    for region, group in enumerate(largest[np.argsort(firsts[largest])]):
        regions[slots[groups == group]] = region
    return regions


def mean_material(material: Material, tint: Vector) -> Material:
    """The material without textures, as it bounces light. `tint` is the mean of the vertices' colours."""
    model, color = model_of(material), material.color_texture
    if "color" not in model.main_settings:  # its file alone says how it reflects
        return material
    rough, metal = mean_roughness_and_metallic(material)
    return Material(
        type="standard" if model.shading is Shading.STANDARD else model.name,
        color=tuple(np.clip(material.color * tint * (_mean_color(color.image) if color else 1), 0, 1).tolist()),
        metallic=metal,
        roughness=max(rough, SMOOTHEST),
        clearcoat=model.factors(material).clearcoat,
        file=material.file,
        **model.own_values(material),
    )


@lru_cache(64)
def _mean_color(image: Image) -> Array:
    return srgb_to_linear(image.pixels()[::4, ::4, :3] / 255).mean(axis=(0, 1))
