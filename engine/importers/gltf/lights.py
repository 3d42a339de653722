"""glTF's punctual lights as ours. The units and the rules for cones and ranges are the same."""

import math

import numpy as np

from veduta.core.arrays import Array
from veduta.core.errors import InputError
from veduta.importers.gltf import schema
from veduta.importers.gltf.document import Document, name_of
from veduta.importers.gltf.nodes import Nodes
from veduta.importers.reading import unique_name
from veduta.lighting.lights import ModelLight

PUNCTUAL = "KHR_lights_punctual"
_MOST = 64  # each costs a pass, and a model should open quickly


def read_lights(document: Document, nodes: Nodes, shown: list[int]) -> dict[str, ModelLight]:
    """The lights of the nodes `shown`, by name. A model is no less right without one, so a bad one is only left out."""
    listed = document.extension(document.root, PUNCTUAL, schema.Lights, "") or schema.Lights()
    lights: dict[str, ModelLight] = {}
    for index in shown:
        node, place = nodes.all[index], f"nodes[{index}]"
        if (held := document.extension(node, PUNCTUAL, schema.HeldLight, place)) is None:
            continue
        if len(lights) == _MOST:
            document.reading.warn(f"only the first {_MOST} lights are kept", place)
            break
        if not 0 <= held.light < len(listed.lights):
            document.reading.warn(f"its light is left out: the file has no light {held.light}", place)
            continue
        source = listed.lights[held.light]
        name = unique_name(name_of(node) or name_of(source) or "light", lights)
        try:
            lights[name] = _light(source, nodes.world[index])
        except InputError as error:
            document.reading.warn(f'light "{name}" is left out: {error}', place)
    return lights


def _light(source: schema.Light, world: Array) -> ModelLight:
    return ModelLight(
        type=source.type,
        color=tuple(np.maximum(source.color[:3], 0)),
        intensity=source.intensity,
        position=tuple(world[:3, 3]),
        direction=(0, 0, -1) if source.type == "point" and not world[:3, 2].any() else tuple(-world[:3, 2]),
        range=source.range or None,
        inner_angle=math.degrees(source.spot.inner_cone_angle),
        outer_angle=math.degrees(source.spot.outer_cone_angle),
    )
