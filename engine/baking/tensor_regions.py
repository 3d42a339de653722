"""Which surfaces of a tensor bake may change their material, and the mean material of each."""

from functools import lru_cache

import numpy as np

from veduta.baking.bake_input import BakeInput
from veduta.baking.finishes import mean_finish
from veduta.baking.gloss import SMOOTHEST
from veduta.baking.job import baked_slots
from veduta.core.arrays import Array
from veduta.core.color import srgb_to_linear
from veduta.materials.image import Image
from veduta.materials.standard import Material, color_of

MOST_REGIONS = 3
FIXED = -1


def regions_of(subject: BakeInput) -> Array:
    """The region of each slot, or `FIXED`: the parts if they are few, or else their materials that cover most."""
    snapshot, slots = subject.snapshot, np.flatnonzero(baked_slots(subject))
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


def mean_material(material: Material, tint: Array) -> Material:
    """With no textures, as it bounces light. `tint` is the mean of the vertices' colours."""
    if material.type == "measured":
        return material
    if material.type == "btf":
        return Material(type="diffuse", color=color_of(material))
    color, finish = material.color_texture, material.metallic_roughness_texture
    rough, metal = np.array([material.roughness, material.metallic]) * (mean_finish(finish.image) if finish else 1)
    kind, rough, metal = ("standard", 0, 1) if material.type == "mirror" else (material.type, rough, metal)
    return Material(
        type=kind,
        color=tuple(np.clip(material.color * tint * (_mean_color(color.image) if color else 1), 0, 1).tolist()),
        metallic=float(metal),
        roughness=max(float(rough), SMOOTHEST),
        clearcoat=material.clearcoat,
    )


@lru_cache(64)
def _mean_color(image: Image) -> Array:
    return srgb_to_linear(image.pixels()[::4, ::4, :3] / 255).mean(axis=(0, 1))
