"""Surfaces of the geomdl library, with their trims, from its objects or from the JSON that it writes.

As in geomdl, a closed trim cuts a hole unless it is marked `reversed`, in which case its inside is kept.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import FileError, InputError
from veduta.core.files import unzipped_name
from veduta.core.text import read_text
from veduta.nurbs.brep import Brep
from veduta.nurbs.queries import points_at
from veduta.nurbs.read.document import Document
from veduta.nurbs.splines import Basis, Spline, curve, homogeneous, pack, polyline, rim, surface

_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError)
_TOUCHING = 1e-6  # of the domain


def read_json(path: Path) -> Document:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise FileError(path, f"not JSON: {error.msg}", error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise FileError(path, f"not JSON that can be read: {error}") from error
    shape = content.get("shape") if isinstance(content, dict) else None
    if not isinstance(shape, dict) or shape.get("type") != "surface" or not isinstance(shape.get("data"), list):
        raise FileError(path, 'not geomdl surfaces: expected {"shape": {"type": "surface", "data": [...]}}')
    brep = Brep()
    for index, data in enumerate(shape["data"]):
        try:
            _add(brep, data)
        except _MALFORMED as error:
            raise FileError(path, _cause(error), f"shape.data[{index}]") from error
    return Document.of_one(unzipped_name(path).stem, brep)


def brep_of_objects(surfaces: Any) -> Brep:
    brep = Brep()
    for index, each in enumerate([surfaces] if hasattr(surfaces, "ctrlpts_size_u") else surfaces):
        try:
            _add(brep, _surface_data(each))
        except _MALFORMED as error:
            raise InputError(f"geomdl surface {index}: {_cause(error)}") from error
    if not brep.faces:
        raise InputError("expected at least one geomdl surface")
    return brep


def _cause(error: Exception) -> str:
    return f"{error} is missing" if isinstance(error, KeyError) else str(error)


def _surface_data(source: Any) -> dict[str, Any]:
    """What geomdl's JSON would say."""
    return {name: getattr(source, name) for name in ("degree_u", "degree_v", "knotvector_u", "knotvector_v")} | {
        "size_u": source.ctrlpts_size_u,
        "size_v": source.ctrlpts_size_v,
        "control_points": {"points": source.ctrlpts, "weights": source.weights},
        "reversed": source.opt_get("reversed"),
        "trims": {"data": [_trim_data(trim) for trim in source.trims]},
    }


def _trim_data(source: Any) -> dict[str, Any]:
    data = {"type": source.type, "reversed": source.opt_get("reversed")}
    if source.type == "container":
        return data | {"data": [_trim_data(each) for each in source]}
    if source.type == "spline":
        net = {"points": source.ctrlpts, "weights": source.weights}
        return data | {"degree": source.degree, "knotvector": source.knotvector, "control_points": net}
    return data | {"type": "freeform", "points": source.evalpts}


def _add(brep: Brep, data: Mapping[str, Any]) -> None:
    u, v = _basis(data["degree_u"], data["knotvector_u"]), _basis(data["degree_v"], data["knotvector_v"])
    net = _net(data["control_points"])
    if (data["size_u"], data["size_v"], len(net)) != (u.size, v.size, u.size * v.size):
        raise InputError("the numbers of knots and of control points do not agree")
    shape = surface(u, v, net.reshape(u.size, v.size, 4))
    shape.check()
    trims = list(_loops((data.get("trims") or {}).get("data", []), shape.domain))
    loops = [loop for loop, _ in trims]
    if any(np.abs(_points(loop, 9)).max() > 1000 * np.abs(shape.domain).max() for loop in loops):
        raise InputError("a trim lies far outside the surface's parameters")
    if not any(kept for _, kept in trims) and not any(_fills(loop, shape.domain) for loop in loops):
        loops.insert(0, rim(shape.domain))
    brep.add_trimmed(shape, loops, bool(data.get("reversed")))


def _basis(degree: Any, knots: Any) -> Basis:
    vector = np.array(knots, float)
    if degree != int(degree) or vector.ndim != 1 or not 1 <= degree < len(vector) / 2:
        raise InputError(f"degree {degree} does not fit {vector.size} knots")
    return Basis(int(degree), vector)


def _net(data: Mapping[str, Any]) -> Array:
    points = np.array(data["points"], float)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError("control points must have two or three coordinates")
    weights = data.get("weights")
    return homogeneous(points, weights if weights is not None and len(weights) else 1.0)


def _curves(data: Mapping[str, Any]) -> list[Spline]:
    if data.get("type") == "container":
        return [each for member in data["data"] for each in _curves(member)]
    if data.get("type") == "freeform":
        path = polyline(np.arange(len(data["points"])), _net(data)[:, :2])
    else:
        path = curve(_basis(data["degree"], data["knotvector"]), _net(data["control_points"]))
    path.check()
    return [path]


def _points(paths: list[Spline], count: int) -> Array:
    """Samples of each path, from end to end."""
    t = np.array([np.linspace(path.domain[0], path.domain[1], count) for path in paths])
    return points_at(pack(paths), np.repeat(np.arange(len(paths)), count), t.ravel())[:, :2].reshape(-1, count, 2)


def _loops(trims: list[Mapping[str, Any]], domain: tuple[float, ...]) -> Iterator[tuple[list[Spline], bool]]:
    """Each loop, and whether its inside is kept. An open trim runs on into the next if that starts where it ends."""
    loop: list[Spline] = []
    kept, reach = False, _TOUCHING * (domain[1] - domain[0] + domain[3] - domain[2])
    for trim in trims:
        if not (paths := _curves(trim)):
            continue
        if loop:
            ends = _points([loop[0], loop[-1], paths[0]], 2)
            if np.abs(ends[1, 1] - ends[0, 0]).max() <= reach or np.abs(ends[1, 1] - ends[2, 0]).max() > reach:
                yield loop, kept
                loop, kept = [], False
        loop, kept = loop + paths, kept or bool(trim.get("reversed"))
    if loop:
        yield loop, kept


def _fills(loop: list[Spline], domain: tuple[float, ...]) -> bool:
    """Whether a loop touches all four sides of the domain. It can then only be meant as the outline."""
    points, box = _points(loop, 65).reshape(-1, 2), np.reshape(domain, (2, 2))
    reached = np.column_stack([points.min(axis=0), points.max(axis=0)])
    return bool((np.abs(reached - box) <= _TOUCHING * np.diff(box)).all())
