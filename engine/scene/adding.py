"""Adding a node to a scene, with what it shows and its settings: all of them, or nothing."""

from os import PathLike
from typing import Any

from veduta.core.checked import checked, text
from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.core.sources import source_stem
from veduta.model.opening import READING_CHECKS
from veduta.scene.foreign import content_of
from veduta.scene.graph import ROOT, Graph, Reading
from veduta.scene.node import SETTINGS, Node
from veduta.scene.state import SceneState


def add_node(state: SceneState, source: Any, name: str | None, settings: dict[str, Any]) -> Node:
    """See `Scene.add`."""
    graph, source = state.graph, settings.pop("model", source)
    given = {key: checked(key, check, settings.pop(key, None)) for key, check in READING_CHECKS.items()}
    is_file = isinstance(source, str | PathLike)
    content = None if is_file or source is None else content_of(source, given)
    if content and content.materials and isinstance(source, Mesh):  # many nodes must not make many materials
        shared = state.default_materials.setdefault(source.colors is not None, content.materials[0])
        content.materials = (shared,) * len(content.materials)
    if name is None:
        name = _unused_name(graph, source_stem(source) if is_file else "mesh" if content else "group")
    elif checked("name", text, name) in graph.added:
        raise InputError(f'there is a node "{name}" already')
    number = graph.added[name] = graph.add(name, ROOT)
    node = Node(state, number)
    try:
        if is_file:
            state.attach(number, source, Reading(**given))
        else:
            graph.edit(number, "content", content)
            settings |= {key: value for key, value in given.items() if value is not None}
        for key in sorted(settings, key=lambda key: SETTINGS.index(key) if key in SETTINGS else -1):
            setattr(node, key, settings[key])
    except BaseException:
        node.remove()
        raise
    state.adopt_cameras_and_lights(number)
    return node


def _unused_name(graph: Graph, stem: str) -> str:
    number, name = len(graph.added), stem
    while name in graph.added:
        name = f"{stem} {(number := number + 1)}"
    return name
