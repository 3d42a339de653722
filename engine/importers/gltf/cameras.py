"""glTF's cameras as ours, which also need a point to look at."""

import math

import numpy as np

from veduta.core.arrays import Array, Box
from veduta.core.camera import Camera
from veduta.core.errors import InputError
from veduta.importers.gltf import schema
from veduta.importers.gltf.document import Document, name_of
from veduta.importers.gltf.nodes import Nodes
from veduta.importers.reading import unique_name


def read_cameras(document: Document, nodes: Nodes, holders: list[int], bounds: Box) -> dict[str, Camera]:
    """The cameras of the nodes `holders`, by name. Each has its target as deep as the middle of `bounds`."""
    cameras: dict[str, Camera] = {}
    for index in holders:
        node, place = nodes.all[index], f"nodes[{index}]"
        assert node.camera is not None
        source = document.item(document.root.cameras, node.camera, "camera", place)
        name = unique_name(name_of(node) or name_of(source) or "camera", cameras)
        try:
            cameras[name] = _camera(source, nodes.world[index], bounds)
        except InputError as error:
            document.reading.warn(f'camera "{name}" is left out: {error}', place)
    return cameras


def _camera(source: schema.Camera, world: Array, bounds: Array) -> Camera:
    eye, forward = world[:3, 3], -world[:3, 2] / max(math.hypot(*world[:3, 2]), 1e-300)
    depth = max(float((bounds.mean(axis=0) - eye) @ forward), math.dist(*bounds) / 10) or 1.0
    camera = Camera(eye=tuple(eye), target=tuple(eye + depth * forward), up=tuple(world[:3, 1]))
    camera.up = tuple(np.divide(camera.up, math.hypot(*camera.up)))
    if source.type == "orthographic":
        lens, camera.projection, camera.height = source.orthographic, "orthographic", 2 * abs(source.orthographic.ymag)
    else:
        lens, camera.fov = source.perspective, math.degrees(source.perspective.yfov)
    camera.near = lens.znear if 0 < lens.znear < depth else None
    return camera
