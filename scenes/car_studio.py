"""The room that the car stands in: a turntable, and long soft lights whose reflections trace the body's lines."""

import numpy as np

from veduta.scenes.shapes import TURN, Floats, Solid, lathe, skin

_RADIUS = 3.8


def _step(t: Floats) -> Floats:
    """From 0 to 1 as t goes from -1 to 1."""
    t = np.clip(t / 2 + 0.5, 0, 1)
    return t * t * (3 - 2 * t)


def floor() -> Solid:
    """The turntable."""
    return skin(lathe([(0, -0.08), (_RADIUS, -0.08), (_RADIUS, -0.02), (_RADIUS - 0.02, 0), (0, 0)], 256))


def lights() -> Floats:
    """A lat-long picture."""
    polar, azimuth = (np.arange(256)[:, None] + 0.5) * TURN / 512, (np.arange(512) - 255.5) * TURN / 512
    x, y, z = np.broadcast_arrays(np.sin(polar) * np.sin(azimuth), np.cos(polar), -np.sin(polar) * np.cos(azimuth))
    room = 0.16 + 0.2 * _step((y - 0.15) / 0.4) + 0.3 * _step((-y - 0.42) / 0.12)
    roll = np.degrees(np.arctan2(np.abs(z), y))  # about the car's length, from straight up
    length = _step((0.86 - np.abs(x)) / 0.05)
    ceiling = 4.0 * _step((20 - roll) / 2) * length
    walls = 4.0 * _step((roll - 56) / 14) * _step((80 - roll) / 1.2) * length
    ends = 3.0 * _step((np.abs(x) - 0.84) / 0.03) * _step((y - 0.16) / 0.02) * _step((0.36 - y) / 0.06)
    return room[..., None] * (0.94, 0.98, 1.08) + (ceiling + walls + ends)[..., None]
