"""Metal vessels on a steel tray by a window. The tall one is polished in some bands and blasted in others."""

from pathlib import Path

import numpy as np
from PIL import Image

from veduta.scenes.shapes import TURN, Floats, lathe, skin, write_hdr, write_ply


def write_models(folder: Path) -> None:
    write_hdr(folder / "copperware-room.hdr", room())
    tray = [(0, -0.02), (0.62, -0.02), (0.66, 0.025), (0.645, 0.025), (0.61, 0), (0.6, 0), (0, 0)]
    write_ply(folder / "copperware-tray.ply", skin(lathe(tray, 160)))
    turn = np.linspace(0, np.pi, 48)
    write_ply(folder / "copperware-ball.ply", skin(lathe(0.1 * np.c_[np.sin(turn), 1 - np.cos(turn)], 96)))
    write_ply(folder / "copperware-pot.ply", skin(vessel([0.09, 0.16, 0.17, 0.12, 0.11], 0.22, flutes=0.05)))
    _write_mapped(folder / "copperware-vase.obj", vessel([0.08, 0.14, 0.15, 0.08, 0.045, 0.075], 0.52))
    roughness = 0.3 + 0.16 * np.tanh(5 * np.sin(np.linspace(0, 7 * np.pi, 256)))[:, None] * np.ones(4)
    finish = np.stack([np.ones_like(roughness), roughness, np.ones_like(roughness)], axis=-1)
    Image.fromarray(np.rint(255 * finish).astype(np.uint8)).save(folder / "copperware-bands.png")


def vessel(radii: list[float], height: float, flutes: float = 0) -> Floats:
    """Rings of a hollow form, whose radius passes smoothly through these from foot to lip."""
    along = np.linspace(0, 1, 64)
    radius = np.polynomial.Polynomial.fit(np.linspace(0, 1, len(radii)), radii, len(radii) - 1)(along)
    outside = np.c_[radius, along * height]
    inside = (outside - (0.008, 0))[:8:-1]
    rings = lathe([(0, 0), *outside, (radius[-1] - 0.004, height + 0.003), *inside, (0, inside[-1, 1])], 160)
    depth = flutes * np.sin(np.pi * np.clip(rings[..., 1] / height, 0, 1))
    rings[..., ::2] *= (1 + depth * np.cos(np.arange(160) * TURN / 10))[..., None]
    return rings


def _write_mapped(path: Path, rings: Floats) -> None:
    """With the height as its texture coordinate."""
    vertices, triangles = skin(rings)
    lines = [f"v {x:.6f} {y:.6f} {z:.6f}\nvt 0.5 {y / rings[..., 1].max():.5f}\n" for x, y, z in vertices.tolist()]
    lines += [f"f {a}/{a} {b}/{b} {c}/{c}\n" for a, b, c in (triangles + 1).tolist()]
    path.write_text("".join(lines))


def room() -> Floats:
    """A lat-long picture: dim walls, a window of six panes to the left, and a warm strip behind."""
    height, turn = np.linspace(90, -90, 256)[:, None, None], np.linspace(-180, 180, 512)[:, None]

    def within(values: Floats, middle: float, reach: float) -> Floats:
        return np.clip(reach - np.abs(values - middle), 0, 1)

    panes = sum(within(turn, each, 8) for each in (-128, -110, -92)) * sum(within(height, each, 8) for each in (22, 40))
    strip = within(turn, 35, 30) * within(height, 32, 3)
    walls = (0.2 + 0.16 * np.sin(np.radians(height)) + 0.04 * np.cos(np.radians(2 * turn))) * (1, 0.96, 0.9)
    return walls + panes * (9, 9.6, 10.6) + strip * (6, 4.6, 3.2)
