"""What a scene holds, in figures."""

from collections import Counter
from os import PathLike
from typing import Any

from veduta.scene.loading import as_scene
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of
from veduta.scene.state import state_of

_LARGEST = ("largest_gap", "sew_tolerance")  # of a CAD report; the other figures add up
_LENGTHS = (*_LARGEST, "open_length")


def info(scene: Scene | str | PathLike[str], *, verify: bool = False) -> dict[str, Any]:
    """Counts, bounds in metres, and names. With `verify`, every stored block is checked first."""
    scene = as_scene(scene)
    snapshot, bounds = snapshot_of(scene), scene.bounds
    attachments = state_of(scene).graph.attachments()
    cad: Counter[str] = Counter()
    for attachment in {id(each.model): each for each in attachments}.values():
        if verify:
            attachment.model.verify()
        for key, value in attachment.model.cad.items():
            value = value * (attachment.reading.unit or attachment.model.unit) if key in _LENGTHS else int(value)
            cad[key] = max(cad[key], value) if key in _LARGEST else cad[key] + value  # type: ignore[assignment]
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
