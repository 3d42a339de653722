"""What stands in the factory's halls. Each machine has its foot at the origin."""

from itertools import pairwise, product

import numpy as np

from veduta.scenes.factory_kit import Assembly
from veduta.scenes.shapes import TURN, Solid, box, capped, hoop, lathe, pipe, place, rod, turned

X, Z = (1, 0, 0), (0, 0, 1)


def vessel() -> Assembly:
    """A stirred reactor on legs, piped to a pump on its +X side."""
    made = Assembly()
    dish = [(1.3 * np.sin(each), 0.65 * np.cos(each)) for each in np.linspace(0.05, np.pi / 2, 14)]
    made.add("steel", turned([*((r, 1.7 - y) for r, y in dish), *((r, 4.3 + y) for r, y in reversed(dish))], 96))
    for height in (1.85, 4.15):
        made.flange("steel", place((0, height, 0)), 1.43, 72, 1.7)
    for x, z in product((-0.85, 0.85), repeat=2):
        made.add("frame", rod((x, 0, z), (x, 1.7, z), 0.08))
        made.flange("frame", place((x, 0.03, z)), 0.2, 8)
    made.add("steel", rod((1.2, 3, 0), (1.55, 3, 0), 0.3, 48))
    made.flange("steel", place((1.52, 3, 0), X), 0.4, 24, 1.2)
    made.add("teal", _motor(), at=place((0, 4.95, 0), size=1.2))
    made.flange("teal", place((0, 5, 0)), 0.42, 20)
    made.add("steel", pipe([(-0.7, 4.6, 0), (-0.7, 5.7, 0), (-3.05, 5.7, 0), (-3.05, 5.2, 0)], 0.11))
    made.flange("steel", place((-1.6, 5.7, 0), X), 0.18, 12)
    made.add("steel", pipe([(0, 1.1, 0), (0, 0.55, 0), (3, 0.55, 0), (3, 0.55, 0.6)], 0.11))
    made.include(_valve(), place((2, 0.55, 0)))
    made.include(_pump(), place((3, 0, 0.75)))
    made.add("red", pipe([(3.22, 0.6, 0.75), (3.22, 5.5, 0.75), (0.5, 5.5, 0.75), (0.5, 4.5, 0.75)], 0.09))
    for height in (1.1, 2.6, 4.1):
        made.flange("red", place((3.22, height, 0.75)), 0.165, 12)
    made.include(_valve(), place((3.22, 1.7, 0.75), X, size=0.85))
    return made


def _motor() -> Solid:
    """Along Y, with cooling fins."""
    body = [(0.12, 0), (0.2, 0.04), (0.21, 0.1), (0.21, 0.11), (0.21, 0.6), (0.21, 0.61)]
    rings = lathe([*body, (0.25, 0.61), (0.25, 0.74), (0.235, 0.78), (0.2, 0.8)], 112)
    rings[3:5, :, ::2] *= 1 + 0.2 * (np.arange(112) % 4 < 2)[:, None]
    return capped(rings)


def _valve() -> Assembly:
    """On a pipe along X, with its wheel on top."""
    made = Assembly()
    ball = [(0.17 * np.sin(each), -0.19 * np.cos(each)) for each in np.linspace(0.6, np.pi - 0.6, 12)]
    made.add("teal", turned([(0.115, -0.22), *ball, (0.115, 0.22)]), at=place(up=X))
    made.add("teal", turned([(0.08, 0.1), (0.08, 0.3), (0.035, 0.4)]))
    made.flange("teal", place((0, 0.24, 0)), 0.135, 8, 0.7)
    for x in (-0.25, 0.25):
        made.flange("teal", place((x, 0, 0), X), 0.19, 12)
    made.add("steel", rod((0, 0.39, 0), (0, 0.56, 0), 0.014))
    made.add("yellow", hoop(0.17, 0.028, 48), at=place((0, 0.54, 0)))
    for angle in np.arange(5) * TURN / 5:
        made.add("yellow", rod((0, 0.5, 0), (0.17 * np.sin(angle), 0.54, 0.17 * np.cos(angle)), 0.01))
    return made


def _pump() -> Assembly:
    made = Assembly()
    made.add("concrete", box((0, 0, 0.55), (0.9, 0.18, 1.8)))
    made.add("frame", box((0, 0.17, 0.55), (0.6, 0.08, 1.6)), box((0, 0.24, 0.85), (0.34, 0.12, 0.5)))
    made.add("teal", hoop(0.2, 0.22, 48), turned([(0.15, -0.16), (0.22, -0.1), (0.2, 0.1)]), at=place((0, 0.55, 0), Z))
    made.flange("teal", place((0, 0.55, 0.12), Z), 0.3, 20)
    made.flange("teal", place((0, 0.55, -0.24), Z), 0.19, 12)
    made.add("steel", rod((0, 0.55, 0.1), (0, 0.55, 0.5), 0.06))
    made.add("teal", _motor(), at=place((0, 0.55, 0.45), Z))
    made.bolts += [place((x, 0.22, z)) for x, z in product((-0.26, 0.26), np.linspace(-0.18, 1.28, 5))]
    return made


