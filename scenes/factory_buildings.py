"""The factory's halls, and what stands round them."""

from itertools import pairwise, product

import numpy as np

from veduta.scenes.factory_kit import Assembly
from veduta.scenes.shapes import TURN, box, capped, hoop, lathe, pipe, place, prism, rod, turned

EAVES, RIDGE, BAY = 8.5, 11.3, 6.0


def hall() -> Assembly:
    """Three rooms, 24 m wide and 48 m long in Z, with an open door at +Z. The windows are opaque."""
    made = Assembly()
    made.add("floor", box((0, -0.3, 0), (24.2, 0.3, 48.2)))
    made.add("aisle", box((0, -0.1, 0), (3.6, 0.11, 47.6)))
    made.add("yellow", *(box((x, -0.1, 0), (0.14, 0.115, 47.5)) for x in (-1.85, 1.85)))
    for material, out in (("brick", 0.2), ("plaster", 0.0)):
        width, foot = 24 + 2 * out, -0.2 - out
        made.add(material, *(box((x * (12 + out), foot, 0), (0.25, EAVES - foot, 48 + 2 * out)) for x in (-1, 1)))
        made.add(material, box((0, foot, -24 - out), (width, EAVES - foot, 0.25)))
        for side in (-1, 1):
            made.add(material, box((side * (width / 4 + 1.25), foot, 24 + out), (width / 2 - 2.5, EAVES - foot, 0.25)))
        made.add(material, box((0, 5, 24 + out), (5.1, EAVES - 5.01, 0.24)))
    made.add("concrete", *(box((x, -0.1, 24.15), (0.5, 5.1, 0.7)) for x in (-2.7, 2.7)))
    made.add("concrete", box((0, 4.95, 24.15), (6.3, 0.6, 0.8)))
    made.add("teal", *(box((0, 0.25 * i, -24.1), (5, 0.23, 0.6)) for i in range(20)))
    for x, end in product((-9.3, -5.7, 5.7, 9.3), (-1, 1)):
        made.include(_window(), place((x, 2.2, 24.1 * end), turn=90 - 90 * end))
    for z in (-24.2, 24.2):
        made.add("concrete", box((0, EAVES - 0.45, z), (24.9, 0.4, 0.6)))
    for z in (-BAY, BAY):  # a wall between rooms, open for the aisle and the conveyor
        made.add("plaster", box((-7.2, -0.1, z), (9.6, EAVES + 0.1, 0.25)), box((8.5, -0.1, z), (7, EAVES + 0.1, 0.25)))
        made.add("plaster", box((1.3, 3.8, z), (7.5, EAVES - 3.81, 0.24)))
        made.add("teal", *(box((x, -0.1, z), (0.3, 3.9, 0.4)) for x in (-2.4, 5)), box((1.3, 3.7, z), (7.8, 0.4, 0.42)))
    return made


def _window() -> Assembly:
    """Through a wall that faces +Z: dark from outside, bright from inside."""
    made = Assembly()
    arch = [(1.1 * np.cos(each), 3.6 + 1.1 * np.sin(each), 0) for each in np.linspace(0, np.pi, 13)]
    outline = np.array([(-1.1, 0, 0), (1.1, 0, 0), *arch])
    made.add("glazing", prism(outline, (0, 0, 0.26)))
    made.add("daylight", prism(outline - (0, 0, 0.26), (0, 0, 0.2)))
    made.add("concrete", box((0, -0.2, 0), (2.6, 0.21, 0.75)))
    made.add("concrete", *(box((x, 0, 0), (0.06, 4.62, 0.58)) for x in (-0.37, 0.37)))
    made.add("concrete", *(box((0, y, 0), (2.2, 0.06, 0.57)) for y in (0.9, 1.8, 2.7, 3.6)))
    return made


def bay() -> Assembly:
    """Six metres of a hall: a tooth of the roof, its truss and columns, windows and lamps."""
    made, half = Assembly(), BAY / 2
    slope = [(EAVES - 0.1, half + 0.3), (RIDGE, -half - 0.2), (RIDGE + 0.15, -half - 0.2), (EAVES + 0.05, half + 0.3)]
    made.add("slate", prism([(-12.6, y, z) for y, z in slope], (25.2, 0, 0)))
    made.add("plaster", prism([(-12.1, y - 0.1, 0.98 * z) for y, z in slope], (24.2, 0, 0)))
    made.add("glazing", box((0, EAVES - 0.1, -half - 0.08), (24.3, RIDGE - EAVES + 0.1, 0.1)))
    made.add("daylight", box((0, EAVES - 0.05, -half + 0.04), (24, RIDGE - EAVES - 0.1, 0.1)))
    made.add("concrete", *(box((x, EAVES, -half), (0.1, RIDGE - EAVES, 0.32)) for x in np.linspace(-12, 12, 17)))
    for side in (-1, 1):
        for material, x in (("brick", 12.2), ("plaster", 12)):
            gable = [(EAVES - 0.01, half + 0.1), (EAVES - 0.01, -half - 0.1), (RIDGE, -half - 0.1)]
            made.add(material, prism([(side * x - 0.12, y, z) for y, z in gable], (0.24, 0, 0)))
        made.include(_window(), place((side * 12.1, 2.2, 0), turn=90 * side))
        made.add("brick", box((side * 12.4, -0.2, -half + 0.3), (0.4, EAVES - 0.1, 0.7)))
        made.add("concrete", box((side * 12.35, EAVES - 0.44, 0), (0.55, 0.38, BAY - 0.01)))
        made.add("frame", box((side * 11.7, 0, -2.6), (0.3, EAVES, 0.35)))
        made.add("frame", box((side * 11.4, 6.2, 0), (0.35, 0.4, BAY - 0.01)))
        for y, z in product((*np.arange(6, 6.7, 0.12), *np.arange(7.5, 8.4, 0.12)), (-2.7, -2.5)):
            made.bolts.append(place((side * 11.57, y, z), (-side, 0, 0)))
    made.add("frame", *(box((0, y, -2.6), (23.5, 0.14, 0.16)) for y in (7.5, 8.45)))
    knots = [(x, 7.55 + 0.95 * (i % 2), -2.6) for i, x in enumerate(np.linspace(-11.6, 11.6, 21))]
    made.add("frame", *(rod(start, end, 0.05, 4) for start, end in pairwise(knots)))
    for x in (-6, 0, 6):
        made.add("iron", turned([(0.36, 7.6), (0.3, 7.8), (0.1, 7.95), (0.015, 8), (0.015, 9.8)]), at=place((x, 0, 0)))
        made.add("lamp", turned([(0.12, 7.5), (0.26, 7.55), (0.3, 7.61)]), at=place((x, 0, 0)))
    return made


