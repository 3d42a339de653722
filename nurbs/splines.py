"""Curves and surfaces as data: rational tensor products of two bases.

A basis is a B-spline basis (Piegl and Tiller 1997) or the harmonic one, (1, cos t, sin t). The second keeps circles,
quadrics, tori and surfaces of revolution exact in the angles that CAD files use, so their trimming curves need no
conversion. A curve is a surface whose second basis is the constant one.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from veduta.core.arrays import Array, FloatArray, Floats, FloatTable, Indices, Integers, IntegerTable
from veduta.core.errors import InputError
from veduta.nurbs.arrays import Domains
from veduta.nurbs.ragged import offsets, runs

HARMONIC = -1  # in place of a degree
MAX_DEGREE = 31
MAX_COORDINATE = 1e30  # products of a few of these stay finite
_LEAST_RANGE = 1e-20  # of parameters: derivatives grow with its inverse
MAX_WEIGHT_RATIO = 1e8  # beyond it a spline leaps between neighbouring parameters, and no sampling can follow

# Columns of `Splines.forms`. Add 0 for u and 1 for v to the first four. Those from KNOTS on are derived.
DEGREE, COUNT, PERIODIC, KNOTS, POINTS, FLAT = 0, 2, 4, 6, 8, 9  # FLAT marks a parallelogram


class Basis(NamedTuple):
    """The basis functions along one parameter of a spline."""

    degree: int
    knots: Floats  # count + degree + 1 of them
    periodic: bool = False  # whether parameters beyond the knots wrap around

    @property
    def size(self) -> int:
        return len(self.knots) - self.degree - 1

    @property
    def range(self) -> tuple[float, float]:
        if self.degree == HARMONIC:
            return 0.0, 2 * np.pi
        return float(self.knots[self.degree]), float(self.knots[self.size])


CONSTANT = Basis(0, np.array([0.0, 1.0]))
CIRCULAR = Basis(HARMONIC, np.array([0.0, np.pi, 2 * np.pi]))


def bezier(degree: int, start: float = 0.0, stop: float = 1.0) -> Basis:
    return Basis(degree, np.repeat([start, stop], degree + 1).astype(float))


class Spline(NamedTuple):
    """One curve or surface: a basis for each parameter, and a grid of weighted control points."""

    u: Basis
    v: Basis
    points: FloatArray  # u.size x v.size x (wx, wy, wz, w)
    domain: tuple[float, ...]  # the part in use: u0, u1, v0, v1

    def check(self) -> None:
        """Raise `InputError` unless kernels can evaluate this."""
        if self.points.shape != (self.u.size, self.v.size, 4):
            raise InputError("the numbers of knots and of control points do not agree")
        for basis in (self.u, self.v):
            if not HARMONIC <= basis.degree <= MAX_DEGREE:
                raise InputError(f"degree {basis.degree} is outside 1 to {MAX_DEGREE}")
            if basis.size <= basis.degree or (basis.degree == HARMONIC and basis.size != 3):
                raise InputError(f"too few control points for degree {basis.degree}")
        numbers = np.concatenate([self.u.knots, self.v.knots, self.points.ravel(), self.domain])
        if not (np.abs(numbers) < MAX_COORDINATE).all():
            raise InputError("a knot or a control point is not finite, or absurdly large")
        for basis in (self.u, self.v):
            if (basis.knots[1:] < basis.knots[:-1]).any() or basis.range[1] - basis.range[0] < _LEAST_RANGE:
                raise InputError("knots must not decrease, and must span a range")
        rows, columns = (1 if basis.degree == HARMONIC else None for basis in (self.u, self.v))
        weights = self.points[:rows, :columns, 3]
        if weights.min() <= 0:
            raise InputError("weights must be positive")
        if weights.min() < max(float(weights.max()) / MAX_WEIGHT_RATIO, 1 / MAX_COORDINATE):
            raise InputError(f"weights must be within a factor of {MAX_WEIGHT_RATIO:g} of each other, and not near 0")
        if self.domain[0] >= self.domain[1] or self.domain[2] >= self.domain[3]:
            raise InputError("the range of parameters is empty")


def homogeneous(points: ArrayLike, weights: ArrayLike = 1.0) -> FloatArray:
    """(wx, wy, wz, w) from points of two or three coordinates."""
    given = np.asarray(points, float)
    result = np.zeros((*given.shape[:-1], 4))
    result[..., : given.shape[-1]] = given
    result[..., 3] = 1
    return result * np.asarray(weights, float)[..., None]


def curve(basis: Basis, points: FloatTable, between: tuple[float, float] | None = None) -> Spline:
    """The curve with these homogeneous control points, N x 4, in use `between` two parameters or else throughout."""
    return Spline(basis, CONSTANT, points[:, None], (*(between or basis.range), 0.0, 1.0))


def polyline(parameters: ArrayLike, points: ArrayLike) -> Spline:
    """The curve that passes each point at its parameter, and runs straight between them."""
    knots = np.asarray(parameters, float)
    return curve(Basis(1, np.concatenate([knots[:1], knots, knots[-1:]])), homogeneous(points))


def rim(domain: Sequence[float]) -> list[Spline]:
    """The four sides of a domain, counter-clockwise."""
    u0, u1, v0, v1 = domain
    corners = [(u0, v0), (u1, v0), (u1, v1), (u0, v1), (u0, v0)]
    return [polyline((0, 1), corners[i : i + 2]) for i in range(4)]


def surface(u: Basis, v: Basis, points: FloatArray) -> Spline:
    """The surface with these homogeneous control points, u.size x v.size x 4."""
    return Spline(u, v, points, (*u.range, *v.range))


class Splines(NamedTuple):
    """Many splines in four arrays, as kernels take them."""

    forms: IntegerTable  # a row for each spline, with the columns named above
    domains: Domains
    knots: Floats  # of all splines; `forms` says where each one's start
    points: FloatTable  # x 4: the homogeneous control points, likewise


def pack(splines: Sequence[Spline]) -> Splines:
    return _table(
        np.array([(u.degree, v.degree, u.size, v.size, u.periodic, v.periodic) for u, v, _, _ in splines], np.int64),
        np.array([each.domain for each in splines], float),
        np.concatenate([np.empty(0), *(basis.knots for each in splines for basis in each[:2])]),
        np.concatenate([np.empty((0, 4)), *(each.points.reshape(-1, 4) for each in splines)]),
    )


def unpack(table: Splines) -> list[Spline]:
    splines = []
    for form, domain in zip(table.forms.tolist(), table.domains.tolist(), strict=True):
        u, v = (
            Basis(degree, table.knots[start : start + count + degree + 1], periodic != 0)
            for degree, count, periodic, start in (form[0:POINTS:2], form[1:POINTS:2])
        )
        net = table.points[form[POINTS] : form[POINTS] + u.size * v.size]
        splines.append(Spline(u, v, net.reshape(u.size, v.size, 4), tuple(domain)))
    return splines


def with_polylines(table: Splines, counts: Integers, parameters: Floats, points: FloatTable) -> tuple[Splines, Indices]:
    """Append many of `polyline`, given one after the other. Returns the new table, and where they are in it."""
    starts = offsets(counts)
    first, last = starts[:-1], starts[1:] - 1
    forms = np.zeros((len(counts), KNOTS), np.int64)
    forms[:, DEGREE], forms[:, COUNT], forms[:, COUNT + 1] = 1, counts, 1
    domains = np.column_stack([parameters[first], parameters[last], np.tile(CONSTANT.knots, (len(counts), 1))])
    places = np.column_stack([first, last + 1, last + 1, last + 1]).ravel()
    knots = np.insert(parameters, places, domains.ravel())
    old = table.forms[:, :KNOTS], *table[1:]
    new = map(np.concatenate, zip(old, (forms, domains, knots, homogeneous(points)), strict=True))
    return _table(*new), len(table.forms) + np.arange(len(counts))


def select(table: Splines, chosen: Indices) -> Splines:
    """A table of only the chosen splines, in that order."""
    forms = table.forms[chosen]
    knots = runs(forms[:, KNOTS], forms[:, KNOTS] + _knot_counts(forms).sum(axis=1))
    points = runs(forms[:, POINTS], forms[:, POINTS] + forms[:, COUNT] * forms[:, COUNT + 1])
    return _table(forms[:, :KNOTS], table.domains[chosen], table.knots[knots], table.points[points])


def to_arrays(table: Splines) -> dict[str, Array]:
    """The table as named arrays, to be stored."""
    return {
        "spline_forms": table.forms[:, :KNOTS].astype(np.int32),
        "spline_domains": table.domains,
        "spline_knots": table.knots,
        "spline_points": table.points,
    }


def from_arrays(arrays: Mapping[str, Array]) -> Splines:
    """The table that `to_arrays` stored, checked so far that no kernel reads out of bounds."""
    forms = stored(arrays, "spline_forms", np.int64, (None, KNOTS))
    degrees, counts = forms[:, DEGREE:COUNT], forms[:, COUNT:PERIODIC]
    sized = np.where(degrees == HARMONIC, counts == 3, (degrees >= 0) & (degrees < counts) & (counts < 2**24))
    if not (sized.all() and (degrees <= MAX_DEGREE).all() and np.isin(forms[:, PERIODIC:], (0, 1)).all()):
        raise InputError("spline_forms: a degree or a count is out of range")
    starts = offsets(_knot_counts(forms).ravel())
    domains = stored(arrays, "spline_domains", np.float64, (len(forms), 4))
    knots = stored(arrays, "spline_knots", np.float64, (starts[-1],))
    points = stored(arrays, "spline_points", np.float64, (sum(counts.prod(axis=1).tolist()), 4))
    falls = np.flatnonzero(knots[1:] < knots[:-1]) + 1
    proper = degrees.ravel() != HARMONIC
    low, high = ((starts[:-1] + each.ravel())[proper] for each in (degrees, counts))
    if not np.isin(falls, starts).all() or (knots[low] >= knots[high]).any():
        raise InputError("spline_knots: knots must not decrease, and must span a range")
    if (domains[:, 0::2] >= domains[:, 1::2]).any():
        raise InputError("spline_domains: a range of parameters is empty")
    return _table(forms, domains, knots, points)


def _table(given: Array, domains: Array, knots: Array, points: Array) -> Splines:
    """Derive the remaining columns of the forms."""
    forms = np.zeros((len(given), FLAT + 1), np.int64)
    forms[:, :KNOTS] = given.reshape(-1, KNOTS)
    forms[:, KNOTS:POINTS] = offsets(_knot_counts(forms).ravel())[:-1].reshape(-1, 2)
    forms[:, POINTS] = offsets(forms[:, COUNT] * forms[:, COUNT + 1])[:-1]
    bilinear = np.flatnonzero((forms[:, :PERIODIC] == (1, 1, 2, 2)).all(axis=1))
    nets = points[forms[bilinear, POINTS, None] + np.arange(4)]
    twist = np.abs(nets[:, 0] + nets[:, 3] - nets[:, 1] - nets[:, 2]).max(axis=1)
    forms[bilinear, FLAT] = (np.ptp(nets[..., 3], axis=1) == 0) & (twist <= 1e-14 * np.abs(nets[..., :3]).max((1, 2)))
    return Splines(forms, domains.reshape(-1, 4), knots, points)


def stored(arrays: Mapping[str, Array], name: str, dtype: type, shape: tuple[int | None, ...]) -> Array:
    """A private copy of a stored array, if it has this kind of numbers, all finite, and this shape."""
    if name not in arrays:
        raise InputError(f"{name}: missing")
    array = np.asarray(arrays[name])
    sizes = zip(shape, array.shape, strict=False)
    fits = array.ndim == len(shape) and all(size in (None, actual) for size, actual in sizes)
    if not fits or array.dtype.kind not in ("f" if dtype is np.float64 else "iu"):
        raise InputError(f"{name}: unexpected shape {array.shape} or type {array.dtype}")
    if array.dtype.kind == "f" and not (np.abs(array) < MAX_COORDINATE).all():
        raise InputError(f"{name}: a number is not finite")
    return np.array(array, dtype, order="C")


def _knot_counts(forms: Array) -> Array:
    return forms[:, COUNT : COUNT + 2] + forms[:, DEGREE : DEGREE + 2] + 1
