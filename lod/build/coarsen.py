"""One step up the hierarchy: a group of clusters becomes about half as many, with its border untouched."""

import numpy as np

from veduta.core.arrays import Array, Mask
from veduta.core.kernel import kernel
from veduta.lod.build.appearance import appearance_error
from veduta.lod.build.error_samples import gather_error_samples, locate_error_samples, store_error_samples
from veduta.lod.build.measure import SMALL_PATCH, distance_from_source, distance_to_finer
from veduta.lod.build.nearest import make_surface
from veduta.lod.build.patch import keep_triangles, patch_rows, weld_patch
from veduta.lod.build.refit import refit
from veduta.lod.build.simplify import VANISHED, simplify
from veduta.lod.build.weld import take_rows
from veduta.lod.clusters import SOURCE, Clusters, make_clusters, plan_clusters
from veduta.lod.layout import Layout

FEWEST_TRIANGLES = 12
_FIRST_RATIO = 3  # see `is_long_step`
_ENOUGH = 0.7  # of the triangles: from here on, stop rather than wreck a feature
_WORTHWHILE = 0.87  # a level that keeps more is not worth its page
_BETWEEN_SAMPLES = 1.1  # distances are measured at samples, and the farthest point lies between them
_NEAR_ROOT = 1.06  # among few triangles, the worst places of two levels coincide more often


def is_long_step(clusters: Clusters, dense: bool) -> bool:
    """Whether this is a large mesh's first step, which keeps a third of the triangles, in groups twice as large.

    That spares a fifth of the mesh's file and of its build time.
    """
    return not dense and bool((clusters.info["origin"] == SOURCE).all())


def coarsen(group: Clusters, locked: Mask, layout: Layout, dense: bool) -> Clusters | None:
    """The group's simplified clusters with their errors, or None if it will not simplify.

    `locked` says which vertices it shares with other groups. `dense` is as in `gather_error_samples`.
    """
    columns, count = layout.columns, len(group.triangles)
    if count < 2 * FEWEST_TRIANGLES:
        return None
    fine, wedge_rows = weld_patch(group, locked, columns)
    # A locked point keeps about one triangle; only the others can halve.
    border = min(int(fine.locked.sum()), count // 2)
    ratio = _FIRST_RATIO if is_long_step(group, dense) else 2
    target = (count + (ratio - 1) * border // 2) // ratio
    collapsed, heirs = simplify(fine, target, int(_ENOUGH * count), float(group.info["error"].max()))
    alive = _living(heirs)
    if not 0 < len(alive) <= _WORTHWHILE * count:
        return None

    on_grid = fine.points.astype(np.int32)
    order, sizes = plan_clusters(
        on_grid, take_rows(collapsed.corner_points.reshape(-1, 3), alive), fine.slots.take(alive)
    )
    former = alive.take(order)
    coarse = keep_triangles(collapsed, former)._replace(points=fine.points.copy(), attributes=fine.attributes.copy())

    fine_surface, surface = make_surface(fine), make_surface(coarse)
    samples = gather_error_samples(group, fine, fine_surface, columns, dense)
    orphaned = locate_error_samples(samples, surface, _successors(heirs, former))
    refit(coarse, surface, samples, np.array(layout.size, np.float64))

    surface = make_surface(coarse)
    result = make_clusters(
        patch_rows(coarse, wedge_rows, columns), coarse.corner_wedges.reshape(-1, 3), coarse.slots, sizes
    )
    owners = result.owners("triangles")
    inherited = _inherited(group.info["drift"].copy(), group.owners("triangles"), former, owners)
    # The levels' worst places seldom coincide, so their distances add as independent errors do.
    drift = np.hypot(distance_to_finer(coarse, surface, fine_surface, former, owners), inherited)
    margin = _NEAR_ROOT if len(alive) < SMALL_PATCH else 1.0
    distance = np.maximum(distance_from_source(coarse, surface, samples, orphaned, owners), margin * drift)
    result.info["drift"] = drift
    result.info["error"] = np.maximum(_BETWEEN_SAMPLES * distance, appearance_error(coarse, surface, samples, owners))
    return store_error_samples(samples, coarse, result, columns)


@kernel
def _living(heirs: Array) -> Array:
    """The triangles that survive a simplification: those that are their own heirs."""
    alive, count = np.empty(len(heirs) + 1, np.int32), 0
    for t in range(len(heirs)):
        alive[count], count = t, count + (heirs[t] == t)
    return alive[:count]


@kernel
def _successors(heirs: Array, former: Array) -> Array:
    """For each triangle that there was, the new number of its heir."""
    numbers, successors = np.empty(len(heirs) + 1, np.int32), np.empty(len(heirs), np.int32)
    numbers[VANISHED] = VANISHED
    for t in range(len(former)):
        numbers[former[t]] = t
    for t in range(len(heirs)):
        successors[t] = numbers[heirs[t]]
    return successors


@kernel
def _inherited(drifts: Array, former_owners: Array, former: Array, owners: Array) -> Array:
    """For each new cluster, the largest drift of those that its triangles come from."""
    largest = np.zeros(owners[-1] + 1, np.float32)
    for t in range(len(owners)):
        largest[owners[t]] = max(largest[owners[t]], drifts[former_owners[former[t]]])
    return largest