def crane() -> Assembly:
    made = Assembly()
    made.add("yellow", *(box((0, 6.65, z), (22.8, 0.7, 0.35)) for z in (-0.6, 0.6)))
    made.add("yellow", *(box((x, 6.59, 0), (0.45, 0.5, 3)) for x in (-11.4, 11.4)))
    made.add("iron", box((2, 6.4, 0), (1.4, 0.8, 0.8)), *(rod((x, 4.5, 0), (x, 6.5, 0), 0.015) for x in (1.8, 2.2)))
    made.add("yellow", rod((2, 4.45, -0.1), (2, 4.45, 0.1), 0.26, 32))
    made.add("steel", hoop(0.14, 0.07), at=place((2, 4.08, 0), (0, 0, 1)))
    for x, y in product(np.arange(-10.5, 11, 0.25), (6.75, 7.25)):
        made.bolts.append(place((x, y, 0.74), (0, 0, 1), size=1.4))
    return made


def tank() -> Assembly:
    """A storage tank with a winding stair."""
    made = Assembly()
    dome = [(6 * np.cos(each), 11 + 1.6 * np.sin(each)) for each in np.linspace(0, 1.5, 10)]
    made.add("concrete", turned([(6.8, -0.2), (6.8, 0.3)], 96))
    made.add("enamel", turned([(6, 0.2), (6, 9.3)], 96), turned([(6, 10.9), *dome], 96))
    made.add("teal", turned([(6, 9.301), (6, 10.899)], 96))
    for height in (0.5, 4, 7.5, 11):
        made.flange("enamel", place((0, height, 0)), 6.22, 180, 3)
    for step in range(54):
        tread, post = box((0, 0, 6.6), (0.34, 0.06, 1)), rod((0, 0, 7.1), (0, 1.1, 7.1), 0.025, 4)
        rail = rod((0, 1.1, 7.1), (0.35, 1.3, 7.09), 0.035, 4)
        made.add("yellow", tread, post, rail, at=place((0, 0.4 + 0.2 * step, 0), turn=2.8 * step - 60))
    made.add("steel", pipe([(-2, 12, 0), (-2, 13.6, 0), (-7.6, 13.6, 0), (-7.6, -0.2, 0)], 0.25))
    return made


def chimney() -> Assembly:
    made = Assembly()
    made.add("concrete", box((0, -0.2, 0), (6, 4, 6)))
    for band, (low, high) in enumerate(pairwise((3, 30, 33, 36, 39, 42))):
        shaft = turned([(2.4 - 0.025 * low, low), (2.4 - 0.025 * high, high + 0.01)], 64)
        made.add("brick" if band == 0 else ("red", "enamel")[band % 2], shaft)
    made.add("iron", *(hoop(2.45 - 0.025 * y, 0.25).placed(place((0, y, 0))) for y in (10, 17, 24, 30, 42)))
    return made


def tree() -> Assembly:
    made = Assembly()
    made.add("wood", turned([(0.3, -0.2), (0.18, 3)], 12))
    crown = lathe([(np.sin(each), -np.cos(each)) for each in np.linspace(0.05, np.pi - 0.05, 40)], 64)
    waves = np.random.default_rng(3).normal(0, 4.5, (3, 24))
    crown *= 1 + 0.028 * np.sin(crown @ waves + np.arange(24) * TURN / 7).sum(axis=-1, keepdims=True)
    made.add("leaves", capped(crown * (2.5, 3.1, 2.5) + (0, 5.2, 0)))
    return made


def yard() -> Assembly:
    """The ground, the roads, and the pipe bridge between the two rows of halls."""
    made = Assembly()
    made.add("grass", turned([(900, -2), (900, -0.25)], 96))
    made.add("asphalt", box((12, -1, 0), (186, 0.95, 150)), box((0, -1, 68), (1700, 0.9, 12)))
    made.add("enamel", *(box((x, -0.2, 68), (3, 0.17, 0.25)) for x in range(-200, 200, 8)))
    for x in range(-64, 76, 8):
        made.add(
            "frame", *(box((x, -0.1, z), (0.3, 6.6, 0.3)) for z in (-1.7, 1.7)), box((x, 6.2, 0), (0.25, 0.25, 3.6))
        )
    for z, material in zip((-1.1, -0.35, 0.4, 1.15), ("steel", "red", "yellow", "teal"), strict=True):
        made.add(material, pipe([(-68, -0.2, z), (-68, 6.7, z), (76, 6.7, z), (76, -0.2, z)], 0.26))
        for x in range(-60, 76, 16):
            made.flange(material, place((x, 6.7, z), (1, 0, 0)), 0.4, 16, 1.8)
    return made
