"""Closed meshes, wound outward, from which the examples are put together, and the files that hold them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

TURN = 2 * np.pi


class Solid(NamedTuple):
    vertices: Floats
    triangles: NDArray[np.intp]

    def placed(self, matrix: Floats) -> "Solid":
        return Solid(self.vertices @ matrix[:3, :3].T + matrix[:3, 3], self.triangles)


def unit(vectors: ArrayLike) -> Floats:
    return np.asarray(vectors) / np.linalg.norm(np.asarray(vectors), axis=-1, keepdims=True)


def place(position: ArrayLike = (0, 0, 0), up: ArrayLike = (0, 1, 0), turn: float = 0, size: float = 1) -> Floats:
    """The matrix that scales, turns by degrees about Y, points Y along `up`, and moves to `position`."""
    y = unit(up)
    x = unit(np.cross(y, (0, 0, 1))) if abs(y[2]) < 0.999 else unit(np.cross((0, 1, 0), y))
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    matrix = np.eye(4)
    matrix[:3, :3] = size * np.column_stack([x, y, np.cross(x, y)]) @ [[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]
    matrix[:3, 3] = position
    return matrix


def lathe(profile: ArrayLike, around: int) -> Floats:
    """Rings of points: (radius, height) from the bottom up, turned about Y."""
    radius, height = np.array(profile, float).T[:, :, None]
    angle = np.linspace(0, TURN, around, endpoint=False)
    return np.stack(np.broadcast_arrays(radius * np.sin(angle), height, radius * np.cos(angle)), axis=-1)


def skin(rings: Floats, *, closed: bool = False) -> Solid:
    """The surface over rings of points. If `closed`, the last ring joins the first. A ring may shrink to a point."""
    here = np.arange(rings.size // 3).reshape(rings.shape[:2])
    is_point = np.ptp(rings, axis=1).max(axis=1) < 1e-12
    here[is_point] = here[is_point, :1]
    corners = here, np.roll(here, -1, axis=1), np.roll(here, (-1, -1), axis=(0, 1)), np.roll(here, -1, axis=0)
    triangles = np.stack(corners, axis=-1)[: None if closed else -1][..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Solid(rings.reshape(-1, 3), triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])


def capped(rings: Floats) -> Solid:
    """The solid within rings of points, whichever way they run. The middle of an end ring must see all of it."""
    ends = np.broadcast_to(rings[[0, -1]].mean(axis=1, keepdims=True), (2, *rings.shape[1:]))
    vertices, triangles = skin(np.concatenate([ends[:1], rings, ends[1:]]))
    return Solid(vertices, triangles if np.linalg.det(vertices[triangles]).sum() > 0 else triangles[:, ::-1])


def turned(profile: ArrayLike, around: int = 32) -> Solid:
    """A solid of revolution about Y, with flat ends."""
    return capped(lathe(profile, around))


def hoop(radius: float, thickness: float, around: int = 32) -> Solid:
    """A torus about Y."""
    angle = np.linspace(0, TURN, 12, endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle)]) * thickness / 2
    return skin(lathe(np.add(circle, (radius, 0)), around), closed=True)


def prism(outline: ArrayLike, step: ArrayLike) -> Solid:
    """A convex outline, pushed along `step`."""
    return capped(np.array([outline, np.add(outline, step)], float))


def box(center: ArrayLike, size: ArrayLike) -> Solid:
    """`center` is the middle of its underside."""
    size = np.asarray(size)
    return prism(np.array([(-1, 0, -1), (-1, 0, 1), (1, 0, 1), (1, 0, -1)]) * size / 2 + center, size * (0, 1, 0))


def rod(start: ArrayLike, end: ArrayLike, radius: float, around: int = 16) -> Solid:
    step = np.subtract(end, start)
    length = float(np.linalg.norm(step))
    return turned([(radius, 0), (radius, length)], around).placed(place(start, step, 180 / around))


def pipe(corners: ArrayLike, radius: float, around: int = 24) -> Solid:
    """A tube through some points, with a bend at each."""
    points, t = np.array(corners, float), np.linspace(0, 1, 9)[:, None]
    ways = unit(np.diff(points, axis=0))
    centers, tangents = [points[0]], [ways[0]]
    for corner, before, after in zip(points[1:-1], ways, ways[1:], strict=False):
        centers += list(corner + 2.5 * radius * (t**2 * after - (1 - t) ** 2 * before))
        tangents += list(unit(t * after + (1 - t) * before))
    side, rings = place(up=ways[0])[:3, 0], []
    angle = np.linspace(0, TURN, around, endpoint=False)[:, None]
    for center, tangent in zip([*centers, points[-1]], [*tangents, ways[-1]], strict=True):
        side = unit(side - side @ tangent * tangent)
        rings.append(center + radius * (np.cos(angle) * side + np.sin(angle) * np.cross(tangent, side)))
    return capped(np.array(rings))


def join(solids: Iterable[Solid]) -> Solid:
    vertices, triangles = zip(*solids, strict=True)
    firsts = np.cumsum([0, *map(len, vertices[:-1])])
    shifted = [each + first for each, first in zip(triangles, firsts, strict=True)]
    return Solid(np.concatenate(vertices), np.concatenate(shifted))


def write_ply(path: Path, solid: Solid, shades: Floats | None = None) -> None:
    """`shades` holds a linear grey or colour for each vertex."""
    vertices = solid.vertices.astype("<f4").view("u1").reshape(-1, 12)
    if shades is not None:
        colors = shades.reshape(len(vertices), -1) * np.ones(3)
        encoded = np.where(colors < 0.0031308, 12.92 * colors, 1.055 * colors ** (1 / 2.4) - 0.055)
        vertices = np.column_stack([vertices, np.rint(255 * encoded).astype("u1")])
    faces = np.zeros(len(solid.triangles), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, solid.triangles
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(solid.vertices)}\n"
        "property float x\nproperty float y\nproperty float z\n"
        + "property uchar red\nproperty uchar green\nproperty uchar blue\n" * (shades is not None)
        + f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    path.write_bytes(header.encode() + vertices.tobytes() + faces.tobytes())


def write_obj(path: Path, parts: Mapping[str, Solid]) -> None:
    lines, first = [], 1
    for name, (vertices, triangles) in parts.items():
        lines.append(f"o {name}\n")
        lines.append("v %.6f %.6f %.6f\n" * len(vertices) % tuple(vertices.ravel().tolist()))
        lines.append("f %d %d %d\n" * len(triangles) % tuple((triangles + first).ravel().tolist()))
        first += len(vertices)
    path.write_text("".join(lines))


def write_hdr(path: Path, radiance: Floats) -> None:
    exponent = np.frexp(radiance.max(axis=-1, keepdims=True))[1]
    pixels = np.concatenate([np.ldexp(radiance, 8 - exponent), exponent + 128], axis=-1).astype(np.uint8)
    header = f"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {pixels.shape[0]} +X {pixels.shape[1]}\n"
    path.write_bytes(header.encode() + pixels.tobytes())
