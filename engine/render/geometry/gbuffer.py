"""The passes that fill the G-buffer: 16 bytes of surface, 8 of identity and the depth, for each pixel."""

from veduta.render.context import FrameContext, Pass
from veduta.render.geometry.rasterizer import Rasterizer
from veduta.render.visibility.depth_pyramid import SECOND


class GBufferPass(Pass):
    """Draws the opaque geometry. With occlusion culling, that is only what the last pyramid does not hide."""

    reads, writes = ("draws",), ("gbuffer",)

    def encode(self, frame: FrameContext) -> None:
        self.shared.get(Rasterizer).draw_list(frame.encoder, frame.draws, frame.gbuffer)


class Disocclusion(Pass):
    """The second phase of occlusion culling: tests what the first rejected against the new pyramid."""

    reads, writes = ("gbuffer", "pyramid"), ("gbuffer",)

    def applies(self, frame: FrameContext) -> bool:
        return frame.draws.geometry.occlusion is not None

    def encode(self, frame: FrameContext) -> None:
        assert frame.pyramid is not None
        draws, occlusion = frame.draws, frame.pyramid.bindings(SECOND, frame.view)
        draws.opaque.restart()
        geometry, draws.geometry = draws.geometry._replace(occlusion=occlusion), draws.geometry._replace(occlusion=None)
        if draws.opaque:
            self.shared.get(Rasterizer).draw(frame.encoder, geometry, draws.opaque, frame.gbuffer, clear=False)


class GlassIds(Pass):
    """Once the last sample is lit, draws the transparent surfaces into the G-buffer too, for depth and picking."""

    reads, writes = ("gbuffer",), ("gbuffer",)

    def applies(self, frame: FrameContext) -> bool:
        return frame.is_last_sample and bool(frame.draws.blended)

    def encode(self, frame: FrameContext) -> None:
        draws = frame.draws
        self.shared.get(Rasterizer).draw(frame.encoder, draws.geometry, draws.blended, frame.gbuffer, clear=False)
