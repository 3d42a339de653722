"""Points on the exact surface of a CAD face, and on its edges, in the shell's own coordinates."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Positions, Vector
from veduta.nurbs.graph import END, SEAM, START, SURFACE, sides_of
from veduta.nurbs.queries import nearest_on_seams, normals_at, points_at, seam_points, trace
from veduta.nurbs.shell import Shell

_STEPS = 12
_ON_SURFACE = 1e-11  # of the shell's diagonal
_ROUND = 1e-4  # of the radius: how closely an edge must follow a circle. Some files hold circles as splines


class OnEdge(NamedTuple):
    point: Vector
    corners: Positions  # the edge's two ends, or none if it is closed
    samples: Positions  # along it


def on_face(shell: Shell, face: int, near: Vector, way: Vector, reach: float) -> tuple[Vector, Vector]:
    """The point and a normal where the ray through `near` along `way` meets the face, by Newton's method.

    A ray that grazes it may do so farther than `reach` away, or not at all. It then gets the point nearest to `near`.
    """
    nearest = point, normal = _nearest(shell, face, near)
    for _ in range(_STEPS):
        if abs(slope := normal @ way) < 1e-6 * np.linalg.norm(way):
            break
        target = near + way * ((point - near) @ normal / slope)
        if np.linalg.norm(target - near) > reach:
            break
        point, normal = _nearest(shell, face, target)
        if np.linalg.norm(point - target) < _ON_SURFACE * shell.diagonal:
            return point, normal
    return nearest


def nearest_edge(shell: Shell, face: int, point: Vector) -> OnEdge | None:
    """The nearest point on an edge of the face, if it has any. A seam, as along a cylinder, is no edge."""
    graph = shell.graph
    numbers, uses = np.unique(sides_of(graph, np.array([face]))[:, SEAM], return_counts=True)
    if not len(numbers := numbers[uses == 1]):
        return None
    seams, ranges = graph.seams[numbers], graph.ranges[numbers]
    parameters, distances = nearest_on_seams(shell.splines, seams, ranges, np.tile(point, (len(seams), 1)))
    seam = seams[best := int(distances.argmin())]
    along = np.append(parameters[best], np.linspace(ranges[best, 0], ranges[best, 1], 12))
    points = seam_points(shell.splines, np.tile(seam, (len(along), 1)), along)
    return OnEdge(points[0], graph.corners[seam[[START, END]]][: 2 * (seam[START] != seam[END])], points[1:])


def circle_through(points: Positions) -> tuple[Vector, float] | None:
    """The centre and the radius of the circle on which all the points lie, if there is one."""
    middle = points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points - middle, full_matrices=False)
    if spreads[1] <= 1e-3 * spreads[0]:
        return None
    flat = (points - middle) @ axes[:2].T
    solved = np.linalg.lstsq(np.c_[2 * flat, np.ones(len(flat))], np.square(flat).sum(axis=1), rcond=None)[0]
    center = middle + solved[:2] @ axes[:2]
    radii = np.linalg.norm(points - center, axis=1)
    is_round = max(np.ptp(radii), spreads[2]) <= _ROUND * min(radii.mean(), spreads[0])
    return (center, float(radii.mean())) if is_round else None


def _nearest(shell: Shell, face: int, target: Array) -> tuple[Array, Array]:
    surface = shell.graph.patches[face, SURFACE]
    uv = trace(shell.splines, np.array([surface]), np.array([0, 1]), np.array([target], float))
    return points_at(shell.splines, surface, uv)[0], normals_at(shell.splines, surface, uv)[0]
