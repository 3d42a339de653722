"""The `[render]` table: how a scene is turned into a picture."""

from dataclasses import dataclass
from typing import Any

from veduta.core.checked import Checked, flag, number, setting
from veduta.core.errors import InputError


def _exposure(value: Any) -> float | str:
    try:
        return value if isinstance(value, str) and value == "auto" else number(0, exclusive=True)(value)
    except InputError:
        raise InputError(f'expected "auto" or a factor above 0, not {value!r}') from None


@dataclass(eq=False, kw_only=True)
class RenderSettings(Checked):
    """`exposure` multiplies radiance before tone mapping; "auto" shows a white surface in the scene's light as white.

    `edges` draws the seams between CAD faces as lines.
    """

    exposure: float | str = setting(_exposure, "auto")
    antialias: bool = setting(flag, True)
    edges: bool = setting(flag, False)
    shadows: bool = setting(flag, False)
    ambient_occlusion: bool = setting(flag, False)
