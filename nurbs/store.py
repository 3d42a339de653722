"""Where a live shell keeps its triangles. Rows are only ever added, so another thread can read an older state."""

import numpy as np

from veduta.core.arrays import Indices, Integers
from veduta.nurbs.mesher import Batch
from veduta.nurbs.patches import AROUND, VERDICT_WIDTH, VERTEX_WIDTH
from veduta.nurbs.ragged import offsets, runs
from veduta.nurbs.survey import SHOWN, SPHERE_WIDTH, Held

_SPARE = 3  # times the rows in use, whenever the tables are made anew


class Store:
    """The triangles of a live shell's patches. `held` is the current state."""

    def __init__(self, patches: int, corners: int) -> None:
        self.held = Held(
            vertices=np.empty((0, VERTEX_WIDTH)),
            names=np.empty(0, np.int64),
            triangles=np.empty((0, 3), np.int32),
            verdicts=np.empty((0, VERDICT_WIDTH)),
            spans=np.zeros((patches, 4), np.int64),
            spheres=np.zeros((patches, SPHERE_WIDTH)),
            moves=np.zeros(corners),
        )
        self._used = np.zeros(2, np.int64)  # rows of vertices and of triangles

    @property
    def counts(self) -> Integers:
        """How many triangles each patch has."""
        return self.held.spans[:, 3] - self.held.spans[:, 2]

    def get(self, patches: Indices) -> Batch:
        """A copy of these patches' current triangles."""
        held, spans = self.held, self.held.spans[patches]
        vertices, triangles = runs(spans[:, 0], spans[:, 1]), runs(spans[:, 2], spans[:, 3])
        stops = np.column_stack([offsets(spans[:, 1] - spans[:, 0]), offsets(spans[:, 3] - spans[:, 2])])
        tables = held.vertices[vertices], held.names[vertices], held.triangles[triangles], held.verdicts[triangles]
        return Batch(patches, *tables, stops)

    def with_batch(self, batch: Batch) -> Held:
        """The next state, in which these patches are replaced. It is not yet the one `held`."""
        held = self.held._replace(spans=self.held.spans.copy(), spheres=self.held.spheres.copy())
        if (self._used + batch.stops[-1] > (len(held.vertices), len(held.triangles))).any():
            kept = self.get(np.setdiff1d(np.arange(len(held.spans)), batch.patches))
            rows = np.repeat(_SPARE * (kept.stops[-1] + batch.stops[-1]) + 4096, 2)
            tables = [np.empty((size, *old.shape[1:]), old.dtype) for size, old in zip(rows, held[:4], strict=True)]
            held, self._used = Held._make([*tables, *held[4:]]), np.zeros(2, np.int64)
            self._write(held, kept)
        self._write(held, batch)
        filled = np.flatnonzero(np.diff(batch.stops[:, 0]))
        low, high = (each.reduceat(batch.vertices, batch.stops[filled, 0]) for each in (np.minimum, np.maximum))
        centers, radii = (low + high)[:, :3] / 2, np.linalg.norm((high - low)[:, :3], axis=1) / 2
        held.spheres[batch.patches[filled]] = np.column_stack([centers, radii, high[:, AROUND], high[:, AROUND]])
        return held

    def note_moves(self, batch: Batch) -> None:
        """Add to the errors of these patches how far their corners have been moved."""
        moves, filled = np.append(self.held.moves, 0.0), np.flatnonzero(np.diff(batch.stops[:, 0]))
        errors = batch.vertices[:, AROUND] + moves[np.minimum(batch.names, len(moves) - 1)]
        spheres = self.held.spheres.copy()
        spheres[batch.patches[filled], SHOWN] = np.maximum.reduceat(errors, batch.stops[filled, 0])
        self.held = self.held._replace(spheres=spheres)

    def _write(self, held: Held, batch: Batch) -> None:
        for table, rows, start in zip(held[:4], batch[1:5], np.repeat(self._used, 2), strict=True):
            table[start : start + len(rows)] = rows
        held.spans[batch.patches, 0::2] = self._used + batch.stops[:-1]
        held.spans[batch.patches, 1::2] = self._used + batch.stops[1:]
        self._used = self._used + batch.stops[-1]
