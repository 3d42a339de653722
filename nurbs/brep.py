"""What a reader hands over: faces, their loops of edges, and as much topology as the file has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from veduta.core.arrays import Array
from veduta.nurbs import splines
from veduta.nurbs.splines import Spline


class Edge(NamedTuple):
    """A curve that bounds faces. Curves and surfaces are numbers in `Brep.splines`."""

    curve: int  # the edge is its whole domain
    host: int  # the surface in whose parameters the curve runs, or -1 if it runs in space
    start: int  # any numbers, equal where the file says that edges meet
    end: int


class Use(NamedTuple):
    """An edge as part of a face's loop. Edges of no length, such as those at poles, are left out."""

    edge: int
    backwards: int
    path: int = -1  # a curve in the surface's parameters that runs as the edge does, or -1 to have it found


class Face(NamedTuple):
    """A surface, trimmed by loops of edges."""

    surface: int
    flipped: int  # whether the outside is against du × dv
    slot: int
    number: int  # among the faces of the shape, from 0
    loops: Sequence[Sequence[Use]]  # none means the whole domain


@dataclass
class Brep:
    """A boundary representation of one shape."""

    splines: list[Spline] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    faces: list[Face] = field(default_factory=list)
    failures: dict[int, str] = field(default_factory=dict)  # the cause, by the number of the face

    @property
    def face_count(self) -> int:
        """The number of faces, with those that could not be read. So it is the next face's number."""
        return len(self.faces) + len(self.failures)

    def add_spline(self, spline: Spline) -> int:
        spline.check()
        self.splines.append(spline)
        return len(self.splines) - 1

    def add_edge(self, curve: Spline, ends: tuple[int, int] | None = None, host: int = -1) -> int:
        """Add an edge, and return its number. Without `ends`, it meets others only as its loops and the sewing find."""
        own = -2 * len(self.edges)
        self.edges.append(Edge(self.add_spline(curve), host, *(ends or (own - 1, own - 2))))
        return len(self.edges) - 1

    def add_face(self, surface: Spline, loops: Sequence[Sequence[Use]], flipped: bool = False, slot: int = 0) -> None:
        self.faces.append(Face(self.add_spline(surface), int(flipped), slot, self.face_count, loops))

    def add_trimmed(
        self, surface: Spline, loops: Sequence[Sequence[Spline]], flipped: bool = False, slot: int = 0
    ) -> None:
        """Add a face that is bounded by curves in its own parameters, and that shares nothing with other faces."""
        host = self.add_spline(surface)
        uses = [[self.add_trim(host, path) for path in loop] for loop in loops]
        self.faces.append(Face(host, int(flipped), slot, self.face_count, uses))

    def add_trim(self, host: int, path: Spline) -> Use:
        edge = self.add_edge(path, host=host)
        return Use(edge, 0, self.edges[edge].curve)

    def add_failure(self, cause: str) -> None:
        self.failures[self.face_count] = cause

    def to_arrays(self) -> dict[str, Array]:
        """The shape as named arrays, to be handed from one process to another."""
        uses = [(f, k, *use) for f, face in enumerate(self.faces) for k, loop in enumerate(face.loops) for use in loop]
        return splines.to_arrays(splines.pack(self.splines)) | {
            "edges": np.array(self.edges, np.int64).reshape(-1, 4),
            "faces": np.array([face[:4] for face in self.faces], np.int64).reshape(-1, 4),
            "uses": np.array(uses, np.int64).reshape(-1, 5),
            "failed": np.array(list(self.failures), np.int64),
            "causes": np.array(list(self.failures.values()), str),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        """The inverse of `to_arrays`, for arrays from our own reader process."""
        loops: list[dict[int, list[Use]]] = [{} for _ in arrays["faces"]]
        for face, loop, *use in arrays["uses"].tolist():
            loops[face].setdefault(loop, []).append(Use(*use))
        rows = zip(arrays["faces"].tolist(), loops, strict=True)
        return cls(
            splines.unpack(splines.from_arrays(arrays)),
            [Edge(*edge) for edge in arrays["edges"].tolist()],
            [Face._make([*face, list(own.values())]) for face, own in rows],
            dict(zip(arrays["failed"].tolist(), arrays["causes"].tolist(), strict=True)),
        )
