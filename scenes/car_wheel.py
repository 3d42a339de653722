"""A wire wheel. It turns about Y, and its outer face is towards +Y."""

import numpy as np

from veduta.scenes.car_form import AXLE_HEIGHT, FRONT_AXLE, REAR_AXLE
from veduta.scenes.car_patches import Patch, bar, cushion, revolved, ring, stepped
from veduta.scenes.shapes import TURN, Floats, place


def wheel_places() -> Floats:
    return np.array(
        [
            place((x, AXLE_HEIGHT, side * half_track), (0, 0, side), turn=40 * x)
            for x, half_track in ((FRONT_AXLE, 0.748), (REAR_AXLE, 0.785))
            for side in (1, -1)
        ]
    )


def wheel() -> dict[str, list[Patch]]:
    tread = AXLE_HEIGHT + 0.002  # the weight of the car flattens it
    wall = [(0.243, 0.085), (0.262, 0.101), (0.29, 0.108), (0.319, 0.103), (tread - 0.008, 0.088), (tread, 0.066)]
    grooves = [
        (tread - 0.007 * deep, y + step)
        for y in (0.05, 0.017, -0.017, -0.05)
        for deep, step in ((0, 0.004), (1, 0.003), (1, -0.003), (0, -0.004))
    ]
    tyre = [revolved(wall), *stepped([wall[-1], *grooves, (tread, -0.066)]), revolved([(r, -y) for r, y in wall])]
    lip = ring(0.245, 0.016).placed(place((0, 0.092, 0)))
    well = revolved([(0.243, 0.092), (0.232, 0.084), (0.226, 0.065), (0.217, 0.048), (0.215, 0.02)])
    hub = revolved([(0.085, 0.0), (0.06, 0.025), (0.042, 0.055), (0.038, 0.085), (0.042, 0.105)])
    spinner = cushion((0, 0.112, 0), (0.085, 0.04, 0.085), 1.3), cushion((0, 0.115, 0), (0.17, 0.02, 0.03), 1.5)
    return {
        "tyre": tyre,
        "rim": [lip, well, revolved([(0.215, 0.02), (0.22, -0.08)]), hub, *spinner],
        "spokes": [*_spokes(24, (0.04, 0.092), (0.219, 0.05), 0.9), *_spokes(36, (0.075, 0.012), (0.225, 0.06), 0.75)],
        "brake": stepped([(0, -0.005), (0.16, -0.005), (0.16, -0.04), (0.245, -0.04), (0.245, -0.085), (0, -0.085)]),
    }


def _spokes(count: int, hub: tuple[float, float], rim: tuple[float, float], lead: float) -> list[Patch]:
    """From a circle (radius, height) on the hub to one on the rim. They lean by `lead` radians, each way in turn."""

    def on(circle: tuple[float, float], angle: float) -> tuple[float, float, float]:
        return circle[0] * np.cos(angle), circle[1], circle[0] * np.sin(angle)

    angles = np.arange(count) * TURN / count
    return [bar(on(hub, each + lead * (-1) ** i), on(rim, each), 0.0028) for i, each in enumerate(angles)]
