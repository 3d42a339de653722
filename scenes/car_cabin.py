"""Seats, dashboard, instruments and steering wheel. The driver sits on the left, at -Z."""

from itertools import pairwise

import numpy as np

from veduta.scenes.car_form import cast, mirrored
from veduta.scenes.car_patches import Patch, bar, cushion, fitted, moved, paired, revolved, ring, ruled, tube
from veduta.scenes.shapes import TURN, Floats, place

_SEAT = 0.35  # from the middle of the car
_FASCIA = 0.27
# (x, y) from the bulkhead, along the floor, to the luggage shelf.
_CARPET = [(0.7, y) for y in (0.76, 0.7, 0.6, 0.5, 0.4)] + [(0.5, 0.24), (-0.74, 0.24)]
_CARPET += [(-0.76, y) for y in (0.4, 0.52, 0.64, 0.75)] + [(x, 0.76) for x in (-1.05, -1.35, -1.62)]


def seats() -> dict[str, list[Patch]]:
    def padding(length: float) -> list[Patch]:
        """Pleats between two bolsters, lying along X from the origin."""
        pleats = [cushion((length / 2, 0.03, z), (length, 0.07, 0.068), 2.5) for z in np.linspace(-0.12, 0.12, 5)]
        bolsters = [cushion((length / 2, 0.035, z), (length + 0.02, 0.15, 0.11), 1.6) for z in (-0.195, 0.195)]
        return [cushion((length / 2, -0.02, 0), (length + 0.03, 0.1, 0.47), 3), *pleats, *bolsters]

    squab = moved(padding(0.5), place((-0.5, 0.32, _SEAT), (-0.12, 1, 0)))
    headrest = cushion((0.655, 0.01, 0), (0.16, 0.09, 0.25), 1.8)
    back = moved([*padding(0.57), headrest], place((-0.49, 0.35, _SEAT), (1, 0.33, 0), turn=180))
    armrest = cushion((-0.15, 0.57, 0.775), (0.5, 0.05, 0.1))
    return {
        "seats": paired(*squab, *back),
        "trim": [*paired(armrest), cushion((-0.05, 0.32, 0), (1.45, 0.3, 0.2), 3)],
        "carpet": [ruled(_across(*start), _across(*end)) for start, end in pairwise(_CARPET)],
    }


def _across(x: float, y: float) -> Floats:
    """A line from wall to wall."""
    return cast((x, y, 0), [(0, 0, -1), (0, 0, 1)], depth=0.015)


def dashboard() -> dict[str, list[Patch]]:
    z = np.linspace(-0.775, 0.775, 21)
    brow = np.column_stack([np.full_like(z, _FASCIA), 0.87 - 0.06 * z**2 - 0.45 * z**6, z])
    cowl = np.column_stack([np.full_like(z, 0.7), 0.825 - 0.1 * z**2 - 0.2 * z**6, z])
    knee = brow * (1, 0, 1) + (0, 0.655, 0)
    dials = [(0.775, -_SEAT + side, 0.058) for side in (-0.075, 0.075)]
    dials += [(0.79, each, 0.03) for each in (-0.12, -0.04, 0.04, 0.12)]
    faces, marks, bright = [], [], []
    for number, (height, across, radius) in enumerate(dials):
        at = place((_FASCIA - 0.004, height, across), (-1, 0, 0))
        faces.append(revolved([(0, 0), (radius, 0)]).placed(at))
        bright.append(ring(radius, 0.009).placed(at))
        marks += moved(_scale(radius, 0.7 * number - 1.5), at)
    bright += [cushion((_FASCIA - 0.01, 0.715, each), (0.035, 0.014, 0.014), 1) for each in np.linspace(-0.12, 0.12, 6)]
    bright += [bar((0.1, 0.46, 0), (0.05, 0.62, 0), 0.006), bar((0.14, 1.16, 0), (0.15, 1.2, 0), 0.005)]
    bright.append(cushion((0.135, 1.145, 0), (0.014, 0.048, 0.16), 4))
    return {
        "dashboard": [
            fitted(np.stack([brow, (brow + cowl) / 2 + (0, 0.015, 0), cowl])),
            tube(brow, 0.02),
            tube(knee, 0.024),
            ruled(knee, knee * (0, 1, 1) + (0.7, -0.05, 0)),
            cushion((0.1, 0.47, 0), (0.11, 0.05, 0.09), 1),
        ],
        "fascia": [ruled(brow, knee)],
        "gear-knob": [cushion((0.05, 0.63, 0), (0.045, 0.045, 0.045), 1)],
        "dials": faces,
        "dial-marks": marks,
        "switches": bright,
    }


def _scale(radius: float, reading: float) -> list[Patch]:
    """The marks of a dial that faces +Y, and its needle at `reading` radians from +X."""

    def stroke(angle: float, start: float, end: float) -> Patch:
        way = radius * np.array([np.cos(angle), 0, np.sin(angle)])
        return bar(start * way + (0, 0.002, 0), end * way + (0, 0.002, 0), 0.0011)

    return [*(stroke(each, 0.68, 0.86) for each in np.linspace(-2.3, 2.3, 11)), stroke(reading, -0.15, 0.62)]


def steering_wheel() -> dict[str, list[Patch]]:
    at = place((0.05, 0.735, -_SEAT), (-1, 0.3, 0))
    angle = np.linspace(0, TURN, 17)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    outline = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1), (0, 0)])
    loops = [[outline[i : i + 2] for i in range(4)], *([circle * (0.055, 0.22) + (u, 0.5)] for u in (0.36, 0.56, 0.76))]
    edge = np.array([(0.02, -0.03, 0.022), (0.175, 0, 0.014)])
    spoke = ruled(mirrored(edge), edge)._replace(loops=loops)
    boss = ring(0.036, 0.012).placed(place((0, -0.02, 0)))
    return {
        "steering-wheel": [ring(0.178, 0.024).placed(at)],
        "steering-spokes": moved([boss, *(spoke.placed(place(turn=each)) for each in (80, 180, 280))], at),
        "steering-column": moved(
            [cushion((0, -0.025, 0), (0.07, 0.035, 0.07)), bar((0, -0.03, 0), (0, -0.3, 0), 0.024)], at
        ),
    }
