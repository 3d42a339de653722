"""A seam graph under construction, and the edits that repair and sewing make to it."""

from dataclasses import dataclass, replace

import numpy as np

from veduta.core.arrays import Array, Coordinates, Floats, FloatTable, Indices, Integers, Mask
from veduta.nurbs import splines as tables
from veduta.nurbs.arrays import PatchTable, Ranges, SeamTable, SideTable
from veduta.nurbs.brep import Brep, Use
from veduta.nurbs.graph import (
    BACKWARDS,
    CONTINUES,
    CURVE,
    END,
    HOLE,
    HOST,
    OUTLINE,
    PATCH,
    PATH,
    SEAM,
    START,
    SURFACE,
    Graph,
    link,
)
from veduta.nurbs.queries import details, seam_points
from veduta.nurbs.ragged import components, offsets, owners, runs, spread
from veduta.nurbs.splines import Splines

LOOP = 4  # in place of OPENS, a side has the number of its loop


@dataclass
class Draft:
    """The tables of a `Graph`. Corners are only numbers so far, and there may be seams that no side uses."""

    splines: Splines
    seams: SeamTable
    ranges: Ranges
    sides: SideTable
    patches: PatchTable
    holes: Mask  # for each loop, whether it is one

    @classmethod
    def of(cls, brep: Brep) -> "Draft":
        brep = Brep(list(brep.splines), list(brep.edges), brep.faces, brep.failures)
        patches, sides, loop_count = np.tile([-1, 0, 0], (brep.face_count, 1)), [], 0
        for face in brep.faces:
            patches[face.number] = face.surface, face.flipped, face.slot
            rim: list[Use] = []
            if not face.loops:
                rim = [brep.add_trim(face.surface, path) for path in tables.rim(brep.splines[face.surface].domain)]
            for loop in face.loops or [rim]:
                sides += [(*use, face.number, loop_count) for use in loop]
                loop_count += 1
        splines, seams = tables.pack(brep.splines), np.array(brep.edges, np.int64).reshape(-1, 4)
        seams[:, START:] = np.unique(seams[:, START:], return_inverse=True)[1].reshape(-1, 2)
        ranges = splines.domains[seams[:, CURVE], :2]
        table = np.array(sides, np.int64).reshape(-1, 5)
        return cls(splines, seams, ranges, table, patches, np.zeros(loop_count, bool))

    def copy(self) -> "Draft":
        return replace(self, seams=self.seams.copy(), ranges=self.ranges.copy(), sides=self.sides.copy())

    @property
    def corner_count(self) -> int:
        return int(self.seams[:, START:].max(initial=-1)) + 1

    def use_counts(self) -> Integers:
        """For each seam, how many sides lie on it."""
        return np.bincount(self.sides[:, SEAM], minlength=len(self.seams))

    def surfaces(self, sides: Array) -> Indices:
        """The surface of the patch of each of these sides."""
        return self.patches[sides[:, PATCH], SURFACE]

    def parameters(self, seams: Indices, shares: Floats | float) -> Floats:
        """The curve parameters at these shares of the seams' ranges."""
        return self.ranges[seams, 0] * (1 - shares) + self.ranges[seams, 1] * shares

    def points(self, seams: Indices, shares: Floats | float) -> Coordinates:
        """The points at these shares of the seams' ranges."""
        return seam_points(self.splines, self.seams[seams], self.parameters(seams, shares))

    def sample_counts(self, seams: Indices) -> Integers:
        """How many evenly spaced samples show the shape of each seam."""
        return np.minimum(5 + 4 * details(self.splines, self.seams[seams], self.ranges[seams]), 501)

    def lengths(self, seams: Indices) -> Floats:
        """The approximate length of each seam."""
        lists, shares = spread(self.sample_counts(seams))
        steps = np.linalg.norm(np.diff(self.points(seams[lists], shares), axis=0), axis=1)
        return np.bincount(lists[1:], steps * (shares[1:] > 0), len(seams))

    def following(self) -> Indices:
        """For each side, the next in its loop."""
        loops = self.sides[:, LOOP]
        firsts = np.flatnonzero(np.diff(loops, prepend=-1))
        following = np.arange(1, len(loops) + 1)
        following[np.flatnonzero(np.diff(loops, append=-1))] = firsts
        return following

    def side_corners(self) -> tuple[Indices, Indices]:
        """The corners at which the sides start, and those at which they end."""
        seams, backwards = self.sides[:, SEAM], self.sides[:, BACKWARDS]
        return self.seams[seams, START + backwards], self.seams[seams, END - backwards]

    def unite(self, a: Indices, b: Indices) -> None:
        """Make each corner a[i] the same as b[i]."""
        self.seams[:, START:] = components(self.corner_count, a, b)[self.seams[:, START:]]

    def add_paths(self, counts: Integers, parameters: Floats, uv: FloatTable) -> Indices:
        """Add polylines in a surface's parameters, as `with_polylines` does.

        Returns their numbers among the splines.
        """
        self.splines, paths = tables.with_polylines(self.splines, counts, parameters, uv)
        return paths

    def contract(self, seams: Indices) -> None:
        """Shrink seams to points."""
        self.sides = self.sides[~np.isin(self.sides[:, SEAM], seams)]
        self.unite(self.seams[seams, START], self.seams[seams, END])

    def split(self, seams: Indices, parameters: Floats) -> None:
        """Put a new corner into each of `seams`, which may repeat. This renumbers all seams."""
        order = np.lexsort((parameters, seams))
        seams, parameters = seams[order], parameters[order]
        pieces = 1 + np.bincount(seams, minlength=len(self.seams))
        corners, before = self.corner_count + np.arange(len(seams)), seams + np.arange(len(seams))
        self.seams, self.ranges = np.repeat(self.seams, pieces, axis=0), np.repeat(self.ranges, pieces, axis=0)
        self.seams[before, END] = self.seams[before + 1, START] = corners
        self.ranges[before, 1] = self.ranges[before + 1, 0] = parameters
        counts = pieces[self.sides[:, SEAM]]
        self.sides, place = self.sides[owners(counts)], runs(np.zeros_like(counts), counts)
        old = self.sides[:, SEAM]
        self.sides[:, SEAM] = offsets(pieces)[old] + np.where(self.sides[:, BACKWARDS], pieces[old] - 1 - place, place)

    def make_simple(self) -> None:
        """Split seams until none is closed and no two join the same corners, so that any sampling bounds an area."""
        for closed in (True, False):
            used = np.flatnonzero(self.use_counts())
            ends = np.sort(self.seams[used, START:], axis=1)
            if closed:
                chosen = used[ends[:, 0] == ends[:, 1]]
                chosen, shares = np.repeat(chosen, 2), np.tile([1 / 3, 2 / 3], len(chosen))
            else:
                _, group, sizes = np.unique(ends[:, 0] << 32 | ends[:, 1], return_inverse=True, return_counts=True)
                chosen = used[sizes[group] > 1]
                shares = np.full(len(chosen), 0.5)
            self.split(chosen, self.parameters(chosen, shares))

    def finish(self) -> tuple[Splines, Graph]:
        """The graph, without what is no longer used. A corner lies amid the ends of its seams."""
        sides, patches = self.sides.copy(), self.patches.copy()
        used, sides[:, SEAM] = np.unique(sides[:, SEAM], return_inverse=True)
        seams = self.seams[used]
        names = np.unique(seams[:, START:].T, return_inverse=True)[1].ravel()
        seams[:, START:] = names.reshape(2, -1).T
        ends = np.concatenate([self.points(used, 0.0), self.points(used, 1.0)])
        corners = np.column_stack([np.bincount(names, axis) for axis in ends.T]) / np.bincount(names)[:, None]
        opens = np.diff(sides[:, LOOP], prepend=-1) != 0
        first = np.diff(sides[:, PATCH], prepend=-1) != 0
        sides[:, LOOP] = np.where(opens, np.where(self.holes[sides[:, LOOP]] & ~first, HOLE, OUTLINE), CONTINUES)
        patches[~np.isin(np.arange(len(patches)), sides[:, PATCH]), SURFACE] = -1
        columns = [seams[:, CURVE], seams[:, HOST], sides[:, PATH], patches[:, SURFACE]]
        kept = np.setdiff1d(np.concatenate(columns), [-1])
        for column in columns:
            column[:] = np.where(column < 0, -1, np.searchsorted(kept, column))
        return tables.select(self.splines, kept), link(corners, seams, self.ranges[used], sides, patches)
