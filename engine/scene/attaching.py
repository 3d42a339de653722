"""Hanging a model's tree of parts under a node, in metres with +Y up."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import transform_points
from veduta.lighting.lights import ModelLight
from veduta.model.model import Model
from veduta.scene.camera import Camera
from veduta.scene.graph import Attachment, Content, Graph, Reading


def attach(graph: Graph, node: int, path: Path | str, model: Model, reading: Reading) -> Attachment:
    """A model of one unmoved part is shown by the node itself."""
    detach(graph, node)
    attachment = graph.entries[node].attachment = Attachment(path, model, reading, [])
    frame, parts, nodes = attachment.frame, model.parts, attachment.nodes
    inverse = np.linalg.inv(frame)
    merged = len(parts) == 1 and parts[0].instances is None and (parts[0].matrix == np.eye(4)).all()
    for part in parts:
        own = node if merged else graph.add(part.name, node if part.parent < 0 else nodes[part.parent])
        nodes.append(own)
        if not merged:
            graph.local[own] = frame @ part.matrix @ inverse
            graph.entries[own].instances = None if part.instances is None else frame @ part.instances @ inverse
        if part.shape >= 0:
            materials = tuple(model.materials[i] for i in part.materials)
            graph.entries[own].content = Content(model.shapes[part.shape], frame, materials, part.name)
    return attachment


def detach(graph: Graph, node: int) -> None:
    """Take the model or the mesh away. Nodes that were added under its parts move to the node itself."""
    entry = graph.entries[node]
    parts = set(entry.attachment.nodes if entry.attachment else ()) & set(graph.subtree(node)) - {node}
    for part in parts:
        for child in [each for each in graph.entries[part].children if each not in parts]:
            graph.reparent(child, node)
    for child in [each for each in entry.children if each in parts]:
        graph.remove(child)
    entry.content = entry.attachment = None
    graph.edits += 1


def forget_parts(graph: Graph, node: int) -> None:
    """Before a node is removed: its number will be used again, and must not be taken for a model's part."""
    gone = set(graph.subtree(node))
    for entry in graph.entries.values():
        if entry.attachment is not None:
            entry.attachment.nodes = [-1 if each in gone else each for each in entry.attachment.nodes]


def choose_variant(graph: Graph, attachment: Attachment, name: str | None) -> None:
    """Give the parts the materials of the model's own variant of this name, or their usual ones if it has none."""
    model = attachment.model
    chosen = model.variants.get(name or "", {})
    for part in {part for variant in model.variants.values() for part in variant}:
        entry = graph.entries.get(attachment.nodes[part])
        if entry is not None and entry.content is not None:
            entry.content.materials = tuple(model.materials[i] for i in chosen.get(part, model.parts[part].materials))
            graph.edits += 1


def placed_cameras(attachment: Attachment, world: Array) -> dict[str, Camera]:
    """The model's own cameras, for a node at `world`."""
    model, matrix = attachment.model, world @ attachment.frame
    if not (scale := abs(np.linalg.det(matrix)) ** (1 / 3)):
        return {}
    return {
        name: replace(
            camera,
            eye=tuple(transform_points(matrix, np.array(camera.eye))),
            target=tuple(transform_points(matrix, np.array(camera.target))),
            up=tuple(matrix[:3, :3] @ camera.up),
            height=camera.height and camera.height * scale,
            near=camera.near and camera.near * scale,
        )
        for name, camera in model.cameras.items()
    }


def placed_lights(attachment: Attachment, world: Array) -> dict[str, ModelLight]:
    """The model's own lights, for a node at `world`. At any scale, they light the model as brightly."""
    matrix = world @ attachment.frame
    if not (scale := abs(np.linalg.det(matrix)) ** (1 / 3)):
        return {}
    return {
        name: replace(
            light,
            position=tuple(transform_points(matrix, np.array(light.position))),
            direction=tuple(matrix[:3, :3] @ light.direction),
            intensity=light.intensity * (1 if light.type == "directional" else scale**2),
            range=light.range and light.range * scale,
        )
        for name, light in attachment.model.lights.items()
    }
