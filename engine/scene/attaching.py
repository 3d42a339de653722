"""Hanging a model's tree of parts under a node, in metres with +Y up."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from veduta.core.arrays import Matrix
from veduta.core.camera import Camera
from veduta.core.transform import transform_points
from veduta.lighting.lights import ModelLight
from veduta.model.model import Model
from veduta.scene.graph import Attachment, Content, Graph, Reading


def attach(graph: Graph, node: int, path: Path | str, model: Model, reading: Reading) -> Attachment:
    """A model of one unmoved part is shown by the node itself."""
    detach(graph, node)
    graph.edit(node, "attachment", attachment := Attachment(path, model, reading, []))
    frame, parts, nodes = attachment.frame, model.parts, attachment.nodes
    inverse = np.linalg.inv(frame)
    merged = len(parts) == 1 and parts[0].instances is None and (parts[0].matrix == np.eye(4)).all()
    for part in parts:
        own = node if merged else graph.add(part.name, node if part.parent < 0 else nodes[part.parent])
        if not merged:
            graph.entries[own].part_of = attachment, len(nodes)
            graph.move(own, frame @ part.matrix @ inverse)
            if part.instances is not None:
                graph.edit(own, "instances", frame @ part.instances @ inverse)
        if part.shape >= 0:
            materials = tuple(model.materials[i] for i in part.materials)
            graph.edit(own, "content", Content(model.shapes[part.shape], frame, materials, part.name))
        nodes.append(own)
    return attachment


def detach(graph: Graph, node: int) -> None:
    """Take the model or the mesh away. Nodes that were added under its parts move to the node itself."""
    entry = graph.entries[node]
    parts = set(entry.attachment.nodes if entry.attachment else ()) & set(graph.subtree(node)) - {node}
    for part in parts:
        for child in [each for each in graph.children(part) if each not in parts]:
            graph.reparent(child, node)
    for child in [each for each in graph.children(node) if each in parts]:
        graph.remove(child)
    graph.edit(node, "content", None)
    graph.edit(node, "attachment", None)


def choose_variant(graph: Graph, attachment: Attachment, name: str | None) -> None:
    """Give the parts the materials of the model's own variant of this name, or their usual ones if it has none."""
    model = attachment.model
    chosen = model.variants.get(name or "", {})
    for part in {part for variant in model.variants.values() for part in variant}:
        if (node := attachment.nodes[part]) >= 0:
            numbers = chosen.get(part, model.parts[part].materials)
            graph.set_own_materials(node, tuple(model.materials[i] for i in numbers))


def placed_cameras(attachment: Attachment, world: Matrix) -> dict[str, Camera]:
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


def placed_lights(attachment: Attachment, world: Matrix) -> dict[str, ModelLight]:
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