def robot() -> Assembly:
    """An arm that reaches towards -X."""
    made = Assembly()
    made.add("iron", turned([(0.42, 0), (0.42, 0.3), (0.34, 0.36), (0.34, 0.5)], 48))
    made.flange("iron", place((0, 0.04, 0)), 0.56, 24, 1.4)
    made.add("orange", turned([(0.37, 0.49), (0.37, 0.68), (0.3, 0.8), (0.2, 1)], 48))
    joints = np.array([(0, 1, 0), (0.35, 2.3, 0), (-1.1, 2.6, 0), (-1.55, 1.95, 0)])
    for (start, end), radius in zip(pairwise(joints), (0.23, 0.17, 0.11), strict=True):
        length, half = float(np.linalg.norm(end - start)), radius + 0.05
        arm = [(radius * (1 - 0.3 * t - 0.15 * np.sin(np.pi * t)), length * t) for t in np.linspace(0, 1, 10)]
        made.add("orange", turned(arm), at=place(start, end - start))
        hub = [(half - 0.03, -half), (half, 0.03 - half), (half, half - 0.03), (half - 0.03, half)]
        made.add("orange", turned(hub, 48), at=place(start, Z))
        for side in (-1, 1):
            made.flange("iron", place(np.add(start, (0, 0, side * half)), (0, 0, side)), 0.9 * radius, 12, 0.6)
    made.add("steel", turned([(0.015, -0.5), (0.04, -0.3), (0.09, -0.28), (0.09, 0.05)]), at=place(joints[3]))
    made.add("iron", pipe([(0.3, 0.7, 0.1), (0.75, 1.5, 0.1), (0.6, 2.65, 0.1), (-0.9, 2.75, 0.05)], 0.035, 12))
    return made


def conveyor() -> Assembly:
    """Three metres of rollers along Z, with two castings on them."""
    made = Assembly()
    for x in (-0.5, 0.5):
        made.add("frame", box((x, 0.72, 0), (0.06, 0.16, 2.99)))
        made.add("frame", *(box((x, 0, z), (0.05, 0.73, 0.08)) for z in (-1.2, 1.2)))
    for z in np.arange(-1.4, 1.5, 0.2):
        made.add("steel", rod((-0.48, 0.82, z), (0.48, 0.82, z), 0.05))
        made.bolts += [place((side * 0.51, 0.8, z), (side, 0, 0), size=0.7) for side in (-1, 1)]
    for z in (-0.75, 0.75):
        made.add(
            "brass", turned([(0.26, 0.9), (0.25, 1.02), (0.2, 1.12), (0.1, 1.18), (0.1, 1.3)], 48), at=place((0, 0, z))
        )
        made.flange("brass", place((0, 0.91, z)), 0.35, 20)
        made.flange("brass", place((0, 1.3, z)), 0.17, 8)
    return made


def rack() -> Assembly:
    """A bay three metres long in Z, with trays of bolts below and crates above."""
    made, random = Assembly(), np.random.default_rng(2)
    for z in (-1.45, 1.45):
        made.add("frame", *(box((x, 0, z), (0.08, 5.6, 0.08)) for x in (-0.55, 0.55)))
        made.add(
            "frame",
            *(rod((0.55 * (-1) ** i, 0.9 * i, z), (-0.55 * (-1) ** i, 0.9 * i + 0.85, z), 0.02, 4) for i in range(6)),
        )
    for height in (0.3, 1.0, 1.7, 3.0, 4.3):
        made.add("orange", *(box((x, height, 0), (0.06, 0.12, 2.86)) for x in (-0.55, 0.55)))
        for z in (-0.93, 0, 0.93):
            made.add("wood", box((0, height + 0.11, z), (1.2, 0.06, 0.8)))
            if height > 2:
                made.add("card", box((0, height + 0.16, z), random.uniform((0.8, 0.5, 0.6), (1.1, 1, 0.78))))
                continue
            for x, along in product(np.linspace(-0.5, 0.5, 10), np.linspace(-0.32, 0.32, 7)):
                made.bolts.append(place((x, height + 0.252, z + along), turn=random.uniform(0, 60), size=1.8))
    return made


def pipe_run() -> Assembly:
    """Three metres of a bank of pipes along Z, on brackets that reach a wall at -X."""
    made = Assembly()
    for level, material in enumerate(("teal", "steel", "yellow", "steel", "red", "steel")):
        height, radius = 1.6 + 0.7 * level, 0.11 + 0.04 * (level % 2)
        made.add(material, rod((0, height, -1.5), (0, height, 1.499), radius, 32))
        made.flange(material, place((0, height, 1.43), Z), radius + 0.075, 16)
        made.add("frame", box((-0.25, height - radius - 0.07, 0), (0.9, 0.08, 0.08)))
    return made
