"""What a moving frame may leave out to be on time. The scene is not touched, so bakes and caches stay valid."""

import copy
from typing import NamedTuple

from veduta.lighting.balance import NEUTRAL_KELVIN
from veduta.scene.settings import RenderSettings


class QualityLevel(NamedTuple):
    """The most that a moving frame may spend on each effect. The defaults leave nothing out."""

    ambient_occlusion: bool = True
    antialias: bool = True
    reflection_depth: int = 16
    layers: int = 4  # of glass
    shadows: bool = True
    lamps: int | None = None  # the strongest so many are drawn, brightened to make up for the rest
    btfs: bool = True  # or their mean colour

    def lowered(self, settings: RenderSettings) -> RenderSettings:
        """The settings within this level. A copy bypasses their checks, which would count it as an edit."""
        if self == FULL_QUALITY and not settings.unlit:
            return settings
        lowered = copy.copy(settings)
        for key in ("ambient_occlusion", "antialias", "reflection_depth"):
            vars(lowered)[key] = min(getattr(settings, key), getattr(self, key))
        vars(lowered)["shadows"] = self.shadows and settings.shadows
        if settings.unlit:  # see-through layers carry no mark of being unlit, so the tone map itself must go
            vars(lowered).update(tone_map="none", white_balance=NEUTRAL_KELVIN)
            vars(lowered).update(shadows=False, ambient_occlusion=False, reflection_depth=0)
        return lowered


FULL_QUALITY = QualityLevel()
