"""The frame's reflection pass. Most scenes have no reflector, and then none of the rest of this folder is imported."""

from typing import TYPE_CHECKING

from veduta.render.context import FrameContext, Pass
from veduta.scene.state import state_of

if TYPE_CHECKING:
    from veduta.render.reflections.reflecting import Reflector


class Reflections(Pass):
    """Gives the G-buffer, and the nearest glass, what they mirror. `reflector` is None without such nodes."""

    reads, writes = ("gbuffer", "lights"), ("reflections",)
    reflector: "Reflector | None" = None

    def prepare(self, frame: FrameContext) -> None:
        if frame.snapshot.reflections is None:
            self.close()
            return
        from veduta.render.reflections.reflecting import Reflector

        self.reflector = reflector = self.shared.get(Reflector)
        reflector.plan(frame.snapshot, frame.view, frame.settings, wait=frame.is_still)
        state_of(frame.scene).warn(*reflector.warnings)
        frame.needs_radiance = True
        frame.is_settled &= not reflector.is_busy
        frame.inputs += [reflector.is_busy, self.shared.selector.store.streamer.residency.arrivals]

    def applies(self, frame: FrameContext) -> bool:
        return self.reflector is not None

    def encode(self, frame: FrameContext) -> None:
        assert self.reflector is not None
        frame.encoder.submit()  # each reflector's job writes its uniforms anew, and submits by itself
        found = self.reflector.draw(frame.draws, frame.gbuffer, frame.offset, frame.exposure)
        frame.gbuffer, frame.glass_reflection = found

    def close(self) -> None:
        if self.reflector is not None:
            self.shared.drop(type(self.reflector))
            self.reflector = None
