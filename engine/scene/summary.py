"""What a scene holds, in figures."""

from os import PathLike
from typing import Any

from veduta.model.model import add_cad_report
from veduta.scene.loading import as_scene
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of
from veduta.scene.state import state_of


def info(scene: Scene | str | PathLike[str], *, verify: bool = False) -> dict[str, Any]:
    """Counts, bounds in metres, and names. With `verify`, every stored block is checked first."""
    scene = as_scene(scene)
    snapshot, bounds = snapshot_of(scene), scene.bounds
    attachments = state_of(scene).graph.attachments()
    cad: dict[str, float] = {}
    for attachment in {id(each.model): each for each in attachments}.values():
        if verify:
            attachment.model.verify()
        add_cad_report(cad, attachment.model.cad, attachment.reading.unit or attachment.model.unit)
    return {
        "nodes": len(state_of(scene).graph.entries) - 1,
        "triangles": scene.triangles,
        **({"points": points} if (points := sum(shape.points for shape in snapshot.shapes)) else {}),
        "bounds": None if bounds is None else bounds.tolist(),
        **cad,
        "meshes": len(snapshot.shapes),
        "distinct_triangles": sum(shape.triangles for shape in snapshot.shapes),
        "instances": int(snapshot.visible.sum()),
        **{key: list(getattr(scene, key)) for key in ("materials", "lights", "cameras", "paths", "variants")},
        "warnings": list(scene.warnings),
    }
