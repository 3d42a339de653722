"""The car from the driver's seat, on a country road: the dashboard in the windscreen, and the road in the mirrors."""

import tomllib
from collections import defaultdict
from importlib.resources import files
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from veduta.scenes import car
from veduta.scenes.car_form import from_side
from veduta.scenes.car_patches import Patch, bar, cushion, fitted, moved, write_patches
from veduta.scenes.car_wheel import wheel_places
from veduta.scenes.shapes import TURN, Floats, Solid, box, join, place, rod, turned, unit, write_obj

_EYE = np.array([-0.5, 1.08, -0.3])  # as the camera "driver"
_REACH, _MIDDLE = 150.0, -1.75  # of the road each way, and where its middle line runs


def write_models(folder: Path) -> None:
    """The car's parts go into one file for each of its materials, but for the windscreen and the mirrors."""
    nodes = tomllib.loads((files("veduta.scenes") / "car.toml").read_text("utf-8"))["nodes"]
    parts, groups = car.parts(), defaultdict[str, list[Patch]](list)
    groups["windscreen"].append(parts["windows"].pop(0))
    groups["dashboard"] = parts.pop("dashboard")
    del parts["mirrors"]
    for name, patches in parts.items():
        groups[name if nodes[name]["parent"] == "wheels" else nodes[name]["material"]] += patches
    for side in (-1, 1):
        foot = from_side((0.27, 0.85)) * (1, 1, side)
        center = foot + np.array([-0.07, 0.12, 0.15 * side])
        glass, housing = _mirror(center, (-1, -0.04, 0.16 * side), (0.19, 0.12), 1.2)
        groups["wing-mirrors"].append(glass)
        groups["paint"] += [housing, bar(foot, np.add(center, (0.04, -0.025, -0.045 * side)), 0.011)]
    glass, housing = _mirror(np.array([0.095, 1.135, 0]), (-1, -0.005, 0), (0.21, 0.062), np.inf)
    groups["inside-mirror"].append(glass)
    groups["vinyl"].append(housing)
    groups["display"] = _display()
    for name, patches in groups.items():
        write_patches(folder / f"driver-{name}.json", patches)
    np.save(folder / "driver-wheels.npy", wheel_places())
    np.save(folder / "driver-trees.npy", _tree_places())
    write_obj(folder / "driver-road.obj", _road())
    write_obj(folder / "driver-tree.obj", _tree())


def _mirror(center: Floats, shows: ArrayLike, size: tuple[float, float], radius: float) -> tuple[Patch, Patch]:
    """A glass with rounded corners and its housing, turned to show the driver one way."""
    normal = unit(unit(_EYE - center) + unit(shows))
    frame, across = np.eye(4), unit(np.cross((0, 1, 0), normal))
    frame[:3] = np.column_stack([across, np.cross(normal, across), normal, center])
    x, y = np.meshgrid(*(np.linspace(-each / 2, each / 2, 5) for each in size), indexing="ij")
    angle = np.linspace(0, TURN, 65)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    outline = 0.5 + 0.48 * circle / (circle**4).sum(axis=1, keepdims=True) ** 0.25
    glass = fitted(np.stack([x, y, -(x * x + y * y) / (2 * radius)], axis=-1), [[outline]])
    depth = 0.3 * size[1]
    housing = cushion(
        (0, 0, -depth / 2 - 0.1 * size[0] ** 2 / radius - 0.001), (size[0] + 0.012, size[1] + 0.012, depth), 4
    )
    return glass.placed(frame), housing.placed(frame)


def _display() -> list[Patch]:
    """A row of lit bars that lies on the dashboard, where no designer should put one."""
    bars = [cushion((0, 0, 0.02 * i), (0.02 + 0.006 * i, 0.004, 0.012), 4) for i in range(8)]
    return moved(bars, place((0.42, 0.868, -0.2), (0.1, 1, 0)))


def _road() -> dict[str, Solid]:
    length, stations = 2 * _REACH, np.arange(-_REACH + 3, _REACH, 9)
    lines = [box((x, 0, _MIDDLE), (3.5, 0.004, 0.13)) for x in stations]
    lines += [box((0, 0, _MIDDLE + side * 3.4), (length, 0.004, 0.15)) for side in (-1, 1)]
    posts = [(x, 0, _MIDDLE + side * 4.3) for x in stations[::2] for side in (-1, 1)]
    lorry = place((-17, 0, _MIDDLE - 1.3))
    return {
        "Asphalt": box((0, -0.1, _MIDDLE), (length, 0.1, 7.6)),
        "Grass": box((0, -0.2, 0), (length, 0.17, length)),
        "Lines": join([*lines, *(box(each, (0.1, 1, 0.12)) for each in posts)]),
        "Cab": join([box((0, 0.45, 0), (1.9, 1.1, 2.2)), box((-0.1, 2.3, 0), (1.7, 0.25, 2.2))]).placed(lorry),
        "Load": box((-3.9, 0.95, 0), (5.6, 2.4, 2.4)).placed(lorry),
        "Tyres": join(
            [
                box((-0.1, 1.55, 0), (1.65, 0.75, 2.1)),
                box((0.95, 0.75, 0), (0.04, 0.5, 1.2)),
                *(rod((x, 0.48, z), (x, 0.48, z + 0.35), 0.48, 24) for x in (0, -5.2) for z in (-1.15, 0.8)),
            ]
        ).placed(lorry),
    }


def _tree() -> dict[str, Solid]:
    """A poplar."""
    t = np.linspace(0.02, 0.98, 14)
    crown = np.column_stack([1.3 * np.sin(np.pi * t**0.65), 1.6 + 8 * t])
    return {"Trunk": rod((0, -0.1, 0), (0, 2.2, 0), 0.2), "Crown": turned(crown, 20)}


def _tree_places() -> Floats:
    chance = np.random.default_rng(0)
    spots = [(x, 0, _MIDDLE + side * 8.5) for x in np.arange(-_REACH + 8, _REACH, 14) for side in (-1, 1)]
    return np.array(
        [place(each + chance.normal(size=3) * (1.5, 0, 0.6), size=chance.uniform(0.8, 1.2)) for each in spots]
    )
