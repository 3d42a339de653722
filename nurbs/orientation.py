"""Turn the patches of a shell so that neighbours agree on which side is outside."""

import numpy as np

from veduta.core.arrays import Array, Mask
from veduta.nurbs.goal import uniform
from veduta.nurbs.graph import BACKWARDS, FLIPPED, PATCH, Graph
from veduta.nurbs.mesher import Batch, Mesher
from veduta.nurbs.ragged import components, owners
from veduta.nurbs.splines import Splines


def orient(splines: Splines, graph: Graph, size: float, sewn: Mask) -> None:
    """Set the FLIPPED column. `sewn` marks the patches that the file did not join, or whose outside is in doubt.

    Each connected piece follows a clear majority of its patches. One that has none, or that sewing has closed, faces
    outwards, unless all its patches face inwards and it lies within the box of a solid: then it is a cavity.
    """
    count, uses = len(graph.patches), np.diff(graph.first_use)
    first = graph.first_use[:-1][uses == 2]
    a, b = graph.sides[graph.uses[first]], graph.sides[graph.uses[first + 1]]
    flipped = graph.patches[:, FLIPPED]
    clash = a[:, BACKWARDS] ^ flipped[a[:, PATCH]] == b[:, BACKWARDS] ^ flipped[b[:, PATCH]]
    pieces = components(count, a[:, PATCH], b[:, PATCH])
    turned = _agree(count, a[:, PATCH], b[:, PATCH], clash) if clash.any() else np.zeros(count, bool)
    turned ^= (2 * np.bincount(pieces, turned) > np.bincount(pieces))[pieces]
    flipped ^= turned
    open_pieces = pieces[graph.sides[graph.uses[graph.first_use[:-1][uses == 1]], PATCH]]
    divided = np.flatnonzero(4 * np.bincount(pieces, turned) > np.bincount(pieces))
    doubtful = np.flatnonzero(np.isin(pieces, np.union1d(np.setdiff1d(pieces[sewn | turned], open_pieces), divided)))
    if len(doubtful):
        mesher = Mesher(splines, graph)
        inward = _volumes(mesher.tessellate(uniform(5e-4 * size, 40.0), doubtful), pieces) < 0
        solids = np.setdiff1d(pieces, np.union1d(open_pieces, np.flatnonzero(inward)))
        hollows = np.setdiff1d(np.flatnonzero(inward), pieces[turned])
        if len(solids) and len(hollows):
            lows, highs = _boxes(mesher.tessellate(uniform(5e-3 * size, 40.0), np.arange(count)), pieces)
            for piece in hollows:
                inward[piece] = not ((lows[solids] < lows[piece]) & (highs[solids] > highs[piece])).all(axis=1).any()
        flipped ^= inward[pieces]


def _agree(count: int, a: Array, b: Array, clash: Array) -> Array:
    """Which patches to turn: a search over neighbours, which leaves one clash round a Möbius strip."""
    neighbours: list[list[tuple[int, bool]]] = [[] for _ in range(count)]
    for one, other, differ in zip(a.tolist(), b.tolist(), clash.tolist(), strict=True):
        neighbours[one].append((other, differ))
        neighbours[other].append((one, differ))
    turned: dict[int, bool] = {}
    for seed in range(count):
        queue = [] if seed in turned else [seed]
        turned.setdefault(seed, False)
        for patch in queue:
            for other, differ in neighbours[patch]:
                if other not in turned:
                    turned[other] = turned[patch] != differ
                    queue.append(other)
    return np.array([turned[patch] for patch in range(count)])


def _boxes(batch: Batch, pieces: Array) -> tuple[Array, Array]:
    """The least and the greatest corner of each piece. Those of its seams will not do: a ball has only one seam."""
    lows, highs = np.full((len(pieces), 3), np.inf), np.full((len(pieces), 3), -np.inf)
    piece = pieces[batch.patches[owners(np.diff(batch.stops[:, 0]))]]
    np.minimum.at(lows, piece, batch.vertices[:, :3])
    np.maximum.at(highs, piece, batch.vertices[:, :3])
    return lows, highs


def _volumes(batch: Batch, pieces: Array) -> Array:
    """Six times the signed volume between each piece and its middle."""
    owner = owners(np.diff(batch.stops[:, 1]))
    corners, piece = batch.vertices[batch.indices(), :3], pieces[batch.patches[owner]]
    sums = np.column_stack([np.bincount(piece, axis) for axis in corners[:, 0].T])
    volumes = np.linalg.det(corners - (sums[piece] / np.bincount(piece)[piece, None])[:, None])
    return np.bincount(piece, volumes, len(pieces))
