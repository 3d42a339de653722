"""The shadow pass. Each of a lamp's views takes its own cut, so what is off screen casts a shadow too."""

from concurrent.futures import Future
from typing import NamedTuple

from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import cover, depth_attachment, render_pipeline
from veduta.render.context import CENTRE, FrameContext, Pass
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.geometry.source import Purpose, Query, Selection
from veduta.render.lighting.lights import Lighting
from veduta.render.lighting.shadow_maps import COLUMNS, ShadowMap
from veduta.render.shared import Shared
from veduta.render.targets import GBuffer
from veduta.scene.snapshot import Snapshot

_LEAST_WORK = 2000  # of a map whose redrawing is worth putting off: see `Selection.work`


class Shadows(Pass):
    """Redraws the tiles of the shadow maps that are out of date.

    When the casters or a lamp have changed, that is done at once. When only the camera has moved a cascade, or finer
    pages have come, a moving frame of a heavy scene keeps the old tile while the worker selects for the new one.
    """

    reads, writes = ("lights",), ("shadows",)

    def prepare(self, frame: FrameContext) -> None:
        if maps := self.shared.get(Lighting).shadows:
            drawer = self.shared.get(_ShadowDrawer)
            drawer.update(maps, frame)
            frame.is_settled &= not any(each.improvable() for each in maps)
            frame.inputs.append(drawer.tiles_drawn)

    def finish(self, frame: FrameContext) -> None:
        if (maps := self.shared.get(Lighting).shadows) and not frame.is_still:
            self.shared.get(_ShadowDrawer).improve(maps, frame)


class _Job(NamedTuple):
    shadow: ShadowMap
    tile: int
    casters: object
    selection: Future[Selection | None]


class _ShadowDrawer:
    """All views share the lamps' maps, and so this."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._draws = shared, shared.draw_list()
        self._casters: tuple[Snapshot | None, object] = None, None  # a new tuple whenever either changes
        self._job: _Job | None = None
        self.tiles_drawn = 0

    def update(self, maps: list[ShadowMap], frame: FrameContext) -> None:
        """Draw the tiles that cannot wait."""
        coverage, selector = self._shared.materials.coverage, self._shared.selector
        if self._casters[0] is not frame.snapshot or self._casters[1] != coverage:
            self._casters = frame.snapshot, coverage
        for shadow in maps:
            for tile in shadow.due(self._casters):
                selection = selector.select(Query(shadow.tiles[tile], Purpose.SHADOW, wait=frame.is_still))
                self._draw_tile(shadow, tile, selection, frame)

    def improve(self, maps: list[ShadowMap], frame: FrameContext) -> None:
        """Between frames: draw the tile that the worker has selected for, and give it the next."""
        selector = self._shared.selector
        if self._job is not None and self._job.selection.done():
            (shadow, tile, casters, job), self._job = self._job, None
            selection = job.result()
            is_valid = (
                selection is not None and casters is self._casters and selection.version == selector.store.version
            )
            if selection and is_valid and shadow in maps and shadow.may_lag and tile in shadow.tiles:
                self._draw_tile(shadow, tile, selection, frame)
        for shadow in maps:
            if self._job is None and shadow.may_lag and (tiles := shadow.improvable()):
                query = Query(shadow.wanted[tiles[-1]], Purpose.SHADOW)
                self._job = _Job(shadow, tiles[-1], self._casters, selector.select_ahead(query))

    def _draw_tile(self, shadow: ShadowMap, tile: int, selection: Selection, frame: FrameContext) -> None:
        shared, view, size, wait = self._shared, selection.view, shadow.size, frame.is_still
        shared.selector.need_textures(selection, wait=wait)
        self._draws.load(selection)
        self._draws.aim(view.record(CENTRE, 1, False), on_cpu=frame.settings.occlusion_culling is not False, wait=wait)
        encoder, viewport = Encoder(shared.device), (tile % COLUMNS * size, tile // COLUMNS * size, size, size)
        clearing = encoder.begin_render_pass(
            color_attachments=[], depth_stencil_attachment=depth_attachment(shadow.view)
        )
        clearing.set_viewport(*viewport, 0, 1)  # a load operation would clear the other tiles too
        cover(
            clearing,
            render_pipeline(shared.device, "screen", (), vertex="cover", fragment=None, depth_compare="always"),
        )
        clearing.end()
        target = GBuffer(None, None, shadow.view)
        shared.get(Rasterizer).draw_list(encoder, self._draws, target, clear=False, viewport=viewport)
        encoder.submit()
        lacks_pages = not selection.is_final and selection.pixel_error > view.lens.pixel_error
        is_final = not (lacks_pages or shared.materials.textures.is_busy)
        shadow.mark_drawn(tile, view, self._casters, is_final=is_final, is_heavy=selection.work >= _LEAST_WORK)
        self.tiles_drawn += 1
