"""A plant of eight furnished halls: over a billion triangles, most of them in bolts, and most of them behind walls."""

from itertools import product
from pathlib import Path

import numpy as np

from veduta.scenes import factory_buildings as buildings
from veduta.scenes import factory_machines as machines
from veduta.scenes.factory_kit import bolt
from veduta.scenes.shapes import TURN, Floats, place, write_hdr


def write_models(folder: Path) -> None:
    write_hdr(folder / "factory-sky.hdr", _sky())
    bolt().write(folder, "bolt")
    buildings.yard().write(folder, "yard")
    buildings.tank().write(folder, "tank", [(x, 0, z) for x, z in product((78, 95), (-48, -30, -12, 14, 32))])
    buildings.chimney().write(folder, "chimney", [(x, 0, -66) for x in (16, 34, 52)])
    buildings.tree().write(folder, "tree", _avenues())
    halls = [place((x, 0, 32 * row), turn=90 - 90 * row) for row, x in product((1, -1), (16, 48, -16, -48))]
    buildings.hall().write(folder, "hall", halls)

    # These stand in each hall.
    bays, lengths = np.arange(-21, 22, buildings.BAY), np.arange(-19.5, 20, 3)
    buildings.bay().write(folder, "bay", [(0, 0, z) for z in bays])
    buildings.crane().write(folder, "crane", [(0, 0, -12), (0, 0, 9)])
    machines.vessel().write(folder, "vessel", [(-8.1, 0, z) for z in (-20, -14.8, -9.6, -2.6, 2.6, 11.2, 16.4, 21.2)])
    machines.pipe_run().write(folder, "pipes", [(-11.15, 0, z) for z in np.arange(-22.5, 23, 3)])
    machines.conveyor().write(folder, "conveyor", [(4, 0, z) for z in lengths[1:-1]])
    machines.robot().write(
        folder, "robot", [place((5.6, 0, z), turn=25 * np.sin(z)) for z in (-15, -10, -3, 0, 3, 10, 15)]
    )
    machines.rack().write(folder, "rack", [(10.5, 0, z) for z in lengths])


def _avenues() -> list[Floats]:
    random = np.random.default_rng(4)
    spots = [(x, z) for x, z in product(range(-90, 116, 9), (-84, -94, 82)) if z < 0 or not -10 < x < 100]
    spots += list(product((-98, -88, 112), range(-75, 58, 9)))
    return [
        place(
            np.add((x, 0, z), random.normal(0, (1, 0, 1))), turn=random.uniform(0, 360), size=random.uniform(0.8, 1.3)
        )
        for x, z in spots
    ]


def _sky() -> Floats:
    """A hazy day as a lat-long picture. The glow low down gives the metal indoors something to reflect."""
    up, round_about = np.linspace(1, -1, 128)[:, None, None], np.linspace(0, TURN, 256, endpoint=False)[:, None]
    haze = np.exp(-5 * np.abs(up))
    sky = haze * (0.95, 0.97, 1.0) + (1 - haze) * (0.4, 0.54, 0.8)
    clouds = np.clip(np.sin(5 * round_about + 9 * up) * np.sin(2 * round_about - 17 * up), 0, 1) ** 2
    return np.where(up > -0.02, sky + 2.5 * clouds * up, np.add((0.3, 0.28, 0.25), 0.25 * haze))
