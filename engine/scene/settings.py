"""The `[render]` table: how a scene is turned into a picture."""

from dataclasses import dataclass
from typing import Any

from veduta.core.arrays import Point
from veduta.core.checked import Checked, choice, direction, flag, integer, number, optional, positive_length, setting
from veduta.core.errors import InputError
from veduta.core.units import MIB, byte_count
from veduta.lighting.balance import KELVIN_RANGE, NEUTRAL_KELVIN

TONE_MAPS = ("neutral", "aces", "reinhard", "none", "false-color")


def _exposure(value: Any) -> float | str:
    try:
        return value if isinstance(value, str) and value == "auto" else number(0, exclusive=True)(value)
    except InputError:
        raise InputError(f'expected "auto" or a factor above 0, not {value!r}') from None


def _memory(value: Any) -> int:
    if (count := byte_count(value)) < MIB:
        raise InputError(f'expected at least "1MiB", not {value!r}')
    return count


def _switch(value: Any) -> bool | str:
    if not isinstance(value, bool) and not (isinstance(value, str) and value == "auto"):
        raise InputError(f'expected true, false or "auto", not {value!r}')
    return value


@dataclass(eq=False, kw_only=True)
class RenderSettings(Checked):
    """`exposure` multiplies radiance before tone mapping; "auto" shows a white surface in the scene's light as white.
    `tone_map` is "neutral", "aces", "reinhard", "none", or "false-color", which shows luminance on a fixed scale.
    `white_balance` is the colour temperature, in kelvin, of the light that should look white.
    `unlit` shows every surface in its base colour as it is given, with no lighting, exposure or tone map: for scans,
    whose photographs already hold their light.

    `edges` draws the seams between CAD faces as lines. `occlusion_culling` leaves out what is hidden; "auto" does so in
    heavy views. `prefetch` reads pages for where the camera is heading.

    `shadows` "auto" casts them from the scene's own lamps and environment, and not from the bare built-in studio.
    `ground` catches shadows below the scene. With `environment_lights`, a still takes matt light from so many lamps.
    `bake_points` is about how many sample points the nodes of one `transport` share, and `bake_lobes` is how many
    Gaussians "gaussian" fits to a highlight.

    `explode` moves each part so many times as far again from the scene's middle. `stereo` puts the left eye's picture
    beside the right's; the eyes are `eye_separation` apart, by default a thirtieth of the way to the camera's target.

    Reflectors show each other `reflection_depth` deep, and are passed over where they reflect less than
    `reflection_cutoff`. "raycast" casts one ray for a square of `reflection_shrink` pixels, into a structure of at most
    `reflection_memory`, whose octrees are `reflection_octree_depth` deep: 0 suits each to its shape.
    `zebra` shows every surface as a mirror in a tunnel of so many stripes, which run along `zebra_axis`.
    """

    exposure: float | str = setting(_exposure, "auto")
    tone_map: str = setting(choice(*TONE_MAPS), "neutral")
    white_balance: float = setting(number(*KELVIN_RANGE), NEUTRAL_KELVIN)
    antialias: bool = setting(flag, True)
    unlit: bool = setting(flag, False)
    edges: bool = setting(flag, False)
    occlusion_culling: bool | str = setting(_switch, "auto")
    explode: float = setting(number(0, 100), 0.0)
    stereo: bool = setting(flag, False)
    eye_separation: float | None = setting(optional(positive_length), None)
    prefetch: bool = setting(flag, True)
    shadows: bool | str = setting(_switch, "auto")
    ground: bool = setting(flag, False)
    environment_lights: int = setting(integer(0, 256), 0)
    ambient_occlusion: bool = setting(flag, False)
    bake_points: int = setting(integer(100, 1_000_000), 20_000)
    bake_lobes: int = setting(integer(1, 3), 3)
    reflection_depth: int = setting(integer(0, 16), 2)
    reflection_cutoff: float = setting(number(0, 1), 0.01)
    reflection_shrink: int = setting(integer(1, 8), 1)
    reflection_memory: int = setting(_memory, 60 * MIB)
    reflection_octree_depth: int = setting(integer(0, 10), 0)
    zebra: int = setting(integer(0, 1000), 0)
    zebra_axis: Point = setting(direction, (1.0, 0.0, 0.0))
