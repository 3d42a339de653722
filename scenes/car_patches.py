"""NURBS patches, a few ways to make them, and geomdl's JSON to hold them. No patch knows its neighbours."""

import json
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from veduta.scenes.shapes import Floats, place, unit

Loop = Sequence[Floats]  # runs of points, each smooth, that meet end to end

_SQUARE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)], float)
_ROUND = np.sqrt(0.5)  # the weight of the square's corners that makes it a circle


class Curve(NamedTuple):
    """A B-spline. Its points may be rows of points, which makes it half of a surface."""

    knots: Floats
    points: Floats


class Patch(NamedTuple):
    knots_u: Floats
    knots_v: Floats
    net: Floats
    weights: Floats
    loops: Sequence[Loop] = ()  # in (u, v): the outline, then the holes

    def placed(self, matrix: Floats) -> "Patch":
        return self._replace(net=self.net @ matrix[:3, :3].T + matrix[:3, 3])


def through(points: ArrayLike) -> Curve:
    """The cubic through points at equal steps of its parameter, or a lower degree through fewer than four."""
    points = np.asarray(points, float)
    t, degree = np.linspace(0, 1, len(points)), min(3, len(points) - 1)
    knots = np.concatenate([np.zeros(degree + 1), t[2:-2], np.ones(degree + 1)])
    return Curve(knots, np.tensordot(np.linalg.inv(_basis(knots, degree, t)), points, 1))


def _basis(knots: Floats, degree: int, t: Floats) -> Floats:
    """Each basis function at each t, by the recurrence of Cox and de Boor."""
    t = np.minimum(t, 1 - 1e-15)[:, None]
    values = ((knots[:-1] <= t) & (t < knots[1:])).astype(float)
    for order in range(1, degree + 1):
        spans = knots[order:] - knots[:-order]
        rising = (t - knots[:-order]) / np.where(spans > 0, spans, 1)
        values = (rising * values)[:, :-1] + ((1 - rising) * values)[:, 1:]
    return values


def fitted(grid: ArrayLike, loops: Sequence[Loop] = ()) -> Patch:
    """The surface through a grid of points."""
    along = through(grid)
    across = through(along.points.swapaxes(0, 1))
    net = across.points.swapaxes(0, 1)
    return Patch(along.knots, across.knots, net, np.ones(net.shape[:2]), loops)


def ruled(first: ArrayLike, second: ArrayLike) -> Patch:
    return fitted(np.stack([np.asarray(first), np.asarray(second)], axis=1))


def _arcs(quarters: int, weight: float) -> tuple[Floats, Floats]:
    """The knots and weights that round off the corners of `_SQUARE`."""
    knots = np.concatenate([[0], np.linspace(0, 1, quarters + 1).repeat(2), [1]])
    return knots, np.resize([1, weight], 2 * quarters + 1)


def _encircled(rings: Floats) -> Patch:
    """The surface through circles, each given by the nine points of its square."""
    along, (knots, weights) = through(rings), _arcs(4, _ROUND)
    return Patch(along.knots, knots, along.points, np.tile(weights, (len(rings), 1)))


def revolved(profile: ArrayLike) -> Patch:
    """The smooth curve through (radius, height), turned about Y."""
    radius, height = np.array(profile, float).T[:, :, None]
    return _encircled(np.stack(np.broadcast_arrays(radius * _SQUARE[:, 0], height, radius * _SQUARE[:, 1]), axis=-1))


def stepped(profile: Sequence[tuple[float, float]]) -> list[Patch]:
    """Straight lines through (radius, height), turned about Y: a patch for each."""
    return [revolved(each) for each in pairwise(profile)]


def ring(radius: float, thickness: float) -> Patch:
    """A torus about Y."""
    knots, weights = _arcs(4, _ROUND)
    out, height = (_SQUARE * thickness / 2 + (radius, 0)).T[:, :, None]
    net = np.stack(np.broadcast_arrays(out * _SQUARE[:, 0], height, out * _SQUARE[:, 1]), axis=-1)
    return Patch(knots, knots, net, np.outer(weights, weights))


def tube(points: ArrayLike, radius: ArrayLike, up: ArrayLike = (0, 1, 0), tall: float = 1.0) -> Patch:
    """Along points, with one radius or one for each. `up` crosses the path; that way it is `tall` times as thick."""
    points = np.asarray(points, float)
    tangents = np.gradient(points, axis=0)
    if np.allclose(points[0], points[-1]):
        tangents[[0, -1]] = points[1] - points[-2]
    side = unit(np.cross(tangents, np.asarray(up)))
    axes = np.stack([side, tall * unit(np.cross(side, tangents))], axis=1)
    return _encircled(points[:, None] + np.reshape(radius, (-1, 1, 1)) * (_SQUARE @ axes))


def bar(start: ArrayLike, end: ArrayLike, radius: float) -> Patch:
    step = np.subtract(end, start)
    return revolved([(radius, 0), (radius, float(np.linalg.norm(step)))]).placed(place(start, step))


def cushion(center: ArrayLike, size: ArrayLike, firmness: float = 2.0) -> Patch:
    """A rounded box. A firmness of 1 gives an ellipsoid, and more gives squarer corners."""
    (knots_u, along), (knots_v, around) = _arcs(2, _ROUND * firmness), _arcs(4, _ROUND * firmness)
    height, radius = _SQUARE[:5].T[:, :, None]
    net = np.stack(np.broadcast_arrays(radius * _SQUARE[:, 0], height, radius * _SQUARE[:, 1]), axis=-1)
    return Patch(knots_u, knots_v, net * np.asarray(size) / 2 + center, np.outer(along, around))


def moved(patches: Iterable[Patch], matrix: Floats) -> list[Patch]:
    return [each.placed(matrix) for each in patches]


def paired(*patches: Patch) -> list[Patch]:
    """The patches, and their mirror images on the car's other side."""
    return [*patches, *moved(patches, np.diag([1.0, 1, -1, 1]))]


def write_patches(path: Path, patches: Iterable[Patch]) -> None:
    """In metres, with Z up, as is the custom in CAD."""
    data = [_surface_data(each) for each in patches]
    path.write_text(json.dumps({"shape": {"type": "surface", "count": len(data), "data": data}}))


def _surface_data(patch: Patch) -> dict[str, Any]:
    points = (patch.net.reshape(-1, 3)[:, [0, 2, 1]] * (1, -1, 1)).round(9)
    data: dict[str, Any] = {"type": "spline", "rational": True, "dimension": 3}
    for axis, knots, size in zip("uv", (patch.knots_u, patch.knots_v), patch.weights.shape, strict=True):
        data |= {f"degree_{axis}": len(knots) - size - 1, f"knotvector_{axis}": knots.tolist(), f"size_{axis}": size}
    data["control_points"] = {"points": points.tolist(), "weights": patch.weights.ravel().tolist()}
    trims = [
        {"type": "container", "count": len(loop), "data": list(map(_curve_data, loop)), "reversed": int(number == 0)}
        for number, loop in enumerate(patch.loops)
    ]
    return data | {"trims": {"count": len(trims), "data": trims}} if trims else data


def _curve_data(run: Floats) -> dict[str, Any]:
    knots, points = through(run)
    shape = {"degree": len(knots) - len(points) - 1, "knotvector": knots.tolist()}
    net = {"points": points.round(9).tolist()}
    return {"type": "spline", "rational": False, "dimension": 2, **shape, "control_points": net}
