"""Motion vectors, as matrices: each takes a pixel and its depth to where that point of the surface was last frame."""

import numpy as np

from veduta.core.arrays import Indices, Matrices, Matrix
from veduta.render.view import View
from veduta.render.visibility.draw_list import DrawList
from veduta.scene.snapshot import Changes, Snapshot


def camera_motion(view: View, before: View) -> Matrix:
    """From this view's clip space to that of the view before, for all that stands still."""
    return before.to_clip(view.eye) @ view.from_clip()


def node_motions(
    view: View, before: View, snapshot: Snapshot, changes: Changes, draws: DrawList
) -> tuple[Matrices, Indices]:
    """The matrices of the placements that have moved, and for each draw one more than the number of its own, or 0."""
    placements = np.concatenate([each.placements for each in draws.parts])
    places = np.searchsorted(changes.moved, placements).clip(max=len(changes.moved) - 1)
    is_moved = changes.moved[places] == placements
    is_drawn = np.zeros(len(changes.moved), bool)
    is_drawn[places[is_moved]] = True
    now, previous = snapshot.matrices[changes.moved[is_drawn]], changes.previous[is_drawn]
    try:
        backwards = previous @ np.linalg.inv(now)
    except np.linalg.LinAlgError:  # a zero scale
        backwards = previous @ np.linalg.pinv(now)
    return _reprojections(view, before, backwards), np.cumsum(is_drawn, dtype=np.uint32)[places] * is_moved


def _reprojections(view: View, before: View, backwards: Matrices) -> Matrices:
    """`backwards` take a point of the world to where it was."""
    to_world, from_world = np.eye(4), np.eye(4)
    to_world[:3, 3], from_world[:3, 3] = view.eye, -view.eye
    return before.to_clip(view.eye) @ (from_world @ backwards @ to_world) @ view.from_clip()
