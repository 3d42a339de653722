"""The frame's passes for baked light. Most scenes have none, and then none of the rest of this folder is imported."""

from typing import TYPE_CHECKING

from veduta.render.context import FrameContext, Pass
from veduta.render.lighting.lights import Lighting
from veduta.render.lighting.shading import Shading
from veduta.render.shared import Shared

if TYPE_CHECKING:
    from veduta.render.transport.baked import BakedLight


class Bakery:
    """Holds the renderer's `BakedLight`, from the first frame that has any."""

    def __init__(self, shared: Shared) -> None:
        self.light: BakedLight | None = None

    @property
    def is_busy(self) -> bool:
        return self.light is not None and self.light.is_busy

    def close(self) -> None:
        if self.light is not None:
            self.light.close()


class Bakes(Pass):
    """Keeps the bakes true to the scene. A still waits for one that is missing, and a moving frame starts it."""

    writes = ("bakes",)

    def prepare(self, frame: FrameContext) -> None:
        bakery = self.shared.get(Bakery)
        if frame.snapshot.has_transport and bakery.light is None and not frame.settings.unlit:
            from veduta.render.transport.baked import BakedLight

            bakery.light = self.shared.get(Shading).transport = BakedLight(self.device, self.shared.view.handle)
        if bakery.light is not None:
            bakery.light.follow(frame.scene, wait=frame.is_still)
            frame.baked_lamps = bakery.light.holds
            frame.inputs.append(bakery.light.loaded)


class Relighting(Pass):
    """Lights each bake's samples for this frame's environment and eye. Lighting then looks them up for each pixel."""

    reads, writes = ("bakes", "lights"), ("baked light",)

    def prepare(self, frame: FrameContext) -> None:
        if (light := self.shared.get(Bakery).light) is not None:
            light.begin(frame.scene, self.shared.get(Lighting), frame.view)
