"""From a cut to lists of draws, sorted into bins that each need one pipeline and one set of textures."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.cut import Cut
from veduta.render.instances import Instances
from veduta.render.materials import MaterialTable
from veduta.render.records import CULLS_BACK, DRAW
from veduta.render.view import View


class BinKey(NamedTuple):
    group: int  # of the material table
    vertex_texels: int
    culls_back: bool


class Draws(NamedTuple):
    """One cluster at one place is a draw. The opaque ones come first."""

    records: Array  # DRAW
    triangles: Array
    keys: Array  # ascending; see `bin_key`
    placements: Array
    opaque: int  # how many are
    instances: Array  # INSTANCE


def list_draws(cut: Cut, bounds: Array, instances: Instances, materials: MaterialTable, view: View) -> Draws:
    is_first = np.diff(cut.placements, prepend=-1) > 0
    instance = np.cumsum(is_first) - 1
    instance_records, is_solid = instances.records(cut.placements[is_first], view)
    clusters, placements = bounds[cut.clusters], instances.placements
    material = placements.slot_materials[placements.rows["first_material"][cut.placements] + clusters["slot"]]
    culls_back = materials.is_single_sided[material] | (materials.is_opaque[material] & is_solid[instance])
    keys = materials.group_of[material] << 3 | instances.vertex_texels[cut.placements] << 1 | culls_back
    records = np.empty(len(keys), DRAW)
    records["cluster"], records["vertices"] = clusters["address"], clusters["vertex_address"]
    records["instance"], records["material"] = instance, material + culls_back * np.int64(CULLS_BACK)
    order = np.argsort(keys, kind="stable")
    opaque = int(np.count_nonzero(keys < materials.first_blended << 3))
    return Draws(
        records[order], clusters["triangles"][order], keys[order], cut.placements[order], opaque, instance_records
    )


def bin_key(key: int) -> BinKey:
    return BinKey(key >> 3, key >> 1 & 3, bool(key & 1))
