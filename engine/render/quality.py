"""What a moving frame may leave out to be on time. The scene is not touched, so bakes and caches stay valid."""

import copy
from typing import NamedTuple

from veduta.lighting.balance import NEUTRAL_KELVIN
from veduta.scene.settings import RenderSettings


class QualityLevel(NamedTuple):
    """By default, nothing."""

    ambient_occlusion: bool = True
    antialias: bool = True
    reflection_depth: int = 16
    layers: int = 4  # of glass
    shadows: bool = True
    lamps: int | None = None  # so many stand for all
    btfs: bool = True  # or their mean colour

    def lowered(self, settings: RenderSettings) -> RenderSettings:
        """A copy, made behind the checks: they would count it as an edit."""
        lowered = copy.copy(settings)
        for key in ("ambient_occlusion", "antialias", "reflection_depth"):
            vars(lowered)[key] = min(getattr(settings, key), getattr(self, key))
        vars(lowered)["shadows"] = self.shadows and settings.shadows
        if settings.unlit:  # see-through layers carry no mark of being unlit, so the tone map itself must go
            vars(lowered).update(tone_map="none", white_balance=NEUTRAL_KELVIN)
            vars(lowered).update(shadows=False, ambient_occlusion=False, reflection_depth=0)
        return lowered
