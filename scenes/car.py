"""A grand tourer of trimmed NURBS patches. Its files hold no topology, so Veduta sews the patches as it reads them."""

from pathlib import Path

import numpy as np

from veduta import Btf
from veduta.scenes import car_cabin as cabin
from veduta.scenes import car_fittings as fittings
from veduta.scenes.car_body import body
from veduta.scenes.car_patches import Patch, write_patches
from veduta.scenes.car_studio import floor, lights
from veduta.scenes.car_wheel import wheel, wheel_places
from veduta.scenes.shapes import write_hdr, write_ply

_LEATHERS = {"tan": "#b07c4c", "red": "#7c1c1a", "cream": "#d8c8a8"}


def parts() -> dict[str, list[Patch]]:
    outside = body(fittings.grille_opening(), fittings.headlamp_opening()) | wheel()
    outside |= fittings.grille() | fittings.lamps() | fittings.brightwork()
    return outside | cabin.seats() | cabin.dashboard() | cabin.steering_wheel()


def write_parts(folder: Path) -> None:
    for name, patches in parts().items():
        write_patches(folder / f"car-{name}.json", patches)
    np.save(folder / "car-wheels.npy", wheel_places())
    for name, color in _LEATHERS.items():
        leather = Btf.simulate("leather", color, depth="0.7 mm", texels=80, directions=19, clusters=4)
        leather.save(folder / f"car-leather-{name}.vbtf")


def write_models(folder: Path) -> None:
    write_parts(folder)
    write_ply(folder / "car-floor.ply", floor())
    write_hdr(folder / "car-studio.hdr", lights())
