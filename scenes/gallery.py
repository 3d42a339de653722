"""A sculpture in a ring of columns on a bed of pebbles: one dense mesh like a scan, and many instances of two more."""

from pathlib import Path

import numpy as np

from veduta.scenes.shapes import TURN, Floats, lathe, skin, unit, write_ply


def write_models(folder: Path) -> None:
    write_ply(folder / "knot.ply", skin(_knot(2400, 200), closed=True))
    write_ply(folder / "column.ply", skin(_column()))
    write_ply(folder / "pebble.ply", skin(_pebble()))
    plinth = [(0, 0), (1.15, 0), (1.15, 0.1), (1.07, 0.16), (1.07, 0.42), (0, 0.42)]
    write_ply(folder / "plinth.ply", skin(lathe(plinth, 160)))
    steps = [(0, 0), (2.5, 0), (2.5, 0.08), (5.4, 0.08), (5.4, -0.08), (5.8, -0.08), (5.8, -0.24), (0, -0.24)]
    write_ply(folder / "floor.ply", skin(lathe(steps[::-1], 240)))
    angles = (np.arange(14) + 0.5) * TURN / 14
    rows = (f"{4.7 * np.sin(each):.4f},0.08,{4.7 * np.cos(each):.4f}\n" for each in angles)
    (folder / "columns.csv").write_text("x,y,z\n" + "".join(rows))
    np.save(folder / "pebbles.npy", _scatter(800))


def _knot(along: int, around: int) -> Floats:
    """A trefoil of three twisted strands, each carved with finer fibres."""
    t, v = np.linspace(0, TURN, along, endpoint=False)[:, None], np.linspace(0, TURN, around, endpoint=False)
    center = np.concatenate(
        [np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t), -1.2 * np.sin(3 * t)], axis=1
    )
    tangent = unit(np.roll(center, -1, axis=0) - np.roll(center, 1, axis=0))
    side = unit(np.cross(tangent, (0, 0, 1)))
    strands = np.sqrt(0.02 + np.cos(1.5 * (v + 8 * t)) ** 2)
    radius = 0.36 + 0.2 * strands + 0.007 * strands * np.sin(21 * v - 120 * t)
    ring = np.cos(v)[:, None] * side[:, None] + np.sin(v)[:, None] * np.cross(tangent, side)[:, None]
    points = 0.3 * (center[:, None] + radius[..., None] * ring) * (-1, -1, 1)
    return points - (0, points[..., 1].min() + 0.04, 0)  # set into the plinth, or it would balance on two points


def _column() -> Floats:
    """Doric: a swelling shaft with twenty flutes, under a cushion and a slab."""
    shaft = [(0.26 - 0.05 * each**1.7, 0.14 + 2.9 * each) for each in np.linspace(0, 1, 40)]
    cushion = [(0.22 + 0.12 * np.sin(each), 3.2 - 0.14 * np.cos(each)) for each in np.linspace(0, np.pi / 2, 8)]
    points = lathe(
        [(0, 0), (0.36, 0), (0.36, 0.12), (0.27, 0.12), *shaft, *cushion, (0.38, 3.2), (0.38, 3.3), (0, 3.3)], 240
    )
    points[5:43, :, ::2] *= 1 - 0.07 * np.abs(np.sin(np.arange(240) * np.pi / 12))[:, None]
    return points


def _pebble() -> Floats:
    points = lathe([(np.sin(each), -np.cos(each)) for each in np.linspace(0, np.pi, 48)], 96)
    x, y, z = np.moveaxis(points, -1, 0)
    return (
        points
        * (1 + 0.1 * np.sin(2 * x + 1) * np.cos(3 * z) + 0.06 * np.sin(3 * y + 2 * z))[..., None]
        * (1.2, 0.55, 0.9)
    )


def _scatter(count: int) -> Floats:
    """Matrices on a sunflower's spiral round the plinth, turned and sized at random."""
    random, number = np.random.default_rng(1), np.arange(count)
    radius, angle = np.sqrt(1.24**2 + (2.4**2 - 1.24**2) * number / count), number * np.pi * (3 - np.sqrt(5))
    turn, size = random.uniform(0, TURN, count), random.uniform(0.045, 0.075, count)
    matrices = np.zeros((count, 4, 4))
    matrices[:, 0, 0] = matrices[:, 2, 2] = size * np.cos(turn)
    matrices[:, 0, 2], matrices[:, 2, 0], matrices[:, 1, 1] = size * np.sin(turn), -size * np.sin(turn), size
    matrices[:, :, 3] = np.stack([radius * np.sin(angle), 0.45 * size, radius * np.cos(angle), np.ones(count)], axis=1)
    return matrices
