"""From a cut to lists of draws, sorted into bins that each need one pipeline and one set of textures."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lod.select.cut import Cut
from veduta.render.materials.table import MaterialTable
from veduta.render.records import CULLS_BACK, DRAW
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

    records: Array  # DRAW
    triangles: Array
    keys: Array  # see `bin_key`
    placements: Array
    colors: Array  # the mean of the vertices', as a word
    opaque: int  # how many are
    instances: Array  # INSTANCE


def list_draws(
    cut: Cut,
    bounds: Array,
    instances: Instances,
    snapshot: Snapshot,
    grids: Grids,
    materials: MaterialTable,
    *,
    as_casters: bool = False,
) -> Draws:
    """Also tells the materials how large their textures are seen. A single-sided caster shades from both sides."""
    if materials.has_billboards:  # they overlap deeply, and the depth test spares the work on what comes behind
        nearest = np.argsort(-instances.placed.sharpest[cut.instances], kind="stable")
        cut = Cut(cut.clusters[nearest], cut.instances[nearest], cut.scales[nearest], cut.pixel_error)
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
    if materials.is_textured:
        materials.note_sizes(groups, cut.scales / np.maximum(bounds["uv_step"][cut.clusters], 1e-20))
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
    return Draws(records, triangles, keys[order], rows[order], colors, opaque, instances.records)


def joined(first: Draws, second: Draws) -> Draws:
    """The opaque draws of `first` keep their numbers."""
    second.records["instance"] += len(first.instances)
    lists = [
        np.concatenate([a[: first.opaque], b[: second.opaque], a[first.opaque :], b[second.opaque :]])
        for a, b in zip(first[:5], second[:5], strict=True)
    ]
    instances = np.concatenate([first.instances.view(np.uint8), second.instances.view(np.uint8)])
    return Draws._make([*lists, first.opaque + second.opaque, instances.view(first.instances.dtype)])


def bin_key(key: int) -> BinKey:
    return BinKey(key >> _GROUP_SHIFT, key >> 1 & 3, bool(key & 1), bool(key & CUT))
