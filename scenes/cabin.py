"""The car's interior, with seats in a simulated BTF, in baked light under a low sun that goes round."""

import tomllib
from collections import defaultdict
from importlib.resources import files
from pathlib import Path

import numpy as np

import veduta
from veduta.scenes import car
from veduta.scenes.car_patches import Patch, write_patches
from veduta.scenes.car_wheel import wheel_places
from veduta.scenes.shapes import lathe, skin, write_ply


def write_models(folder: Path) -> None:
    """The parts outside go into one file for each material."""
    nodes = tomllib.loads((files("veduta.scenes") / "car.toml").read_text("utf-8"))["nodes"]
    groups = defaultdict[str, list[Patch]](list)
    for name, patches in car.parts().items():
        groups[name if nodes[name]["parent"] in ("cabin", "wheels") else nodes[name]["material"]] += patches
    for name, patches in groups.items():
        write_patches(folder / f"cabin-{name}.json", patches)
    np.save(folder / "cabin-wheels.npy", wheel_places())
    write_ply(folder / "cabin-ground.ply", skin(lathe([(60, 0), (0, 0)], 64)))
    veduta.Btf.simulate("knit", "#b8562c", texels=64, directions=37).save(folder / "cabin-knit.vbtf")
