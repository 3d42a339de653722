"""From a cut to lists of draws, sorted into bins that each need one pipeline and one set of textures."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Floats, Indices, Integers, Records
from veduta.lod.select.cut import Cut
from veduta.render.materials.table import MaterialTable
from veduta.render.records import CULLS_BACK, DRAW, INSTANCE
from veduta.render.visibility.instances import Grids, Instances
from veduta.scene.snapshot import Snapshot

CUT, CAPPED = 8, 16  # in a key: a section crosses the draw's object, and that is a solid
_GROUP_SHIFT = 5


class BinKey(NamedTuple):
    group: int  # of the material table
    vertex_texels: int
    culls_back: bool
    is_cut: bool


class Draws(NamedTuple):
    """One cluster at one place is a draw. The opaque ones come first."""

    records: Records  # DRAW
    triangles: Integers
    keys: Integers  # see `bin_key`
    placements: Indices
    colors: Integers  # the mean of the vertices', as a word
    opaque: int  # how many are
    instances: Records  # INSTANCE


_NONE = np.empty(0, np.int32)
NO_DRAWS = Draws(np.empty(0, DRAW), _NONE, _NONE, _NONE, _NONE, 0, np.empty(0, INSTANCE))


def list_draws(
    cut: Cut,
    instances: Instances,
    snapshot: Snapshot,
    bounds: Records,
    grids: Grids,
    materials: MaterialTable,
    as_casters: bool,
) -> tuple[Draws, Floats]:
    """The draws of a cut, and the most pixels that a unit of UV covers in each material group.

    `bounds` are those of `ClusterTables`. A single-sided shadow caster shades from both sides.
    """
    if materials.has_billboards:  # they overlap deeply, and the depth test spares the work on what comes behind
        nearest = np.argsort(-instances.placed.sharpest[cut.instances], kind="stable")
        cut = cut._replace(clusters=cut.clusters[nearest], instances=cut.instances[nearest], scales=cut.scales[nearest])
    rows, slots = instances.rows[cut.instances], bounds["slot"][cut.clusters]
    slots = snapshot.rows["first_material"][rows] + slots
    material = snapshot.slot_materials[slots]
    culls_back = materials.is_opaque[material] & instances.hides_back[cut.instances]
    if not as_casters:
        culls_back |= materials.is_single_sided[material]
    groups = materials.group_of[material]
    keys = groups << _GROUP_SHIFT | (grids.vertex_texels[instances.placed.shapes] << 1)[cut.instances]
    if instances.is_cut.any():
        culls_back &= ~instances.is_cut[cut.instances]
        keys |= (instances.is_cut * (CUT + CAPPED * grids.is_solid[instances.placed.shapes]))[cut.instances]
    keys |= culls_back
    pixels_per_uv = np.zeros(len(materials.groups), np.float32)
    if materials.is_textured:
        np.maximum.at(pixels_per_uv, groups, cut.scales / np.maximum(bounds["uv_step"][cut.clusters], 1e-20))
    order = np.argsort(keys.astype(np.min_scalar_type(len(materials.groups) << _GROUP_SHIFT)), kind="stable")
    clusters, records = cut.clusters[order], np.empty(len(keys), DRAW)
    records["cluster"], records["vertices"] = bounds["address"][clusters], bounds["vertex_address"][clusters]
    records["instance"], records["material"] = (
        cut.instances[order],
        (material + culls_back * np.int64(CULLS_BACK))[order],
    )
    records["slot"] = slots[order] if snapshot.scene_slots is None else snapshot.scene_slots[slots[order]]
    if materials.btfs:
        shapes = snapshot.rows["shape"][rows], instances.placed.shapes[cut.instances]
        parts = bounds["slot"][cut.clusters], material
        records["chart"] = materials.btfs.charts.numbers(snapshot.shapes, grids, *shapes, *parts)[order]
    opaque = int(np.count_nonzero(groups < materials.first_blended))
    triangles, colors = bounds["triangles"][clusters], bounds["color"][clusters]
    return Draws(records, triangles, keys[order], rows[order], colors, opaque, instances.records), pixels_per_uv


def bin_key(key: int) -> BinKey:
    return BinKey(key >> _GROUP_SHIFT, key >> 1 & 3, bool(key & 1), bool(key & CUT))
