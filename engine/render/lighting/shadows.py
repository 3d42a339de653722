"""The shadow pass. Each of a lamp's views takes its own cut, so what is off screen casts a shadow too."""

from veduta.gpu.encoder import Encoder
from veduta.render.context import CENTRE, FrameContext, Pass
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.geometry.source import Purpose, Query
from veduta.render.lighting.lights import Lighting
from veduta.render.lighting.shadow_maps import COLUMNS, ShadowMap
from veduta.render.shared import Shared
from veduta.render.targets import GBuffer
from veduta.scene.snapshot import Snapshot


class Shadows(Pass):
    """Redraws the maps that are out of date. One that was drawn while its pages were on their way stays so."""

    reads, writes = ("lights",), ("shadows",)

    def prepare(self, frame: FrameContext) -> None:
        if maps := self.shared.get(Lighting).shadows:
            drawer = self.shared.get(_ShadowDrawer)
            frame.is_settled &= drawer.update(maps, frame)
            frame.inputs.append(drawer.maps_drawn)


class _ShadowDrawer:
    """All views share the lamps' maps, and so this."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._draws = shared, shared.draw_list()
        self._casters: tuple[Snapshot | None, object] = None, None  # a new tuple whenever either changes
        self.maps_drawn = 0

    def update(self, maps: list[ShadowMap], frame: FrameContext) -> bool:
        """Returns whether all maps are now final."""
        coverage, is_final = self._shared.materials.coverage, True
        if self._casters[0] is not frame.snapshot or self._casters[1] != coverage:
            self._casters = frame.snapshot, coverage
        for each in maps:
            if not each.is_current(self._casters):
                is_whole = all([self._draw_tile(each, number, frame) for number in each.tiles])  # noqa: C419
                each.mark_drawn(self._casters if is_whole else None)
                self.maps_drawn, is_final = self.maps_drawn + 1, is_final and is_whole
        return is_final

    def _draw_tile(self, shadow: ShadowMap, number: int, frame: FrameContext) -> bool:
        """Returns whether its casters are as fine as they get."""
        shared, view, size, wait = self._shared, shadow.tiles[number], shadow.size, frame.is_still
        selection = shared.selector.select(Query(view, Purpose.SHADOW, wait=wait))
        shared.selector.need_textures(selection, wait=wait)
        self._draws.load(selection)
        self._draws.aim(view.record(CENTRE, 1, False), on_cpu=frame.settings.occlusion_culling is not False, wait=wait)
        encoder, viewport = Encoder(shared.device), (number % COLUMNS * size, number // COLUMNS * size, size, size)
        target = GBuffer(None, None, shadow.view)
        shared.get(Rasterizer).draw_list(encoder, self._draws, target, clear=number == 0, viewport=viewport)
        encoder.submit()
        lacks_pages = shared.selector.store.streamer.is_busy and selection.pixel_error > view.lens.pixel_error
        return not (lacks_pages or shared.materials.textures.is_busy)
