"""Meshes and point clouds: for each placement, the coarsest cut of its cluster hierarchy within the pixel error."""

import numpy as np

from veduta.lod.select.cut import Cut, Placed, cut_bounds, select_cut
from veduta.render.geometry.source import Candidates, GeometrySource, Purpose, Query, Selection
from veduta.render.targets import Rectangle
from veduta.render.view import View
from veduta.render.visibility.culling import plan_batches
from veduta.render.visibility.draws import list_draws
from veduta.render.visibility.instances import instantiate

# Of the pixel error, for a scan in a still of several samples a pixel: bumps far lower than a pixel show in shading.
_FINE_SHARE = 0.5


class Clusters(GeometrySource):
    def collect(self, query: Query, candidates: Candidates, selection: Selection) -> Candidates:
        store, view, snapshot = self.store, query.view, selection.snapshot
        instances = instantiate(snapshot, candidates.visit.objects, candidates.shapes, store.grids, view)
        placed, occluder = instances.placed, query.occluder.in_view_space(view.axes)
        if query.is_supersampled:
            placed.shares[store.grids.is_scan[placed.shapes]] *= _FINE_SHARE
        if query.purpose is Purpose.PREFETCH:
            cut = store.streamer.prefetch(placed, view.lens, occluder)
        elif query.purpose is Purpose.PATCH:
            cut = select_cut(store.tables.with_own_scratch(), placed, view.lens, occluder)
        else:
            cut = store.streamer.cut(placed, view.lens, occluder, wait=query.wait)
        selection.pixel_error = max(selection.pixel_error, cut.pixel_error)
        selection.work += len(cut.clusters)
        selection.has_hidden |= cut.has_hidden
        if query.purpose is not Purpose.PREFETCH:
            tables, is_shadow = (store.tables.bounds, store.grids, store.materials), query.purpose is Purpose.SHADOW
            draws, selection.pixels_per_uv = list_draws(cut, instances, snapshot, *tables, is_shadow)
            selection.draws, selection.triangles = draws, selection.triangles + int(draws.triangles.sum())
            selection.opaque = plan_batches(draws, 0, draws.opaque)
            selection.blended = plan_batches(draws, draws.opaque, len(draws.records))
        if query.purpose is Purpose.CAMERA and len(cut.clusters) and not (selection.primitives or view.whole):
            selection.covered = self._covered(cut, placed, view)
        nothing = np.empty(0, np.int32)
        return candidates._replace(visit=candidates.visit._replace(objects=nothing), shapes=nothing)

    def _covered(self, cut: Cut, placed: Placed, view: View) -> Rectangle:
        """The pixels that the cut can cover, in any view that this one's guard band allows for."""
        left, right, top, bottom = cut_bounds(self.store.tables, placed, view.lens, cut)
        (width, height), band = view.size, 2 * view.guard
        x, y = int(min(max(left - band, 0), width - 1)), int(min(max(top - band, 0), height - 1))
        return x, y, int(min(max(right, x) + 1, width)) - x, int(min(max(bottom, y) + 1, height)) - y
