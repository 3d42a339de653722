"""Seams as lines: where a pixel's CAD face is not its neighbour's. They follow any LOD, and never z-fight."""

from veduta.gpu.bindings import Bindings
from veduta.gpu.pipelines import attachment, screen_pass, screen_pipeline
from veduta.render.context import FrameContext, Pass
from veduta.render.shared import Shared
from veduta.render.targets import RADIANCE_FORMAT

_MULTIPLY = ("dst", "zero", "zero", "one")


class Edges(Pass):
    reads, writes = ("gbuffer", "radiance"), ("radiance",)

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._inputs = Bindings(self.device, "FRAGMENT", ids="uint", depths="depth", draws="read")

    def prepare(self, frame: FrameContext) -> None:
        frame.needs_radiance |= self.applies(frame)

    def applies(self, frame: FrameContext) -> bool:
        return frame.settings.edges

    def encode(self, frame: FrameContext) -> None:
        gbuffer, layouts = frame.gbuffer, (self._inputs.layout,)
        pipeline = screen_pipeline(self.device, "edges", "darken", layouts, RADIANCE_FORMAT, blend=_MULTIPLY)
        inputs = self._inputs(ids=gbuffer.ids, depths=gbuffer.depth, draws=gbuffer.draws)
        screen_pass(frame.encoder, attachment(frame.radiance), pipeline, inputs)
