"""A scene's visible geometry as a model file, at a tolerance or a count of triangles."""

from os import PathLike
from pathlib import Path

import numpy as np

from veduta.core import checked as checks
from veduta.core.checked import checked, optional
from veduta.core.errors import InputError
from veduta.core.files import refuse_overwriting
from veduta.core.transform import to_world, up_axis
from veduta.exporters.formats import check_suffix
from veduta.scene.extracting import write_visible
from veduta.scene.loading import as_scene
from veduta.scene.scene import Scene
from veduta.scene.state import state_of


def export(
    scene: Scene | str | PathLike[str],
    output: str | PathLike[str],
    *,
    tolerance: float | str | None = None,
    triangles: int | None = None,
    unit: float | str = "m",
    up: str = "y",
) -> int:
    """Write PLY, STL, OBJ, glTF or GLB, in this `unit` and with this axis `up`. Returns the count of triangles.

    It is within `tolerance` of the true surface, or has at most `triangles` if the parts allow, or has full detail.
    """
    path = Path(output)
    metres = checked("tolerance", optional(checks.positive_length), tolerance)
    most = checked("triangles", optional(checks.integer(1, 2**40)), triangles)
    frame = np.linalg.inv(to_world(checked("unit", checks.positive_length, unit), checked("up", up_axis, up)))
    if metres is not None and most is not None:
        raise InputError("give a tolerance or a count of triangles, not both")
    check_suffix(path)
    scene = as_scene(scene)
    refuse_overwriting(path, *(each.path for each in state_of(scene).graph.attachments()))
    if path.suffix.lower() in (".glb", ".gltf") and (frame != np.eye(4)).any():
        scene.warnings.append(f"{path}: glTF is always read as metres with +Y up, which this file is not")
    return write_visible(state_of(scene), path, frame, metres, most)
