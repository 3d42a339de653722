"""An assembly of the factory: solids sorted by material, and the places of the bolts that hold them together."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from veduta.scenes.shapes import TURN, Floats, Solid, capped, join, lathe, place, turned, write_obj


class Assembly:
    def __init__(self) -> None:
        self.solids: dict[str, list[Solid]] = defaultdict(list)
        self.bolts: list[Floats] = []

    def add(self, material: str, *solids: Solid, at: Floats | None = None) -> None:
        self.solids[material] += solids if at is None else [each.placed(at) for each in solids]

    def include(self, other: "Assembly", at: Floats) -> None:
        for material, solids in other.solids.items():
            self.add(material, *solids, at=at)
        self.bolts += [at @ each for each in other.bolts]

    def flange(self, material: str, at: Floats, radius: float, count: int, size: float = 1.0) -> None:
        """Two discs, bolted face to face, about the Y axis of `at`. `size` scales the bolts and the thickness."""
        half = [(-0.006, 0.001), (0, 0.004), (0, 0.026), (-0.004, 0.03), (-0.064, 0.03), (-0.074, 0.06)]
        profile = np.array([*((r, -y) for r, y in reversed(half)), *half]) * size + (radius, 0)
        self.add(material, turned(profile, 96 if radius > 0.5 else 48), at=at)
        for angle in (np.arange(count) + 0.5) * TURN / count:
            x, z = (radius - 0.032 * size) * np.array([np.sin(angle), np.cos(angle)])
            self.bolts.append(at @ place((x, 0, z), turn=1000 * angle, size=size))

    def write(self, folder: Path, name: str, places: ArrayLike | None = None) -> None:
        """The model, with a part for each material; where its bolts are in it; and where its copies stand."""
        write_obj(folder / f"factory-{name}.obj", {key: join(each) for key, each in self.solids.items()})
        if self.bolts:
            np.save(folder / f"factory-{name}-bolts.npy", self.bolts)
        if places is not None:
            np.save(folder / f"factory-{name}-places.npy", np.array(places, float))


def bolt() -> Assembly:
    """M20 with its thread, washers and nut, in one solid. It grips 60 mm about the origin, with its head below."""
    flats, around = 0.015, 60

    def hexagon(low: float, high: float) -> Floats:
        rings = lathe([(1, low), (1, low + 0.002), (1, high - 0.002), (1, high)], around)
        radius = flats / np.cos(np.arange(around) * TURN / around % (TURN / 6) - TURN / 12)
        rings[..., ::2] *= np.minimum(radius, np.array([0.98, 2, 2, 0.98])[:, None] * flats)[..., None]
        return rings

    heights = np.linspace(0.0502, 0.072, 54)
    thread = lathe([(1, each) for each in heights], around)
    crests = np.sin(TURN * (heights[:, None] / 0.003 - np.arange(around) / around))
    thread[..., ::2] *= np.minimum(0.009 + 0.001 * crests, 0.0796 - heights[:, None])[..., None]
    washers = [(0.02, -0.033), (0.02, -0.03), (0.01, -0.03), (0.01, 0.03), (0.02, 0.03), (0.02, 0.033)]
    parts = hexagon(-0.046, -0.033), lathe(washers, around), hexagon(0.033, 0.05), thread
    made = Assembly()
    made.add("zinc", capped(np.concatenate(parts)))
    return made
