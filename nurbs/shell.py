"""A shell: trimmed patches, sewn together along the seams of their graph."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from veduta.core.arrays import Array, FloatTable, Indices
from veduta.core.errors import InputError
from veduta.nurbs import loops, sewing
from veduta.nurbs import splines as tables
from veduta.nurbs.brep import Brep
from veduta.nurbs.draft import Draft
from veduta.nurbs.goal import uniform
from veduta.nurbs.graph import OPENS, OUTLINE, PATCH, SEAM, SURFACE, Graph, link
from veduta.nurbs.hierarchy import Hierarchy, hierarchy_of
from veduta.nurbs.mesher import Mesher
from veduta.nurbs.orientation import orient
from veduta.nurbs.ragged import spread
from veduta.nurbs.splines import Splines, stored

SEW_SHARE = 5e-4  # of a shape's diagonal: the widest gap that is closed unless the caller says otherwise
SHUT_SHARE = 2.5e-3  # and the widest that is closed if that makes the shape a solid

_FORMAT = 1
_SEWING = ("gaps_closed", "largest_gap", "open_length", "sew_tolerance")  # the order in which they are stored


class Shell:
    """The exact surface of one part. Patch i is face i of the shape that it was read from. Do not change it.

    Attributes:
        bounds: the least and the greatest corner of a box around it.
    """

    def __init__(self, splines: Splines, graph: Graph, bounds: FloatTable, sewn: Mapping[str, float]) -> None:
        self.splines, self.graph, self.bounds = splines, graph, bounds
        self._sewn = sewn

    def __repr__(self) -> str:
        return f"<Shell of {self.face_count:,} faces, {'closed' if self.closed else 'open'}>"

    @classmethod
    def sew(cls, brep: Brep, tolerance: float | None = None) -> "Shell":
        """Repair the faces' loops, join borders that are within `tolerance` of each other, and orient the patches."""
        if tolerance is not None and not 0 <= tolerance < math.inf:
            raise InputError(f"the sewing tolerance must be a length of zero or more, not {tolerance}")
        draft = Draft.of(brep)
        size = _rough_size(draft)
        is_default, tolerance = tolerance is None, SEW_SHARE * size if tolerance is None else tolerance
        loops.repair(draft, size, max(tolerance, 1e-7 * size))
        # OpenCascade, which gives corners, has also turned its solids outwards. Nothing has done so for the others.
        loose = np.full(len(draft.patches), all(edge.start < 0 for edge in brep.edges))
        loose[draft.sides[draft.use_counts()[draft.sides[:, SEAM]] == 1, PATCH]] = True
        gaps = sewing.sew(draft, tolerance) if tolerance > 0 else np.empty(0)
        if is_default and (shut := sewing.sew_shut(draft, SHUT_SHARE * size)):
            draft, gaps, tolerance = shut[0], np.concatenate([gaps, shut[1]]), SHUT_SHARE * size
        open_length = draft.lengths(np.flatnonzero(draft.use_counts() == 1)).sum()
        draft.make_simple()
        splines, graph = draft.finish()
        orient(splines, graph, size, loose)
        sewn = len(gaps), gaps.max(initial=0), open_length, tolerance
        return cls(splines, graph, _bounds(splines, graph, size), dict(zip(_SEWING, map(float, sewn), strict=True)))

    @property
    def face_count(self) -> int:
        """The number of faces, with the failed ones."""
        return len(self.graph.patches)

    @property
    def failed_faces(self) -> Indices:
        """The numbers of the faces that were beyond repair."""
        return np.flatnonzero(self.graph.patches[:, SURFACE] < 0)

    @property
    def diagonal(self) -> float:
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @property
    def closed(self) -> bool:
        return len(self.graph.seams) > 0 and self.report["open_borders"] == 0

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return hierarchy_of(self.graph)

    @cached_property
    def report(self) -> dict[str, float]:
        """What reading and sewing found. Lengths are in the shell's coordinates."""
        return {
            "faces": self.face_count,
            "failed_faces": len(self.failed_faces),
            "open_borders": int((np.diff(self.graph.first_use) == 1).sum()),
            **self._sewn,
            "gaps_closed": int(self._sewn["gaps_closed"]),
        }

    def to_arrays(self) -> dict[str, Array]:
        """The shell as named arrays, as a built file stores it."""
        graph = self.graph
        return tables.to_arrays(self.splines) | {
            "format": np.array([_FORMAT], np.int32),
            "corners": graph.corners,
            "seams": graph.seams.astype(np.int32),
            "ranges": graph.ranges,
            "sides": graph.sides.astype(np.int32),
            "patches": graph.patches.astype(np.int32),
            "bounds": self.bounds,
            "sewing": np.array([self._sewn[name] for name in _SEWING]),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Shell":
        """The inverse of `to_arrays`. Raises `InputError` unless the arrays fit together."""
        if (version := stored(arrays, "format", np.int64, (1,))[0]) != _FORMAT:
            raise InputError(f"format: shells of format {version} need a newer Veduta")
        splines, corners = tables.from_arrays(arrays), stored(arrays, "corners", np.float64, (None, 3))
        curves, surfaces = (0, len(splines.forms)), (-1, len(splines.forms))
        seams = _indices(arrays, "seams", [curves, surfaces, (0, len(corners)), (0, len(corners))])
        patches = _indices(arrays, "patches", [surfaces, (0, 2), (0, 2**16)])
        sides = _indices(arrays, "sides", [(0, len(seams)), (0, 2), curves, (0, len(patches)), (0, 3)])
        ranges = stored(arrays, "ranges", np.float64, (len(seams), 2))
        steps = np.diff(sides[:, PATCH], prepend=-1)
        is_ordered = (steps >= 0).all() and (sides[steps > 0, OPENS] == OUTLINE).all()
        if not is_ordered or (patches[sides[:, PATCH], SURFACE] < 0).any():
            raise InputError("sides: not in the order of their patches, or on a patch without a surface")
        if (ranges[:, 0] >= ranges[:, 1]).any() or len(np.unique(sides[:, SEAM])) != len(seams):
            raise InputError("seams: one has an empty range, or no side")
        sewn = dict(zip(_SEWING, stored(arrays, "sewing", np.float64, (len(_SEWING),)).tolist(), strict=True))
        bounds = stored(arrays, "bounds", np.float64, (2, 3))
        if (bounds[0] > bounds[1]).any() or (corners < bounds[0]).any() or (corners > bounds[1]).any():
            raise InputError("bounds: they do not hold the corners")
        return cls(splines, link(corners, seams, ranges, sides, patches), bounds, sewn)


def _indices(arrays: Mapping[str, Array], name: str, ranges: list[tuple[int, int]]) -> Array:
    table, (lows, highs) = stored(arrays, name, np.int64, (None, len(ranges))), np.transpose(ranges)
    if ((table < lows) | (table >= highs)).any():
        raise InputError(f"{name}: an index is out of range")
    return table


def _rough_size(draft: Draft) -> float:
    """The diagonal of the seams."""
    used = np.flatnonzero(draft.use_counts())
    if not len(used):
        return 0.0
    lists, shares = spread(np.full(len(used), 9))
    return float(np.linalg.norm(np.ptp(draft.points(used[lists], shares), axis=0)))


def _bounds(splines: Splines, graph: Graph, size: float) -> Array:
    """The box of a tessellation, so it may fall short of a curved surface by 0.03% of the size."""
    if not len(graph.corners):
        return np.zeros((2, 3))
    batch = Mesher(splines, graph).tessellate(uniform(3e-4 * size, 90.0), np.arange(len(graph.patches)))
    points = np.concatenate([graph.corners, batch.vertices[:, :3]])
    return np.array([points.min(axis=0), points.max(axis=0)])
