"""A painted jar in a white corner, which takes its colour from the paint."""

from pathlib import Path

from veduta.scenes.copperware import room, vessel
from veduta.scenes.shapes import box, join, skin, write_hdr, write_ply


def write_models(folder: Path) -> None:
    write_hdr(folder / "paintshop-room.hdr", room())
    write_ply(folder / "paintshop-jar.ply", skin(vessel([0.13, 0.24, 0.26, 0.18, 0.1, 0.12], 0.56, flutes=0.02)))
    write_ply(folder / "paintshop-floor.ply", box((0, -0.04, 0), (1.3, 0.04, 1.3)))
    walls = box((0, 0, -0.63), (1.3, 0.8, 0.04)), box((0.63, 0, 0.02), (0.04, 0.8, 1.26))
    write_ply(folder / "paintshop-walls.ply", join(walls))
