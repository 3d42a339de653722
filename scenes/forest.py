"""A hundred thousand trees of three kinds on rolling ground. Each leaf and twig is triangles, with no texture."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from veduta.scenes.shapes import TURN, Floats, Solid, join, skin, unit, write_hdr, write_ply

TREES = 100_000
SPACING = 11.0  # metres


class Kind(NamedTuple):
    height: float
    radius: float
    bare: float  # the share of the trunk below the crown
    taper: float  # 0 for a round crown, 1 for a cone
    leaf: tuple[float, float]  # length and width
    green: tuple[float, float, float]
    bark: tuple[float, float, float]


KINDS = {
    "oak": Kind(10.0, 3.7, 0.28, 0.0, (0.3, 0.17), (0.09, 0.19, 0.03), (0.13, 0.085, 0.05)),
    "birch": Kind(11.5, 2.5, 0.33, 0.3, (0.24, 0.14), (0.24, 0.31, 0.045), (0.6, 0.58, 0.52)),
    "spruce": Kind(13.0, 2.9, 0.14, 1.0, (0.42, 0.11), (0.035, 0.11, 0.045), (0.12, 0.07, 0.045)),
}
_LIMBS, _TWIGS, _LEAVES = 34, 5, 30  # of a trunk, of a limb, of a twig


def write_models(folder: Path) -> None:
    write_hdr(folder / "forest-sky.hdr", _sky())
    write_ply(folder / "ground.ply", *_ground())
    matrices = _scatter(TREES)
    stands = np.sin(matrices[:, 0, 3] / 90 + 1) + np.sin(matrices[:, 2, 3] / 70)
    kinds = np.digitize(stands + np.random.default_rng(2).normal(0, 0.9, len(matrices)), (0.2, 1.0))
    for number, (name, kind) in enumerate(KINDS.items()):
        write_ply(folder / f"{name}.ply", *tree(kind, number))
        np.save(folder / f"{name}.npy", matrices[kinds == number].astype(np.float32))


def tree(kind: Kind, seed: int) -> tuple[Solid, Floats]:
    """With a linear colour for each vertex."""
    random, up = np.random.default_rng(seed), np.array([0.0, 1.0, 0.0])
    woods, twigs = [_branch(-0.5 * up, kind.height * 0.93 * up, 0.02 * kind.height, 10, 12)], []
    for number in range(_LIMBS):
        rise, angle = (number + 0.5) / _LIMBS, number * np.pi * (3 - np.sqrt(5)) + random.normal(0, 0.2)
        width = kind.taper * (1.05 - rise) + (1 - kind.taper) * np.sqrt(1 - (1.7 * rise - 0.72) ** 2)
        reach = kind.radius * width * random.uniform(0.75, 1.0)
        tip = (kind.bare + (0.97 - kind.bare) * rise) * kind.height * up + reach * np.sin([angle, 0, angle + TURN / 4])
        root = (tip[1] - (0.55 - 0.7 * kind.taper) * reach) * up
        woods.append(_branch(root, tip, 0.012 + 0.016 * reach, 5, 4))
        for along in np.linspace(0.45, 1, _TWIGS):
            start, way = root + along * (tip - root), unit(unit(tip - root) + random.normal(0, 0.7, 3))
            twigs.append((start, start + way * (0.4 + 0.22 * reach) * (1, 1 - 0.5 * kind.taper, 1)))
            woods.append(_branch(*twigs[-1], 0.014, 3, 2))
    wood, (leaves, greens) = join(woods), _leaves(kind, np.array(twigs), random)
    barks = np.multiply(kind.bark, random.uniform(0.7, 1.1, (len(wood.vertices), 1)))
    return join([wood, leaves]), np.concatenate([barks, greens])


def _branch(start: Floats, end: Floats, radius: float, around: int, rings: int) -> Solid:
    along, angle = np.linspace(0, 1, rings)[:, None, None], np.linspace(0, TURN, around, endpoint=False)[:, None]
    side = unit(np.cross(end - start, (0.3, 0.1, 1)))
    circle = np.cos(angle) * side + np.sin(angle) * np.cross(unit(end - start), side)
    return skin(start + along * (end - start) + circle * radius * (1 - 0.85 * along))


def _leaves(kind: Kind, twigs: Floats, random: np.random.Generator) -> tuple[Solid, Floats]:
    """Each is a kite of two triangles. They lean towards the sky and away from the trunk."""
    starts, ends = np.repeat(twigs, _LEAVES, axis=0).swapaxes(0, 1)
    count, (length, width) = len(starts), kind.leaf
    stems = starts + random.uniform(0.2, 1, (count, 1)) * (ends - starts) + random.normal(0, 0.12, (count, 3))
    outward = stems * (1, 0, 1) / kind.radius
    normals = unit(random.normal(0, 0.55, (count, 3)) + outward + (0, 0.5, 0))
    ways = unit(np.cross(normals, random.normal(size=(count, 3))))
    outline = np.array([(0, 0), (0.4, -0.5), (1, 0), (0.4, 0.5)]) * (length, width)
    corners = stems[:, None] + outline @ np.stack([ways, np.cross(normals, ways)], axis=1)
    triangles = (4 * np.arange(count)[:, None] + np.array([0, 1, 2, 0, 2, 3])).reshape(-1, 3)
    shades = (0.6 + 0.6 * np.linalg.norm(outward, axis=1, keepdims=True)) * random.uniform(0.8, 1.2, (count, 1))
    greens = kind.green * shades * random.uniform((0.75, 1, 1), (1.3, 1, 1), (count, 3))
    return Solid(corners.reshape(-1, 3), triangles), np.repeat(greens, 4, axis=0)


def ground_height(x: Floats, z: Floats) -> Floats:
    """Level along the path, which runs down the Z axis."""
    return (1 - np.exp(-((x / 260) ** 2))) * (22 + 14 * np.sin(x / 170 + 1) * np.cos(z / 230) + 8 * np.sin(z / 110))


def _ground() -> tuple[Solid, Floats]:
    half = 0.51 * SPACING * np.sqrt(TREES)
    x, z = np.meshgrid(*[half * np.sinh(4 * np.linspace(-1, 1, 301)) / np.sinh(4)] * 2)
    here = np.arange(301 * 301).reshape(x.shape)[:-1, :-1].ravel()
    triangles = (here[:, None] + (0, 301, 302, 0, 302, 1)).reshape(-1, 3)
    path = np.exp(-((x.reshape(-1, 1) / 1.6) ** 4))
    colors = path * (0.3, 0.23, 0.14) + (1 - path) * (0.085, 0.12, 0.035)
    return Solid(np.stack([x, ground_height(x, z), z], axis=-1).reshape(-1, 3), triangles), colors


def _scatter(count: int) -> Floats:
    """Matrices on a shaken grid that leaves the path clear, turned and sized at random."""
    random, side = np.random.default_rng(1), int(np.ceil(np.sqrt(count)))
    x, z = (np.array(np.divmod(np.arange(count), side)) - side / 2 + random.uniform(0.1, 0.9, (2, count))) * SPACING
    x += np.copysign(4, x)
    turn, size = random.uniform(0, TURN, count), random.uniform(0.8, 1.2, count)
    matrices = np.zeros((count, 4, 4))
    matrices[:, 0, 0] = matrices[:, 2, 2] = size * np.cos(turn)
    matrices[:, 0, 2], matrices[:, 2, 0], matrices[:, 1, 1] = size * np.sin(turn), -size * np.sin(turn), size
    matrices[:, :, 3] = np.stack([x, ground_height(x, z), z, np.ones(count)], axis=1)
    return matrices


def _sky() -> Floats:
    up = np.linspace(1, -1, 64)[:, None, None] * np.ones((128, 1))
    haze = np.exp(-6 * np.abs(up))
    return np.where(up > -0.05, haze * (0.85, 0.9, 1.0) + (1 - haze) * (0.3, 0.48, 0.9), (0.12, 0.14, 0.07))
