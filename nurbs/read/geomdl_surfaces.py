"""Surfaces of the geomdl library, with their trims, from its objects or from its JSON, which geomdl itself reads.

As in geomdl, a closed trim cuts a hole unless it is marked `reversed`, in which case its inside is kept.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from geomdl import exchange, knotvector
from geomdl.exceptions import GeomdlException

from veduta.core.arrays import Array
from veduta.core.errors import FileError, InputError
from veduta.core.files import os_errors, temporary_folder, unzipped_name
from veduta.core.text import read_text
from veduta.nurbs.brep import Brep
from veduta.nurbs.queries import points_at
from veduta.nurbs.read.document import Document
from veduta.nurbs.splines import Basis, Spline, curve, homogeneous, pack, polyline, rim, surface

_MALFORMED = (GeomdlException, LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RuntimeError)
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
    brep, entries = Brep(), shape["data"]
    for index, (entry, source) in enumerate(zip(entries, _import_all(path, entries), strict=True)):
        with _naming(path, index):  # geomdl scales the knots to run from 0 to 1, but not the trims that go by them
            _add(brep, source, entry["knotvector_u"], entry["knotvector_v"])
    return Document.of_one(unzipped_name(path).stem, brep)


def brep_of_objects(surfaces: Any) -> Brep:
    brep = Brep()
    for index, each in enumerate([surfaces] if hasattr(surfaces, "ctrlpts_size_u") else surfaces):
        try:
            _add(brep, each, each.knotvector_u, each.knotvector_v)
        except _MALFORMED as error:
            raise InputError(f"geomdl surface {index}: {_cause(error)}") from error
    if not brep.faces:
        raise InputError("expected at least one geomdl surface")
    return brep


def _cause(error: Exception) -> str:
    if isinstance(missing := error.__context__ or error, KeyError):
        return f"{missing} is missing"
    if isinstance(error, IndexError):
        return "the numbers of control points, of their coordinates and of weights do not agree"
    if isinstance(error, ZeroDivisionError):
        return "weights must be positive, and knots must span a range"
    return str(error).removeprefix("GEOMDL ERROR: ")


@contextmanager
def _naming(path: Path, index: int) -> Iterator[None]:
    """Whatever goes wrong in the block is a fault of this surface of the file."""
    try:
        yield
    except _MALFORMED as error:
        raise FileError(path, _cause(error), f"shape.data[{index}]") from error


def _import_all(path: Path, entries: list[Any]) -> list[Any]:
    """geomdl's surface for each entry of a file. It reads a copy, since it knows neither gzip nor UTF-16."""

    def load(some: list[Any]) -> list[Any]:
        text = json.dumps({"shape": {"type": "surface", "data": list(map(_restated, some))}})
        with os_errors(copy):
            copy.write_text(text)
        return list(exchange.import_json(str(copy)))

    with temporary_folder() as folder:
        copy = folder / "surfaces.json"
        with suppress(*_MALFORMED):
            return load(entries)
        surfaces = []
        for index, entry in enumerate(entries):  # geomdl does not say which one it refused
            with _naming(path, index):
                surfaces += load([entry])
        return surfaces


def _restated(entry: Mapping[str, Any]) -> dict[str, Any]:
    """A surface or a trim, with what hand-written files leave out. geomdl would drop a trim whose type it lacks."""
    result = dict(entry)
    if net := entry.get("control_points"):
        result["control_points"] = {key: value for key, value in net.items() if value or key != "weights"}
    if "trims" in entry:
        result["trims"] = {"data": list(map(_restated_trim, (entry["trims"] or {}).get("data", [])))}
    return result


def _restated_trim(trim: Mapping[str, Any]) -> dict[str, Any]:
    """geomdl takes only points of two coordinates, and no container inside another."""
    if trim.get("type") == "container":
        members = list(map(_restated_trim, trim["data"]))
        return {**trim, "data": [each for member in members for each in member.get("data", [member])]}
    result = _restated({"type": "spline", **trim})
    if result["type"] not in ("spline", "freeform"):
        raise InputError(f'a trim has the type {result["type"]!r}; expected "spline", "freeform" or "container"')
    net = result if result["type"] == "freeform" else result["control_points"]
    net["points"] = [point[:2] for point in net["points"]]
    return result


def _add(brep: Brep, source: Any, knots_u: Any, knots_v: Any) -> None:
    """Add a geomdl surface as a face, with these knots."""
    u = _basis(source.degree_u, knots_u, source.ctrlpts_size_u)
    v = _basis(source.degree_v, knots_v, source.ctrlpts_size_v)
    if len(net := _net(source.ctrlpts, source.weights)) != u.size * v.size:
        raise InputError("the numbers of knots and of control points do not agree")
    shape = surface(u, v, net.reshape(u.size, v.size, 4))
    shape.check()
    trims = list(_loops(source.trims, shape.domain))
    loops = [loop for loop, _ in trims]
    if any(np.abs(_points(loop, 9)).max() > 1000 * np.abs(shape.domain).max() for loop in loops):
        raise InputError("a trim lies far outside the surface's parameters")
    if not any(kept for _, kept in trims) and not any(_fills(loop, shape.domain) for loop in loops):
        loops.insert(0, rim(shape.domain))
    brep.add_trimmed(shape, loops, bool(source.opt_get("reversed")))


def _basis(degree: Any, knots: Any, point_count: int) -> Basis:
    if degree != int(degree) or not 1 <= degree < point_count or not knotvector.check(degree, knots, point_count):
        raise InputError(
            f"expected {point_count + degree + 1} rising knots for {point_count} points of degree {degree}"
        )
    return Basis(int(degree), np.array(knots, float))


def _net(points: Any, weights: Any = None) -> Array:
    """N x 4 homogeneous control points."""
    coordinates = np.array(points, float)
    if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3):
        raise InputError("control points must have two or three coordinates")
    return homogeneous(coordinates, weights if weights is not None and len(weights) else 1.0)


def _curves(trim: Any) -> list[Spline]:
    """The curves of a geomdl trim, in the surface's parameters."""
    if trim.type == "container":
        return [each for member in trim for each in _curves(member)]
    if trim.type == "spline":
        path = curve(_basis(trim.degree, trim.knotvector, trim.ctrlpts_size), _net(trim.ctrlpts, trim.weights))
    else:
        path = polyline(np.arange(len(trim.evalpts)), _net(trim.evalpts)[:, :2])
    path.check()
    return [path]


def _points(paths: list[Spline], count: int) -> Array:
    """Samples of each path, from end to end."""
    t = np.array([np.linspace(path.domain[0], path.domain[1], count) for path in paths])
    return points_at(pack(paths), np.repeat(np.arange(len(paths)), count), t.ravel())[:, :2].reshape(-1, count, 2)


def _loops(trims: Any, domain: tuple[float, ...]) -> Iterator[tuple[list[Spline], bool]]:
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
        loop, kept = loop + paths, kept or bool(trim.opt_get("reversed"))
    if loop:
        yield loop, kept


def _fills(loop: list[Spline], domain: tuple[float, ...]) -> bool:
    """Whether a loop touches all four sides of the domain. It can then only be meant as the outline."""
    points, box = _points(loop, 65).reshape(-1, 2), np.reshape(domain, (2, 2))
    reached = np.column_stack([points.min(axis=0), points.max(axis=0)])
    return bool((np.abs(reached - box) <= _TOUCHING * np.diff(box)).all())
